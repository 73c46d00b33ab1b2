package answer

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/lean"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Job is a query whose answer must be known in full before any of it is sent.
type Job struct {
	Federation *federation.Federation
	Request    federation.Request
	Prepared   *federation.Prepared
	Format     formats.Format
	Budget     *Budget
	// Partial accepts an answer without the backends that fail.
	Partial bool
	// Lean removes redundant blank nodes. The format must be one for graphs.
	Lean bool
}

// Buffer is a whole document. It must be released.
type Buffer struct {
	Summary
	// Missing holds the failures of the backends that were left out.
	Missing []*backend.Error
	// Lean is set for a lean job.
	Lean *lean.Stats

	pieces  [][]byte
	account account
}

// Run evaluates the job. Each failed backend makes a partial job start again without it,
// so the answer is exactly that of the others, with none of the failed one's rows.
func (j Job) Run(ctx context.Context) (*Buffer, error) {
	var missing []*backend.Error
	for {
		buffer, err := j.attempt(ctx)
		if err == nil {
			buffer.Missing = missing
			return buffer, nil
		}
		failure, ok := errors.AsType[*backend.Error](err)
		if !ok || !j.canLeaveOut(failure.Backend) || ctx.Err() != nil {
			return nil, err
		}
		missing = append(missing, failure)
		j.Request.Without = append(j.Request.Without, failure.Backend)
		var refusal error
		if j.Prepared, refusal = j.Federation.Prepare(ctx, j.Request); refusal != nil {
			return nil, err // The query makes no sense without that backend.
		}
	}
}

// canLeaveOut is false for a SERVICE target, which the query names itself, and where no backend would remain.
func (j Job) canLeaveOut(name string) bool {
	remaining := len(j.Prepared.Backends) + len(j.Prepared.Pruned) - len(j.Request.Without)
	return j.Partial && j.Request.Only == "" && remaining > 1 && slices.Contains(j.Prepared.Backends, name) && !slices.Contains(j.Request.Without, name)
}

func (j Job) attempt(ctx context.Context) (complete *Buffer, err error) {
	buffer := &Buffer{account: account{budget: j.Budget}}
	defer func() {
		if complete == nil {
			buffer.Release()
		}
	}()
	if j.Lean {
		err = j.writeLean(ctx, buffer)
	} else {
		buffer.Summary, err = Write(ctx, buffer, j.Prepared, j.Format)
	}
	if err != nil {
		return nil, err
	}
	return buffer, nil
}

// leanBytesPerTriple is about what a triple takes in the search's indexes, beside its text.
const leanBytesPerTriple = 320

func (j Job) writeLean(ctx context.Context, buffer *Buffer) error {
	result, err := j.Prepared.Run(ctx)
	if err != nil {
		return err
	}
	defer result.Close()
	var triples []rdf.Triple
	for quad, err := nextQuad(result); err != io.EOF; quad, err = nextQuad(result) { //nolint:errorlint // A wrapped EOF is a response that was cut short.
		if err == nil {
			err = buffer.account.charge(leanBytesPerTriple + len(quad.S.Value()) + len(quad.O.Value()))
		}
		if err != nil {
			return err
		}
		triples = append(triples, quad.Triple())
	}
	reduced, err := lean.Graph(ctx, triples, lean.Options{})
	if err != nil {
		return err
	}
	buffer.Asked, buffer.Lean = result.Asked(), new(reduced.Stats)
	buffer.Rows, err = writeGraph(buffer, j.Format, func() (rdf.Quad, error) {
		if len(reduced.Triples) == 0 {
			return rdf.Quad{}, io.EOF
		}
		t := reduced.Triples[0]
		reduced.Triples = reduced.Triples[1:]
		return rdf.Quad{S: t.S, P: t.P, O: t.O}, nil
	}, func() bool { return true })
	return err
}

// Write adds to the document, within the budget.
func (b *Buffer) Write(piece []byte) (int, error) {
	if err := b.account.charge(len(piece)); err != nil {
		return 0, err
	}
	b.pieces = append(b.pieces, bytes.Clone(piece))
	return len(piece), nil
}

// Send writes the document to w.
func (b *Buffer) Send(w io.Writer) error {
	for _, piece := range b.pieces {
		if _, err := w.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

// Release returns the document's memory to the budget.
func (b *Buffer) Release() {
	b.pieces = nil
	b.account.release()
}
