package backend

import (
	"context"
	"sync/atomic"
)

// Meter counts the traffic that one piece of work causes. Its methods do
// nothing on a nil Meter.
type Meter struct {
	requests, bytes atomic.Int64
	parent          *Meter
}

type meterKey struct{}

// WithMeter returns a context under which backends report to a new Meter, and
// still to any Meter that ctx already has.
func WithMeter(ctx context.Context) (context.Context, *Meter) {
	meter := &Meter{parent: MeterOf(ctx)}
	return context.WithValue(ctx, meterKey{}, meter), meter
}

// MeterOf returns the innermost Meter of ctx, or nil.
func MeterOf(ctx context.Context) *Meter {
	meter, _ := ctx.Value(meterKey{}).(*Meter)
	return meter
}

// Add counts requests sent and response bytes read.
func (m *Meter) Add(requests, bytes int64) {
	for ; m != nil; m = m.parent {
		m.requests.Add(requests)
		m.bytes.Add(bytes)
	}
}

// Totals returns the counts so far.
func (m *Meter) Totals() (requests, bytes int64) {
	if m == nil {
		return 0, 0
	}
	return m.requests.Load(), m.bytes.Load()
}
