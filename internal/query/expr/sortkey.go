package expr

import (
	"cmp"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// SortKey is a term parsed for ORDER BY. The zero SortKey is that of an unbound value.
//
// The order is: unbound, blank nodes, IRIs, numbers (NaN first), each date and
// time type, durations, booleans, and then strings and all other literals by
// lexical form, and triple terms by their parts. It agrees with < wherever < is true. Equal values such as 1 and
// 1.0 tie, which lets the next key decide.
type SortKey struct {
	value value
	// rough is a number's nearest double, which settles most comparisons.
	rough float64
}

// NewSortKey parses t, which may be the zero Term.
func NewSortKey(t rdf.Term) SortKey {
	key := SortKey{value: parse(t)}
	if key.value.kind.isNumeric() {
		key.rough = key.value.promote(kindDouble)
	}
	return key
}

// Compare returns -1, 0 or 1. It is a total preorder.
func (a SortKey) Compare(b SortKey) int {
	class := a.value.kind.sortClass()
	if other := b.value.kind.sortClass(); class != other {
		return cmp.Compare(class, other)
	}
	switch {
	case class.isNumeric():
		if a.rough != b.rough {
			return cmp.Compare(a.rough, b.rough)
		}
		return compareCloseNumbers(a.value, b.value)
	case class.isMoment():
		return a.value.instant().compare(b.value.instant())
	case class.isDuration():
		return a.value.endFrom(referenceMonths[0]).compare(b.value.endFrom(referenceMonths[0]))
	case class == kindBoolean:
		return cmp.Compare(a.value.n, b.value.n)
	case class == kindTriple:
		return compareTriples(a.value.term.Triple(), b.value.term.Triple())
	}
	s, t := a.value.term, b.value.term
	if c := strings.Compare(s.Value(), t.Value()); c != 0 {
		return c
	}
	return cmp.Or(strings.Compare(s.Datatype(), t.Datatype()), strings.Compare(s.Language(), t.Language()), strings.Compare(s.Direction(), t.Direction()))
}

// sortClass returns one kind for all the kinds that sort among each other.
func (k kind) sortClass() kind {
	switch {
	case k.isNumeric():
		return kindDouble
	case k.isDuration():
		return kindDuration
	case k > kindString && k != kindTriple:
		return kindString
	}
	return k
}

// compareCloseNumbers orders numbers that round to one double. Type promotion
// is not transitive, so a double stands for its shortest decimal here.
func compareCloseNumbers(a, b value) int {
	switch {
	case a.kind.isExact() && b.kind.isExact():
		return compareExact(a, b)
	case b.kind.isExact():
		return -compareCloseNumbers(b, a)
	case !a.kind.isExact():
		return 0
	case !isFinite(b.float()):
		return cmp.Compare(0, b.float())
	}
	return compareExact(a, shortestDecimal(b.float()))
}

// Term returns the term of which the key was made.
func (a *SortKey) Term() rdf.Term { return a.value.term }
