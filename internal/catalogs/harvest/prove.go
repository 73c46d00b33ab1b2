package harvest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	// mostMeasured bounds the triples of the predicates that are measured in one request.
	mostMeasured = 250_000
	// mostUnited bounds the triples whose keys are held until a whole scope has been read.
	mostUnited = 2_000_000
	// largestPart bounds the memory of reading one predicate, unless the budget is larger.
	largestPart = 20_000_000
)

// prover works off the parts that are due in one scope.
type prover struct {
	*run
	scope *scope
	// left counts the parts whose terms stay unknown, and trouble is the first reason.
	left    int
	trouble error
}

func (r *run) proveAll(ctx context.Context) error {
	var due [2][]*predicate
	for i := range r.scopes {
		due[i] = r.due(i)
	}
	r.report(Progress{Stage: "reading", Total: triplesOf(due[0]) + triplesOf(due[1])})
	for i, s := range r.scopes {
		p := &prover{run: r, scope: s}
		if err := p.prove(ctx, due[i]); err != nil {
			return err
		}
		r.unite(s)
		if p.left > 0 {
			r.fallShort("the terms of %d of %d predicates of the %s are not known: %v", p.left, len(s.sizes), s, p.trouble)
		}
	}
	return nil
}

// due has renewals first, then what traffic uses, and within those the smallest.
func (r *run) due(scope int) (due []*predicate) {
	demand := map[string]int{}
	maps.Copy(demand, r.Needed)
	for _, triple := range slices.Concat(r.Wanted...) {
		demand[triple.P.Term.Value()]++
	}
	rank := func(work ledger.Work) int {
		if work.Renewal {
			return 0
		}
		return 2 - min(demand[work.IRI], 1)
	}
	all := r.ledger.Due(scope, !r.RenewalsOnly)
	slices.SortFunc(all, func(a, b ledger.Work) int {
		return cmp.Or(rank(a)-rank(b), cmp.Compare(a.Triples, b.Triples), cmp.Compare(a.IRI, b.IRI))
	})
	for _, work := range all {
		due = append(due, &predicate{iri: work.IRI, triples: work.Triples})
	}
	return due
}

func (v *prover) prove(ctx context.Context, waiting []*predicate) error {
	for v.failures = 0; len(waiting) > 0; {
		batch := waiting
		if !v.fitsOneScan(waiting) {
			batch = firstBatch(waiting, mostInBatch, mostMeasured)
		}
		if err := v.afford(0); err != nil || v.failures >= mostFailures {
			v.leave(waiting, cmp.Or(err, v.trouble))
			return nil
		}
		waiting = waiting[len(batch):]
		if err := v.proveBatch(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// leave gives up on some parts: until the next round if the budget is spent, and otherwise for longer.
func (v *prover) leave(parts []*predicate, cause error) {
	var names []string
	for _, p := range parts {
		names = append(names, p.iri)
	}
	v.left, v.trouble = v.left+len(parts), cmp.Or(v.trouble, cause)
	if errors.As(cause, new(budgetError)) {
		v.Unfinished = true
	} else {
		v.ledger.Postpone(v.scope.index, names...)
	}
}

func (v *prover) isReadable(p *predicate) bool {
	return v.Level == data.Full && (v.Static || p.triples <= max(largestPart, v.Budget.Triples))
}

func (v *prover) proveBatch(ctx context.Context, batch []*predicate) error {
	ticket := v.ledger.Ticket()
	err := v.measure(ctx, v.scope, batch, v.isReadable(batch[0]))
	if fatal := v.fatal(ctx, err); fatal != nil {
		return fatal
	}
	failed := func(p *predicate) bool { return p.kinds == nil }
	if slices.ContainsFunc(batch, failed) {
		v.leave(slices.DeleteFunc(slices.Clone(batch), func(p *predicate) bool { return !failed(p) }), cmp.Or(err, errMiscounted))
		batch = slices.DeleteFunc(slices.Clone(batch), failed)
	}
	unread, moved := v.ledger.Measured(ticket, v.scope.index, partsOf(batch))
	v.Moved = v.Moved || moved
	var wanted []*predicate
	for _, p := range batch {
		switch {
		case !slices.Contains(unread, p.iri), v.share(ticket, p):
			v.advance(p.triples)
		case v.isReadable(p):
			wanted = append(wanted, p)
		default:
			if err := v.outline(ctx, ticket, p); err != nil {
				return err
			}
		}
	}
	return (&scanner{v, ticket}).scanAll(ctx, wanted)
}

func (r *run) advance(triples int64) {
	r.report(Progress{r.progress.Stage, r.progress.Done + triples, max(r.progress.Total, r.progress.Done+triples)})
}

// share gives a part of the named graphs the terms of the default graph, if the checksums show them to be the same triples.
func (v *prover) share(ticket ledger.Ticket, p *predicate) bool {
	twin, classes := v.ledger.Part(0, p.iri)
	if !v.scope.named() || p.checksum == "" || twin.Checksum != p.checksum || twin.Triples != p.triples || !twin.Scanned() {
		return false
	}
	p.subjects, p.objects = twin.Subjects, twin.Objects
	v.ledger.Read(ticket, v.scope.index, partsOf([]*predicate{p}), classes)
	if read := byIRI(v.scopes[0].read)[p.iri]; read != nil && read.subjects == p.subjects {
		v.scope.read = append(v.scope.read, read)
	}
	return true
}

// outline does what can be done for a part whose terms are not read: of rdf:type, the classes are listed.
func (v *prover) outline(ctx context.Context, ticket ledger.Ticket, p *predicate) error {
	if p.iri == rdf.Type {
		pattern := build.Filter(triplesIn(v.scope.named(), []*predicate{p}), isBlank(objectVar, false))
		classes, instances, err := v.listTerms(ctx, pattern, objectVar, p.triples-p.kinds.blankObjects)
		if fatal := v.tolerate(ctx, fmt.Sprintf("the classes of the %s are not known", v.scope), err); fatal != nil {
			return fatal
		}
		if err == nil {
			classes.AddBlanks(p.kinds.blankObjects)
			p.objects = classes.Terms()
			v.ledger.Read(ticket, v.scope.index, partsOf([]*predicate{p}), instances)
		}
	}
	if v.Level == data.Full {
		v.leave([]*predicate{p}, fmt.Errorf("%v has more than %d triples: raise max_triples, or use a dump", rdf.IRI(p.iri), largestPart))
	}
	return nil
}

// firstBatch returns as many of the first predicates as keep within both bounds, and at least one.
func firstBatch(waiting []*predicate, most int, triples int64) []*predicate {
	n, sum := 1, waiting[0].triples
	for ; n < min(len(waiting), most) && sum+waiting[n].triples < triples; n++ {
		sum += waiting[n].triples
	}
	return waiting[:n]
}

func (s *scope) isEverything(batch []*predicate) bool {
	return s.whole && len(batch) == len(s.sizes) && !slices.ContainsFunc(batch, func(p *predicate) bool { return s.sizes[p.iri] == 0 })
}

// fitsOneScan reports whether a scope is small enough to be read without naming predicates.
func (v *prover) fitsOneScan(batch []*predicate) bool {
	const pages = 5
	return v.scope.isEverything(batch) && (v.Static || v.scope.triples <= pages*v.pageRows && v.afford(v.scope.triples) == nil)
}
