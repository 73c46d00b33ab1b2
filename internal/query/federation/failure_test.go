package federation

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// flaky cuts the response short in which a shared count of reads runs out.
type flaky struct {
	backend.Backend
	reads *atomic.Int64
}

func (f flaky) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	rows, err := f.Backend.Select(ctx, query)
	return flakyRows{rows, f}, err
}

type flakyRows struct {
	backend.Rows
	source flaky
}

func (r flakyRows) Next() ([]rdf.Term, error) {
	if r.source.reads.Add(-1) == 0 {
		return nil, &backend.Error{Backend: r.source.Name(), Failure: backend.Broken, Err: io.ErrUnexpectedEOF}
	}
	return r.Rows.Next()
}

// TestNoOperatorHidesAFailure allows a right answer, because the rows that were lost may not have been needed.
func TestNoOperatorHidesAFailure(t *testing.T) {
	failures := 0
	for seed := range uint64(12) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), members: 3}
		texts := g.data()
		merged, members, reads := mergedQuads(t, texts), wiredMembers(t, texts...), &atomic.Int64{}
		catalogs := catalogsOf(t, members)
		for i := range members {
			members[i].Backend = flaky{members[i].Backend, reads}
		}
		f := New(Options{Members: members, Catalogs: catalogs})
		for range 60 {
			text := g.query()
			reads.Store(1 + g.Int64N(25))
			got, err := answer(t.Context(), f, Request{Text: text})
			if errors.Is(err, io.ErrUnexpectedEOF) {
				failures++
			} else if diff := w3c.DiffRows(referenceRows(merged, parse(t, text)), got, false); diff != "" || err != nil {
				t.Fatalf("seed %d: %v\n%s\n%s", seed, err, text, diff)
			}
			if f.MemoryUsed() != 0 {
				t.Fatalf("seed %d: %d bytes are still held after\n%s", seed, f.MemoryUsed(), text)
			}
		}
	}
	if failures < 100 {
		t.Errorf("only %d queries met a failure", failures)
	}
}
