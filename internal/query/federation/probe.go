package federation

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// probeTimeout bounds all probes of a query. A backend that is slower stays a candidate.
	probeTimeout = 2 * time.Second
	// countTimeout takes its place where the plan would otherwise be blind, which costs far more than waiting.
	countTimeout     = 15 * time.Second
	concurrentProbes = 64
	mostProbes       = 4096
	// mostCounted is enough to tell the small end of a join.
	mostCounted = 10_000
)

type probe struct {
	pattern *plan.Pattern
	member  int
	question
	outcome probeOutcome
}

func newProbe(pattern *plan.Pattern, member int, most int64) probe {
	plain := withPlainNames(pattern)
	return probe{pattern: pattern, member: member, question: question{plan.AskAll(plain).Pattern, pattern.Selector(), [2]sparql.Var{plain.S.Var, plain.O.Var}, most}}
}

const reasonNoMatch = "an ASK found no match"

// probe learns from the backends what their catalogs do not know: who has matches, how many, and under which prefixes.
func (p *Prepared) probe(ctx context.Context) {
	probes := p.send(ctx, p.probesNeeded())
	for _, done := range probes {
		switch route, rows := &done.pattern.Routes[done.member], done.outcome.rows; {
		case !done.outcome.answered:
			route.Reason = "nothing is known, and it did not answer an ASK"
		case rows == 0:
			done.pattern.Prune(done.member, reasonNoMatch)
			p.restOn(done.outcome.asked)
		case !done.outcome.counted:
			route.Reason = "an ASK found a match"
		case rows < mostCounted:
			route.Reason, route.Rows, route.Counted = "it has counted its matches", float64(rows), true
		default:
			route.Reason, route.Rows, route.Counted = "it has many matches", max(route.Rows, 10*mostCounted), false
		}
	}
	p.provePrefixes(ctx, probes)
}

// send fills in the outcomes of probes. The plan lasts no longer than they do.
func (p *Prepared) send(ctx context.Context, probes []probe) []probe {
	if len(probes) == 0 {
		return nil
	}
	f, timeout := p.federation, probeTimeout
	if probes[0].most > 0 {
		timeout = countTimeout
	}
	if deadline, ok := ctx.Deadline(); ok {
		timeout = min(timeout, time.Until(deadline)/4)
	}
	ctx, cancel := context.WithTimeout(backend.Roughly(ctx), timeout)
	defer cancel()
	byMember := map[int][]*probe{}
	for i := range probes {
		byMember[probes[i].member] = append(byMember[probes[i].member], &probes[i])
	}
	var group errgroup.Group
	group.SetLimit(concurrentProbes)
	for member, own := range byMember {
		name := f.nameOf(member)
		asking := inquiry{prober: f.probes, source: f.members[member].Backend, version: f.options.Catalogs.Version(name),
			notBefore: p.request.NotBefore, fresh: p.request.Fresh || f.options.Catalogs.Writing(name)}
		group.Go(func() error {
			asking.answer(ctx, own)
			return nil
		})
	}
	_ = group.Wait() // A probe never fails.
	for _, done := range probes {
		if end := done.outcome.asked.Add(f.probes.lifeOf(done.question, done.outcome)); end.Before(p.expires) {
			p.expires = end
		}
	}
	return probes
}

func (p *Prepared) probesNeeded() (probes []probe) {
	f, most := p.federation, int64(0)
	if p.request.Only != "" || len(f.members) == 1 { // There is nothing to choose.
		return nil
	}
	// A lone pattern is fetched in the same way whatever its size.
	if len(p.routed.Patterns) > 1 || plan.Contains(p.routed.Root, isClosure) || p.needsOverlap() {
		most = mostCounted
	}
	for _, pattern := range p.routed.Patterns {
		if pattern.S.IsVar() && pattern.P.IsVar() && pattern.O.IsVar() && !pattern.Named() || isLong(pattern) {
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
				probes = append(probes, newProbe(pattern, i, most))
			}
		}
	}
	return probes
}

// isLong is true for a pattern that is not worth a probe: thousands may share one long term, and each probe would print and keep it.
func isLong(pattern *plan.Pattern) bool {
	const longest = 8 << 10
	size := 0
	for _, node := range [...]sparql.Node{pattern.S, pattern.P, pattern.O, pattern.Graph} {
		for leaf := range node.Leaves {
			size += len(leaf.Term.Value()) + len(leaf.Term.Datatype()) + len(leaf.Term.Language())
		}
	}
	return size > longest
}

func isClosure(n plan.Node) bool {
	_, ok := n.(*plan.Closure)
	return ok
}

// addsUp is true for a grouping that backends can compute only if they share no match.
func addsUp(n plan.Node) bool {
	group, ok := n.(*plan.Group)
	return ok && slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return a.Func == "COUNT" || a.Func == "SUM" || a.Func == "AVG" })
}

// needsOverlap reports whether it matters to the plan, and is open, whether backends share matches.
func (p *Prepared) needsOverlap() bool {
	return slices.ContainsFunc(p.federation.options.Members, func(m Member) bool { return !m.Disjoint }) && plan.Contains(p.routed.Root, addsUp)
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

// examine tests the backends that the plan may ask, if that is still to do.
func (p *Prepared) examine(ctx context.Context, members []planner.Member) {
	for _, i := range p.examineIf(ctx, func(i int) bool {
		return slices.ContainsFunc(p.routed.Patterns, func(pattern *plan.Pattern) bool { return pattern.Has(i) })
	}) {
		members[i] = p.planningMember(i, members[i].Catalog)
	}
}

func (p *Prepared) examineAll(ctx context.Context) {
	p.examineIf(ctx, func(i int) bool { return !p.excludes(i) })
}

// examineIf returns the members that it has tried to test. A plan that has to assume the worst is not kept.
func (p *Prepared) examineIf(ctx context.Context, wanted func(member int) bool) (untested []int) {
	f := p.federation
	for i := range f.members {
		if f.capabilitiesOf(i).Examine != nil && wanted(i) {
			untested = append(untested, i)
		}
	}
	if untested == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	var exams sync.WaitGroup
	for _, i := range untested {
		if test := f.capabilitiesOf(i).Examine; test != nil {
			exams.Go(func() { _ = guarded(func() error { return test(ctx) }) }) // The query itself will meet any failure.
		}
	}
	if exams.Wait(); slices.ContainsFunc(untested, func(i int) bool { return f.capabilitiesOf(i).Examine != nil }) {
		p.expires = time.Now()
	}
	return untested
}
