package harvest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// pagesInOneScan is the size up to which a scope is read without naming predicates.
	pagesInOneScan = 5
	// mostInBatch bounds the small predicates that share a request.
	mostInBatch = 50
	// mostFailures in a row end the scanning.
	mostFailures = 8
)

// scanner reads the terms of one scope.
type scanner struct {
	*run
	scope *scope
	// failures counts the predicates that failed since the last success.
	failures int
	// trouble is the first reason for which a predicate was left out.
	trouble error
}

func (r *run) scanAll(ctx context.Context) error {
	var chosen [2][]*predicate
	var total int64
	for i, s := range r.scopes {
		for _, p := range s.unscanned() {
			if r.Static || total+p.triples <= r.Budget.Triples {
				chosen[i], total = append(chosen[i], p), total+p.triples
			}
		}
	}
	r.report(Progress{Stage: "reading", Total: total})
	for i, s := range r.scopes {
		sc := &scanner{run: r, scope: s}
		if err := sc.scanChosen(ctx, chosen[i]); err != nil {
			return err
		}
		if left := len(s.unscanned()); left > 0 {
			overBudget := fmt.Errorf("they do not fit the budget of %d triples", r.Budget.Triples)
			r.fallShort("the terms of %d of %d predicates of the %s are not known: %v",
				left, len(s.predicates), s, cmp.Or(sc.trouble, overBudget))
		}
	}
	return nil
}

func (sc *scanner) scanChosen(ctx context.Context, chosen []*predicate) error {
	if len(chosen) > 0 && sc.isEverything(chosen) && (sc.Static || sc.scope.triples <= pagesInOneScan*sc.pageRows) {
		return sc.scanBatch(ctx, chosen)
	}
	return sc.scanBatches(ctx, chosen, mostInBatch)
}

func (sc *scanner) scanBatches(ctx context.Context, waiting []*predicate, largest int) error {
	for len(waiting) > 0 && sc.failures < mostFailures {
		batch := waiting[:sc.batchSize(waiting[:min(len(waiting), largest)])]
		waiting = waiting[len(batch):]
		if err := sc.scanBatch(ctx, batch); err != nil {
			return err
		}
		if time.Since(sc.lastCheckpoint) >= checkpointInterval {
			sc.checkpoint()
		}
	}
	return nil
}

func (sc *scanner) isEverything(batch []*predicate) bool {
	return sc.scope.whole && len(batch) == len(sc.scope.predicates)
}

// batchSize returns how many of the first waiting predicates fit on one page.
func (sc *scanner) batchSize(waiting []*predicate) int {
	n, triples := 1, waiting[0].triples
	for ; n < len(waiting) && triples+waiting[n].triples < sc.pageRows; n++ {
		triples += waiting[n].triples
	}
	return n
}

// scanBatch falls back on ways that ask less, or count on less, until one
// passes the checks. Its error is one that ends the harvest.
func (sc *scanner) scanBatch(ctx context.Context, batch []*predicate) error {
	err := sc.scan(ctx, batch, false)
	if err == nil {
		return nil
	}
	if fatal := sc.fatal(ctx, err); fatal != nil {
		return fatal
	}
	if len(batch) > 1 {
		return sc.scanBatches(ctx, batch, min((len(batch)+1)/2, mostInBatch))
	}
	if err = sc.scan(ctx, batch, true); err == nil {
		return nil
	}
	sc.failures++
	sc.trouble = cmp.Or(sc.trouble, context.Cause(ctx), fmt.Errorf("%v: %w", rdf.IRI(batch[0].iri), err))
	return sc.fatal(ctx, err)
}

// reading is a batch of predicates while their triples come in.
type reading struct {
	terms map[string]*gathering
	// unread is what each predicate's count says is still to come.
	unread  map[string]int64
	classes map[string]int64
}

// scan reads a batch of predicates. A careful scan groups and sorts, for a
// backend whose order of rows varies or that has one triple more than once.
func (sc *scanner) scan(ctx context.Context, batch []*predicate, careful bool) error {
	in := reading{map[string]*gathering{}, map[string]int64{}, map[string]int64{}}
	var all kindCounts
	var triples int64
	for _, p := range batch {
		if err := sc.countKindsOf(ctx, sc.scope, p); err != nil {
			return err
		}
		g := &gathering{}
		g.subjects.AddBlanks(p.kinds.blankSubjects)
		g.objects.AddBlanks(p.kinds.blankObjects)
		in.terms[p.iri], in.unread[p.iri] = g, p.triples-p.kinds.blankBoth
		triples += p.triples
		all.blankSubjects += p.kinds.blankSubjects
		all.blankObjects += p.kinds.blankObjects
		all.blankBoth += p.kinds.blankBoth
	}
	before := sc.progress
	for _, part := range partsOf(triples, all) {
		if err := sc.scanPart(ctx, batch, part, careful, in); err != nil {
			sc.report(before)
			return err
		}
	}
	if slices.ContainsFunc(batch, func(p *predicate) bool { return in.unread[p.iri] != 0 }) {
		return errMiscounted
	}
	for _, p := range batch {
		if p.accept(in.terms[p.iri]); p.iri == rdf.Type {
			sc.scope.classes = in.classes
		}
	}
	sc.failures, sc.unsaved = 0, true
	sc.report(Progress{before.Stage, before.Done + triples, before.Total})
	return nil
}

// part is the triples with blank nodes at given positions. A blank node's label
// means nothing on the next page, so those positions are counted and not read.
type part struct {
	blankSubject, blankObject bool
	triples                   int64
	// filtered is set if there are other triples.
	filtered bool
}

func partsOf(triples int64, k kindCounts) []part {
	ground := triples - k.blankSubjects - k.blankObjects + k.blankBoth
	return []part{
		{triples: ground, filtered: ground < triples},
		{blankSubject: true, triples: k.blankSubjects - k.blankBoth, filtered: true},
		{blankObject: true, triples: k.blankObjects - k.blankBoth, filtered: true},
	}
}

func (sc *scanner) tableOf(batch []*predicate, part part, careful bool) table {
	t := table{pattern: triplesIn(sc.scope.named, batch), sorted: careful}
	if len(batch) > 1 {
		t.keys = append(t.keys, predicateVar)
		if sc.isEverything(batch) {
			t.pattern = triplesIn(sc.scope.named, nil)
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
	} else if sc.scope.named {
		t.keys = append(t.keys, graphVar)
	}
	return t
}

func (sc *scanner) scanPart(ctx context.Context, batch []*predicate, part part, careful bool, in reading) error {
	const rowsPerReport = 10_000
	t, rows := sc.tableOf(batch, part, careful), 0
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
		if subjectAt >= 0 {
			g.subjects.Add(keys[subjectAt])
		}
		if objectAt >= 0 {
			if g.objects.Add(keys[objectAt]); iri == rdf.Type {
				countClass(in.classes, keys[objectAt], counts[0])
			}
		}
		sc.progress.Done += counts[0]
		if rows++; rows%rowsPerReport == 0 {
			sc.report(sc.progress)
		}
		return nil
	})
}
