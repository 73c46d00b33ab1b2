// Package rewrite plans a query over the catalogs of some backends, as the gateway
// does: it shows which of them can contribute, and what each would be asked. It does no I/O.
package rewrite

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Source is a backend to plan for.
type Source struct {
	Name string
	// Catalog is nil if nothing is known.
	Catalog *catalog.Catalog
}

// Plan is the way in which a query would be answered.
type Plan struct {
	// Sources names the backends that may be asked, in the order in which they were given.
	Sources []string
	// Subqueries are what they would be asked, before a join adds its VALUES.
	Subqueries []Subquery

	text string
}

// Subquery is a SELECT query for some backends.
type Subquery struct {
	Sources []string
	Query   string
}

// NewPlan plans a query for backends that follow the standard. It fails only if ctx ends.
func NewPlan(ctx context.Context, query *sparql.Query, sources []Source) (*Plan, error) {
	members := make([]planner.Member, len(sources))
	for i, source := range sources {
		members[i].Catalog = source.Catalog
	}
	tree := planner.Translate(query)
	planner.Select(tree, members)
	needed, err := planner.Distribute(ctx, tree, members)
	if err != nil {
		return nil, err
	}
	root := plan.Describer{Name: func(i int) string { return sources[i].Name }}.Plan(tree)
	p := &Plan{text: root.String()}
	for _, i := range needed {
		p.Sources = append(p.Sources, sources[i].Name)
	}
	p.collect(root)
	return p, nil
}

func (p *Plan) collect(operator *plan.Operator) {
	for _, subquery := range operator.Subqueries {
		p.Subqueries = append(p.Subqueries, Subquery{subquery.Backends, subquery.Query})
	}
	for _, input := range operator.Inputs {
		p.collect(input)
	}
}

// String returns the tree of operators, for people to read. Its wording may change.
func (p *Plan) String() string { return p.text }
