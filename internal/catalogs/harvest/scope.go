package harvest

import (
	"cmp"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// scope is the default graph, or all named graphs, as one round finds it.
type scope struct {
	index int
	// triples is the backend's count, or data.Uncounted.
	triples int64
	sizes   map[string]int64
	// whole is set if sizes is proved to have all predicates. If not, censusFault says why.
	whole       bool
	censusFault error
	// read has the parts of this round, while they are few enough to get filters that span them all.
	read []*predicate
}

func (s *scope) named() bool { return s.index == 1 }

func (s *scope) String() string {
	if s.named() {
		return "named graphs"
	}
	return "default graph"
}

// predicate is the backend's measures of one predicate, and the terms once they are verified.
type predicate struct {
	iri     string
	triples int64
	// kinds is nil if they have not been counted.
	kinds    *kindCounts
	checksum string
	cost     time.Duration

	subjects, objects *data.Terms
	gathered          *gathering
}

// kindCounts counts a predicate's triples by the kinds of their terms.
type kindCounts struct{ blankSubjects, blankObjects, blankBoth, literals, iris int64 }

// gathering is the terms of one predicate while they come in.
type gathering struct {
	subjects, objects data.Collector
	digest            uint64
	tap               Tap
}

func (g *gathering) closeTap(part *data.Predicate) {
	if g.tap != nil {
		g.tap.Close(part)
	}
	g.tap = nil
}

func (p *predicate) accept(g *gathering) {
	p.gathered, p.subjects, p.objects = g, g.subjects.Terms(), g.objects.Terms()
}

// mostClasses bounds the classes whose instances are counted.
const mostClasses = 10_000

func countClass(classes map[string]int64, class rdf.Term, instances int64) {
	if _, listed := classes[class.Value()]; class.IsIRI() && (listed || len(classes) < mostClasses) {
		classes[class.Value()] += instances
	}
}

func (p *predicate) part() data.Predicate {
	part := data.Predicate{IRI: p.iri, Triples: p.triples, Checksum: p.checksum, Cost: p.cost, Subjects: p.subjects, Objects: p.objects}
	if p.gathered != nil {
		part.Digest = p.gathered.digest
	}
	if k := p.kinds; k != nil {
		subjects := data.Kinds{IRIs: k.blankSubjects < p.triples, Blanks: k.blankSubjects > 0}
		objects := data.Kinds{IRIs: k.blankObjects+k.literals < p.triples, Literals: k.literals > 0, Blanks: k.blankObjects > 0}
		if k.blankObjects+k.literals+k.iris < p.triples { // The rest are triple terms.
			objects.Literals, objects.Blanks = true, true
		}
		part.Subjects, part.Objects = cmp.Or(p.subjects, data.Unscanned(subjects, p.triples)), cmp.Or(p.objects, data.Unscanned(objects, p.triples))
	}
	return part
}

func partsOf(predicates []*predicate) []data.Predicate {
	parts := make([]data.Predicate, len(predicates))
	for i, p := range predicates {
		parts[i] = p.part()
	}
	return parts
}

// unite gives a scope filters that span all its predicates, if this round has read them all.
func (r *run) unite(s *scope) {
	if !s.whole || len(s.read) == 0 || len(s.read) < len(s.sizes) {
		return
	}
	var subjects, objects []*data.Collector
	for _, p := range s.read {
		subjects, objects = append(subjects, &p.gathered.subjects), append(objects, &p.gathered.objects)
	}
	r.ledger.United(s.index, partsOf(s.read), data.Union(subjects), data.Union(objects))
}

func byIRI(predicates []*predicate) map[string]*predicate {
	index := make(map[string]*predicate, len(predicates))
	for _, p := range predicates {
		index[p.iri] = p
	}
	return index
}

func triplesOf(predicates []*predicate) (triples int64) {
	for _, p := range predicates {
		triples += p.triples
	}
	return triples
}
