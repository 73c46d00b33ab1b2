package federation

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Job is a query whose answer must be known in full before any of it is sent.
type Job struct {
	Prepared *Prepared
	Format   formats.Format

	// Partial accepts an answer without any backend that fails, and not only without optional ones.
	Partial bool
	// Reduce, if set, changes the whole graph of a CONSTRUCT or DESCRIBE before it is written.
	Reduce func(context.Context, []rdf.Triple) ([]rdf.Triple, error)
}

// Buffer is a whole document. It must be released.
type Buffer struct {
	Summary
	// Missing holds the failures of the backends that were left out.
	Missing []*backend.Error
	// AsOf is that of the plan that gave the answer.
	AsOf time.Time

	pieces  [][]byte
	account *engine.Account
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
		request := j.Prepared.request
		request.Without = append(slices.Clone(request.Without), failure.Backend)
		var refusal error
		if j.Prepared, refusal = j.Prepared.federation.Prepare(ctx, request); refusal != nil {
			return nil, err // The query makes no sense without that backend.
		}
	}
}

// canLeaveOut is false for a SERVICE target, which the query names itself, and where no backend would remain.
func (j Job) canLeaveOut(name string) bool {
	p := j.Prepared
	remaining := len(p.Backends) + len(p.Pruned) - len(p.request.Without)
	return p.request.Only == "" && remaining > 1 && slices.Contains(p.Backends, name) && !slices.Contains(p.request.Without, name) &&
		(j.Partial || p.federation.options.Members[p.federation.indexOf(name)].Optional)
}

func (j Job) attempt(ctx context.Context) (complete *Buffer, err error) {
	buffer := &Buffer{account: j.Prepared.federation.limits.NewAccount(ctx)}
	defer func() {
		if complete == nil {
			buffer.Release()
		}
	}()
	ctx, stop := j.watch(ctx)
	defer stop()
	if j.Reduce != nil {
		err = j.writeReduced(ctx, buffer)
	} else {
		buffer.Summary, err = Write(ctx, buffer, j.Prepared, j.Format)
	}
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	buffer.AsOf = j.Prepared.AsOf
	return buffer, nil
}

// bytesPerReducedTriple is about what a triple takes in the indexes of Reduce, beside its text.
const bytesPerReducedTriple = 320

func (j Job) writeReduced(ctx context.Context, buffer *Buffer) error {
	result, err := j.Prepared.Run(ctx)
	if err != nil {
		return err
	}
	defer result.Close()
	var triples []rdf.Triple
	for quad, err := nextQuad(result); err != io.EOF; quad, err = nextQuad(result) { //nolint:errorlint // A wrapped EOF is a response that was cut short.
		if err == nil {
			err = buffer.account.Hold(bytesPerReducedTriple + len(quad.S.Value()) + len(quad.O.Value()))
		}
		if err != nil {
			return err
		}
		triples = append(triples, quad.Triple())
	}
	reduced, err := j.Reduce(ctx, triples)
	if err != nil {
		return err
	}
	buffer.Asked = result.Asked()
	buffer.Rows, err = writeGraph(buffer, j.Format, func() (rdf.Quad, error) {
		if len(reduced) == 0 {
			return rdf.Quad{}, io.EOF
		}
		t := reduced[0]
		reduced = reduced[1:]
		return rdf.Quad{S: t.S, P: t.P, O: t.O}, nil
	}, func() bool { return true })
	return err
}

// Write adds to the document, within the budget.
func (b *Buffer) Write(piece []byte) (int, error) {
	if err := b.account.Hold(len(piece)); err != nil {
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
	b.account.Release()
}
