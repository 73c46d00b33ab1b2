package quirks

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// virtuosoMishandles reports whether Virtuoso may get a pattern wrong in a way
// that no rewriting repairs. It compiles SPARQL to SQL, and departs from the
// specification where variables are out of scope or unbound, so only patterns
// without such corners are left to it. The gateway evaluates the others.
func virtuosoMishandles(pattern sparql.Pattern) bool {
	uses := usesIn(pattern)
	found := false
	var visit func(p sparql.Pattern, outer []sparql.Var)
	visit = func(p sparql.Pattern, outer []sparql.Var) {
		sparql.Walk(p, func(p sparql.Pattern) bool {
			found = found || isCorner(p, uses)
			exprs, inputs := partsOf(p)
			if found || len(exprs) == 0 {
				return !found
			}
			visible := slices.Clone(outer)
			for _, input := range inputs {
				visible = append(visible, sparql.InScope(input)...)
				visit(input, outer)
			}
			for _, e := range exprs {
				sparql.WalkExpr(e, func(e sparql.Expr) bool {
					switch e := e.(type) {
					case sparql.Var:
						found = found || !slices.Contains(visible, e)
					case *sparql.Call:
						found = found || equatesWithinTriple(e, pattern)
					case *sparql.Exists:
						found = found || !isFlat(e.Pattern) || !sharesOnlyMatched(inputs[0], e.Pattern, uses)
						visit(e.Pattern, visible)
					}
					return !found
				})
			}
			return false
		})
	}
	visit(pattern, nil)
	return found
}

// partsOf returns the expressions of an operator that has any, and the inputs whose variables they see.
func partsOf(p sparql.Pattern) (exprs []sparql.Expr, inputs []sparql.Pattern) {
	switch p := p.(type) {
	case *sparql.Filter:
		return []sparql.Expr{p.Condition}, []sparql.Pattern{p.Input}
	case *sparql.LeftJoin:
		return []sparql.Expr{p.Condition}, []sparql.Pattern{p.Left, p.Right}
	case *sparql.Extend:
		return []sparql.Expr{p.Expr}, []sparql.Pattern{p.Input}
	case *sparql.Group:
		for _, key := range p.Keys {
			exprs = append(exprs, key)
		}
		for _, a := range p.Aggregates {
			exprs = append(exprs, a.Expr)
		}
		return exprs, []sparql.Pattern{p.Input}
	}
	return nil, nil
}

func isCorner(p sparql.Pattern, uses map[sparql.Var]int) bool {
	switch p := p.(type) {
	case *sparql.PathPattern:
		return isClosure(p.Path) // It repeats their solutions, or refuses them.
	case *sparql.LeftJoin:
		return !sharesOnlyMatched(p.Left, p.Right, uses)
	case *sparql.Filter:
		return comparesOptional(p)
	case *sparql.Minus:
		return !isFlat(p.Right) || !sharesOnlyMatched(p.Left, p.Right, uses)
	case *sparql.Project:
		// It makes up a column where there is none, and does not join on one that is never bound.
		bound := sparql.InScope(p.Input)
		return len(p.Vars) == 0 || slices.ContainsFunc(p.Vars, func(v sparql.Var) bool { return !slices.Contains(bound, v) })
	case *sparql.Group:
		return slices.ContainsFunc(p.Aggregates, func(a sparql.Aggregate) bool {
			// Over no rows, SQL's sums and averages are null instead of zero.
			return a.Distinct && a.Expr == nil || len(p.Keys) == 0 && slices.Contains([]string{"SUM", "AVG", "GROUP_CONCAT"}, a.Func)
		})
	}
	return false
}

// sharesOnlyMatched reports whether inner has a variable that a triple of left always binds, and keeps all others to itself.
func sharesOnlyMatched(left, inner sparql.Pattern, uses map[sparql.Var]int) (shares bool) {
	for v, own := range usesIn(inner) {
		if matches(left, v) {
			shares = true
		} else if own != uses[v] {
			return false
		}
	}
	return shares
}

// comparesOptional is true for a filter that compares two variables, of which one may be unbound. Virtuoso can let such a row through.
func comparesOptional(filter *sparql.Filter) (found bool) {
	sparql.WalkExpr(filter.Condition, func(e sparql.Expr) bool {
		if call, ok := e.(*sparql.Call); ok && (call.Func == "!=" || call.Func == "=") {
			a, first := call.Args[0].(sparql.Var)
			b, second := call.Args[1].(sparql.Var)
			found = found || first && second && hasOptional(filter.Input) && (!matches(filter.Input, a) || !matches(filter.Input, b))
		}
		return !found
	})
	return found
}

func hasOptional(pattern sparql.Pattern) (found bool) {
	sparql.Walk(pattern, func(p sparql.Pattern) bool {
		_, optional := p.(*sparql.LeftJoin)
		found = found || optional
		return !found
	})
	return found
}

// usesIn counts the places that bind each variable.
func usesIn(pattern sparql.Pattern) map[sparql.Var]int {
	uses := map[sparql.Var]int{}
	sparql.Walk(pattern, func(p sparql.Pattern) bool {
		switch p := p.(type) {
		case *sparql.BGP, *sparql.PathPattern, *sparql.Values:
			for _, v := range sparql.InScope(p) {
				uses[v]++
			}
		case *sparql.Extend:
			uses[p.Var]++
		case *sparql.Graph:
			if p.Name.IsVar() {
				uses[p.Name.Var]++
			}
		}
		return true
	})
	return uses
}

// isFlat is true for triples with filters that hold no EXISTS.
func isFlat(p sparql.Pattern) bool {
	switch p := p.(type) {
	case *sparql.BGP:
		return true
	case *sparql.Join:
		return isFlat(p.Left) && isFlat(p.Right)
	case *sparql.Filter:
		flat := isFlat(p.Input)
		sparql.WalkExpr(p.Condition, func(e sparql.Expr) bool {
			_, exists := e.(*sparql.Exists)
			flat = flat && !exists
			return flat
		})
		return flat
	}
	return false
}

func isClosure(path sparql.Path) bool {
	switch path := path.(type) {
	case sparql.Link, *sparql.NegatedSet:
		return false
	case *sparql.Inverse:
		return isClosure(path.Path)
	case *sparql.Sequence:
		return isClosure(path.Left) || isClosure(path.Right)
	case *sparql.Alternative:
		return isClosure(path.Left) || isClosure(path.Right)
	}
	return true
}
