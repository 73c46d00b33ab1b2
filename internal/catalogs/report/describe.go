// Package report describes catalogs to people and to other programs.
package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

// Description is what a catalog says of a backend, without its filters.
type Description struct {
	Backend string `json:"backend"`
	// Endpoint is for the caller to fill in. It must hold no credential.
	Endpoint string     `json:"endpoint,omitempty"`
	Level    data.Level `json:"level"`
	// Harvested is when the latest reading of terms began.
	Harvested  time.Time `json:"harvested,omitzero"`
	FromDump   bool      `json:"from_dump"`
	Shortfalls []string  `json:"shortfalls"`
	// Upkeep is for the caller to fill in. It is nil for data that never changes.
	Upkeep *Upkeep `json:"upkeep,omitempty"`
	// Default and Named are nil if they are not covered.
	Default *Scope `json:"default_graph"`
	Named   *Scope `json:"named_graphs"`
	// Patterns are the maximal patterns of the default graph, with terms as in N-Triples.
	Patterns [][][3]string `json:"patterns"`
	// Spared is for the caller to fill in. It is nil without captured traffic.
	Spared *Spared `json:"spared,omitempty"`
	// PatternShortfall says what cut the mining short, if anything did.
	PatternShortfall string `json:"pattern_shortfall,omitempty"`
}

// Spared counts the requests that the pattern index has saved.
type Spared struct {
	Requests int64     `json:"requests"`
	Since    time.Time `json:"since"`
}

// Upkeep says how long a change by others can be missed, and what that costs.
type Upkeep struct {
	// CountWindow is for a change to a count, and Window for any other. Both are in seconds.
	CountWindow float64 `json:"count_window_s"`
	Window      float64 `json:"window_s"`
	// Share is the part of the backend's time that it takes.
	Share float64 `json:"share"`
}

// Scope is the default graph, or all named graphs together. Lists have the largest first.
type Scope struct {
	Triples int64 `json:"triples"`
	// Whole is set if Predicates is proved to list them all.
	Whole      bool        `json:"whole"`
	Predicates []Predicate `json:"predicates"`
	Classes    []Class     `json:"classes"`
}

// Predicate describes the triples of one predicate.
type Predicate struct {
	IRI      string `json:"iri"`
	Triples  int64  `json:"triples"`
	Subjects Terms  `json:"subjects"`
	Objects  Terms  `json:"objects"`
	// Proved is when the backend last confirmed the part, and Moved when others were last seen to change it.
	Proved time.Time `json:"proved,omitzero"`
	Moved  time.Time `json:"moved,omitzero"`
}

// Terms describes one position.
type Terms struct {
	// Scanned is set if the terms were read. If not, the rest says only what may occur.
	Scanned bool `json:"scanned"`
	// Distinct is an estimate, and 0 unless Scanned is set.
	Distinct int64    `json:"distinct_estimate"`
	Prefixes []string `json:"prefixes"`
	Literals bool     `json:"literals"`
	Blanks   bool     `json:"blanks"`
}

// Class is an IRI that is the object of rdf:type.
type Class struct {
	IRI       string `json:"iri"`
	Instances int64  `json:"instances"`
}

// Describe returns the description of a backend's catalog, which may be nil.
func Describe(backend string, s *data.Summary) Description {
	d := Description{Backend: backend, Level: data.None, Shortfalls: []string{}, Patterns: [][][3]string{}}
	if s == nil {
		return d
	}
	d.Level, d.Harvested, d.FromDump = s.Level, inSeconds(cmp.Or(s.Started, s.Scopes[0].Proved)), s.FromDump
	d.Shortfalls = append(d.Shortfalls, s.Shortfalls...)
	d.Default, d.Named = describeScope(&s.Scopes[0]), describeScope(&s.Scopes[1])
	for _, index := range s.Patterns {
		d.PatternShortfall = cmp.Or(d.PatternShortfall, index.Summary().Shortfall)
		for _, pattern := range index.Maximal() {
			var triples [][3]string
			for _, t := range pattern {
				triples = append(triples, [3]string{t.S.String(), t.P.String(), t.O.String()})
			}
			d.Patterns = append(d.Patterns, triples)
		}
	}
	return d
}

func describeScope(s *data.Scope) *Scope {
	if s.Triples == data.Uncounted {
		return nil
	}
	scope := &Scope{Triples: s.Triples, Whole: s.Whole, Predicates: []Predicate{}, Classes: []Class{}}
	for _, p := range s.Predicates {
		scope.Predicates = append(scope.Predicates, Predicate{p.IRI, p.Triples, describeTerms(p.Subjects), describeTerms(p.Objects), inSeconds(p.Proved), inSeconds(p.Moved)})
	}
	for iri, instances := range s.Classes {
		scope.Classes = append(scope.Classes, Class{iri, instances})
	}
	slices.SortFunc(scope.Predicates, func(a, b Predicate) int { return cmp.Or(cmp.Compare(b.Triples, a.Triples), cmp.Compare(a.IRI, b.IRI)) })
	slices.SortFunc(scope.Classes, func(a, b Class) int { return cmp.Or(cmp.Compare(b.Instances, a.Instances), cmp.Compare(a.IRI, b.IRI)) })
	return scope
}

func describeTerms(t *data.Terms) Terms {
	terms := Terms{Scanned: t.Scanned(), Prefixes: append([]string{}, t.Prefixes()...), Literals: t.Kinds().Literals, Blanks: t.Kinds().Blanks}
	if t.Scanned() {
		terms.Distinct = t.Distinct()
	}
	return terms
}

// titled is a scope with a name for people.
type titled struct {
	*Scope
	title string
	named bool
}

// scopes leaves out named graphs where there are none.
func (d Description) scopes() (all []titled) {
	if d.Default != nil {
		all = append(all, titled{d.Default, "default graph", false})
	}
	if d.Named != nil && d.Named.Triples > 0 {
		all = append(all, titled{d.Named, "named graphs", true})
	}
	return all
}

func inSeconds(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }
