package harvest

import (
	"cmp"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// scope is the default graph, or all named graphs, while it is harvested.
type scope struct {
	named bool
	// triples is the backend's count, or summary.Uncounted.
	triples int64
	// whole is set if the predicates are proved to be all: by the census, or else by a dump.
	whole bool
	// censusFault is why the backend's own list of predicates is not whole.
	censusFault error
	// predicates has the smallest first.
	predicates []*predicate
	classes    map[string]int64
}

func (s *scope) String() string {
	if s.named {
		return "named graphs"
	}
	return "default graph"
}

// predicate is the backend's counts for one predicate, and the terms once they are verified.
type predicate struct {
	iri     string
	triples int64
	// kinds is nil if they have not been counted.
	kinds             *kindCounts
	subjects, objects *data.Terms
	// gathered is kept for the filters that span all predicates. It is nil after a resume.
	gathered *gathering
}

// kindCounts counts a predicate's triples by the kinds of their terms.
type kindCounts struct{ blankSubjects, blankObjects, blankBoth, literals int64 }

// gathering is the terms of one predicate while they come in.
type gathering struct{ subjects, objects data.Collector }

func (p *predicate) accept(g *gathering) {
	p.gathered, p.subjects, p.objects = g, g.subjects.Terms(), g.objects.Terms()
}

func (s *scope) setPredicates(predicates []*predicate) {
	slices.SortFunc(predicates, func(a, b *predicate) int {
		return cmp.Or(cmp.Compare(a.triples, b.triples), cmp.Compare(a.iri, b.iri))
	})
	s.predicates = predicates
}

func (s *scope) unscanned() []*predicate {
	return slices.DeleteFunc(slices.Clone(s.predicates), func(p *predicate) bool { return p.subjects != nil })
}

// mostClasses bounds the classes whose instances are counted.
const mostClasses = 10_000

func countClass(classes map[string]int64, class rdf.Term, instances int64) {
	if _, listed := classes[class.Value()]; class.IsIRI() && (listed || len(classes) < mostClasses) {
		classes[class.Value()] += instances
	}
}

func (p *predicate) summary() data.Predicate {
	subjects, objects := data.Kinds{IRIs: true, Blanks: true}, data.Kinds{IRIs: true, Literals: true, Blanks: true}
	if k := p.kinds; k != nil {
		subjects = data.Kinds{IRIs: k.blankSubjects < p.triples, Blanks: k.blankSubjects > 0}
		objects = data.Kinds{IRIs: k.blankObjects+k.literals < p.triples, Literals: k.literals > 0, Blanks: k.blankObjects > 0}
	}
	return data.Predicate{
		IRI: p.iri, Triples: p.triples,
		Subjects: cmp.Or(p.subjects, data.Unscanned(subjects, p.triples)),
		Objects:  cmp.Or(p.objects, data.Unscanned(objects, p.triples)),
	}
}

// unions returns the subjects and objects of all predicates, if all are at hand.
func (s *scope) unions() (subjects, objects *data.Terms) {
	var allSubjects, allObjects []*data.Collector
	for _, p := range s.predicates {
		if p.gathered == nil {
			return nil, nil
		}
		allSubjects, allObjects = append(allSubjects, &p.gathered.subjects), append(allObjects, &p.gathered.objects)
	}
	if !s.whole {
		return nil, nil
	}
	return data.Union(allSubjects), data.Union(allObjects)
}

// snapshot returns what is known so far.
func (r *run) snapshot() *data.Summary {
	result := r.result
	for i, s := range r.scopes {
		result.Scopes[i] = data.Scope{Triples: s.triples, Whole: s.whole, Classes: s.classes}
		for _, p := range slices.Backward(s.predicates) {
			result.Scopes[i].Predicates = append(result.Scopes[i].Predicates, p.summary())
		}
	}
	return &result
}

const checkpointInterval = 15 * time.Second

func (r *run) checkpoint() {
	if r.unsaved && r.Checkpoint != nil {
		r.Checkpoint(r.snapshot())
	}
	r.unsaved, r.lastCheckpoint = false, time.Now()
}

// resume takes over the predicates that a checkpoint has finished.
func (r *run) resume() {
	if r.Resume == nil || CountsOf(r.Resume) != r.counts() {
		return
	}
	for i, s := range r.scopes {
		earlier, waiting := r.Resume.Scopes[i], byIRI(s.unscanned())
		for _, done := range earlier.Predicates {
			p := waiting[done.IRI]
			if p == nil || p.triples != done.Triples || !done.Scanned() {
				continue
			}
			p.subjects, p.objects, r.result.Started = done.Subjects, done.Objects, r.Resume.Started
			if p.iri == rdf.Type {
				s.classes = earlier.Classes
			}
		}
	}
}

func byIRI(predicates []*predicate) map[string]*predicate {
	index := make(map[string]*predicate, len(predicates))
	for _, p := range predicates {
		index[p.iri] = p
	}
	return index
}
