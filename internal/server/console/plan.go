package console

import (
	"context"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

type planView struct {
	*federation.Explanation
	Sieve  sieve
	Routes []routeView
	// MoreRoutes counts the patterns that are left out.
	MoreRoutes int64
	Steps      *step
}

// routeView is one triple pattern, with the backends grouped by what became of them.
type routeView struct {
	Pattern string
	Kept    nameList
	Groups  []*verdict
}

type verdict struct {
	Kept     bool
	Reason   string
	Backends nameList
}

// nameList is a list of backends that may be too long to show.
type nameList []string

const mostNames = 3

func (l nameList) Shown() []string { return first(l, mostNames) }
func (l nameList) Rest() []string  { return l[len(l.Shown()):] }

type step struct {
	*plan.Operator
	Detail     string
	Subqueries []subquery
	Bar        string
	Inputs     []*step
}

type subquery struct {
	Backends nameList
	Query    string
}

// Plan draws the way of the query in "query". With "analyze" it runs the query to measure it.
func (c *Console) Plan(ctx context.Context, r Request) ([]byte, error) {
	const mostPatterns = 60
	text := r.Params.Get("query")
	e, err := c.system.Explain(ctx, federation.Request{Text: text}, r.Params.Has("analyze"))
	if err != nil {
		return nil, err
	}
	names := c.survey().names.declaredIn(text)
	view := planView{Explanation: e, Sieve: sieveOf(e), MoreRoutes: int64(max(0, len(e.Patterns)-mostPatterns))}
	for _, pattern := range first(e.Patterns, mostPatterns) {
		view.Routes = append(view.Routes, routeOf(pattern, names))
	}
	if e.Plan != nil {
		view.Steps = stepOf(e.Plan, e.Total, names)
	}
	return execute(c, "plan", view)
}

func routeOf(pattern federation.PatternRoutes, names names) routeView {
	route := routeView{Pattern: names.brief(pattern.Pattern)}
	var kept, pruned []*verdict
	for _, decision := range pattern.Backends {
		groups, reason := &pruned, names.brief(decision.Reason)
		if decision.Kept {
			groups, route.Kept = &kept, append(route.Kept, decision.Name)
		}
		i := slices.IndexFunc(*groups, func(v *verdict) bool { return v.Reason == reason })
		if i < 0 {
			i, *groups = len(*groups), append(*groups, &verdict{Kept: decision.Kept, Reason: reason})
		}
		(*groups)[i].Backends = append((*groups)[i].Backends, decision.Name)
	}
	route.Groups = append(kept, pruned...)
	return route
}

func stepOf(operator *plan.Operator, total *plan.Measures, names names) *step {
	s := &step{Operator: operator, Detail: names.brief(operator.Detail)}
	if operator.Measures != nil && total != nil {
		s.Bar = barLength(operator.Measures.Milliseconds, total.Milliseconds)
	}
	for _, sub := range operator.Subqueries {
		s.Subqueries = append(s.Subqueries, subquery{sub.Backends, indent(names.brief(sub.Query))})
	}
	for _, input := range operator.Inputs {
		s.Inputs = append(s.Inputs, stepOf(input, total, names))
	}
	return s
}

// Asked names the backends of all the step's subqueries.
func (s *step) Asked() (names nameList) {
	for _, sub := range s.Subqueries {
		names = append(names, sub.Backends...)
	}
	return names
}
