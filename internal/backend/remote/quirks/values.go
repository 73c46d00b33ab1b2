package quirks

import (
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// withoutValues turns a VALUES into a filter, if its rows differ and triples always bind its variables, or returns nil.
func (r *rewriter) withoutValues(parts []sparql.Pattern, at scope) sparql.Pattern {
	for i, part := range parts {
		table, ok := part.(*sparql.Values)
		if !ok || len(table.Rows) == 0 || len(table.Vars) == 0 {
			continue
		}
		rest := build.Join(slices.Delete(slices.Clone(parts), i, i+1)...)
		if slices.ContainsFunc(table.Vars, func(v sparql.Var) bool { return !matches(rest, v) }) {
			continue
		}
		var cases []sparql.Expr
		seen := map[string]bool{}
		for _, row := range table.Rows {
			tests := make([]sparql.Expr, len(row))
			for c, term := range row {
				tests[c] = build.Call("SAMETERM", table.Vars[c], build.Constant(term))
			}
			if key := fmt.Sprint(row); !seen[key] && !slices.Contains(row, rdf.Term{}) {
				seen[key], cases = true, append(cases, build.All(tests...))
			}
		}
		if len(cases) == len(table.Rows) {
			return r.pattern(build.Filter(rest, build.Any(cases...)), at)
		}
	}
	return nil
}

// table writes a VALUES as a union of BINDs for a store that has no such keyword.
func (r *rewriter) table(p *sparql.Values, at scope) sparql.Pattern {
	vars := r.variables(p.Vars)
	if !r.NoValues || at.foreign {
		table := &sparql.Values{Vars: vars, Rows: p.Rows}
		// It drops a constant key, and so gives a group where there are no rows, or turns the key into a string.
		if r.Dialect == Virtuoso && !at.foreign && len(p.Rows) == 1 && slices.ContainsFunc(p.Vars, func(v sparql.Var) bool { return slices.Contains(at.keys, v) }) {
			return unfoldable(table)
		}
		return table
	}
	if len(p.Rows) == 0 {
		return nothing()
	}
	branches := make([]sparql.Pattern, len(p.Rows))
	for i, row := range p.Rows {
		branches[i] = build.BGP()
		for c, term := range row {
			if !term.IsZero() {
				branches[i] = &sparql.Extend{Input: branches[i], Var: vars[c], Expr: build.Constant(term)}
			}
		}
	}
	return build.Union(branches...)
}

// nothing has no solution.
func nothing() sparql.Pattern {
	return build.Filter(build.BGP(), build.Call("=", build.Integer(0), build.Integer(1)))
}
