package rewrite

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Backend is what the planner knows of a backend.
//
// Deprecated: use [Source].
type Backend struct {
	// Catalog is nil if nothing is known.
	Catalog *catalog.Catalog
	// Excluded leaves the backend's data out of the answer.
	Excluded bool
	// Mishandles, if not nil, is true for a pattern that the backend may evaluate wrongly.
	Mishandles func(sparql.Pattern) bool
}

func membersOf(backends []Backend) []planner.Member {
	members := make([]planner.Member, len(backends))
	for i, b := range backends {
		if members[i].Catalog, members[i].Excluded = b.Catalog, b.Excluded; b.Mishandles != nil {
			members[i].Mishandles = func(pattern sparql.Pattern, _ func(sparql.Var) bool) bool { return b.Mishandles(pattern) }
		}
	}
	return members
}

// Translate turns a query into a plan that names no source yet. The plan is only to be passed to the next call.
//
// Deprecated: use [NewPlan].
func Translate(query *sparql.Query) *plan.Plan { return planner.Translate(query) }

// Select gives each pattern of a translated plan the backends that may have a match.
//
// Deprecated: use [NewPlan].
func Select(p *plan.Plan, backends []Backend) { planner.Select(p, membersOf(backends)) }

// Distribute divides a plan into subqueries, and returns the indexes of the backends that it may ask.
//
// Deprecated: use [NewPlan].
func Distribute(p *plan.Plan, backends []Backend) []int {
	needed, _ := planner.Distribute(context.Background(), p, membersOf(backends)) // That context never ends.
	return needed
}

// Localize prepares a translated plan for one store, given the number of matches of each pattern.
//
// Deprecated: use [NewPlan].
func Localize(p *plan.Plan, count func(*plan.Pattern) int) {
	_ = planner.Localize(context.Background(), p, count) // That context never ends.
}
