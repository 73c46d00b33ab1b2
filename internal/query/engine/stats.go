package engine

import (
	"context"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// Stats is what one operator did in a run.
type Stats struct {
	Rows int64
	// Time includes that of the operators below.
	Time time.Duration
	// Traffic is the operator's own.
	Traffic *backend.Meter
	ctx     context.Context
}

func (r *run) statsOf(node plan.Node) *Stats {
	stats := r.stats[node]
	if stats == nil {
		stats = &Stats{}
		stats.ctx, stats.Traffic = backend.WithMeter(r.ctx)
		r.stats[node] = stats
	}
	return stats
}

// contextOf returns the context for a node's requests.
func (r *run) contextOf(node plan.Node) context.Context {
	if !r.Analyze {
		return r.ctx
	}
	return r.statsOf(node).ctx
}

// measured wraps an operator to count its rows and time.
type measured struct {
	operator
	stats *Stats
}

func (m measured) Next() ([]row, error) {
	began := time.Now()
	batch, err := m.operator.Next()
	m.stats.Time += time.Since(began)
	m.stats.Rows += int64(len(batch))
	return batch, err
}
