package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// link says that objects of one backend may be subjects of another, going by their IRI prefixes.
type link struct {
	from, to *holdings
	// predicates has the most used first. It is empty if the two may describe the same subjects.
	predicates []report.Predicate
	triples    int64
}

// isSchema is true of the terms that describe a vocabulary, by which nearly every backend would link to every other.
func isSchema(name string) bool {
	namespace, local := split(name)
	return (namespace == rdf.Namespace || namespace == iri.RDFS || namespace == iri.OWL) && local != "sameAs" && local != "seeAlso"
}

// telling leaves out the prefixes that do not reach past the host, such as "http://www.".
func telling(prefixes []string) []string {
	return slices.DeleteFunc(slices.Clone(prefixes), func(prefix string) bool {
		if _, rest, hierarchical := strings.Cut(prefix, ":/"); hierarchical {
			return !strings.ContainsAny(strings.TrimPrefix(rest, "/"), "/#")
		}
		return strings.Count(prefix, ":") < 2
	})
}

// subjectIndex finds the backends that may describe IRIs with a given prefix.
type subjectIndex struct {
	sorted []string
	owners map[string][]int
	found  map[string][]int
}

func indexSubjects(backends []*holdings) *subjectIndex {
	x := &subjectIndex{owners: map[string][]int{}, found: map[string][]int{}}
	for i, h := range backends {
		for _, prefix := range h.subjects(func(string) bool { return true }) {
			x.owners[prefix] = append(x.owners[prefix], i)
		}
	}
	x.sorted = slices.Sorted(maps.Keys(x.owners))
	return x
}

func (h *holdings) subjects(of func(predicate string) bool) (prefixes []string) {
	for _, p := range h.predicates {
		if of(p.IRI) {
			prefixes = append(prefixes, telling(p.Subjects.Prefixes)...)
		}
	}
	return sortedSet(prefixes)
}

func sortedSet[T cmp.Ordered](list []T) []T {
	slices.Sort(list)
	return slices.Compact(list)
}

func (x *subjectIndex) describing(prefixes []string) (backends []int) {
	for _, prefix := range prefixes {
		if _, known := x.found[prefix]; !known {
			x.found[prefix] = x.overlapping(prefix)
		}
		backends = append(backends, x.found[prefix]...)
	}
	return sortedSet(backends)
}

func (x *subjectIndex) overlapping(prefix string) (backends []int) {
	for end := range len(prefix) {
		backends = append(backends, x.owners[prefix[:end]]...)
	}
	for i, _ := slices.BinarySearch(x.sorted, prefix); i < len(x.sorted) && strings.HasPrefix(x.sorted[i], prefix); i++ {
		backends = append(backends, x.owners[x.sorted[i]]...)
	}
	return sortedSet(backends)
}

// findLinks returns the heaviest first.
func findLinks(backends []*holdings) (links []*link) {
	index, shared := indexSubjects(backends), map[[2]int]bool{}
	for i, from := range backends {
		links = append(links, index.linksFrom(backends, from)...)
		for _, j := range index.describing(from.subjects(func(p string) bool { return !isSchema(p) })) {
			if pair := [2]int{min(i, j), max(i, j)}; i != j && !shared[pair] {
				shared[pair], links = true, append(links, &link{from: from, to: backends[j]})
			}
		}
	}
	slices.SortStableFunc(links, func(a, b *link) int { return cmp.Compare(b.triples, a.triples) })
	return links
}

func (x *subjectIndex) linksFrom(backends []*holdings, from *holdings) (links []*link) {
	const mostPredicates = 20
	byTarget := map[int]*link{}
	for _, p := range from.predicates {
		if isSchema(p.IRI) {
			continue
		}
		for _, to := range x.describing(telling(p.Objects.Prefixes)) {
			if backends[to] == from {
				continue
			}
			if byTarget[to] == nil {
				byTarget[to] = &link{from: from, to: backends[to]}
				links = append(links, byTarget[to])
			}
			l := byTarget[to]
			if l.triples += p.Triples; len(l.predicates) < mostPredicates {
				l.predicates = append(l.predicates, p)
			}
		}
	}
	return links
}
