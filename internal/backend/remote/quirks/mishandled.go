package quirks

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// virtuosoMishandles is false only for patterns that Virtuoso is known to get right, once they are rewritten.
// It compiles SPARQL to SQL, and departs from the specification where variables are out of scope or unbound.
func virtuosoMishandles(pattern sparql.Pattern, isResource func(sparql.Var) bool) bool {
	uses := usesIn(pattern)
	return hasUnknownExpression(pattern, isResource) || anyOperator(pattern, func(p sparql.Pattern) bool {
		found := isCorner(p, uses)
		e, input := partsOf(p)
		sparql.WalkExpr(e, func(e sparql.Expr) bool {
			switch e := e.(type) {
			case sparql.Var:
				found = found || !slices.Contains(sparql.InScope(input), e)
			case *sparql.Call:
				// Where the optimiser can tell that a variable is bound, it may lose the EXISTS around the test.
				tested := argumentOf("BOUND", e)
				found = found || equatesWithinTriple(e, pattern) || tested != "" && matches(input, tested)
			case *sparql.Exists:
				found = found || !isFlat(e.Pattern) || !sharesOnlyMatched(input, e.Pattern, uses) || testsShared(input, e.Pattern)
			}
			return !found
		})
		return found
	})
}

// partsOf returns the expression of an operator that has one, and the input whose variables it may read.
func partsOf(p sparql.Pattern) (e sparql.Expr, input sparql.Pattern) {
	switch p := p.(type) {
	case *sparql.Filter:
		return p.Condition, p.Input
	case *sparql.LeftJoin:
		return p.Condition, p.Right
	case *sparql.Extend:
		return p.Expr, p.Input
	}
	return nil, nil
}

func isCorner(p sparql.Pattern, uses map[sparql.Var]int) bool {
	switch p := p.(type) {
	case *sparql.BGP, *sparql.Join, *sparql.Union, *sparql.Graph, *sparql.Extend:
		return false
	case *sparql.LeftJoin:
		return !sharesOnlyMatched(p.Left, p.Right, uses) || testsShared(p.Left, &sparql.Filter{Input: p.Right, Condition: p.Condition})
	case *sparql.Filter:
		return comparesOptional(p)
	case *sparql.Minus:
		return !isFlat(p.Right) || !sharesOnlyMatched(p.Left, p.Right, uses) || testsShared(p.Left, p.Right)
	}
	return true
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
			found = found || first && second && anyOperator(filter.Input, isOptional) && (!matches(filter.Input, a) || !matches(filter.Input, b))
		}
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

// hasUnknownExpression is false if all conditions have exact tests, and each BIND only names an IRI or a resource.
func hasUnknownExpression(pattern sparql.Pattern, isResource func(sparql.Var) bool) bool {
	t := translator{isResource: isResource}
	return anyOperator(pattern, func(p sparql.Pattern) bool {
		e, _ := partsOf(p)
		if _, binds := p.(*sparql.Extend); binds {
			v, isVar := e.(sparql.Var)
			return !termOf(e).IsIRI() && (!isVar || !isResource(v))
		}
		return e != nil && !t.holds(e, true).exact
	})
}

// qleverMishandles leaves it the same simple conditions. It has one type for all fractions, and compares text by locale.
func qleverMishandles(pattern sparql.Pattern, isResource func(sparql.Var) bool) bool {
	return hasUnknownExpression(pattern, isResource)
}

// testsShared reports whether a condition in inner reads a variable of left. Virtuoso may drop it.
func testsShared(left, inner sparql.Pattern) bool {
	outer := sparql.InScope(left)
	return anyOperator(inner, func(p sparql.Pattern) (found bool) {
		e, _ := partsOf(p)
		sparql.WalkExpr(e, func(e sparql.Expr) bool {
			v, _ := e.(sparql.Var)
			found = found || slices.Contains(outer, v)
			return !found
		})
		return found
	})
}
