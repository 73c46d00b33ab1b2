package harvest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// scanner reads the terms of predicates that have been measured since its ticket.
type scanner struct {
	*prover
	ticket ledger.Ticket
}

const (
	// mostInBatch bounds the small predicates that share a request.
	mostInBatch = 50
	// mostFailures in a row end the work on a scope.
	mostFailures = 8
)

var errChanged = errors.New("the data changed while it was read")

func (sc *scanner) scanAll(ctx context.Context, waiting []*predicate) error {
	if len(waiting) > 0 && sc.fitsOneScan(waiting) {
		return sc.scanBatch(ctx, waiting)
	}
	return sc.scanBatches(ctx, waiting, mostInBatch)
}

func (sc *scanner) scanBatches(ctx context.Context, waiting []*predicate, largest int) error {
	for len(waiting) > 0 {
		batch := firstBatch(waiting, largest, min(max(sc.pageRows, 0), sc.Budget.Triples-sc.spent+1))
		// A part that is larger than any budget is begun with a whole one, and goes on after rests.
		if err := sc.afford(triplesOf(batch)); err != nil && (sc.spent > 0 || sc.Rest == nil) || sc.failures >= mostFailures {
			sc.leave(waiting, cmp.Or(err, sc.trouble))
			return nil
		}
		waiting = waiting[len(batch):]
		if err := sc.scanBatch(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// scanBatch falls back on ways that ask less, or count on less, until one
// passes the checks. Its error is one that ends the round.
func (sc *scanner) scanBatch(ctx context.Context, batch []*predicate) error {
	err := sc.scan(ctx, batch, false)
	if fatal := sc.fatal(ctx, err); err == nil || fatal != nil {
		return fatal
	}
	if errors.As(err, new(budgetError)) {
		sc.leave(batch, err)
		return nil
	}
	// Writes are the likeliest cause, and reading again would not help against them.
	still, _ := sc.unchanged(ctx, batch)
	if len(batch) > 1 {
		return sc.scanBatches(ctx, still, min((len(batch)+1)/2, mostInBatch))
	}
	if len(still) == 0 {
		return nil
	}
	if err = sc.scan(ctx, batch, true); err != nil {
		sc.failures++
		sc.leave(batch, fmt.Errorf("%v: %w", rdf.IRI(batch[0].iri), err))
	}
	return sc.fatal(ctx, err)
}

// unchanged measures again, and drops the predicates that have been written to. It reports whether the others are proved unchanged.
func (sc *scanner) unchanged(ctx context.Context, batch []*predicate) (still []*predicate, proved bool) {
	var again []*predicate
	for _, p := range batch {
		if !sc.ledger.Void(sc.ticket, p.iri) {
			still, again = append(still, p), append(again, &predicate{iri: p.iri, triples: p.triples})
		}
	}
	if sc.Static || len(again) == 0 {
		return still, true
	}
	proved = sc.measure(ctx, sc.scope, again, still[0].checksum != "") == nil
	now := byIRI(again)
	return slices.DeleteFunc(still, func(p *predicate) bool {
		next := now[p.iri]
		moved := next.kinds != nil && (next.triples != p.triples || p.checksum != "" && next.checksum != "" && next.checksum != p.checksum)
		if moved {
			sc.ledger.Moved(sc.ticket, sc.scope.index, p.iri, next.triples)
			sc.Moved = true
		}
		return moved
	}), proved
}

// beforePage ends a reading that can no longer count, and rests when the budget is spent.
func (sc *scanner) beforePage(ctx context.Context, batch []*predicate) error {
	if !slices.ContainsFunc(batch, func(p *predicate) bool { return !sc.ledger.Void(sc.ticket, p.iri) }) {
		return errChanged
	}
	err := sc.afford(0)
	if err == nil || sc.Rest == nil {
		return err
	}
	err = sc.Rest(ctx)
	sc.spent, sc.deadline = 0, time.Now().Add(sc.Budget.Time)
	return err
}

// reading is a batch of predicates while their triples come in.
type reading struct {
	terms map[string]*gathering
	// unread is what each predicate's count says is still to come.
	unread  map[string]int64
	classes map[string]int64
	// paged is set once rows have come in several responses, between which a write could hide one.
	paged bool
}

// scan reads a batch of predicates. A careful scan groups and sorts, for a
// backend whose order of rows varies or that has one triple more than once.
func (sc *scanner) scan(ctx context.Context, batch []*predicate, careful bool) error {
	in := &reading{terms: map[string]*gathering{}, unread: map[string]int64{}, classes: map[string]int64{}}
	var all kindCounts
	for _, p := range batch {
		g := &gathering{}
		if sc.Tap != nil {
			g.tap = sc.Tap(sc.scope.index, p.iri)
		}
		g.subjects.AddBlanks(p.kinds.blankSubjects)
		g.objects.AddBlanks(p.kinds.blankObjects)
		if p.kinds.blankBoth > 0 {
			sc.index(p.iri, [2]rdf.Term{})
		}
		in.terms[p.iri], in.unread[p.iri] = g, p.triples-p.kinds.blankBoth
		all.blankSubjects += p.kinds.blankSubjects
		all.blankObjects += p.kinds.blankObjects
		all.blankBoth += p.kinds.blankBoth
	}
	defer func() {
		for _, g := range in.terms {
			g.closeTap(nil)
		}
	}()
	before, began, triples := sc.progress, time.Now(), triplesOf(batch)
	for _, slice := range slicesOf(triples, all) {
		if err := sc.scanSlice(ctx, batch, slice, careful, in); err != nil {
			sc.report(before)
			return err
		}
	}
	sc.progress = before
	if slices.ContainsFunc(batch, func(p *predicate) bool { return in.unread[p.iri] != 0 }) {
		return errMiscounted
	}
	if in.paged {
		var proved bool
		if batch, proved = sc.unchanged(ctx, batch); !proved {
			return errors.New("the triples could not be counted again")
		}
	}
	for _, p := range batch {
		if p.checksum == "" { // Then each proof takes a reading.
			p.cost += time.Duration(float64(time.Since(began)) * float64(p.triples) / float64(triples))
		}
		if p.accept(in.terms[p.iri]); !sc.scope.named() && sc.builder != nil {
			sc.built[p.iri] = true
		}
		p.gathered.closeTap(new(p.part()))
	}
	sc.ledger.Read(sc.ticket, sc.scope.index, partsOf(batch), in.classes)
	sc.keep(batch)
	sc.failures, sc.Read = 0, true
	sc.advance(triples)
	return nil
}

func (sc *scanner) keep(batch []*predicate) {
	if sc.Static || sc.scope.triples <= mostUnited {
		sc.scope.read = append(sc.scope.read, batch...)
		return
	}
	for _, p := range batch {
		p.gathered = nil
	}
}

// slice is the triples with blank nodes at given positions. A blank node's label
// means nothing on the next page, so those positions are counted and not read.
type slice struct {
	blankSubject, blankObject bool
	triples                   int64
	// filtered is set if there are other triples.
	filtered bool
}

func slicesOf(triples int64, k kindCounts) []slice {
	ground := triples - k.blankSubjects - k.blankObjects + k.blankBoth
	return []slice{
		{triples: ground, filtered: ground < triples},
		{blankSubject: true, triples: k.blankSubjects - k.blankBoth, filtered: true},
		{blankObject: true, triples: k.blankObjects - k.blankBoth, filtered: true},
	}
}

func (sc *scanner) tableOf(batch []*predicate, part slice, careful bool) table {
	t := table{pattern: triplesIn(sc.scope.named(), batch), sorted: careful}
	if len(batch) > 1 {
		t.keys = append(t.keys, predicateVar)
		if sc.scope.isEverything(batch) {
			t.pattern = triplesIn(sc.scope.named(), nil)
		}
	}
	if part.filtered {
		t.pattern = withBlanks(t.pattern, part.blankSubject, part.blankObject)
	}
	if !part.blankSubject {
		t.keys = append(t.keys, subjectVar)
	}
	if !part.blankObject {
		t.keys = append(t.keys, objectVar)
	}
	if careful || part.blankSubject || part.blankObject {
		t.counts = countAll()
	} else if sc.scope.named() {
		t.keys = append(t.keys, graphVar)
	}
	return t
}

func (sc *scanner) scanSlice(ctx context.Context, batch []*predicate, part slice, careful bool, in *reading) error {
	const rowsPerReport = 10_000
	t, rows := sc.tableOf(batch, part, careful), 0
	t.beforePage = func(pages int) error {
		in.paged = in.paged || pages > 0
		return sc.beforePage(ctx, batch)
	}
	column := func(v sparql.Var) int { return slices.Index(t.keys, v) }
	predicateAt, subjectAt, objectAt := column(predicateVar), column(subjectVar), column(objectVar)
	return sc.readAll(ctx, t, part.triples, func(keys []rdf.Term, counts []int64) error {
		iri := batch[0].iri
		if predicateAt >= 0 {
			iri = keys[predicateAt].Value()
		}
		g := in.terms[iri]
		if g == nil {
			return errMiscounted
		}
		in.unread[iri] -= counts[0]
		var ends [2]rdf.Term
		if subjectAt >= 0 {
			ends[0] = keys[subjectAt]
			g.subjects.Add(ends[0])
		}
		if objectAt >= 0 {
			ends[1] = keys[objectAt]
			g.objects.Add(ends[1])
		}
		if sc.index(iri, ends); iri == rdf.Type {
			countClass(in.classes, ends[1], counts[0])
		}
		if g.tap != nil && subjectAt >= 0 && objectAt >= 0 {
			g.tap.Add(ends[0], ends[1])
		}
		g.digest += hashTerms(ends[:]...) * uint64(counts[0])
		sc.spent++
		sc.progress.Done += counts[0]
		if rows++; rows%rowsPerReport == 0 {
			sc.report(sc.progress)
		}
		return nil
	})
}

// index gives a triple to the pattern index. An end that is zero is a blank node.
func (sc *scanner) index(predicate string, ends [2]rdf.Term) {
	if sc.scope.named() {
		return
	}
	if sc.builder == nil {
		sc.builder, sc.built = patterns.NewBuilder(), map[string]bool{}
	}
	blank := rdf.Blank("any")
	sc.builder.Add(rdf.Triple{S: cmp.Or(ends[0], blank), P: rdf.IRI(predicate), O: cmp.Or(ends[1], blank)})
}
