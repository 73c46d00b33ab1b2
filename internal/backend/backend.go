// Package backend defines what the gateway needs of a source of RDF data.
// Remote endpoints, embedded stores and the whole federation implement it.
package backend

import (
	"context"
	"io"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Backend answers queries as the specification says, whatever its dialect.
// It never changes a query that it is given, and is safe for concurrent use.
type Backend interface {
	Name() string
	Capabilities() Capabilities
	// Select gives the whole answer or an error, never a part.
	Select(ctx context.Context, query *sparql.Query) (Rows, error)
	Ask(ctx context.Context, query *sparql.Query) (bool, error)
}

// Rows is a stream of solutions.
//
// A blank node's label identifies it within one Rows. It never equals the
// label of a different node in any Rows of any backend, but the same node may
// have another label in the next Rows.
type Rows interface {
	// Next returns one term for each projected variable, in the order of the
	// query's projection, with the zero Term for an unbound one. The slice is
	// valid until the next call; the terms stay valid. The error is io.EOF only
	// after a complete answer.
	Next() ([]rdf.Term, error)
	// Close releases the stream, at any point. Calling it again does nothing.
	Close()
}

// Each calls visit with every solution of a SELECT query, until visit fails.
func Each(ctx context.Context, source Backend, query *sparql.Query, visit func(row []rdf.Term) error) error {
	rows, err := source.Select(ctx, query)
	if err != nil {
		return err
	}
	defer rows.Close()
	for {
		row, err := rows.Next()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a response that was cut short.
			return nil
		}
		if err == nil {
			err = visit(row)
		}
		if err != nil {
			return err
		}
	}
}

// All returns every solution of a SELECT query.
func All(ctx context.Context, source Backend, query *sparql.Query) ([][]rdf.Term, error) {
	var all [][]rdf.Term
	err := Each(ctx, source, query, func(row []rdf.Term) error {
		all = append(all, slices.Clone(row))
		return nil
	})
	return all, err
}
