package quirks

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func hasLiteral(p *sparql.Values) bool {
	return slices.ContainsFunc(p.Rows, func(row []rdf.Term) bool { return slices.ContainsFunc(row, rdf.Term.IsLiteral) })
}

// mostKeyRows bounds a VALUES of several columns with literals for Virtuoso, whose time to compile its filter grows with the square.
const mostKeyRows = 200

func (r *rewriter) join(p *sparql.Join, at scope) sparql.Pattern {
	if r.NoValues && !at.foreign {
		if filtered := r.withoutValues(operands(p), at); filtered != nil {
			return filtered
		}
	}
	if r.Dialect == Virtuoso && !at.foreign {
		if filtered := r.keysAsFilter(operands(p), at); filtered != nil {
			return filtered
		}
	}
	left, right := r.pattern(p.Left, r.with(at, p.Right)), r.pattern(p.Right, r.with(at, p.Left))
	if table, ok := left.(*sparql.Values); ok && len(table.Rows) == 1 && r.Dialect == Virtuoso && !at.foreign {
		// It makes a filter of a single row, and within a union its compiler then fails on a subquery (SP031).
		if _, isSubquery := right.(*sparql.Distinct); isSubquery {
			left = unfoldable(table)
		}
	}
	return &sparql.Join{Left: left, Right: right}
}

// unfoldable writes a table of one row so that Virtuoso does not put its values in the place of their variables.
func unfoldable(table *sparql.Values) sparql.Pattern {
	return &sparql.Distinct{Input: subquery(&sparql.Values{Vars: table.Vars, Rows: slices.Repeat(table.Rows, 2)})}
}

func operands(p sparql.Pattern) []sparql.Pattern {
	if join, ok := p.(*sparql.Join); ok {
		return append(operands(join.Left), operands(join.Right)...)
	}
	return []sparql.Pattern{p}
}

// keysAsFilter turns the literal columns of a VALUES into FILTER IN, where triples always bind them, or returns nil.
// Joined by VALUES, literals make Virtuoso lose rows, change their types or fail; it looks up an IN in its index too.
func (r *rewriter) keysAsFilter(parts []sparql.Pattern, at scope) sparql.Pattern {
	for i, part := range parts {
		table, ok := part.(*sparql.Values)
		if !ok || !hasLiteral(table) {
			continue
		}
		rest := build.Join(slices.Delete(slices.Clone(parts), i, i+1)...)
		var tested, kept []int
		for c, name := range table.Vars {
			if terms := column(table.Rows, c); slices.ContainsFunc(terms, rdf.Term.IsLiteral) && !slices.Contains(terms, rdf.Term{}) && matches(rest, name) {
				tested = append(tested, c)
			} else {
				kept = append(kept, c)
			}
		}
		if len(tested) > 0 {
			return fenced(r.filterByKeys(r.pattern(rest, at), table, tested, kept))
		}
	}
	return nil
}

// fenced keeps an outer DISTINCT away from an IN on the object of a variable predicate, where numbers fail (SR066).
func fenced(p sparql.Pattern) sparql.Pattern {
	if anyOperator(p, func(p sparql.Pattern) bool {
		bgp, ok := p.(*sparql.BGP)
		return ok && slices.ContainsFunc(bgp.Triples, func(t sparql.Triple) bool { return t.P.IsVar() })
	}) {
		return fence(subquery(p))
	}
	return p
}

func (r *rewriter) filterByKeys(body sparql.Pattern, table *sparql.Values, tested, kept []int) sparql.Pattern {
	var conditions []sparql.Expr
	for _, c := range tested {
		conditions = append(conditions, r.isOneOf(table.Vars[c], column(table.Rows, c)))
	}
	if len(table.Vars) == 1 && len(column(table.Rows, 0)) == len(table.Rows) {
		return r.filter(body, conditions[0])
	}
	// Rows are numbered, so that each still meets only its own literals.
	number := r.fresh()
	numbered := &sparql.Values{Vars: []sparql.Var{number}}
	for _, c := range kept {
		numbered.Vars = append(numbered.Vars, r.variable(table.Vars[c]))
	}
	var cases []sparql.Expr
	for i, row := range table.Rows {
		cells := []rdf.Term{rdf.Typed(strconv.Itoa(i), rdf.XSDInteger)}
		tests := []sparql.Expr{build.Call("=", number, sparql.Constant{Term: cells[0]})}
		for _, c := range kept {
			cells = append(cells, row[c])
		}
		for _, c := range tested {
			tests = append(tests, r.isOneOf(table.Vars[c], row[c:c+1]))
		}
		numbered.Rows, cases = append(numbered.Rows, cells), append(cases, build.All(tests...))
	}
	conditions = append(conditions, build.Any(cases...))
	return r.filter(&sparql.Join{Left: numbered, Right: body}, build.All(conditions...))
}

func (r *rewriter) isOneOf(name sparql.Var, terms []rdf.Term) sparql.Expr {
	args := []sparql.Expr{r.variable(name)}
	for _, term := range terms {
		for _, spelling := range r.Dialect.spellings(term) {
			args = append(args, sparql.Constant{Term: spelling})
		}
	}
	if len(args) == 2 {
		args = append(args, args[1]) // Given one value, Virtuoso returns that and not the stored term.
	}
	return build.Call("IN", args...)
}

// CheckLoad refuses a query with a VALUES that is past mostKeyRows.
func (s Dialect) CheckLoad(query *sparql.Query) error {
	if s == Virtuoso && anyOperator(query.Pattern, func(p sparql.Pattern) bool {
		table, ok := p.(*sparql.Values)
		return ok && len(table.Vars) > 1 && len(table.Rows) > mostKeyRows && hasLiteral(table)
	}) {
		return fmt.Errorf("a Virtuoso takes at most %d rows in a VALUES of several columns with literals", mostKeyRows)
	}
	return nil
}

// filter leaves Virtuoso's optimiser one IN for each variable. It would intersect two lists, and lose their common values.
func (r *rewriter) filter(input sparql.Pattern, condition sparql.Expr) sparql.Pattern {
	if r.Dialect != Virtuoso {
		return &sparql.Filter{Input: input, Condition: condition}
	}
	listed := map[sparql.Var]bool{}
	var hide func(e sparql.Expr) sparql.Expr
	hide = func(e sparql.Expr) sparql.Expr {
		switch call, _ := e.(*sparql.Call); {
		case call == nil:
		case call.Func == "&&":
			parts := slices.Clone(call.Args)
			for i := range parts {
				parts[i] = hide(parts[i])
			}
			return build.Call("&&", parts...)
		case call.Func == "IN":
			if v, ok := call.Args[0].(sparql.Var); ok && listed[v] {
				return build.Call("COALESCE", e)
			} else if ok {
				listed[v] = true
			}
		}
		return e
	}
	sparql.Walk(input, func(p sparql.Pattern) bool {
		if inner, ok := p.(*sparql.Filter); ok {
			hide(inner.Condition)
		}
		return true
	})
	return &sparql.Filter{Input: input, Condition: hide(condition)}
}
