package data

import (
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// HashSet is a set that takes little more than eight bytes a member. The zero HashSet is empty.
type HashSet struct {
	hashes []uint64
	// settled is how many of the first hashes are sorted and distinct.
	settled int
}

// Add adds a hash. Duplicates are dropped whenever the set would have to grow.
func (s *HashSet) Add(hash uint64) {
	n := len(s.hashes)
	if n > 0 && s.hashes[n-1] == hash {
		return
	}
	if n == cap(s.hashes) && n > 0 {
		s.hashes = slices.Grow(s.Members(), len(s.Members())/2+1)
	}
	s.hashes = append(s.hashes, hash)
}

// Members returns the hashes in order. The slice is valid until the next Add.
func (s *HashSet) Members() []uint64 {
	if s.settled == len(s.hashes) {
		return s.hashes
	}
	// Only what is new is sorted, and then merged in from the back.
	fresh := slices.Clone(s.hashes[s.settled:])
	slices.Sort(fresh)
	for old, at := s.settled, len(s.hashes)-1; len(fresh) > 0; at-- {
		if last := len(fresh) - 1; old == 0 || s.hashes[old-1] < fresh[last] {
			s.hashes[at], fresh = fresh[last], fresh[:last]
		} else {
			old--
			s.hashes[at] = s.hashes[old]
		}
	}
	s.hashes = slices.Compact(s.hashes)
	s.settled = len(s.hashes)
	return s.hashes
}

// Collector gathers the terms of one position. The zero Collector has none.
type Collector struct {
	// keys has one hash for each term, and spare the second one that some literals need.
	keys, spare                 HashSet
	prefixes                    prefixSet
	blanks                      int64
	literals, unfolded, rounded bool
}

// Add notes a term. A blank node is only counted.
func (c *Collector) Add(term rdf.Term) {
	switch {
	case term.IsIRI():
		c.addIRI(term.Value())
	case term.IsLiteral():
		c.addLiteral(fold(term))
	case term.IsTriple():
		c.keys.Add(xxhash.Sum64String(term.Value()))
		c.spare.Add(anyTriple)
		if c.literals = true; term.HasBlank() {
			c.blanks++
		}
	default:
		c.blanks++
	}
}

// AddBlanks notes that blank nodes occur n more times.
func (c *Collector) AddBlanks(n int64) { c.blanks += n }

func (c *Collector) addIRI(iri string) {
	c.keys.Add(xxhash.Sum64String(iri))
	c.prefixes.add(iri)
}

func (c *Collector) addLiteral(value folded) {
	first, second := value.stored()
	c.keys.Add(first)
	if second != first {
		c.spare.Add(second)
	}
	c.literals = true
	c.unfolded = c.unfolded || value.family == unsafe
	c.rounded = c.rounded || value.family == number && !value.exact
}

// Terms returns what has been gathered, which must be all that occurs.
func (c *Collector) Terms() *Terms {
	t := c.outline()
	keys, spare := c.keys.Members(), c.spare.Members()
	t.filter = newFilter(len(keys)+len(spare), t.rate(), keys, spare)
	return t
}

func (c *Collector) outline() *Terms {
	return &Terms{
		prefixes: c.prefixes.list(), literals: c.literals, blanks: c.blanks > 0,
		distinct: int64(len(c.keys.Members())) + c.blanks,
		scanned:  true, unfolded: c.unfolded, rounded: c.rounded,
	}
}

// rate is halved where a number is looked up twice.
func (t *Terms) rate() float64 {
	if t.rounded {
		return falsePositives / 2
	}
	return falsePositives
}

// Union returns the terms of several collectors under one filter. Asking each
// one's own filter would add up their false positives.
func Union(collectors []*Collector) *Terms {
	var parts []*Terms
	var sets [][]uint64
	for _, c := range collectors {
		parts, sets = append(parts, c.outline()), append(sets, c.keys.Members(), c.spare.Members())
	}
	union, keys := outline(parts), estimateUnion(sets)
	union.distinct = max(union.distinct, int64(keys))
	union.filter = newFilter(keys, union.rate(), sets...)
	return union
}

// estimateUnion counts the members of sorted sets, from the lowest hashes if there are many.
func estimateUnion(sets [][]uint64) int {
	const sampleSize = 1 << 16
	largest := 0
	for _, set := range sets {
		largest = max(largest, len(set))
	}
	step := largest/sampleSize + 1
	var sample HashSet
	for _, set := range sets {
		for _, hash := range set {
			if hash > math.MaxUint64/uint64(step) {
				break
			}
			sample.Add(hash)
		}
	}
	return max(len(sample.Members())*step, largest)
}
