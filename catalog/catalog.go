// Package catalog says what a backend cannot answer.
//
// A catalog is a summary, not a copy. For each predicate and position it has
// counts, IRI prefixes, the kinds of term and a Bloom filter of the terms, and
// for the default graph an index of small patterns. Only Absent is a proof.
//
// Everything here is immutable and free of locks. A nil *Catalog or *Terms
// knows nothing, and its methods say so.
package catalog

import (
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Catalog sums up the data of one backend at one time.
type Catalog struct{ handle }

type handle = data.Handle

// Verdict is what a catalog knows of a pattern's matches.
type Verdict uint8

// The verdicts.
const (
	// Unknown means that the catalog does not cover the pattern: ask the backend.
	Unknown Verdict = iota
	// Maybe means that the pattern passed every test.
	Maybe
	// Absent means that the pattern is proved to have no match.
	Absent
)

// Position is a place in a triple.
type Position uint8

// The positions.
const (
	Subject Position = iota
	Predicate
	Object
)

// Scope is the part of a dataset in which a pattern is matched.
type Scope uint8

// The scopes. All named graphs are summed up together.
const (
	DefaultGraph Scope = iota
	NamedGraphs
)

// Decode reads the content of a file that "sparqlsieve catalog build" wrote.
// Whether the backend has changed since is for the caller to know.
func Decode(content []byte) (*Catalog, error) {
	s, err := data.Decode(content)
	if err != nil {
		return nil, err
	}
	return data.Seal[Catalog](s), nil
}

func (c *Catalog) summary() *data.Sealed { return data.Open(&c.handle) }

func (c *Catalog) lookup(scope Scope) *data.Lookup { return c.summary().Scope(int(scope)) }

// entry is nil only for a nil catalog.
func (c *Catalog) entry(predicate sparql.Node, scope Scope) *data.Entry {
	if c == nil {
		return nil
	}
	lookup := c.lookup(scope)
	switch {
	case isVariable(predicate):
		return lookup.Any()
	case predicate.Term.IsIRI():
		return lookup.Predicate(predicate.Term.Value())
	}
	return &lookup.Missing
}

// isVariable includes blank nodes, which in a pattern match anything.
func isVariable(node sparql.Node) bool {
	return node.IsVar() || node.Term.IsBlank() || node.Term.IsZero()
}

// Terms returns what may occur at one position of a predicate's triples, or of
// all triples if the predicate is a variable. It is nil if nothing is known.
func (c *Catalog) Terms(predicate sparql.Node, at Position, scope Scope) *Terms {
	if entry := c.entry(predicate, scope); entry != nil {
		return (*Terms)(entry.Terms[at])
	}
	return nil
}

// MayHoldGraph is false if the backend is proved to have no triple in a graph of that name.
func (c *Catalog) MayHoldGraph(name rdf.Term) bool {
	return c == nil || c.summary().GraphsProved.IsZero() || (*Terms)(c.summary().Graphs).MayHold(KeyOf(name))
}

// AsOf returns when the backend last confirmed what the catalog says of a predicate, or of
// all if that is a variable. It is zero if the catalog proves nothing about it.
func (c *Catalog) AsOf(predicate sparql.Node, scope Scope) time.Time {
	if c == nil {
		return time.Time{}
	}
	asOf := c.entry(predicate, scope).AsOf
	if graphs := c.summary().GraphsProved; scope == NamedGraphs && !graphs.IsZero() && (asOf.IsZero() || graphs.Before(asOf)) {
		return graphs
	}
	return asOf
}

// MatchShape says whether triples may have a joint match within this one
// backend. With Absent, the string names some that cannot match together.
// The caller must rule out a match that spans several backends.
func (c *Catalog) MatchShape(triples []sparql.Triple, scope Scope) (Verdict, string) {
	if c == nil || scope != DefaultGraph || len(c.summary().Patterns) == 0 {
		return Unknown, ""
	}
	if outdated := func(t sparql.Triple) bool { return !c.entry(t.P, scope).Indexed }; slices.ContainsFunc(triples, outdated) {
		triples = slices.DeleteFunc(slices.Clone(triples), outdated)
	}
	for _, index := range c.summary().Patterns {
		if pattern, absent := index.Absent(triples); absent {
			return Absent, pattern
		}
	}
	return Maybe, ""
}
