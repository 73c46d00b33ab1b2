package proxy

import (
	"context"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Result is the answer to a query, streamed. It must be closed, and is for one goroutine at a time.
type Result struct {
	Form sparql.Form
	// Vars names the columns of a SELECT. CONSTRUCT and DESCRIBE give subject, predicate and object.
	Vars []sparql.Var
	// Boolean is the answer to an ASK.
	Boolean bool

	rows    *federation.Result
	release func()
}

// Query answers a query in process, as /sparql would, and within the same limits on
// time, memory and concurrency. It needs no listener, checks no rights, and is neither cached nor captured.
func (g *Gateway) Query(ctx context.Context, query string) (*Result, error) {
	if g.closed.Load() {
		return nil, ErrClosed
	}
	state := g.acquireState()
	ctx, cancel := context.WithTimeout(ctx, state.Config.Limits.QueryTimeout)
	if err := state.Admission.Enter(ctx); err != nil {
		cancel()
		state.Release()
		return nil, err
	}
	release := sync.OnceFunc(func() {
		cancel()
		state.Admission.Leave()
		state.Release()
	})
	var rows *federation.Result
	prepared, err := state.Federation.Prepare(ctx, federation.Request{Text: query})
	if err == nil {
		rows, err = prepared.Run(ctx)
	}
	if err != nil {
		release()
		return nil, err
	}
	return &Result{Form: rows.Form, Vars: rows.Vars, Boolean: rows.Boolean, rows: rows, release: release}, nil
}

// Next returns a row that is valid until the next call, with the zero Term for an unbound
// variable. Its error is io.EOF only after a complete answer.
func (r *Result) Next() ([]rdf.Term, error) { return r.rows.Next() }

// Close stops the work that is left. Calling it again does nothing.
func (r *Result) Close() {
	r.rows.Close()
	r.release()
}
