// Package digest names a query by its shape: what is left without its constants and the names of its variables.
package digest

import (
	"encoding/binary"
	"encoding/hex"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Shape returns 16 hex digits that are the same for queries that differ only
// in variable names, triple order and constants. Predicates, operators and
// functions count; subjects, objects, VALUES rows and the numbers of LIMIT and
// OFFSET do not. It is a hash for statistics: never use it to key answers.
func Shape(q *sparql.Query) string {
	var s digester
	s.query(q)
	var sum [8]byte
	binary.BigEndian.PutUint64(sum[:], s.hash())
	var text [16]byte
	hex.Encode(text[:], sum[:])
	return string(text[:])
}

// A fact is one part of a query, such as a triple pattern. Its label says what
// it is and where in the operator tree. The query is the bag of its facts.
type fact struct {
	label uint64
	// vars holds variable numbers from 1, and 0 for a constant.
	vars [3]int32
}

const (
	maxRounds = 24
	// maxSingled bounds the variables for which ties are examined, which costs a refinement each.
	maxSingled = 16
)

// hash colours each variable by the facts that it is in, until the colours
// tell no more variables apart, and sums the coloured facts.
func (s *digester) hash() uint64 {
	facts, n := s.facts.all(), s.names.count+1
	var small [4 * (maxSingled + 1)]uint64
	space := small[:]
	if n > maxSingled+1 {
		space = make([]uint64, 3*n)
	}
	colours, scratch := space[:n], space[n:3*n]
	sum, classes := refine(facts, colours, scratch)
	if classes == n || n > maxSingled+1 {
		return sum
	}
	// Colours alone take two triangles for a hexagon. Marking each variable in turn tells them apart.
	marked := space[3*n : 4*n]
	for v := 1; v < n; v++ {
		copy(marked, colours)
		marked[v]++
		part, _ := refine(facts, marked, scratch)
		sum += mix(part, 1)
	}
	return sum
}

func refine(facts []fact, colours, scratch []uint64) (sum uint64, classes int) {
	next, sorted := scratch[:len(colours)], scratch[len(colours):]
	for range maxRounds {
		copy(next, colours)
		for _, f := range facts {
			h := f.hash(colours)
			for position, v := range f.vars {
				if v != 0 {
					next[v] += mix(h, uint64(position))
				}
			}
		}
		copy(colours, next)
		copy(sorted, next)
		slices.Sort(sorted)
		before := classes
		if classes = len(slices.Compact(sorted)); classes == before || classes == len(colours) {
			break
		}
	}
	for _, f := range facts {
		sum += f.hash(colours)
	}
	return sum, classes
}

func (f fact) hash(colours []uint64) uint64 {
	h := f.label
	for _, v := range f.vars {
		if v == 0 {
			h = h*3 + 1
		} else {
			h = mix(h, colours[v])
		}
	}
	return mix(h, 0)
}

// mix is fixed, unlike the runtime's hashes, because shapes are stored.
func mix(h, value uint64) uint64 {
	h = (h^h>>31)*0x9e3779b97f4a7c15 + value + 1
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	return h ^ h>>27
}
