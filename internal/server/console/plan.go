package console

import (
	"context"
	"slices"
	"strconv"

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
	Typos      []typo
}

// typo is a predicate that no backend has, with the nearest that one has, if any.
type typo struct{ IRI, Name, Nearest, NearestName string }

// routeView is one triple pattern, with the backends grouped by what became of them.
type routeView struct {
	Pattern string
	// Unmatched is set if the pattern itself, and no other, is why nobody is asked for it.
	Unmatched bool
	Kept      nameList
	Groups    []*verdict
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
	view := planView{Explanation: e, Sieve: sieveOf(e, c.troubles(e.Backends, r)), MoreRoutes: int64(max(0, len(e.Patterns)-mostPatterns))}
	for _, pattern := range first(e.Patterns, mostPatterns) {
		view.Routes = append(view.Routes, routeOf(pattern, names))
	}
	for _, iri := range e.Nowhere {
		nearest := c.survey().nearest(iri)
		view.Typos = append(view.Typos, typo{iri, names.short(iri), nearest, names.short(nearest)})
	}
	if e.Plan != nil {
		view.Steps = stepOf(e.Plan, e.Total, names)
	}
	return execute(c, "plan", view)
}

func routeOf(pattern federation.PatternRoutes, names names) routeView {
	route := routeView{Pattern: names.brief(pattern.Pattern), Unmatched: pattern.Unmatched}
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

// troubles says what is wrong with each of the backends that is unwell, or that the request names as "failed".
func (c *Console) troubles(asked []string, r Request) map[string]string {
	troubles := map[string]string{}
	for _, b := range c.system.Members {
		if b.Health == nil || !slices.Contains(asked, b.Name) {
			continue
		}
		if h := healthOf(b.Health(), r.Admin); h.Tone == "bad" || h.Troubled() && h.Word != "degraded" {
			troubles[b.Name] = h.Word + ": " + h.Cause
		} else if b.Name == r.Params.Get("failed") {
			troubles[b.Name] = "failed in this run"
		}
	}
	return troubles
}

// Outcome words an analysed run.
func (v planView) Outcome() string { return outcomeOf(v.Explanation) }

func outcomeOf(e *federation.Explanation) string {
	if e.Answer != nil {
		return strconv.FormatBool(*e.Answer) + " · " + duration(e.Total.Milliseconds)
	}
	return figures(e.Total)
}
