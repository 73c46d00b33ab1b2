// Package memory is the backend that answers from RDF files held in memory.
package memory

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// documents numbers what has been loaded, so that no two documents share a blank node.
var documents atomic.Int64

// Store is an index that never changes, and the engine over it.
type Store struct {
	name  string
	index *quadIndex
	// EmptyFiles lists the loaded files that held no triple.
	EmptyFiles []string
}

// Load reads RDF files into a new backend.
func Load(name string, files ...string) (*Store, error) {
	b := &Store{name: name, index: newQuadIndex()}
	for _, file := range files {
		add, empty := b.newDocument(), true
		err := formats.ReadFile(file, func(q rdf.Quad) error {
			empty = false
			return add(q)
		})
		if err != nil {
			return nil, fmt.Errorf("backend %q: %w", name, err)
		}
		if empty {
			b.EmptyFiles = append(b.EmptyFiles, file)
		}
	}
	b.index.Seal()
	return b, nil
}

// FromTriG returns a backend that holds a TriG or Turtle text.
func FromTriG(name, text string) (*Store, error) {
	b := &Store{name: name, index: newQuadIndex()}
	if err := formats.ReadGraph(strings.NewReader(text), formats.TriG, "", b.newDocument()); err != nil {
		return nil, fmt.Errorf("backend %q: %w", name, err)
	}
	b.index.Seal()
	return b, nil
}

// FromQuads returns a backend that holds quads.
func FromQuads(name string, quads []rdf.Quad) *Store {
	b := &Store{name: name, index: newQuadIndex()}
	add := b.newDocument()
	for _, quad := range quads {
		_ = add(quad) // Adding cannot fail.
	}
	b.index.Seal()
	return b
}

func (b *Store) newDocument() func(rdf.Quad) error {
	prefix := "d" + strconv.FormatInt(documents.Add(1), 10) + "_"
	scoped := func(term rdf.Term) rdf.Term {
		return term.Map(func(leaf rdf.Term) rdf.Term {
			if leaf.IsBlank() {
				return rdf.Blank(prefix + leaf.Value())
			}
			return leaf
		})
	}
	return func(q rdf.Quad) error {
		b.index.Add(rdf.Quad{S: scoped(q.S), P: q.P, O: scoped(q.O), G: scoped(q.G)})
		return nil
	}
}

// Name returns the backend's name.
func (b *Store) Name() string { return b.name }

// Capabilities offers the store's index.
func (b *Store) Capabilities() backend.Capabilities {
	return backend.Capabilities{Index: b.index, HoldsTriples: b.index.hasTriples, KnowsTriples: true}
}

// Len returns the number of quads.
func (b *Store) Len() int { return b.index.Len() }

// Run answers a query of any form.
func (b *Store) Run(ctx context.Context, query *sparql.Query) (*engine.Result, error) {
	p, err := planner.ForIndex(ctx, query, b.index)
	if err != nil {
		return nil, err
	}
	program, err := engine.Compile(ctx, p)
	if err != nil {
		return nil, err
	}
	backend.MeterOf(ctx).Add(1, 0)
	return program.Run(ctx, engine.Setting{Index: b.index})
}

// Select answers a SELECT query.
func (b *Store) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	result, err := b.Run(ctx, query)
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Ask answers an ASK query.
func (b *Store) Ask(ctx context.Context, query *sparql.Query) (bool, error) {
	result, err := b.Run(ctx, query)
	return err == nil && result.Boolean, err
}
