// Package store is an in-memory quad store: a dictionary of terms, and sorted
// arrays of their numbers in which every triple pattern is one range.
package store

import (
	"slices"
	"sort"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// ID numbers a term. Zero stands for no term.
type ID uint32

// Quad holds subject, predicate, object and graph, in that order.
type Quad [4]ID

// The places in a Quad.
const (
	subject = iota
	predicate
	object
	graph
)

// Store is filled by Add, then sealed, and is then safe for concurrent reading.
type Store struct {
	ids   map[rdf.Term]ID
	terms []rdf.Term
	// The default graph and the named graphs are apart, as no pattern matches in both.
	unnamed, named []index
}

type index struct {
	order [4]int
	quads []Quad
}

// New returns an empty store.
func New() *Store {
	triples := []index{
		{order: [4]int{subject, predicate, object, graph}},
		{order: [4]int{predicate, object, subject, graph}},
		{order: [4]int{object, subject, predicate, graph}},
	}
	return &Store{
		ids:     map[rdf.Term]ID{{}: 0},
		terms:   []rdf.Term{{}},
		unnamed: triples,
		named:   append(slices.Clone(triples), index{order: [4]int{graph, predicate, object, subject}}),
	}
}

// Add adds a quad. It must not be called after Seal.
func (s *Store) Add(q rdf.Quad) {
	first := &s.indexes(!q.G.IsZero())[0]
	first.quads = append(first.quads, Quad{s.intern(q.S), s.intern(q.P), s.intern(q.O), s.intern(q.G)})
}

func (s *Store) intern(term rdf.Term) ID {
	id, known := s.ids[term]
	if !known {
		term = detach(term)
		id = ID(len(s.terms))
		s.ids[term] = id
		s.terms = append(s.terms, term)
	}
	return id
}

// detach copies a term's text, which may be a slice of a reader's large buffer.
func detach(term rdf.Term) rdf.Term {
	value := strings.Clone(term.Value())
	switch {
	case term.IsIRI():
		return rdf.IRI(value)
	case term.IsBlank():
		return rdf.Blank(value)
	case term.Language() != "":
		return rdf.LangString(value, term.Language())
	}
	return rdf.Typed(value, term.Datatype())
}

// Seal drops duplicates and builds the indexes.
func (s *Store) Seal() {
	for _, indexes := range [][]index{s.unnamed, s.named} {
		indexes[0].sort()
		indexes[0].quads = slices.Clip(slices.Compact(indexes[0].quads))
		for i := 1; i < len(indexes); i++ {
			indexes[i].quads = slices.Clone(indexes[0].quads)
			indexes[i].sort()
		}
	}
}

func (x *index) sort() {
	slices.SortFunc(x.quads, func(a, b Quad) int { return x.compare(&a, &b, len(x.order)) })
}

// compare orders two quads by the first places of the index.
func (x *index) compare(a, b *Quad, places int) int {
	for _, place := range x.order[:places] {
		if a[place] < b[place] {
			return -1
		}
		if a[place] > b[place] {
			return 1
		}
	}
	return 0
}

func (s *Store) indexes(named bool) []index {
	if named {
		return s.named
	}
	return s.unnamed
}

// Len returns the number of quads.
func (s *Store) Len() int { return len(s.unnamed[0].quads) + len(s.named[0].quads) }

// ID returns a term's number, and whether the store holds it.
func (s *Store) ID(term rdf.Term) (ID, bool) {
	id, known := s.ids[term]
	return id, known
}

// Term returns the term with a number.
func (s *Store) Term(id ID) rdf.Term { return s.terms[id] }

// Candidates returns quads among which are all that match a pattern, whose
// zeros match anything. Some may not match if the pattern names a graph.
// The caller must not change them.
func (s *Store) Candidates(pattern Quad, named bool) []Quad {
	indexes := s.indexes(named)
	best, bound := &indexes[0], 0
	for i := range indexes {
		places := 0
		for places < len(pattern) && pattern[indexes[i].order[places]] != 0 {
			places++
		}
		if places > bound {
			best, bound = &indexes[i], places
		}
	}
	quads := best.quads
	quads = quads[sort.Search(len(quads), func(i int) bool { return best.compare(&quads[i], &pattern, bound) >= 0 }):]
	// Most ranges are short, so gallop before bisecting.
	reach := 1
	for reach < len(quads) && best.compare(&quads[reach], &pattern, bound) == 0 {
		reach *= 4
	}
	return quads[:sort.Search(min(reach, len(quads)), func(i int) bool { return best.compare(&quads[i], &pattern, bound) > 0 })]
}
