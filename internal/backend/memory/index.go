package memory

import (
	"slices"
	"sort"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// The places in a backend.Quad.
const (
	subject = iota
	predicate
	object
	graph
)

// quadIndex is filled by Add, then sealed, and is then safe for concurrent reading.
type quadIndex struct {
	ids        map[rdf.Term]backend.TermID
	terms      []rdf.Term
	hasTriples bool
	// The default graph and the named graphs are apart, as no pattern matches in both.
	unnamed, named []permutation
}

type permutation struct {
	order [4]int
	quads []backend.Quad
}

// newQuadIndex returns an empty store.
func newQuadIndex() *quadIndex {
	triples := []permutation{
		{order: [4]int{subject, predicate, object, graph}},
		{order: [4]int{predicate, object, subject, graph}},
		{order: [4]int{object, subject, predicate, graph}},
	}
	return &quadIndex{
		ids:     map[rdf.Term]backend.TermID{{}: 0},
		terms:   []rdf.Term{{}},
		unnamed: triples,
		named:   append(slices.Clone(triples), permutation{order: [4]int{graph, predicate, object, subject}}),
	}
}

// Add adds a quad. It must not be called after Seal.
func (s *quadIndex) Add(q rdf.Quad) {
	first := &s.indexes(!q.G.IsZero())[0]
	first.quads = append(first.quads, backend.Quad{s.intern(q.S), s.intern(q.P), s.intern(q.O), s.intern(q.G)})
}

func (s *quadIndex) intern(term rdf.Term) backend.TermID {
	id, known := s.ids[term]
	if !known {
		term = term.WithValue(strings.Clone(term.Value())) // The text may be a slice of a reader's large buffer.
		s.hasTriples = s.hasTriples || term.IsTriple()
		id = backend.TermID(len(s.terms))
		s.ids[term] = id
		s.terms = append(s.terms, term)
	}
	return id
}

// Seal drops duplicates and builds the indexes.
func (s *quadIndex) Seal() {
	for _, indexes := range [][]permutation{s.unnamed, s.named} {
		indexes[0].sort()
		indexes[0].quads = slices.Clip(slices.Compact(indexes[0].quads))
		for i := 1; i < len(indexes); i++ {
			indexes[i].quads = slices.Clone(indexes[0].quads)
			indexes[i].sort()
		}
	}
}

func (x *permutation) sort() {
	slices.SortFunc(x.quads, func(a, b backend.Quad) int { return x.compare(&a, &b, len(x.order)) })
}

// compare orders two quads by the first places of the index.
func (x *permutation) compare(a, b *backend.Quad, places int) int {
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

func (s *quadIndex) indexes(named bool) []permutation {
	if named {
		return s.named
	}
	return s.unnamed
}

// Len returns the number of quads.
func (s *quadIndex) Len() int { return len(s.unnamed[0].quads) + len(s.named[0].quads) }

// backend.TermID returns a term's number, and whether the store holds it.
func (s *quadIndex) ID(term rdf.Term) (backend.TermID, bool) {
	id, known := s.ids[term]
	return id, known
}

// Term returns the term with a number.
func (s *quadIndex) Term(id backend.TermID) rdf.Term { return s.terms[id] }

// Candidates returns quads among which are all that match a pattern, whose
// zeros match anything. Some may not match if the pattern names a graph.
// The caller must not change them.
func (s *quadIndex) Candidates(pattern backend.Quad, named bool) []backend.Quad {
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
