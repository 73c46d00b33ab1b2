package federation

import (
	"context"
	"io"

	"github.com/valyala/bytebufferpool"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// pieceBytes is the size of the writes to the destination.
const pieceBytes = 32 << 10

// Summary describes an answer, as far as it got.
type Summary struct {
	// Rows counts solutions or triples.
	Rows  int64
	Asked []string
}

// Write runs a query and streams its answer. A document is closed only if it is complete.
func Write(ctx context.Context, w io.Writer, prepared *Prepared, format formats.Format) (Summary, error) {
	result, err := prepared.Run(ctx)
	if err != nil {
		return Summary{}, err
	}
	defer result.Close()
	rows, err := writeResult(w, result, format)
	return Summary{Rows: rows, Asked: result.Asked()}, err
}

func writeResult(w io.Writer, result *Result, format formats.Format) (int64, error) {
	switch result.Form {
	case sparql.Ask:
		document, err := formats.AppendBoolean(nil, format, result.Boolean)
		if err == nil {
			_, err = w.Write(document)
		}
		return 1, err
	case sparql.Select:
		names := make([]string, len(result.Vars))
		for i, name := range result.Vars {
			names[i] = string(name)
		}
		encoder, err := formats.NewResultEncoder(format, names)
		if err != nil {
			return 0, err
		}
		return encode(w, encoder, result.Next, result.Ready)
	default:
		return writeGraph(w, format, func() (rdf.Quad, error) { return nextQuad(result) }, result.Ready)
	}
}

func nextQuad(result *Result) (rdf.Quad, error) {
	row, err := result.Next()
	if err != nil {
		return rdf.Quad{}, err
	}
	return rdf.Quad{S: row[0], P: row[1], O: row[2]}, nil
}

func writeGraph(w io.Writer, format formats.Format, next func() (rdf.Quad, error), ready func() bool) (int64, error) {
	encoder, err := formats.NewGraphEncoder(format, nil)
	if err != nil {
		return 0, err
	}
	return encode(w, encoder, next, ready)
}

// encode writes what it has whenever the next item may keep it waiting.
func encode[Item any](w io.Writer, encoder *formats.Encoder[Item], next func() (Item, error), ready func() bool) (count int64, err error) {
	piece := bytebufferpool.Get()
	defer bytebufferpool.Put(piece)
	for {
		item, err := next()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a response that was cut short.
			break
		}
		if err == nil {
			piece.B, err = encoder.Append(piece.B, item)
		}
		if err == nil && (piece.Len() >= pieceBytes || !ready()) {
			_, err = piece.WriteTo(w)
			piece.Reset()
		}
		if err != nil {
			return count, err
		}
		count++
	}
	if piece.B, err = encoder.End(piece.B); err == nil {
		_, err = piece.WriteTo(w)
	}
	return count, err
}
