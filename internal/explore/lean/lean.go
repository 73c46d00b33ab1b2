// Package lean removes the blank nodes that add nothing to an RDF graph.
//
// A blank node is redundant when the graph can be mapped into itself, IRIs and
// literals staying put, so that nothing lands on that node. What remains is a
// subgraph and contains an instance of the input, so each entails the other.
// The idea is that of REDD (Esposito et al., ESWC 2005). Unlike REDD, the search
// is complete: short of its work bound it leaves a lean graph.
package lean

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Options bounds the search. The zero value gives the default.
type Options struct {
	// MaxSteps is the work that hard cases share; a step is about one index look-up.
	// Besides, each blank node gets up to 256 steps of its own.
	// The default is 20 million and 50 more for each statement.
	MaxSteps int
}

// Stats says what was removed.
type Stats struct {
	BlankNodesRemoved int
	// TriplesRemoved does not count repeats of one statement in the input.
	TriplesRemoved int
	// BoundHit means that the output, though equivalent, may not be lean.
	BoundHit bool
}

// Result is what is left of a graph.
type Result struct {
	// Triples are in input order, each once.
	Triples []rdf.Triple
	Stats
}

// DatasetResult is what is left of a dataset.
type DatasetResult struct {
	// Quads are in input order, each once.
	Quads []rdf.Quad
	Stats
}

// Graph returns an equivalent subgraph of triples. It fails only when ctx ends.
func Graph(ctx context.Context, triples []rdf.Triple, opts Options) (Result, error) {
	kept, stats, err := reduce(ctx, triples, func(t rdf.Triple) rdf.Quad { return rdf.Quad{S: t.S, P: t.P, O: t.O} }, opts)
	return Result{kept, stats}, err
}

// Dataset is Graph for several graphs. One mapping serves them all, so a blank
// node goes only if the same node can stand in for it in every graph. No statement
// changes graph, and blank nodes that name a graph stay.
func Dataset(ctx context.Context, quads []rdf.Quad, opts Options) (DatasetResult, error) {
	kept, stats, err := reduce(ctx, quads, func(q rdf.Quad) rdf.Quad { return q }, opts)
	return DatasetResult{kept, stats}, err
}

func reduce[S rdf.Triple | rdf.Quad](ctx context.Context, statements []S, asQuad func(S) rdf.Quad, opts Options) ([]S, Stats, error) {
	b := newBuilder(len(statements))
	distinct := make([]S, 0, len(statements))
	for i, statement := range statements {
		if i%stepsBetweenPolls == 0 && ctx.Err() != nil {
			return nil, Stats{}, ctx.Err()
		}
		if b.add(asQuad(statement)) {
			distinct = append(distinct, statement)
		}
	}
	g := b.finish()
	stats, err := shrink(g, newBudget(ctx, opts, len(distinct)))
	if err != nil {
		return nil, Stats{}, err
	}
	kept := distinct[:0]
	for i, statement := range distinct {
		if !g.edges[i].removed {
			kept = append(kept, statement)
		}
	}
	stats.TriplesRemoved = len(distinct) - len(kept)
	return kept, stats, nil
}

// Reduce returns the triples of Graph with the default options, and keeps its statistics in s.
func (s *Stats) Reduce(ctx context.Context, triples []rdf.Triple) ([]rdf.Triple, error) {
	reduced, err := Graph(ctx, triples, Options{})
	if err != nil {
		return nil, err
	}
	*s = reduced.Stats
	return reduced.Triples, nil
}
