package replay

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// query is what a text says about the ways in which right answers to it may differ.
type query struct {
	text, shape, accept string
	graph               bool
	// freedom, if set, names what lets the whole answer vary.
	freedom string
	// sliced is set if LIMIT or OFFSET choose among the rows.
	sliced bool
	// order has the leading keys of ORDER BY that are selected variables.
	order []string
}

func readQuery(text string) *query {
	const tables, graphs = "application/sparql-results+json, application/sparql-results+xml;q=0.8", "text/turtle;q=0.7, application/n-triples;q=0.6"
	q := &query{text: text, accept: tables + ", " + graphs}
	parsed, err := sparql.ParseQuery(text, sparql.ParseOptions{Lenient: true, Expand: iri.ExpandWellKnown})
	if err != nil {
		q.shape, q.freedom = digest.TextShape(text), "a syntax that cannot be read here"
		return q
	}
	q.shape, q.graph = digest.Shape(parsed), parsed.Form == sparql.Construct || parsed.Form == sparql.Describe
	if q.accept = tables; q.graph {
		q.accept = graphs
	}
	pattern := parsed.Pattern
	if slice, ok := pattern.(*sparql.Slice); ok && parsed.Form == sparql.Select {
		q.sliced, pattern = true, slice.Input
	}
	if sparql.Walk(pattern, q.noteFreedom); parsed.Form == sparql.Describe {
		q.freedom = "DESCRIBE"
	}
	if distinct, ok := pattern.(*sparql.Distinct); ok {
		pattern = distinct.Input
	}
	if project, ok := pattern.(*sparql.Project); ok && parsed.Form == sparql.Select {
		q.noteOrder(project)
	}
	return q
}

func (q *query) noteOrder(project *sparql.Project) {
	if order, ok := project.Input.(*sparql.OrderBy); ok {
		for _, key := range order.Keys {
			v, plain := key.Expr.(sparql.Var)
			if !plain || !slices.Contains(project.Vars, v) {
				break
			}
			q.order = append(q.order, string(v))
		}
	}
}

func (q *query) noteFreedom(pattern sparql.Pattern) bool {
	volatile := func(e sparql.Expr) {
		if e != nil && expr.Volatile(e) {
			q.freedom = "a function such as RAND or NOW"
		}
	}
	switch p := pattern.(type) {
	case *sparql.Slice:
		q.freedom = "LIMIT or OFFSET within the query"
	case *sparql.Reduced:
		q.freedom = "REDUCED"
	case *sparql.Service:
		q.freedom = "SERVICE"
	case *sparql.Filter:
		volatile(p.Condition)
	case *sparql.LeftJoin:
		volatile(p.Condition)
	case *sparql.Extend:
		volatile(p.Expr)
	case *sparql.Group:
		for _, aggregate := range p.Aggregates {
			if volatile(aggregate.Expr); aggregate.Func == "SAMPLE" || aggregate.Func == "GROUP_CONCAT" {
				q.freedom = aggregate.Func
			}
		}
	}
	return true
}
