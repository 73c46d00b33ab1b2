// Package planner turns a query into a plan, by passes that do no I/O. Each pass
// is in a file of its own, which says why the pass leaves the answer unchanged.
//
// Planning for a federation has three calls, so that the caller can ask the backends between
// the second and the third about what their catalogs do not know: Translate, Select and Distribute.
package planner

import (
	"context"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Member is what the planner knows of a backend.
type Member struct {
	// Catalog is nil if nothing is known.
	Catalog *catalog.Catalog
	// NotBefore, if not zero, is the time of the oldest proof that may be used.
	NotBefore time.Time
	// Excluded leaves the backend's data out of the answer.
	Excluded bool
	// Disjoint is the operator's word that the backend shares no triple with another.
	Disjoint bool
	backend.Capabilities
}

// planner holds what the passes over one plan share.
type planner struct {
	*plan.Analysis
	ctx     context.Context
	members []Member
	roots   []*plan.Node
	// anyGuard spares a federation of standard backends the search for one.
	anyGuard bool

	// names makes variables that the plan does not use.
	names *namer
	notes *[]string
	// used holds the variables of each subquery that are read above it.
	used map[*plan.Remote]plan.VarSet

	footprints map[place][]held
	meetings   map[meeting][]holder
	origins    map[plan.Node]origins
	sources    map[plan.Node][]int
	lastBlanks blankVars
}

func newPlanner(ctx context.Context, p *plan.Plan, members []Member) *planner {
	return &planner{
		Analysis: plan.NewAnalysis(), ctx: ctx, members: members, roots: p.Roots(), names: &namer{prefix: string(p.Spare)}, notes: &p.Notes, used: map[*plan.Remote]plan.VarSet{},
		anyGuard:   slices.ContainsFunc(members, func(m Member) bool { return m.Guard != nil }),
		footprints: map[place][]held{}, meetings: map[meeting][]holder{}, origins: map[plan.Node]origins{}, sources: map[plan.Node][]int{},
	}
}

// changed drops what was derived for a node that has been changed in place.
func (d *planner) changed(n plan.Node) {
	d.Forget(n)
	delete(d.origins, n)
	delete(d.sources, n)
}

// note says why an operator stays in the gateway.
func (d *planner) note(operator, reason string) {
	const mostNotes = 20
	if text := operator + " stays in the gateway: " + reason; len(*d.notes) < mostNotes && !slices.Contains(*d.notes, text) {
		*d.notes = append(*d.notes, text)
	}
}

// cancelled lets a long pass end early, since its plan will not be used.
func (d *planner) cancelled() bool { return d.ctx.Err() != nil }

type pass struct {
	name string
	run  func(*planner, *plan.Plan)
}

// onRoots makes a pass of a function that rewrites a tree.
func onRoots(rewrite func(d *planner, node plan.Node, correlated bool) plan.Node) func(*planner, *plan.Plan) {
	return func(d *planner, p *plan.Plan) {
		for _, root := range p.Roots() {
			*root = rewrite(d, *root, false)
		}
	}
}

func (d *planner) run(p *plan.Plan, passes []pass) error {
	after, _ := d.ctx.Value(traceKey{}).(func(string, *plan.Plan))
	for _, pass := range passes {
		if pass.run(d, p); d.cancelled() {
			return context.Cause(d.ctx)
		}
		d.ForgetAll()
		clear(d.origins)
		clear(d.sources)
		d.lastBlanks = blankVars{}
		if after != nil {
			after(pass.name, p)
		}
	}
	return nil
}

type traceKey struct{}

// WithTrace returns a context under which the plan is shown to a function after each pass.
func WithTrace(ctx context.Context, after func(pass string, p *plan.Plan)) context.Context {
	return context.WithValue(ctx, traceKey{}, after)
}

type eagerKey struct{}

// Eagerly returns a context under which passes also rewrite what is too small to gain by it.
func Eagerly(ctx context.Context) context.Context { return context.WithValue(ctx, eagerKey{}, true) }

// pays reports whether to make a rewrite, given whether its estimates promise a gain.
func (d *planner) pays(promising bool) bool { return promising || d.ctx.Value(eagerKey{}) != nil }

// Distribute divides a plan, whose sources Select has chosen, into subqueries. It returns the
// indexes of the members that the plan may ask, in ascending order. It fails only if ctx ends.
func Distribute(ctx context.Context, p *plan.Plan, members []Member) ([]int, error) {
	err := newPlanner(ctx, p, members).run(p, []pass{
		{"prune", (*planner).pruneByJoins},
		{"group", onRoots((*planner).group)},
		{"exists", onRoots((*planner).startFromExists)},
		{"aggregates", onRoots((*planner).pushAggregates)},
		{"project", (*planner).pushProjection},
		{"weights", onRoots((*planner).aggregateBeforeJoins)},
		{"sources", (*planner).describeSources},
		{"limits", onRoots((*planner).pushLimits)},
		{"leads", onRoots((*planner).findLeads)},
		{"order", func(d *planner, p *plan.Plan) { d.estimator(d.estimatePattern).orderJoins(p) }},
		{"semijoins", func(d *planner, p *plan.Plan) { d.findSemiJoins(p.Root, reducers{}, map[plan.Node]reducers{}) }},
	})
	var needed []int
	for _, pattern := range p.Patterns {
		needed = append(needed, pattern.Sources...)
	}
	slices.Sort(needed)
	return slices.Compact(needed), err
}

// Localize prepares a translated plan for scanning an index. The function count gives
// the number of quads that match a pattern's constants. It fails only if ctx ends.
func Localize(ctx context.Context, p *plan.Plan, count func(*plan.Pattern) int) error {
	return newPlanner(ctx, p, nil).run(p, []pass{
		{"scans", onRoots(func(d *planner, node plan.Node, _ bool) plan.Node { return d.gatherScans(node) })},
		{"limits", onRoots((*planner).pushLimits)},
		{"order", func(d *planner, p *plan.Plan) {
			d.estimator(func(pattern *plan.Pattern) estimate {
				return d.estimateOf(pattern, sizes{rows: float64(count(pattern))}.completed(pattern))
			}).orderJoins(p)
		}},
	})
}

// ForIndex plans a query for one index.
func ForIndex(ctx context.Context, query *sparql.Query, index backend.Index) (*plan.Plan, error) {
	p := Translate(query)
	return p, Localize(ctx, p, func(pattern *plan.Pattern) int {
		var constants backend.Quad
		for i, node := range pattern.Nodes() {
			id, known := index.ID(node.Term)
			if !known {
				return 0
			}
			constants[i] = id
		}
		return len(index.Candidates(constants, pattern.Named()))
	})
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
	return slices.ContainsFunc(plan.FormulaOf(parent).Tests, func(test *plan.Exists) bool { return child == &test.Input && test.Correlated })
}
