package harvest

import (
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
		parts, err := r.checkDump(ctx, d, s)
		if err == nil {
			err = r.adopt(ctx, d, s, parts)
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
func (r *run) adopt(ctx context.Context, d *dump, s *scope, parts selection) error {
	counted := byIRI(s.predicates)
	var predicates []*predicate
	for iri, dumped := range d.predicates {
		p := &predicate{iri: iri, triples: dumped.in(parts).triples}
		if p.triples == 0 {
			continue
		}
		if s.whole {
			p.triples = counted[iri].triples
		}
		p.accept(&dumped.gathering)
		predicates = append(predicates, p)
	}
	if err := r.checkSample(ctx, s, byIRI(predicates)); err != nil {
		return err
	}
	s.setPredicates(predicates)
	s.whole, s.classes, r.result.FromDump = true, map[string]int64{}, true
	for i, classes := range d.classes {
		for class, instances := range classes {
			if parts[i] {
				s.classes[class] += instances
			}
		}
	}
	if !s.named {
		r.result.Patterns = append(r.result.Patterns, d.patterns)
	}
	return nil
}
