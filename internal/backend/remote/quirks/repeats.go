package quirks

import (
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// A store whose default graph is made of several may match a triple once for each. The solutions
// of triple patterns are a set, also when joined with distinct keys and filtered, so DISTINCT mends that.

// isSet reports whether a pattern has each solution once, by the standard.
func isSet(p sparql.Pattern) bool {
	switch p := p.(type) {
	case *sparql.BGP:
		return true
	case *sparql.Values:
		rows := map[string]bool{}
		for _, row := range p.Rows {
			if !slices.Contains(row, rdf.Term{}) {
				rows[fmt.Sprint(row)] = true
			}
		}
		return len(rows) == len(p.Rows)
	case *sparql.Join:
		return isSet(p.Left) && isSet(p.Right)
	case *sparql.LeftJoin:
		return isSet(p.Left) && isSet(p.Right) && !anyOperator(p.Right, isOptional)
	case *sparql.Minus:
		return isSet(p.Left)
	case *sparql.Filter:
		return isSet(p.Input)
	case *sparql.Graph:
		return isSet(p.Input)
	}
	return false
}

func isOptional(p sparql.Pattern) bool {
	_, optional := p.(*sparql.LeftJoin)
	return optional
}

// readsDefaultGraph is false for a pattern with a vendor's predicate, whose place in a query has rules of its own.
func readsDefaultGraph(pattern sparql.Pattern) (reads bool) {
	magic := false
	sparql.Walk(pattern, func(p sparql.Pattern) bool {
		switch p := p.(type) {
		case *sparql.BGP:
			reads = reads || len(p.Triples) > 0
			magic = magic || slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool { return backend.IsMagicPredicate(t.P.Term.Value()) })
		case *sparql.Graph, *sparql.Service:
			return false
		}
		return true
	})
	return reads && !magic
}

// once rewrites a pattern for which isSet is true.
func (r *rewriter) once(p sparql.Pattern, at scope) sparql.Pattern {
	at.set = true
	body := r.pattern(p, at)
	vars := sparql.InScope(body)
	if len(vars) == 0 {
		vars = []sparql.Var{r.fresh()}
		body = &sparql.Extend{Input: body, Var: vars[0], Expr: build.Integer(1)}
	}
	return &sparql.Distinct{Input: &sparql.Project{Input: r.comparable(body, vars), Vars: vars}}
}

// comparable passes the keys of a DISTINCT or GROUP BY through COALESCE. Unless they come straight
// from a scan, Virtuoso does not see that two floats are the same, and may even change them.
func (r *rewriter) comparable(input sparql.Pattern, keys []sparql.Var) sparql.Pattern {
	if order, ok := input.(*sparql.OrderBy); ok {
		return &sparql.OrderBy{Input: r.comparable(order.Input, keys), Keys: order.Keys}
	}
	if bgp, ok := input.(*sparql.BGP); r.Dialect != Virtuoso || r.Rough || ok && len(bgp.Triples) == 1 && bgp.Triples[0].S.IsVar() {
		return input
	}
	vars := sparql.InScope(input)
	inner := &sparql.Project{Input: input, Vars: slices.Clone(vars)}
	var outer sparql.Pattern = inner
	for i, v := range vars {
		if slices.Contains(keys, v) && isObjectOnly(input, v) {
			inner.Vars[i] = r.fresh()
			inner.Input = &sparql.Extend{Input: inner.Input, Var: inner.Vars[i], Expr: build.Call("COALESCE", v)}
			outer = &sparql.Extend{Input: outer, Var: v, Expr: inner.Vars[i]}
		}
	}
	if inner.Input == input {
		return input
	}
	return &sparql.Project{Input: outer, Vars: vars}
}

func isObjectOnly(pattern sparql.Pattern, v sparql.Var) bool {
	return !IsResource(pattern, v) && anyOperator(pattern, func(p sparql.Pattern) bool {
		bgp, ok := p.(*sparql.BGP)
		return ok && slices.ContainsFunc(bgp.Triples, func(t sparql.Triple) bool { return t.O.Var == v })
	})
}
