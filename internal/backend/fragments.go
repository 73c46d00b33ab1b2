package backend

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Selector is a quad pattern whose zero terms match anything.
type Selector struct {
	rdf.Quad
	// Named selects among the named graphs, and not in the default graph.
	Named bool
}

// Selects reports whether a quad matches.
func (s Selector) Selects(q rdf.Quad) bool {
	agree := func(wanted, term rdf.Term) bool { return wanted.IsZero() || wanted == term }
	return s.Named != q.G.IsZero() && agree(s.S, q.S) && agree(s.P, q.P) && agree(s.O, q.O) && agree(s.G, q.G)
}

// Extent is the server's estimate of a fragment's size. It is zero only for an empty fragment.
type Extent struct {
	Quads int64
	// Pages is what reading it would still take.
	Pages int64
}

// Fragments is a source that answers only single patterns, a page at a time.
type Fragments interface {
	Extent(ctx context.Context, s Selector) (Extent, error)
	// Read calls visit with the matches of each page, each match once. It fails unless it has given them all.
	Read(ctx context.Context, s Selector, visit func([]rdf.Quad) error) error
}
