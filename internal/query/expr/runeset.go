package expr

import (
	"cmp"
	"fmt"
	"slices"
	"unicode"
)

type runeRange struct{ first, last rune }

// runeSet is a union of ranges, in any order. Go's classes cannot subtract, so we compute them.
type runeSet []runeRange

func tableSet(tables ...*unicode.RangeTable) runeSet {
	var set runeSet
	add := func(first, last, stride rune) {
		if stride == 1 {
			set = append(set, runeRange{first, last})
			return
		}
		for r := first; r <= last; r += stride {
			set = append(set, runeRange{r, r})
		}
	}
	for _, table := range tables {
		for _, r := range table.R16 {
			add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
		for _, r := range table.R32 {
			add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
	}
	return set
}

// withOtherCases returns a range and every character that differs from one of its own only by case.
func withOtherCases(first, last rune) runeSet {
	set := runeSet{{first, last}}
	addCases := func(r rune) {
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			set = append(set, runeRange{other, other})
		}
	}
	if last-first < 256 {
		for r := first; r <= last; r++ {
			addCases(r)
		}
		return set
	}
	for _, cased := range unicode.CaseRanges {
		for r := max(first, rune(cased.Lo)); r <= min(last, rune(cased.Hi)); r++ {
			addCases(r)
		}
	}
	return set
}

// complement returns sorted, separate ranges. It reorders s.
func (s runeSet) complement() runeSet {
	slices.SortFunc(s, func(a, b runeRange) int { return cmp.Compare(a.first, b.first) })
	var gaps runeSet
	var next rune
	for _, r := range s {
		if r.first > next {
			gaps = append(gaps, runeRange{next, r.first - 1})
		}
		next = max(next, r.last+1)
	}
	if next <= unicode.MaxRune {
		gaps = append(gaps, runeRange{next, unicode.MaxRune})
	}
	return gaps
}

// String returns s as a character class in Go's syntax.
func (s runeSet) String() string {
	if len(s) == 0 {
		return `[^\x00-\x{10FFFF}]`
	}
	text := []byte{'['}
	for _, r := range s.complement().complement() {
		text = fmt.Appendf(text, `\x{%x}-\x{%x}`, r.first, r.last)
	}
	return string(append(text, ']'))
}
