package manager

import (
	"context"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// metered returns the source, with its time and traffic counted as upkeep.
func (k *keeper) metered() backend.Backend { return timed{k.Backend, k} }

type timed struct {
	backend.Backend
	keeper *keeper
}

func (t timed) begin(ctx context.Context) (context.Context, func()) {
	ctx, meter := backend.WithMeter(backend.Roughly(ctx))
	began := time.Now()
	return ctx, sync.OnceFunc(func() {
		t.keeper.busy.Add(int64(time.Since(began)))
		t.keeper.traffic.Add(meter.Totals())
	})
}

func (t timed) Ask(ctx context.Context, query *sparql.Query) (bool, error) {
	ctx, end := t.begin(ctx)
	defer end()
	return t.Backend.Ask(ctx, query)
}

func (t timed) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	ctx, end := t.begin(ctx)
	rows, err := t.Backend.Select(ctx, query)
	if err != nil {
		end()
		return nil, err
	}
	return timedRows{rows, end}, nil
}

type timedRows struct {
	backend.Rows
	end func()
}

func (r timedRows) Close() {
	r.Rows.Close()
	r.end()
}
