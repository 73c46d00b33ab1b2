package federation

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
)

// offerAudit offers one of the catalogs' pruning decisions, picked at random, for checking.
func (p *Prepared) offerAudit() {
	if len(p.routed.Patterns) == 0 || len(p.federation.members) == 0 {
		return
	}
	pattern := p.routed.Patterns[rand.IntN(len(p.routed.Patterns))]
	first := rand.IntN(len(pattern.Routes))
	for i := range pattern.Routes {
		member := (first + i) % len(pattern.Routes)
		if route := pattern.Routes[member]; route.Absent {
			p.federation.options.Catalogs.Audit(p.federation.nameOf(member), plan.AskAll(append([]*plan.Pattern{pattern}, route.Together...)...))
			return
		}
	}
}

// mostDoubleChecks bounds the requests that an empty answer may cost.
const mostDoubleChecks = 3

// isEmptinessRefuted checks an empty answer that rests on Bloom filters alone, with the few backends whose terms
// look like those asked for. Not finding what has just been written is the miss that users notice first.
func (p *Prepared) isEmptinessRefuted(ctx context.Context, members []planner.Member) (refuted bool) {
	f := p.federation
	var probes []probe
	for _, pattern := range p.routed.Patterns {
		if slices.ContainsFunc(pattern.Routes, func(route plan.Route) bool { return route.Selected }) {
			continue
		}
		for i, route := range pattern.Routes {
			if route.Absent && members[i].Index == nil && members[i].Catalog.Resembles(pattern.Triple, pattern.Scope()) {
				probes = append(probes, newProbe(pattern, i, 0))
			}
		}
	}
	if len(probes) > mostDoubleChecks {
		return false
	}
	for _, done := range p.send(ctx, probes) {
		if done.outcome.rows > 0 {
			f.options.Catalogs.Audited(f.nameOf(done.member), plan.AskAll(done.pattern), true)
			refuted = true
		}
	}
	return refuted
}
