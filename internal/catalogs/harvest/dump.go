package harvest

import (
	"cmp"
	"context"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// dump sums up RDF files. Stores differ in which graphs of a file they show as
// which, so terms are gathered from all together: too many cost only pruning.
type dump struct {
	predicates map[string]*dumped
	// classes and dumped.counts are for the files' default graph, and their named graphs.
	classes  [2]map[string]int64
	patterns *patterns.Index
}

type dumped struct {
	gathering
	counts [2]dumpCounts
}

type dumpCounts struct{ triples, blankSubjects, blankObjects int64 }

// selection is the parts of a dump that a backend shows as one scope.
type selection [2]bool

func partOf(quad rdf.Quad) int {
	if quad.G.IsZero() {
		return 0
	}
	return 1
}

func (d *dumped) in(parts selection) (sum dumpCounts) {
	for i, counts := range d.counts {
		if parts[i] {
			sum = dumpCounts{sum.triples + counts.triples, sum.blankSubjects + counts.blankSubjects, sum.blankObjects + counts.blankObjects}
		}
	}
	return sum
}

// useDump fills in the scopes for which the dump agrees with the backend.
func (r *run) useDump(ctx context.Context) error {
	d, err := r.readDump(ctx)
	if err != nil {
		return r.tolerate(ctx, "the dump was not used", err)
	}
	for _, s := range r.scopes {
		if s.triples <= 0 {
			continue
		}
		measured := r.measureAll(ctx, s)
		parts, err := r.checkDump(ctx, d, s, measured)
		if err == nil {
			err = r.adopt(ctx, d, s, parts, byIRI(measured))
		}
		if err := r.tolerate(ctx, "the dump was not used for the "+s.String(), err); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) eachDumped(ctx context.Context, visit func(rdf.Quad)) error {
	const quadsPerReport = 1 << 16
	progress := Progress{Stage: "reading dump", Total: max(r.scopes[0].triples, r.scopes[1].triples)}
	r.report(progress)
	for _, path := range r.Dump {
		err := formats.ReadFile(path, func(quad rdf.Quad) error {
			visit(quad)
			if progress.Done++; progress.Done%quadsPerReport != 0 {
				return nil
			}
			progress.Total = max(progress.Total, progress.Done)
			r.report(progress)
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) readDump(ctx context.Context) (*dump, error) {
	d := &dump{predicates: map[string]*dumped{}, classes: [2]map[string]int64{{}, {}}}
	patterns := patterns.NewBuilder()
	err := r.eachDumped(ctx, func(quad rdf.Quad) {
		d.add(quad)
		patterns.Add(quad.Triple())
	})
	if err != nil {
		return nil, err
	}
	d.patterns = patterns.Index()
	return d, nil
}

func (d *dump) add(quad rdf.Quad) {
	p := d.predicates[quad.P.Value()]
	if p == nil {
		p = &dumped{}
		d.predicates[strings.Clone(quad.P.Value())] = p
	}
	p.subjects.Add(quad.S)
	p.objects.Add(quad.O)
	counts := &p.counts[partOf(quad)]
	counts.triples++
	if quad.S.IsBlank() {
		counts.blankSubjects++
	}
	if quad.O.IsBlank() {
		counts.blankObjects++
	}
	if quad.P.Value() == rdf.Type {
		countClass(d.classes[partOf(quad)], quad.O, 1)
	}
}

// adopt gives a scope the terms of a dump, if a sample of the backend's triples is among them.
func (r *run) adopt(ctx context.Context, d *dump, s *scope, parts selection, measured map[string]*predicate) error {
	var predicates []*predicate
	for iri, dumped := range d.predicates {
		if triples := dumped.in(parts).triples; triples > 0 {
			p := cmp.Or(measured[iri], &predicate{iri: iri, triples: triples})
			p.accept(&dumped.gathering)
			predicates = append(predicates, p)
		}
	}
	if err := r.checkSample(ctx, s, byIRI(predicates)); err != nil {
		return err
	}
	all, read := map[string]int64{}, partsOf(predicates)
	for i, classes := range d.classes {
		for class, instances := range classes {
			if parts[i] {
				all[class] += instances
			}
		}
	}
	for i := range read {
		read[i].FromDump = true
	}
	r.ledger.Read(r.ticket, s.index, read, all)
	r.ledger.ListedByDump(r.ticket, s.index)
	s.whole, s.read, r.Read = true, predicates, true
	if !s.named() {
		r.dumped = d.patterns
	}
	return nil
}

// measureAll takes the checksums by which a dump's parts are later proved again, where the backend can afford them.
func (r *run) measureAll(ctx context.Context, s *scope) (all []*predicate) {
	if !s.whole {
		return nil
	}
	for _, iri := range largestFirst(s.sizes) {
		all = append(all, &predicate{iri: iri, triples: s.sizes[iri]})
	}
	for waiting := all; len(waiting) > 0 && r.failures < mostFailures; {
		batch := firstBatch(waiting, mostInBatch, mostMeasured)
		waiting = waiting[len(batch):]
		_ = r.measure(ctx, s, batch, s.triples <= largestPart) // The counts of the census are enough.
	}
	return all
}
