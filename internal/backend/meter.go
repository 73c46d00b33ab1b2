package backend

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// Meter counts the traffic that one piece of work causes. Its methods do
// nothing on a nil Meter.
type Meter struct {
	requests, bytes atomic.Int64
	// shortened is Forever less the shortest lifetime of a response.
	shortened atomic.Int64
	parent    *Meter
	bill      *Bill
	// limit, if positive, bounds the requests.
	limit int64
	// query is set by WithLimit. kept has what backends keep for that query.
	query bool
	kept  atomic.Pointer[sync.Map]
}

// KeptFor returns an owner's value that lasts as long as the client's query of ctx, or else a new one.
func KeptFor[T any](ctx context.Context, owner string) *T {
	var outermost *Meter
	for m := MeterOf(ctx); m != nil; m = m.parent {
		if m.query {
			outermost = m
		}
	}
	if outermost == nil {
		return new(T)
	}
	outermost.kept.CompareAndSwap(nil, &sync.Map{})
	value, _ := outermost.kept.Load().LoadOrStore(owner, new(T))
	return value.(*T)
}

type meterKey struct{}

// WithMeter returns a context under which backends report to a new Meter, and
// still to any Meter that ctx already has.
func WithMeter(ctx context.Context) (context.Context, *Meter) {
	meter := &Meter{parent: MeterOf(ctx)}
	meter.bill = meter.parent.Bill()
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

// Forever is the lifetime of a response that sets none.
const Forever time.Duration = math.MaxInt64

// Expire notes how long a response may be kept.
func (m *Meter) Expire(lifetime time.Duration) {
	for by := int64(Forever - lifetime); m != nil; m = m.parent {
		for old := m.shortened.Load(); by > old && !m.shortened.CompareAndSwap(old, by); {
			old = m.shortened.Load()
		}
	}
}

// Lifetime returns how long what was made of the responses may be kept.
func (m *Meter) Lifetime() time.Duration { return Forever - time.Duration(m.shortened.Load()) }

type retryKey struct{}

// OnRetry returns a context under which a backend calls notice before it tries again after an outage.
func OnRetry(ctx context.Context, notice func()) context.Context {
	return context.WithValue(ctx, retryKey{}, notice)
}

// NoteRetry calls the function of OnRetry, if ctx has one.
func NoteRetry(ctx context.Context) {
	if notice, ok := ctx.Value(retryKey{}).(func()); ok {
		notice()
	}
}

// WithLimit is WithMeter for a Meter that admits only so many requests, or any number for zero.
func WithLimit(ctx context.Context, requests int64) (context.Context, *Meter) {
	ctx, meter := WithMeter(ctx)
	meter.limit, meter.query = requests, true
	return ctx, meter
}

// Unmetered returns a context for work that is no one query's.
func Unmetered(ctx context.Context) context.Context {
	return context.WithValue(ctx, meterKey{}, (*Meter)(nil))
}

// Admit counts a request that is about to be sent, or refuses it.
func (m *Meter) Admit() error {
	for at := m; at != nil; at = at.parent {
		if at.requests.Add(1) > at.limit && at.limit > 0 {
			for ; m != at.parent; m = m.parent {
				m.requests.Add(-1)
			}
			return &LimitError{Limit: "limits.backend_requests", Detail: fmt.Sprintf("the query needs more than %d backend requests", at.limit)}
		}
	}
	return nil
}
