package patterns

import (
	"cmp"
	"context"
	"time"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Options steer the mining of an Index. The zero value is a sound default.
type Options struct {
	// Predicates and Classes are IRIs that occur in the data, the most frequent
	// first. Neither need be complete.
	Predicates, Classes []string
	// CannotJoin, if set, is true when no term is known to fill both slots. It
	// saves requests, and is trusted: a wrong true loses answers.
	CannotJoin func(a, b Slot) bool
	// Wanted holds patterns from real traffic, the most frequent first. They
	// are checked before all others, even if larger than MaxSize.
	Wanted [][]sparql.Triple

	// MaxSize is the number of triples in the largest pattern, rdf:type
	// included: 3 by default, and 6 at most.
	MaxSize int
	// MaxRequests is 100 by default.
	MaxRequests int
	// MaxCandidates is how many patterns may be put to the backend, 2,000 by
	// default. Each takes at most two bytes in the Index.
	MaxCandidates int
	// MaxTime is 15 s by default.
	MaxTime time.Duration

	// Wait, if set, is called before each request. An error ends the mining.
	Wait func(context.Context) error
	// Progress, if set, is called after each request.
	Progress func(Progress)
}

// Slot is the subject or the object of a predicate. An instance of a class
// fills the subject of rdf:type.
type Slot struct {
	Predicate string
	Object    bool
}

// Progress says how far the mining has come.
type Progress struct {
	// Level is the size of the patterns at hand, and 0 for the wanted ones.
	Level int
	// Checked patterns are a part of the Candidates so far, which grow with each level.
	Checked, Candidates int
	Requests            int
}

// maxSize bounds the levels.
const maxSize = 6

// WithDefaults fills in the fields that are zero.
func (o Options) WithDefaults() Options {
	o.MaxSize = min(cmp.Or(o.MaxSize, 3), maxSize)
	o.MaxRequests = cmp.Or(o.MaxRequests, 100)
	o.MaxCandidates = cmp.Or(o.MaxCandidates, 2000)
	o.MaxTime = cmp.Or(o.MaxTime, 15*time.Second)
	return o
}
