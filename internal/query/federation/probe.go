package federation

import (
	"context"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// probeTimeout bounds all probes of a query. A backend that is slower stays a candidate.
	probeTimeout     = 2 * time.Second
	concurrentProbes = 64
	mostProbes       = 4096
)

// prober asks backends whether a pattern has a match, and remembers it for a while.
type prober struct {
	ttl      time.Duration
	outcomes *boundedCache[probeOutcome]
	flights  singleflight.Group
}

type probeOutcome struct {
	// answered is false if the backend failed, which proves nothing.
	answered, matches bool
	expires           time.Time
}

type probe struct {
	pattern *plan.Pattern
	member  int
	outcome probeOutcome
}

// probe prunes by ASK where the catalogs know nothing.
func (p *Prepared) probe(ctx context.Context) {
	f, probes := p.federation, p.probesNeeded()
	if len(probes) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	var group errgroup.Group
	group.SetLimit(concurrentProbes)
	for i := range probes {
		group.Go(func() error {
			probes[i].outcome = f.probes.ask(ctx, f.members[probes[i].member].Backend, probes[i].pattern, p)
			return nil
		})
	}
	_ = group.Wait() // A probe never fails.
	for _, done := range probes {
		switch route := &done.pattern.Routes[done.member]; {
		case !done.outcome.answered:
			route.Reason = "nothing is known, and it did not answer an ASK"
		case done.outcome.matches:
			route.Reason = "an ASK found a match"
		default:
			done.pattern.Prune(done.member, "an ASK found no match")
		}
		if done.outcome.expires.Before(p.expires) {
			p.expires = done.outcome.expires
		}
	}
}

func (p *Prepared) probesNeeded() []probe {
	var probes []probe
	for _, pattern := range p.routed.Patterns {
		if pattern.S.IsVar() && pattern.P.IsVar() && pattern.O.IsVar() && !pattern.Named() {
			continue
		}
		for _, member := range pattern.Sources {
			if p.federation.options.Members[member].Private {
				pattern.Routes[member].Reason = "its answers depend on the client"
			} else if pattern.Routes[member].Unknown && len(probes) < mostProbes {
				probes = append(probes, probe{pattern: pattern, member: member})
			}
		}
	}
	return probes
}

func (r *prober) ask(ctx context.Context, source backend.Backend, pattern *plan.Pattern, p *Prepared) probeOutcome {
	query := plan.AskAll(withPlainNames(pattern))
	send := func() (outcome probeOutcome) {
		outcome.expires = time.Now().Add(r.ttl)
		// A panic here would end the process. The query itself will meet it again and fail alone.
		defer func() { _ = recover() }()
		matches, err := source.Ask(ctx, query)
		outcome.answered, outcome.matches = err == nil, matches
		return outcome
	}
	if p.request.Fresh {
		return send()
	}
	key := strconv.FormatUint(p.generation, 10) + " " + strconv.Quote(source.Name()) + query.String()
	if outcome, found := r.outcomes.get(key); found {
		return outcome
	}
	shared, _, _ := r.flights.Do(key, func() (any, error) {
		outcome := send()
		if outcome.answered {
			r.outcomes.set(key, outcome, int64(len(key))+128, time.Until(outcome.expires))
		}
		return outcome, nil
	})
	return shared.(probeOutcome)
}

// withPlainNames names a pattern's variables by their order, so that queries share probes.
func withPlainNames(pattern *plan.Pattern) *plan.Pattern {
	names, nodes := map[sparql.Var]sparql.Var{}, pattern.Nodes()
	for i, node := range nodes {
		if node.IsVar() {
			if names[node.Var] == "" {
				names[node.Var] = sparql.Var("spog"[i : i+1])
			}
			nodes[i].Var = names[node.Var]
		}
	}
	return &plan.Pattern{Triple: sparql.Triple{S: nodes[0], P: nodes[1], O: nodes[2]}, Graph: nodes[3]}
}
