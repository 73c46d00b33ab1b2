package backend

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Memory is a query's account of bytes.
type Memory interface {
	// Take gives back a negative number. The bytes count even if it fails.
	Take(bytes int64) error
}

type memoryKey struct{}

// WithMemory returns a context under which backends account for the rows that they hold.
func WithMemory(ctx context.Context, memory Memory) context.Context {
	return context.WithValue(ctx, memoryKey{}, memory)
}

// Holding is what one owner has taken of a context's Memory. Its zero value holds nothing.
type Holding struct{ bytes int64 }

// Take adds bytes, or gives back a negative number.
func (h *Holding) Take(ctx context.Context, bytes int64) error {
	memory, ok := ctx.Value(memoryKey{}).(Memory)
	if !ok || bytes == 0 {
		return nil
	}
	h.bytes += bytes
	return memory.Take(bytes)
}

// TakeRow adds the size of a row.
func (h *Holding) TakeRow(ctx context.Context, row []rdf.Term) error {
	const rowSize, termSize = 48, 24
	size := rowSize + termSize*len(row)
	for _, term := range row {
		size += len(term.Value())
	}
	return h.Take(ctx, int64(size))
}

// Release gives all back.
func (h *Holding) Release(ctx context.Context) { _ = h.Take(ctx, -h.bytes) } // That cannot fail.
