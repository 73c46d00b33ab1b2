// Package patterns learns which small graph patterns a backend's default graph
// matches, so that a query with any other pattern need not be sent there.
//
// An Index comes from Search, which asks an Oracle, or from a Builder, which
// reads its triples. It only ever proves absence: whatever was not decided,
// and every false positive of its filter, means "maybe".
package patterns

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Index knows the patterns of one graph. It is immutable, and a nil Index knows nothing.
type Index struct {
	vocabulary vocabulary
	// spans[n-1] is how much of the vocabulary is covered for patterns of n
	// atoms. The filter holds every covered pattern that is connected, does not
	// fold, and was not proved absent.
	spans     []int
	treesOnly bool
	filter    fingerprint.Filter
	// absent holds proved absences that the filter does not cover. They are
	// stored in full, since a false positive here would lose answers.
	absent    []pattern
	maximal   []pattern
	patterns  int
	shortfall string
}

// Summary describes an Index to people.
type Summary struct {
	// Levels is the number of triples in the largest patterns that are covered.
	Levels int
	// Patterns is the number of codes in the filter.
	Patterns int
	// Shortfall says which budget or failure cut the work short, if any did.
	Shortfall string
}

// Summary returns the extent of x.
func (x *Index) Summary() Summary {
	if x == nil {
		return Summary{}
	}
	return Summary{len(x.spans), x.patterns, x.shortfall}
}

// Maximal returns a few of the patterns that were seen to match and that no
// other such pattern implies.
func (x *Index) Maximal() [][]sparql.Triple {
	if x == nil {
		return nil
	}
	var all [][]sparql.Triple
	for _, p := range x.maximal {
		all = append(all, x.vocabulary.triples(p, func(node uint8) sparql.Var {
			return sparql.Var("n" + strconv.Itoa(int(node)))
		}))
	}
	return all
}

// Caps on the work of Absent, which runs while a query is planned.
const (
	maxLookups    = 512
	maxWantedWork = 8192
)

// Absent reports whether the basic graph pattern is proved to have no match
// within this one graph, and names the triples that cannot match together.
// Whether a match could span several backends is for the caller to rule out.
func (x *Index) Absent(triples []sparql.Triple) (pattern string, absent bool) {
	if x == nil {
		return "", false
	}
	p, origins := x.vocabulary.abstract(triples)
	part := x.absentPart(p)
	if part == 0 {
		return "", false
	}
	var names []string
	for i, origin := range origins {
		if part.has(i) {
			names = append(names, triples[origin].String())
		}
	}
	return strings.Join(names, " . "), true
}

// absentPart returns some atoms of p that cannot match together, or none.
func (x *Index) absentPart(p pattern) subset {
	if part := x.filteredPart(p); part != 0 {
		return part
	}
	var part subset
	m := newMatcher(p, maxWantedWork)
	for _, absent := range x.absent {
		if m.match(absent, nil) {
			for _, a := range absent {
				part |= 1 << slices.Index(p, m.apply(a))
			}
			break
		}
	}
	return part
}

// filteredPart looks up the connected parts of p, smallest first.
func (x *Index) filteredPart(p pattern) subset {
	if len(x.spans) == 0 {
		return 0
	}
	parts, part := make([]subset, 0, 16), make(pattern, 0, maxSize)
	for i := range p {
		parts = append(parts, 1<<i)
	}
	for next := 0; next < len(parts); next++ {
		part = part[:0]
		for i, a := range p {
			if parts[next].has(i) {
				part = append(part, a)
			}
		}
		if x.excludes(part) {
			return parts[next]
		}
		if len(part) == len(x.spans) || part.span() > x.spans[len(part)] {
			continue
		}
		for i, a := range p {
			larger := parts[next] | 1<<i
			if len(parts) < maxLookups && slices.ContainsFunc(part, a.touches) && !slices.Contains(parts, larger) {
				parts = append(parts, larger)
			}
		}
	}
	return 0
}

// excludes reports whether the filter proves a small connected pattern absent.
// One that folds is left to the part that it folds onto.
func (x *Index) excludes(p pattern) bool {
	if len(p) > len(x.spans) || p.span() > x.spans[len(p)-1] {
		return false
	}
	known := analyse(p)
	if known.folds {
		return false
	}
	if x.treesOnly && known.cyclic {
		if len(p) == 1 { // A self-loop is also a path of two edges.
			return x.excludes(pattern{{p[0].symbol, 0, 1}, {p[0].symbol, 1, 2}})
		}
		return slices.ContainsFunc(p.loosened(), x.excludes)
	}
	return known.minimal && !x.filter.MayContain(known.code)
}

// IsBuilt reports whether x comes from a Builder.
func (x *Index) IsBuilt() bool { return x != nil && x.treesOnly }

// Covers returns the number of predicates and classes that x knows.
func (x *Index) Covers() (symbols int) {
	for _, s := range x.vocabulary.symbols {
		if !strings.HasPrefix(s.iri, retired) {
			symbols++
		}
	}
	return symbols
}

// retired begins the name of a symbol that keeps its number, and that no query can use.
const retired = "\x00"

// Among returns an Index that knows only the predicates for which holds is true. That is x itself if it knows no others.
func (x *Index) Among(holds func(predicate string) bool) *Index {
	symbols, changed := slices.Clone(x.vocabulary.symbols), false
	for i, s := range symbols {
		predicate := s.iri
		if s.isClass {
			predicate = rdf.Type
		}
		if !strings.HasPrefix(s.iri, retired) && !holds(predicate) {
			symbols[i].iri, changed = retired+strconv.Itoa(i), true
		}
	}
	if !changed {
		return x
	}
	outdated := func(p pattern) bool {
		return slices.ContainsFunc(p, func(a atom) bool { return strings.HasPrefix(symbols[a.symbol].iri, retired) })
	}
	rest := *x
	rest.vocabulary, rest.absent, rest.maximal = newVocabulary(symbols), slices.DeleteFunc(slices.Clone(x.absent), outdated), slices.DeleteFunc(slices.Clone(x.maximal), outdated)
	return &rest
}
