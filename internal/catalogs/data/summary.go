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
	// Started is when the latest reading of terms began.
	Started time.Time
	Level   Level
	// FromDump is set if terms were read from files instead of the backend.
	FromDump bool
	// Shortfalls say what is missing, and why.
	Shortfalls []string
	// Scopes are the default graph, and all named graphs together.
	Scopes [2]Scope
	// Graphs has the names of the graphs that hold a triple, as listed at GraphsProved, or is nil.
	Graphs       *Terms
	GraphsProved time.Time
	// GraphSizes has the triples of the largest graphs at that time. It proves nothing.
	GraphSizes map[string]int64
	// Patterns cover the parts of the default graph that are Indexed. Each index is sound by itself.
	Patterns []*patterns.Index
	// Version is a digest of the answer to the backend's version query, under which all proofs were made.
	Version string
	// CountCost is how long the backend takes for a check.
	CountCost time.Duration
}

// Scope sums up the default graph, or the named graphs.
type Scope struct {
	// Triples is the backend's own count, or Uncounted.
	Triples int64
	// Whole is set if Predicates was proved to list them all, at Proved. The list ages like a part.
	Whole bool
	Proof
	Predicates []Predicate
	// Classes counts the instances of IRIs. The objects of rdf:type prove which are absent.
	Classes map[string]int64
	// Subjects and Objects, if not nil, span the predicates that are InUnion.
	Subjects, Objects *Terms
}

// Proof says when the backend last confirmed something.
type Proof struct {
	// Proved is when the request began that confirmed it. It is zero while nothing is proved.
	Proved time.Time
	// Moved, if not zero, is when it was last seen to change behind the gateway's back. It then gives only estimates.
	Moved time.Time
}

// Holds reports whether the proof was made, and has not been overturned.
func (p Proof) Holds() bool { return !p.Proved.IsZero() && p.Moved.IsZero() }

// Predicate is a part of a catalog. It sums up the triples of one predicate in one scope.
type Predicate struct {
	IRI               string
	Triples           int64
	Subjects, Objects *Terms
	Proof
	// Checksum is what the backend computed over the triples, or empty. Its first letter names the method.
	Checksum string
	// Digest is our own sum over the rows that were read, or 0.
	Digest uint64
	// Cost is how long the backend took for the latest proof.
	Cost time.Duration
	// Written is set if a change was made or announced through the gateway since Checksum was taken.
	Written bool
	// Fewer and More say how far those changes may have moved the count from Triples.
	Fewer, More int64
	// Indexed and InUnion are set if the summary's Patterns, and the scope's terms, cover the part as it is now.
	Indexed, InUnion bool
	// FromDump is set until the backend's own terms have been read.
	FromDump bool
}

// Scanned reports whether all the terms of p are known.
func (p *Predicate) Scanned() bool {
	return p.Subjects != nil && p.Subjects.Scanned() && p.Objects.Scanned()
}

// Sizes returns the number of triples of each predicate.
func (s *Scope) Sizes() map[string]int64 {
	sizes := make(map[string]int64, len(s.Predicates))
	for _, p := range s.Predicates {
		sizes[p.IRI] = p.Triples
	}
	return sizes
}
