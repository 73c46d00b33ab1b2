package patterns

import (
	"cmp"
	"slices"
)

const (
	maxMaximal = 24
	// maxMaximalTries bounds the search, which is quadratic.
	maxMaximalTries = 500
)

// maximalOf picks patterns that no other one implies, largest first. So that
// few patterns say much, those that bring a new symbol go before the rest.
func maximalOf(matched []pattern) []pattern {
	matched = slices.Clone(matched)
	slices.SortStableFunc(matched, func(a, b pattern) int { return cmp.Compare(len(b), len(a)) })
	var chosen []pattern
	var shown [maxSymbols]bool
	tried, tries := make([]bool, len(matched)), 0
	for _, onlyNovel := range []bool{true, false} {
		for i, p := range matched {
			if len(chosen) == maxMaximal || tries == maxMaximalTries {
				return chosen
			}
			if tried[i] || onlyNovel && !slices.ContainsFunc(p, func(a atom) bool { return !shown[a.symbol] }) {
				continue
			}
			tried[i] = true
			tries++
			stricter := func(other pattern) bool { return p.mapsInto(other) && !other.mapsInto(p) }
			if slices.ContainsFunc(chosen, p.mapsInto) || slices.ContainsFunc(matched, stricter) {
				continue
			}
			chosen = append(chosen, p.linked())
			for _, a := range p {
				shown[a.symbol] = true
			}
		}
	}
	return chosen
}
