package plan

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Route is what is known of one pattern at one backend.
type Route struct {
	// Reason is for people to read.
	Reason string
	// Rows estimates the matches, if the catalog has Counted them.
	Rows    float64
	Counted bool
	// Unknown is set if the catalog could not tell whether there are any.
	Unknown bool
	// Absent is set if the catalog says that the pattern, joined with those in Together, has no match.
	Absent   bool
	Together []*Pattern
}

// Has reports whether a backend is among the pattern's sources.
func (p *Pattern) Has(backend int) bool {
	_, found := slices.BinarySearch(p.Sources, backend)
	return found
}

// Prune drops a backend from the pattern's sources, if it is there.
func (p *Pattern) Prune(backend int, reason string) {
	if i, found := slices.BinarySearch(p.Sources, backend); found {
		p.Sources = slices.Delete(p.Sources, i, i+1)
		p.Routes[backend].Reason = reason
	}
}

// AskAll returns the ASK query for a joint match of patterns.
func AskAll(patterns ...*Pattern) *sparql.Query {
	join := &Join{}
	for _, pattern := range patterns {
		join.Inputs = append(join.Inputs, pattern)
	}
	return &sparql.Query{Form: sparql.Ask, Pattern: unparseJoin(join, 0, nil)}
}
