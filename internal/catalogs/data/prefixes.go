package data

import (
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	mostPrefixes      = 24
	mostUnionPrefixes = 64
	// mostStems is how many prefixes one namespace keeps before they become one.
	mostStems     = 8
	longestPrefix = 256
	// workingPrefixes bounds the list while IRIs still come in.
	workingPrefixes = 96
)

// prefixSet finds a few long prefixes that cover a stream of IRIs.
type prefixSet struct {
	settled, pending []string
}

func (s *prefixSet) add(iri string) {
	if covers(s.settled, iri) || len(s.pending) > 0 && s.pending[len(s.pending)-1] == iri {
		return
	}
	s.pending = append(s.pending, strings.Clone(cut(iri, longestPrefix)))
	if len(s.pending) > max(len(s.settled), 2*mostStems) {
		s.settled, s.pending = coarsen(append(s.settled, s.pending...), workingPrefixes), s.pending[:0]
	}
}

func (s *prefixSet) list() []string {
	return coarsen(slices.Concat(s.settled, s.pending), mostPrefixes)
}

// covers reports whether text begins with a member of a minimal list.
func covers(prefixes []string, text string) bool {
	i, found := slices.BinarySearch(prefixes, text)
	return found || i > 0 && strings.HasPrefix(text, prefixes[i-1])
}

// coarsen returns a minimal list of at most limit prefixes that covers the given
// ones, which it overwrites. It only ever replaces prefixes by what they share.
func coarsen(prefixes []string, limit int) []string {
	prefixes = mergeStems(mergeNeighbours(minimal(prefixes), differInNumber))
	if len(prefixes) <= limit {
		return prefixes
	}
	scores := make([]int, len(prefixes)-1)
	for i := range scores {
		scores[i] = closeness(prefixes[i], prefixes[i+1])
	}
	slices.Sort(scores)
	return mergeNeighbours(prefixes, func(a, b string) bool { return closeness(a, b) >= scores[limit-1] })
}

// minimal sorts prefixes and drops those that begin with another.
func minimal(prefixes []string) []string {
	slices.Sort(prefixes)
	kept := prefixes[:0]
	for _, prefix := range prefixes {
		if len(kept) == 0 || !strings.HasPrefix(prefix, kept[len(kept)-1]) {
			kept = append(kept, prefix)
		}
	}
	return kept
}

func mergeNeighbours(prefixes []string, belong func(a, b string) bool) []string {
	return mergeRuns(prefixes, 2, belong)
}

func mergeStems(prefixes []string) []string { return mergeRuns(prefixes, mostStems+1, sameNamespace) }

// mergeRuns makes one prefix of each long enough run of neighbours that belong together.
func mergeRuns(prefixes []string, shortest int, belong func(a, b string) bool) []string {
	merged := prefixes[:0]
	for start := 0; start < len(prefixes); {
		end := start + 1
		for end < len(prefixes) && belong(prefixes[end-1], prefixes[end]) {
			end++
		}
		if end-start >= shortest {
			merged = append(merged, shared(prefixes[start], prefixes[end-1]))
		} else {
			merged = append(merged, prefixes[start:end]...)
		}
		start = end
	}
	return minimal(merged)
}

func sameNamespace(a, b string) bool {
	n := len(shared(a, b))
	return n >= authorityEnd(a) && !strings.ContainsAny(a[n:], "/#") && !strings.ContainsAny(b[n:], "/#")
}

func differInNumber(a, b string) bool {
	n := len(shared(a, b))
	return sameNamespace(a, b) && (digitAt(a, n-1) || digitAt(a, n) && digitAt(b, n))
}

func digitAt(text string, i int) bool {
	return i >= 0 && i < len(text) && '0' <= text[i] && text[i] <= '9'
}

// closeness ranks any two prefixes of one host above two of different hosts.
func closeness(a, b string) int {
	n := len(shared(a, b))
	if end := authorityEnd(a); n >= end {
		return longestPrefix + n - end
	}
	return n
}

// authorityEnd returns the length of "http://host/" or "urn:isbn:", or more than that of iri.
func authorityEnd(iri string) int {
	_, rest, _ := strings.Cut(iri, ":")
	ends := ":/#"
	if host, ok := strings.CutPrefix(rest, "//"); ok {
		rest, ends = host, "/#"
	}
	if i := strings.IndexAny(rest, ends); i >= 0 {
		return len(iri) - len(rest) + i + 1
	}
	return len(iri) + 1
}

func shared(a, b string) string {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return cut(a, n)
}

// cut shortens text to at most n bytes, between characters.
func cut(text string, n int) string {
	if n >= len(text) {
		return text
	}
	for n > 0 && !utf8.RuneStart(text[n]) {
		n--
	}
	return text[:n]
}
