// Package paging reads a result in pages, past a server's row cap.
package paging

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// form is a way to write a page's query. Each is tried when the server refuses the one before.
type form uint8

const (
	// flat has ORDER BY beside LIMIT, the only form whose order the standard promises.
	flat form = iota
	// nested sorts in a subquery, past Virtuoso's limit on OFFSET plus LIMIT.
	nested
	// hashed sorts by one digest of the row, past limits on the number and length of keys.
	hashed
)

// plan is a SELECT query, taken apart.
type plan struct {
	holdsTriples  bool
	query         *sparql.Query
	offset, limit int64
	// distinct is set for REDUCED too, or else each page might drop other duplicates.
	distinct, reduced bool
	vars              []sparql.Var
	order             []sparql.OrderKey
	where             sparql.Pattern
}

func newPlan(query *sparql.Query) *plan {
	p := &plan{query: query, limit: sparql.NoLimit, vars: query.Vars(), where: query.Pattern}
	if slice, ok := p.where.(*sparql.Slice); ok {
		p.offset, p.limit, p.where = slice.Offset, slice.Limit, slice.Input
	}
	switch n := p.where.(type) {
	case *sparql.Distinct:
		p.distinct, p.where = true, n.Input
	case *sparql.Reduced:
		p.distinct, p.reduced, p.where = true, true, n.Input
	}
	if project, ok := p.where.(*sparql.Project); ok {
		p.where = project.Input
	}
	if order, ok := p.where.(*sparql.OrderBy); ok {
		p.order, p.where = order.Keys, order.Input
	}
	return p
}

func (p *plan) isVolatile() bool { return expr.Volatile(&sparql.Exists{Pattern: p.query.Pattern}) }

func (p *plan) selecting(input sparql.Pattern) sparql.Pattern {
	if input = (&sparql.Project{Input: input, Vars: p.vars}); p.distinct {
		return &sparql.Distinct{Input: input}
	}
	return input
}

func (p *plan) with(pattern sparql.Pattern) *sparql.Query {
	query := *p.query
	query.Pattern = pattern
	return &query
}

// count asks for the number of rows before OFFSET and LIMIT.
func (p *plan) count() *sparql.Query {
	name := sparql.Var("rows")
	for slices.Contains(p.vars, name) {
		name += "_"
	}
	group := &sparql.Group{Input: p.selecting(p.where), Aggregates: []sparql.Aggregate{{Var: name, Func: "COUNT"}}}
	return p.with(&sparql.Project{Input: group, Vars: []sparql.Var{name}})
}

func (p *plan) page(f form, blanksFirst bool, offset, limit int64) *sparql.Query {
	keys := slices.Clone(p.order)
	if blanksFirst && len(p.vars) > 0 {
		keys = append(keys, sparql.OrderKey{Expr: build.AnyBlank(p.vars...), Descending: true})
	}
	for _, key := range p.tieBreakers(f) {
		keys = append(keys, sparql.OrderKey{Expr: key})
	}
	var sorted sparql.Pattern
	switch {
	case len(keys) == 0:
		sorted = p.selecting(p.where)
	case p.sortsBySelected():
		// Above a subquery, keys can name computed columns on any server.
		sorted = &sparql.Project{Input: &sparql.OrderBy{Input: p.selecting(p.where), Keys: keys}, Vars: p.vars}
	default:
		sorted = p.selecting(&sparql.OrderBy{Input: p.where, Keys: keys})
	}
	if f != flat {
		sorted = &sparql.Project{Input: sorted, Vars: p.vars}
	}
	return p.with(&sparql.Slice{Input: sorted, Offset: offset, Limit: limit})
}

func (p *plan) sortsBySelected() bool {
	selected := true
	for _, key := range p.order {
		sparql.WalkExpr(key.Expr, func(e sparql.Expr) bool {
			name, isVar := e.(sparql.Var)
			_, exists := e.(*sparql.Exists)
			selected = selected && !exists && (!isVar || slices.Contains(p.vars, name))
			return selected
		})
	}
	return selected
}

// tieBreakers order rows by their terms. Ordering literals by value would leave 1 and 1.0 tied.
func (p *plan) tieBreakers(f form) []sparql.Expr {
	var keys []sparql.Expr
	for _, name := range p.vars {
		if f != hashed && quirks.IsResource(p.where, name) {
			keys = append(keys, name)
		} else {
			keys = append(keys, build.Call("STR", name), build.Call("LANG", name), build.Call("DATATYPE", name))
		}
	}
	for _, name := range p.vars {
		if p.holdsTriples && f != hashed { // They have no text.
			keys = append(keys, name)
		}
	}
	if f != hashed || len(keys) == 0 {
		return keys
	}
	var parts []sparql.Expr
	for _, key := range keys {
		parts = append(parts, build.Call("COALESCE", build.Call("STR", key), sparql.Constant{Term: rdf.String("?")}), sparql.Constant{Term: rdf.String(" | ")})
	}
	return []sparql.Expr{build.Call("MD5", build.Call("CONCAT", parts...))}
}

// RowAfter asks for the row of a SELECT query that follows the first rows, if there is one.
func RowAfter(query *sparql.Query, rows int) *sparql.Query {
	p := newPlan(query)
	return p.with(&sparql.Slice{Input: p.selecting(p.where), Offset: p.offset + int64(rows), Limit: 1})
}
