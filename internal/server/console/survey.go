package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
)

// survey is what the catalogs say together. It never changes.
type survey struct {
	// backends holds those with a catalog, in the order of the configuration.
	backends []*holdings
	names    names
	// terms has the most used first.
	terms []*vocabularyTerm
	links func() []*link
}

// holdings is one catalog, with its default graph and named graphs taken together.
type holdings struct {
	report.Description
	summary    *data.Summary
	predicates []report.Predicate
	classes    []report.Class
	// onlyNamed has the predicates and classes that the default graph lacks.
	onlyNamed map[string]bool
}

// vocabularyTerm is a class or a predicate.
type vocabularyTerm struct {
	iri   string
	class bool
	// inDefault is set if some backend has it in its default graph.
	inDefault bool
	count     int64
	backends  []string
}

type surveyCache struct {
	mu         sync.Mutex
	generation uint64
	last       *survey
}

// survey is made again only when a catalog has changed.
func (c *Console) survey() *survey {
	cache := &c.surveys
	cache.mu.Lock()
	defer cache.mu.Unlock()
	generation := c.system.Catalogs.Generation()
	if cache.last != nil && cache.generation == generation {
		return cache.last
	}
	s := &survey{names: newNames()}
	for _, b := range c.system.Members {
		s.names.addAll(b.Prefixes)
		if current := c.system.Catalogs.Summary(b.Name); current != nil {
			held := cache.last.of(b.Name)
			if held == nil || held.summary != current {
				held = holdingsOf(b.Name, current)
			}
			s.backends = append(s.backends, held)
		}
	}
	s.terms = vocabularyOf(s.backends)
	s.names.addAll(iri.WellKnownPrefixes())
	for _, term := range s.terms {
		s.names.coin(term.iri)
	}
	s.links = sync.OnceValue(func() []*link { return findLinks(s.backends) })
	cache.generation, cache.last = generation, s
	return s
}

// of returns nil for a backend without a catalog.
func (s *survey) of(name string) *holdings {
	if s != nil {
		if i := slices.IndexFunc(s.backends, func(h *holdings) bool { return h.Backend == name }); i >= 0 {
			return s.backends[i]
		}
	}
	return nil
}

func holdingsOf(name string, c *data.Summary) *holdings {
	h := &holdings{Description: report.Describe(name, c), summary: c, onlyNamed: map[string]bool{}}
	predicates, classes := map[string]report.Predicate{}, map[string]report.Class{}
	for _, scope := range []*report.Scope{h.Named, h.Default} {
		if scope == nil {
			continue
		}
		// Many stores show their named graphs as the default graph too, so counts are not added up.
		for _, p := range scope.Predicates {
			predicates[p.IRI], h.onlyNamed[p.IRI] = p, scope == h.Named
		}
		for _, class := range scope.Classes {
			classes[class.IRI], h.onlyNamed[class.IRI] = class, scope == h.Named
		}
	}
	h.predicates = slices.SortedFunc(maps.Values(predicates), func(a, b report.Predicate) int {
		return cmp.Or(cmp.Compare(b.Triples, a.Triples), cmp.Compare(a.IRI, b.IRI))
	})
	h.classes = slices.SortedFunc(maps.Values(classes), func(a, b report.Class) int {
		return cmp.Or(cmp.Compare(b.Instances, a.Instances), cmp.Compare(a.IRI, b.IRI))
	})
	return h
}

func vocabularyOf(backends []*holdings) []*vocabularyTerm {
	terms := map[string]*vocabularyTerm{}
	add := func(h *holdings, iri string, class bool, count int64) {
		if terms[iri] == nil {
			terms[iri] = &vocabularyTerm{iri: iri, class: class}
		}
		terms[iri].count += count
		terms[iri].backends = append(terms[iri].backends, h.Backend)
		terms[iri].inDefault = terms[iri].inDefault || !h.onlyNamed[iri]
	}
	for _, h := range backends {
		for _, p := range h.predicates {
			add(h, p.IRI, false, p.Triples)
		}
		for _, class := range h.classes {
			add(h, class.IRI, true, class.Instances)
		}
	}
	return slices.SortedFunc(maps.Values(terms), func(a, b *vocabularyTerm) int {
		return cmp.Or(cmp.Compare(b.count, a.count), cmp.Compare(a.iri, b.iri))
	})
}

// nearest returns the predicate that a mistyped one most likely stands for, or "".
func (s *survey) nearest(iri string) (best string) {
	namespace, local := split(iri)
	local = strings.ToLower(local)
	least := 2 * (2 + len(local)/4)
	for _, term := range s.terms {
		otherNamespace, other := split(term.iri)
		if term.class || term.iri == iri || 2*max(len(other)-len(local), len(local)-len(other)) >= least {
			continue
		}
		// Another namespace counts as half an edit.
		distance := 2 * words.Distance(local, strings.ToLower(other))
		if otherNamespace != namespace {
			distance++
		}
		if distance < least {
			best, least = term.iri, distance
		}
	}
	return best
}
