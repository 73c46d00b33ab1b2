// Package data is the layout of a catalog: what it records of a backend,
// how terms become filter keys, and the file that holds it.
package data

import (
	"fmt"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
)

// Level is how much a catalog records.
type Level uint8

// The levels, from most to least.
const (
	// Full has the terms of every predicate, and graph patterns.
	Full Level = iota
	// Schema has predicates, classes and counts.
	Schema
	// None is no catalog.
	None
)

var levelNames = [...]string{"full", "schema", "none"}

func (l Level) String() string { return levelNames[l] }

// MarshalText returns the name of l.
func (l Level) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// ParseLevel reads the name of a level.
func ParseLevel(name string) (Level, error) {
	if i := slices.Index(levelNames[:], name); i >= 0 {
		return Level(i), nil
	}
	return None, fmt.Errorf("catalog level %q is not full, schema or none", name)
}

// Uncounted is the size of a scope that the backend would not count.
const Uncounted = -1

// Summary is all that is known of one backend.
type Summary struct {
	// Identity is a digest of the configuration that the summary was made for.
	Identity string
	// Started is when the oldest part was read.
	Started time.Time
	// Took is how long the harvest ran.
	Took  time.Duration
	Level Level
	// FromDump is set if terms were read from files instead of the backend.
	FromDump bool
	// Shortfalls say what is missing, and why.
	Shortfalls []string
	// Scopes are the default graph, and all named graphs together.
	Scopes [2]Scope
	// Graphs has the names of the graphs that hold a triple, or is nil.
	Graphs *Terms
	// Patterns cover the default graph. Each one is sound by itself.
	Patterns []*patterns.Index
}

// Scope sums up the default graph, or the named graphs.
type Scope struct {
	// Triples is the backend's own count, or Uncounted.
	Triples int64
	// Whole is set if Predicates is proved to list them all.
	Whole      bool
	Predicates []Predicate
	// Classes counts the instances of IRIs. The objects of rdf:type prove which are absent.
	Classes map[string]int64
	// Subjects and Objects span all predicates. Seal derives them if they are nil.
	Subjects, Objects *Terms
}

// Predicate sums up the triples of one predicate.
type Predicate struct {
	IRI               string
	Triples           int64
	Subjects, Objects *Terms
}

// Scanned reports whether all the terms of p are known.
func (p *Predicate) Scanned() bool { return p.Subjects.Scanned() && p.Objects.Scanned() }

// Sizes returns the number of triples of each predicate.
func (s *Scope) Sizes() map[string]int64 {
	sizes := make(map[string]int64, len(s.Predicates))
	for _, p := range s.Predicates {
		sizes[p.IRI] = p.Triples
	}
	return sizes
}
