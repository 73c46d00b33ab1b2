package plan

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Route is what is known of one pattern at one backend.
type Route struct {
	// Selected is set if the catalog allowed a match, and Kept while the backend is among the pattern's sources.
	Selected, Kept bool
	// TooOld is set if the catalog was not used, because of its age.
	TooOld bool
	// Reason is for people to read.
	Reason string
	// Rows, if positive, estimates the matches. It is a guess unless they were Counted.
	Rows    float64
	Counted bool
	// Terms are what the catalog allows as subject, predicate and object.
	Terms [3]*catalog.Terms
	// Unknown is set if the catalog could not tell whether there are any.
	Unknown bool
	// Absent is set if the catalog says that the pattern, joined with those in Together, has no match.
	Absent   bool
	Together []*Pattern
}

// Has reports whether a backend is among the pattern's sources.
func (p *Pattern) Has(backend int) bool { return p.Routes[backend].Kept }

// Prune drops a backend from the pattern's sources, if it is there. Whoever holds the old list keeps it.
func (p *Pattern) Prune(backend int, reason string) {
	if p.Has(backend) {
		p.PruneIf(reason, func(other int) bool { return other == backend })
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

// PruneIf drops the sources for which unneeded is true, which sees the sources as they were.
func (p *Pattern) PruneIf(reason string, unneeded func(backend int) bool) {
	var dropped []int
	for _, backend := range p.Sources {
		if unneeded(backend) {
			dropped = append(dropped, backend)
		}
	}
	for _, backend := range dropped {
		p.Routes[backend].Kept, p.Routes[backend].Reason = false, reason
	}
	if len(dropped) > 0 {
		p.Sources = slices.DeleteFunc(slices.Clone(p.Sources), func(backend int) bool { return !p.Has(backend) })
	}
}

// Scope returns the part of a dataset in which the pattern is matched.
func (p *Pattern) Scope() catalog.Scope {
	if p.Named() {
		return catalog.NamedGraphs
	}
	return catalog.DefaultGraph
}

// Selector returns the pattern's constants.
func (p *Pattern) Selector() backend.Selector {
	return backend.Selector{Quad: rdf.Quad{S: p.S.Term, P: p.P.Term, O: p.O.Term, G: p.Graph.Term}, Named: p.Named()}
}
