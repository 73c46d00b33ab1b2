package backend

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Capabilities says what a backend can do, and what it gets right. The zero
// value is a backend that answers standard queries, and offers nothing else.
// The value may change as more is learnt about a backend.
type Capabilities struct {
	// Index is set if the gateway can match patterns in the backend's data itself.
	// Such data never changes.
	Index Index
	// Fragments is set if the gateway answers the backend's queries for it, from single patterns.
	Fragments Fragments
	// Examine is set until the backend has been tested. The other fields assume the worst until then.
	Examine func(context.Context) error
	// Verbatim, if set, reports whether the text of a query, sent unchanged, gets the standard answer.
	Verbatim func(*sparql.Query) bool
	// Mishandles, if set, is true for a pattern that the backend is not known to get right.
	// The variables for which isResource is true are never literals.
	Mishandles func(pattern sparql.Pattern, isResource func(sparql.Var) bool) bool
	// Guard is set for a backend that does not join, sort or aggregate all literals as the standard says. It writes
	// a subquery so that none is lost. The rows may be more than its limit, in any order, and its groups may be split.
	Guard func(Subquery) *sparql.Query
	// LongestChain, if positive, is the most steps through blank nodes that one query should take.
	LongestChain int
	// Hash, if set, gives an integer that depends on two terms, and costs the backend less than standard functions would.
	Hash func(subject, object sparql.Var) sparql.Expr
	// Extensions lists the namespaces, ending in "*", of the predicates and functions that it adds to SPARQL.
	Extensions []string
	// Namespace, if set, asks what it takes an undeclared prefix for. That is "" if it does not know the prefix.
	Namespace func(ctx context.Context, prefix string) (string, error)
	// HoldsTriples is set once it has given a triple term. KnowsTriples says that it has SPARQL 1.2's functions for them.
	HoldsTriples, KnowsTriples bool
	// Infers is set if a write can add triples that it does not name.
	Infers bool
}

// TakesText reports whether there is a server that reads SPARQL.
func (c Capabilities) TakesText() bool { return c.Index == nil && c.Fragments == nil }

// TermID numbers a term within one Index. Zero stands for no term.
type TermID uint32

// Quad holds subject, predicate, object and graph, in that order.
type Quad [4]TermID

// Index gives the engine direct access to a set of quads.
type Index interface {
	// ID returns a term's number, and whether the index holds it.
	ID(rdf.Term) (TermID, bool)
	Term(TermID) rdf.Term
	// Candidates returns quads of the default graph, or of the named ones, among which are
	// all that match a pattern, whose zeros match anything. The caller must not change them.
	Candidates(pattern Quad, named bool) []Quad
}
