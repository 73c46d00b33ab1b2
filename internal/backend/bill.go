package backend

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// Cost is what one client's request has cost one backend.
type Cost struct {
	Backend               string
	Requests, Rows, Bytes int64
	// Time sums the requests, each from its sending to the end of its response.
	Time time.Duration
	// RowCap is set if an answer reached that cap, and had to be read in pages.
	RowCap int64
	// Duplicates counts the rows that another backend had given before.
	Duplicates int64
}

// Origin tells backends which client's request they are working for.
type Origin struct {
	RequestID string
	// Traceparent and Tracestate are those of W3C Trace Context, or empty.
	Traceparent, Tracestate string
	// Trace, if set, begins the span of a request to a backend.
	Trace func(backend string) (traceparent string, end func(status int, err error))
}

// Bill gathers what one client's request costs. Its methods do nothing on a nil Bill.
type Bill struct {
	Origin
	meter Meter

	mutex sync.Mutex
	costs []Cost
	first [1]Cost
	// places is made once costs is too long to search.
	places map[string]int

	held, spilled atomic.Int64
}

// WithBill is WithLimit for the whole of a client's request.
func WithBill(ctx context.Context, origin Origin, requests int64) (context.Context, *Meter) {
	b := &Bill{Origin: origin}
	b.costs, b.meter.bill, b.meter.limit, b.meter.query = b.first[:0], b, requests, true
	return context.WithValue(ctx, meterKey{}, &b.meter), &b.meter
}

// Bill returns that of the client's request, or nil.
func (m *Meter) Bill() *Bill {
	if m == nil {
		return nil
	}
	return m.bill
}

// Charge adds to a backend's cost.
func (b *Bill) Charge(more Cost) {
	if b == nil {
		return
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	c := b.costOf(more.Backend)
	c.Requests, c.Rows, c.Bytes, c.Time = c.Requests+more.Requests, c.Rows+more.Rows, c.Bytes+more.Bytes, c.Time+more.Time
	c.RowCap, c.Duplicates = max(c.RowCap, more.RowCap), c.Duplicates+more.Duplicates
}

func (b *Bill) costOf(name string) *Cost {
	const mostSearched = 8
	for i := range b.costs[:min(len(b.costs), mostSearched)] {
		if b.costs[i].Backend == name {
			return &b.costs[i]
		}
	}
	if i, known := b.places[name]; known {
		return &b.costs[i]
	}
	if len(b.costs) == mostSearched {
		b.places = map[string]int{}
	}
	if b.places != nil {
		b.places[name] = len(b.costs)
	}
	b.costs = append(b.costs, Cost{Backend: name})
	return &b.costs[len(b.costs)-1]
}

// Hold notes that the gateway holds so many bytes of rows.
func (b *Bill) Hold(bytes int64) {
	for b != nil {
		if most := b.held.Load(); bytes <= most || b.held.CompareAndSwap(most, bytes) {
			return
		}
	}
}

// Spill adds bytes that were written to disk.
func (b *Bill) Spill(bytes int64) {
	if b != nil {
		b.spilled.Add(bytes)
	}
}

// Totals appends the costs so far, and returns them with the most that was held, and all that was spilled.
func (b *Bill) Totals(costs []Cost) (_ []Cost, held, spilled int64) {
	if b == nil {
		return costs, 0, 0
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return append(costs, b.costs...), b.held.Load(), b.spilled.Load()
}
