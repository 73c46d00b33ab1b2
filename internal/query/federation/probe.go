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
	asked             time.Time
}

type probe struct {
	pattern *plan.Pattern
	member  int
	outcome probeOutcome
}

// probe prunes by ASK where the catalogs know nothing.
func (p *Prepared) probe(ctx context.Context) {
	for _, done := range p.send(ctx, p.probesNeeded()) {
		switch route := &done.pattern.Routes[done.member]; {
		case !done.outcome.answered:
			route.Reason = "nothing is known, and it did not answer an ASK"
		case done.outcome.matches:
			route.Reason = "an ASK found a match"
		default:
			done.pattern.Prune(done.member, "an ASK found no match")
			p.restOn(done.outcome.asked)
		}
	}
}

// send fills in the outcomes of probes. The plan lasts no longer than they do.
func (p *Prepared) send(ctx context.Context, probes []probe) []probe {
	if len(probes) == 0 {
		return nil
	}
	f := p.federation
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
		if end := done.outcome.asked.Add(f.probes.ttl); end.Before(p.expires) {
			p.expires = end
		}
	}
	return probes
}

func (p *Prepared) probesNeeded() (probes []probe) {
	f := p.federation
	for _, pattern := range p.routed.Patterns {
		if pattern.S.IsVar() && pattern.P.IsVar() && pattern.O.IsVar() && !pattern.Named() {
			continue
		}
		for _, i := range pattern.Sources {
			member, route, predicate := &f.options.Members[i], &pattern.Routes[i], pattern.P.Term.Value()
			switch {
			case member.Private:
				route.Reason = "its answers depend on the client"
			case !route.Unknown || len(probes) == mostProbes:
			case member.isLive(predicate):
				route.Reason = "others write there"
			case f.options.Catalogs.Writing(f.nameOf(i)):
				route.Reason = "it is being written to"
			default:
				f.options.Catalogs.Need(f.nameOf(i), predicate)
				probes = append(probes, probe{pattern: pattern, member: i})
			}
		}
	}
	return probes
}

func (r *prober) ask(ctx context.Context, source backend.Backend, pattern *plan.Pattern, p *Prepared) probeOutcome {
	query := plan.AskAll(withPlainNames(pattern))
	send := func() (outcome probeOutcome) {
		outcome.asked = time.Now()
		// A panic here would end the process. The query itself will meet it again and fail alone.
		defer func() { _ = recover() }()
		matches, err := source.Ask(ctx, query)
		outcome.answered, outcome.matches = err == nil, matches
		return outcome
	}
	catalogs := p.federation.options.Catalogs
	key := strconv.FormatUint(catalogs.Version(source.Name()), 10) + " " + strconv.Quote(source.Name()) + query.String()
	if p.request.Fresh || catalogs.Writing(source.Name()) {
		return send()
	}
	if outcome, found := r.outcomes.get(key); found && !outcome.asked.Before(p.request.NotBefore) {
		return outcome
	}
	shared, _, _ := r.flights.Do(key, func() (any, error) {
		outcome := send()
		if outcome.answered {
			r.outcomes.set(key, outcome, int64(len(key))+128, r.ttl-time.Since(outcome.asked))
		}
		return outcome, nil
	})
	if outcome := shared.(probeOutcome); !outcome.asked.Before(p.request.NotBefore) {
		return outcome
	}
	return send()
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
