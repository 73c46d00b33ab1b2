package planner

import (
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Select gives each pattern of a translated plan the backends whose catalogs do not prove that it has no match there.
// It returns the time of the oldest proof that it used of data that can change, and whether any was too old to use.
func Select(p *plan.Plan, members []Member) (asOf time.Time, tooOld bool) {
	for _, pattern := range p.Patterns {
		pattern.Routes = make([]plan.Route, len(members))
		unlisted := isUnlisted(pattern)
		for i := range members {
			member, route := &members[i], &pattern.Routes[i]
			var proved time.Time
			if member.Index == nil && !member.Excluded {
				proved = member.Catalog.AsOf(pattern.P, pattern.Scope())
			}
			switch {
			case member.Excluded:
				route.Reason = "left out of this query"
			case unlisted && member.Index == nil:
				*route = plan.Route{Selected: true, Unknown: true, Reason: "some stores match this without listing it"}
			case !proved.IsZero() && proved.Before(member.NotBefore):
				*route, tooOld = plan.Route{Selected: true, Unknown: true, TooOld: true, Reason: "its catalog is older than the request allows"}, true
			default:
				*route = routeBy(member.Catalog, pattern)
				if !proved.IsZero() && (asOf.IsZero() || proved.Before(asOf)) {
					asOf = proved
				}
			}
			route.Kept = route.Selected
			if route.Kept {
				pattern.Sources = append(pattern.Sources, i)
			}
		}
	}
	return asOf, tooOld
}

func isUnlisted(pattern *plan.Pattern) bool {
	return backend.IsUnlisted(pattern.P.Term.Value()) || pattern.Named() && backend.IsUnlisted(pattern.Graph.Term.Value())
}

func routeBy(known *catalog.Catalog, pattern *plan.Pattern) plan.Route {
	if pattern.Named() && !pattern.Graph.IsVar() && !known.MayHoldGraph(pattern.Graph.Term) {
		return plan.Route{Reason: "it has no such graph", Absent: true}
	}
	match := known.Match(pattern.Triple, pattern.Scope())
	if pattern.WantsTriple && match.Verdict != catalog.Absent &&
		known.Match(sparql.Triple{S: pattern.S, P: pattern.P, O: sparql.TripleNode(pattern.Triple)}, pattern.Scope()).Verdict == catalog.Absent {
		return plan.Route{Reason: "it has no triple term there"}
	}
	route := plan.Route{
		Reason: match.Reason, Rows: match.Rows, Counted: match.Verdict == catalog.Maybe && match.Rows > 0,
		Unknown: match.Verdict == catalog.Unknown, Absent: match.Verdict == catalog.Absent, Selected: match.Verdict != catalog.Absent,
	}
	if !route.Counted {
		route.Rows = 0
	}
	for at, v := range [...]sparql.Var{pattern.S.Var, pattern.P.Var, pattern.O.Var} {
		if route.Selected && v != "" {
			route.Terms[at] = known.Terms(pattern.P, catalog.Position(at), pattern.Scope())
		}
	}
	return route
}

// pruneByPatternIndex drops the backends whose catalogs prove that patterns have no
// joint match there. The patterns must be proved to match on one backend only.
func (d *planner) pruneByPatternIndex(patterns []*plan.Pattern, backends []int) {
	var triples []sparql.Triple
	var unnamed []*plan.Pattern
	for _, pattern := range patterns {
		if !pattern.Named() && !isUnlisted(pattern) {
			triples, unnamed = append(triples, pattern.Triple), append(unnamed, pattern)
		}
	}
	if len(triples) < 2 {
		return
	}
	for _, backend := range backends {
		if slices.ContainsFunc(unnamed, func(pattern *plan.Pattern) bool { return pattern.Routes[backend].TooOld }) {
			continue
		}
		if verdict, absent := d.members[backend].Catalog.MatchShape(triples, catalog.DefaultGraph); verdict == catalog.Absent {
			for _, pattern := range patterns {
				pattern.Prune(backend, "it has no match for the pattern "+absent)
			}
			route := &unnamed[0].Routes[backend]
			route.Absent, route.Together = true, unnamed[1:]
		}
	}
}
