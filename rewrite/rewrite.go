// Package rewrite plans queries: a query and catalogs go in, and a plan comes
// out. It does no I/O.
//
// Planning for a federation has three calls, so that the caller can ask the
// backends between the second and the third about what their catalogs do not
// know: Translate, Select and Distribute. For an embedded store it has two:
// Translate and Localize. Each pass is in a file of its own, which says why
// the pass leaves the answer unchanged.
//
// A plan is only to be passed from one call to the next: its fields may change.
package rewrite

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Backend is what the planner knows of a backend.
type Backend struct {
	// Catalog is nil if nothing is known.
	Catalog *catalog.Catalog
	// Excluded leaves the backend's data out of the answer.
	Excluded bool
	// Mishandles, if not nil, is true for a pattern that the backend may not
	// evaluate as the specification says. It is then sent in simpler parts.
	Mishandles func(sparql.Pattern) bool
}

// planner holds what the passes over one plan share.
type planner struct {
	backends   []Backend
	footprints map[footprintKey]*footprint
	// names makes variables that the plan does not use.
	names *namer
}

// Distribute divides a plan, whose sources Select has chosen, into subqueries.
// It returns the indexes of the backends that the plan may ask, in ascending order.
func Distribute(p *plan.Plan, backends []Backend) []int {
	d := &planner{backends: backends, footprints: map[footprintKey]*footprint{}, names: &namer{prefix: string(p.Spare)}}
	d.pruneByJoins(p)
	for _, root := range p.Roots() {
		*root = d.pushAggregates(d.group(*root, false), false)
	}
	pushProjection(p)
	d.describeSources(p)
	pushLimits(p.Root, false)
	orderJoins(p, d.estimatePattern)
	findFeeders(p.Root, nil)
	var needed []int
	for _, pattern := range p.Patterns {
		needed = append(needed, pattern.Sources...)
	}
	slices.Sort(needed)
	return slices.Compact(needed)
}

// Localize prepares a plan for an embedded store. The function count gives the
// number of quads that match a pattern's constants.
func Localize(p *plan.Plan, count func(*plan.Pattern) int) {
	for _, root := range p.Roots() {
		*root = gatherScans(*root)
	}
	pushLimits(p.Root, false)
	orderJoins(p, func(pattern *plan.Pattern) estimate { return guessSpread(pattern, float64(count(pattern))) })
}

// eachChild calls visit with each input of n, and with whether it runs with
// variables fixed from outside. A backend does not see those.
func eachChild(n plan.Node, correlated bool, visit func(child *plan.Node, correlated bool)) {
	for _, child := range n.Children() {
		visit(child, correlated || isCorrelated(n, child))
	}
}

func isCorrelated(parent plan.Node, child *plan.Node) bool {
	if lateral, ok := parent.(*plan.Lateral); ok {
		return child == &lateral.Right
	}
	for _, test := range formulaOf(parent).Tests {
		if child == &test.Input {
			return test.Correlated
		}
	}
	return false
}

// formulaOf returns the formula of a node, or the zero one.
func formulaOf(n plan.Node) plan.Formula {
	switch n := n.(type) {
	case *plan.Filter:
		return n.Condition
	case *plan.LeftJoin:
		return n.Condition
	case *plan.Extend:
		return n.Value
	}
	return plan.Formula{}
}
