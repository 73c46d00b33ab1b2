package expr

import (
	"cmp"
	"math"
	"strings"
)

// order is the outcome of comparing two values with the operators.
type order int8

const (
	less order = iota - 1
	same
	greater
	// unordered makes every comparison false: one side is NaN.
	unordered
	// indeterminate depends on a missing time zone or on the length of a month.
	indeterminate
	// incomparable is a type error.
	incomparable
)

func compare(a, b value) order {
	switch {
	case a.kind.isNumeric() && b.kind.isNumeric():
		return compareNumbers(a, b)
	case a.kind.isDuration() && b.kind.isDuration():
		return compareDurations(a, b)
	case a.kind != b.kind || a.isError():
		return incomparable
	case a.kind.isText() && sameTag(a.term, b.term):
		return order(strings.Compare(a.text(), b.text()))
	case a.kind.isMoment():
		return compareMoments(a, b)
	case a.kind == kindBoolean:
		return order(cmp.Compare(a.n, b.n))
	case a.term == b.term:
		return same
	}
	return incomparable
}

func compareNumbers(a, b value) order {
	k := max(a.kind, b.kind)
	if k.isExact() {
		return order(compareExact(a, b))
	}
	x, y := a.promote(k), b.promote(k)
	if math.IsNaN(x) || math.IsNaN(y) {
		return unordered
	}
	return order(cmp.Compare(x, y))
}

// ordered makes the operator that is true for either of two outcomes.
func ordered(first, second order) func(a, b value) value {
	return func(a, b value) value {
		o := compare(a, b)
		if o >= indeterminate {
			return value{}
		}
		return boolean(o == first || o == second)
	}
}

func equal(a, b value) truth {
	switch {
	case a.isError() || b.isError():
		return unknown
	case a.kind == kindTriple && b.kind == kindTriple:
		return equalTriples(a.term.Triple(), b.term.Triple())
	case !a.kind.isLiteral() || !b.kind.isLiteral() || a.kind == kindLangString || b.kind == kindLangString:
		return truthOf(a.term == b.term)
	}
	switch o := compare(a, b); {
	case o == same:
		return yes
	case a.kind == kindOpaque || b.kind == kindOpaque:
		// Different spellings of values that we do not understand may yet be equal.
		return unknown
	case o == indeterminate && a.kind == kindDate:
		// The W3C's open-world tests ask this for dates; the other types follow Oxigraph.
		return unknown
	}
	return no
}
