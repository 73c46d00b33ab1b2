package planner

import (
	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Select gives each pattern of a translated plan the backends whose catalogs
// do not prove that it has no match there.
func Select(p *plan.Plan, members []Member) {
	for _, pattern := range p.Patterns {
		pattern.Routes = make([]plan.Route, len(members))
		for i := range members {
			route, kept := routeTo(&members[i], pattern)
			for at, node := range [...]sparql.Node{pattern.S, pattern.P, pattern.O} {
				if kept && node.IsVar() {
					route.Terms[at] = members[i].Catalog.Terms(pattern.P, catalog.Position(at), scopeOf(pattern))
				}
			}
			route.Kept = kept
			pattern.Routes[i] = route
			if kept {
				pattern.Sources = append(pattern.Sources, i)
			}
		}
	}
}

func routeTo(backend *Member, pattern *plan.Pattern) (route plan.Route, kept bool) {
	if backend.Excluded {
		return plan.Route{Reason: "left out of this query"}, false
	}
	if pattern.Named() && !pattern.Graph.IsVar() && !backend.Catalog.MayHoldGraph(pattern.Graph.Term) {
		return plan.Route{Reason: "it has no such graph", Absent: true}, false
	}
	match := backend.Catalog.Match(pattern.Triple, scopeOf(pattern))
	return plan.Route{
		Reason:  match.Reason,
		Rows:    match.Rows,
		Counted: match.Verdict == catalog.Maybe && match.Rows > 0,
		Unknown: match.Verdict == catalog.Unknown,
		Absent:  match.Verdict == catalog.Absent,
	}, match.Verdict != catalog.Absent
}

func scopeOf(pattern *plan.Pattern) catalog.Scope {
	if pattern.Named() {
		return catalog.NamedGraphs
	}
	return catalog.DefaultGraph
}

// pruneByPatternIndex drops the backends whose catalogs prove that patterns have no
// joint match there. The patterns must be proved to match on one backend only.
func (d *planner) pruneByPatternIndex(patterns []*plan.Pattern, backends []int) {
	var triples []sparql.Triple
	var unnamed []*plan.Pattern
	for _, pattern := range patterns {
		if !pattern.Named() {
			triples, unnamed = append(triples, pattern.Triple), append(unnamed, pattern)
		}
	}
	if len(triples) < 2 {
		return
	}
	for _, backend := range backends {
		if verdict, absent := d.members[backend].Catalog.MatchShape(triples, catalog.DefaultGraph); verdict == catalog.Absent {
			for _, pattern := range patterns {
				pattern.Prune(backend, "it has no match for the pattern "+absent)
			}
			route := &unnamed[0].Routes[backend]
			route.Absent, route.Together = true, unnamed[1:]
		}
	}
}
