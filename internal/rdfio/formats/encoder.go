package formats

import (
	"errors"
	"fmt"
	"io"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// The encoders and writers of rows and of quads.
type (
	ResultEncoder = Encoder[[]rdf.Term]
	GraphEncoder  = Encoder[rdf.Quad]
	ResultWriter  = Writer[[]rdf.Term]
	GraphWriter   = Writer[rdf.Quad]
)

// syntax spells the items of a document, and its end.
type syntax[Item any] interface {
	item(dst []byte, item Item) ([]byte, error)
	end(dst []byte) []byte
}

// Encoder appends a document to byte slices, a piece at a time. The opening
// comes with the first piece, and only End closes the document. After an error
// every call fails, so a document that lacks an item is never closed.
type Encoder[Item any] struct {
	format  Format
	opening []byte
	check   func(Item) error
	syntax  syntax[Item]
	err     error
}

var errEnded = errors.New("the document has already ended")

// Append appends a row or a quad. On an error it returns dst as it was.
func (e *Encoder[Item]) Append(dst []byte, item Item) ([]byte, error) {
	if e.err != nil {
		return dst, e.err
	}
	extended, err := dst, e.check(item)
	if err == nil {
		extended, err = e.syntax.item(append(dst, e.opening...), item)
	}
	if err != nil {
		e.err = fmt.Errorf("the answer %w as %v: %w", ErrUnwritable, e.format, err)
		return dst, e.err
	}
	e.opening = nil
	return extended, nil
}

// End appends the end of the document.
func (e *Encoder[Item]) End(dst []byte) ([]byte, error) {
	if e.err != nil {
		return dst, e.err
	}
	e.err = errEnded
	return e.syntax.end(append(dst, e.opening...)), nil
}

// Writer is an Encoder with a buffer and a destination.
type Writer[Item any] struct {
	encoder     *Encoder[Item]
	destination io.Writer
	buffer      []byte
	err         error
}

const flushSize = 32 << 10

// NewResultWriter returns a writer for rows, as NewResultEncoder describes them.
func NewResultWriter(destination io.Writer, format Format, vars []string) (*ResultWriter, error) {
	encoder, err := NewResultEncoder(format, vars)
	if err != nil {
		return nil, err
	}
	return &ResultWriter{encoder: encoder, destination: destination}, nil
}

// NewGraphWriter returns a writer for quads, as NewGraphEncoder describes them.
func NewGraphWriter(destination io.Writer, format Format, prefixes map[string]string) (*GraphWriter, error) {
	encoder, err := NewGraphEncoder(format, prefixes)
	if err != nil {
		return nil, err
	}
	return &GraphWriter{encoder: encoder, destination: destination}, nil
}

// Write adds a row or a quad.
func (w *Writer[Item]) Write(item Item) error {
	if w.err == nil {
		w.buffer, w.err = w.encoder.Append(w.buffer, item)
	}
	if len(w.buffer) >= flushSize {
		return w.Flush()
	}
	return w.err
}

// Flush sends what was written so far, and leaves the document open.
func (w *Writer[Item]) Flush() error {
	if w.err == nil && len(w.buffer) > 0 {
		_, w.err = w.destination.Write(w.buffer)
		w.buffer = w.buffer[:0]
	}
	return w.err
}

// End closes the document and flushes it.
func (w *Writer[Item]) End() error {
	if w.err == nil {
		w.buffer, w.err = w.encoder.End(w.buffer)
	}
	return w.Flush()
}
