package data

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Terms says what may occur at one position. It is immutable.
type Terms struct {
	prefixes         []string
	literals, blanks bool
	distinct         int64
	// scanned is set if every IRI and literal was seen, and is in filter or in one of parts.
	scanned bool
	// unfolded is set if a literal occurs that any literal but a string might match.
	unfolded bool
	// rounded is set if filter has keys for ranges of numbers.
	rounded bool
	filter  filter
	// added holds, in order, the hashes of terms that came after the filter was made.
	added []uint64
	parts []*Terms
}

// Kinds says which kinds of term may occur.
type Kinds struct{ IRIs, Literals, Blanks bool }

// Unscanned returns the Terms of a position of which only the kinds are known.
func Unscanned(kinds Kinds, distinct int64) *Terms {
	t := &Terms{literals: kinds.Literals, blanks: kinds.Blanks, distinct: distinct}
	if kinds.IRIs {
		t.prefixes = []string{""}
	}
	return t
}

// Prefixes is sorted, has no member that begins with another, and covers every IRI.
func (t *Terms) Prefixes() []string { return t.prefixes }

// Kinds returns the kinds of term that may occur.
func (t *Terms) Kinds() Kinds { return Kinds{len(t.prefixes) > 0, t.literals, t.blanks} }

// Distinct estimates the number of different terms.
func (t *Terms) Distinct() int64 { return t.distinct }

// Scanned reports whether the terms were read, so that a Test which passes is rarely wrong.
func (t *Terms) Scanned() bool { return t.scanned }

// Outcome says which test ruled a term out, if any did.
type Outcome uint8

// The outcomes, in the order of the tests.
const (
	Passed Outcome = iota
	WrongKind
	WrongPrefix
	Filtered
)

// Test finds whether a term may occur.
func (t *Terms) Test(key Key) Outcome {
	switch {
	case key.kind == rdf.KindNone, key.kind == rdf.KindBlank && t.blanks:
		return Passed
	case key.kind == rdf.KindBlank, key.kind == rdf.KindLiteral && !t.literals, key.kind == rdf.KindIRI && len(t.prefixes) == 0:
		return WrongKind
	case key.kind == rdf.KindIRI && !covers(t.prefixes, key.iri):
		return WrongPrefix
	case t.parts != nil:
		if !slices.ContainsFunc(t.parts, func(part *Terms) bool { return part.Test(key) == Passed }) {
			return Filtered
		}
	case t.scanned && !t.filterPasses(key):
		return Filtered
	}
	return Passed
}

func (t *Terms) filterPasses(key Key) bool {
	if key.family == unsafe || t.unfolded && key.family != verbatim {
		return true
	}
	return t.mayHold(key.hash) || t.rounded && key.family == number && t.mayHold(key.span)
}

func (t *Terms) mayHold(hash uint64) bool {
	if t.filter.mayHold(hash) {
		return true
	}
	_, found := slices.BinarySearch(t.added, hash)
	return found
}

// mostAdded is where added hashes go into a copy of the filter, so that few insertions copy it.
const mostAdded = 1024

// With returns Terms that also allow what a collector has gathered.
func (t *Terms) With(c *Collector) *Terms {
	more := c.outline()
	grown := *t
	grown.literals, grown.blanks = t.literals || more.literals, t.blanks || more.blanks
	grown.unfolded, grown.rounded = t.unfolded || more.unfolded, t.rounded || more.rounded
	grown.prefixes = coarsen(slices.Concat(t.prefixes, more.prefixes), mostPrefixes)
	if !t.scanned {
		return &grown
	}
	grown.added = slices.Compact(slices.Sorted(slices.Values(slices.Concat(t.added, c.keys.Members(), c.spare.Members()))))
	if len(grown.added) > mostAdded {
		grown.filter, grown.added = t.filter.with(grown.added), nil
	}
	return &grown
}

// Loosened returns Terms that allow anything, and keep only the estimate.
func (t *Terms) Loosened(literals bool) *Terms {
	return Unscanned(Kinds{IRIs: true, Literals: literals, Blanks: true}, t.distinct)
}

// MayShare reports whether one term may occur in both t and other, on one backend.
func (t *Terms) MayShare(other *Terms) bool {
	within := func(a, b *Terms) bool {
		return slices.ContainsFunc(a.prefixes, func(prefix string) bool { return covers(b.prefixes, prefix) })
	}
	return t.literals && other.literals || t.blanks && other.blanks || within(t, other) || within(other, t)
}

// mostParts is where asking each part gets slow, and one of them is likely to pass by chance.
const mostParts = 256

// anyOf returns the union of parts, which asks their filters in turn.
func anyOf(parts []*Terms) *Terms {
	if len(parts) == 1 {
		return parts[0]
	}
	union := outline(parts)
	if len(parts) > mostParts {
		union.scanned = false
	} else {
		union.parts = parts
	}
	return union
}

// outline returns the union of parts without a filter.
func outline(parts []*Terms) *Terms {
	union := &Terms{scanned: true}
	var prefixes []string
	for _, part := range parts {
		prefixes = append(prefixes, part.prefixes...)
		union.literals = union.literals || part.literals
		union.blanks = union.blanks || part.blanks
		union.unfolded = union.unfolded || part.unfolded
		union.rounded = union.rounded || part.rounded
		union.scanned = union.scanned && part.scanned
		union.distinct = max(union.distinct, part.distinct)
	}
	union.prefixes = coarsen(prefixes, mostUnionPrefixes)
	return union
}

// Under returns the Terms of a position that holds only IRIs with prefixes of which none begins with another.
func Under(prefixes []string) *Terms { return &Terms{prefixes: slices.Sorted(slices.Values(prefixes))} }
