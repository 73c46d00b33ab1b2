package plan

import (
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// numbering gives each variable of a plan a bit.
type numbering struct {
	numbers map[sparql.Var]uint
	names   []sparql.Var
}

func (n *numbering) of(v sparql.Var) uint {
	number, known := n.numbers[v]
	if !known {
		number = uint(len(n.names))
		n.numbers[v], n.names = number, append(n.names, v)
	}
	return number
}

// VarSet is an immutable set of the variables of one Analysis. The zero VarSet is empty.
type VarSet struct {
	vars *numbering
	// bits is nil if the set is empty.
	bits *bitset.BitSet
}

// IsEmpty reports whether the set has no variable.
func (s VarSet) IsEmpty() bool { return s.bits == nil }

// Len returns the number of variables.
func (s VarSet) Len() int {
	if s.IsEmpty() {
		return 0
	}
	return int(s.bits.Count())
}

// Has reports whether v is in the set.
func (s VarSet) Has(v sparql.Var) bool {
	if s.IsEmpty() {
		return false
	}
	number, known := s.vars.numbers[v]
	return known && s.bits.Test(number)
}

// Meets reports whether the sets share a variable.
func (s VarSet) Meets(other VarSet) bool {
	return !s.IsEmpty() && !other.IsEmpty() && s.bits.IntersectionCardinality(other.bits) > 0
}

// Within reports whether s is a subset of other.
func (s VarSet) Within(other VarSet) bool {
	return s.IsEmpty() || !other.IsEmpty() && s.bits.DifferenceCardinality(other.bits) == 0
}

// Union returns the variables that are in either set.
func (s VarSet) Union(other VarSet) VarSet {
	switch {
	case other.Within(s):
		return s
	case s.IsEmpty():
		return other
	}
	return VarSet{s.vars, s.bits.Union(other.bits)}
}

// Intersect returns the variables that are in both sets.
func (s VarSet) Intersect(other VarSet) VarSet {
	if !s.Meets(other) {
		return VarSet{}
	}
	return VarSet{s.vars, s.bits.Intersection(other.bits)}
}

// All yields the variables, in the order in which the analysis met them.
func (s VarSet) All(yield func(sparql.Var) bool) {
	if s.IsEmpty() {
		return
	}
	for number := range s.bits.EachSet() {
		if !yield(s.vars.names[number]) {
			return
		}
	}
}

// Sorted lists the variables by name.
func (s VarSet) Sorted() []sparql.Var { return slices.Sorted(s.All) }

const pageSize = 16

// VarMap is an immutable map from variables. Versions share the pages in which they
// agree, so each node of a deep tree can have its own. The zero VarMap is empty.
type VarMap[T any] struct {
	keys  VarSet
	pages []*[pageSize]T
}

// MapOf returns the map that has a value for each of keys.
func MapOf[T any](keys VarSet, value func(sparql.Var) T) VarMap[T] {
	return VarMap[T]{}.With(keys, value)
}

// Keys returns the variables that have a value.
func (m VarMap[T]) Keys() VarSet { return m.keys }

// Get returns a variable's value, or the zero T.
func (m VarMap[T]) Get(v sparql.Var) (value T) {
	if m.keys.Has(v) {
		number := m.keys.vars.numbers[v]
		value = m.pages[number/pageSize][number%pageSize]
	}
	return value
}

// With returns a map that has new values for keys.
func (m VarMap[T]) With(keys VarSet, value func(sparql.Var) T) VarMap[T] {
	if keys.IsEmpty() {
		return m
	}
	pages := make([]*[pageSize]T, max(len(m.pages), int(keys.bits.Len()+pageSize-1)/pageSize))
	copy(pages, m.pages)
	var own *[pageSize]T
	for number := range keys.bits.EachSet() {
		if page := &pages[number/pageSize]; own == nil || *page != own {
			if own = new([pageSize]T); *page != nil {
				*own = **page
			}
			*page = own
		}
		own[number%pageSize] = value(keys.vars.names[number])
	}
	return VarMap[T]{m.keys.Union(keys), pages}
}

// Merge returns the entries of both maps, with combine applied where both have one. Its work follows the smaller map.
func (m VarMap[T]) Merge(other VarMap[T], combine func(own, others T) T) VarMap[T] {
	larger, smaller := m, other
	if other.keys.Len() > m.keys.Len() {
		larger, smaller = other, m
	}
	return larger.With(smaller.keys, func(v sparql.Var) T {
		if larger.keys.Has(v) {
			return combine(m.Get(v), other.Get(v))
		}
		return smaller.Get(v)
	})
}

// Only returns the entries whose variables are among keys.
func (m VarMap[T]) Only(keys VarSet) VarMap[T] { return VarMap[T]{m.keys.Intersect(keys), m.pages} }
