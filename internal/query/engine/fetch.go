package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// queueRows and queueBytes bound what responses may read ahead of the operators.
	queueRows  = 4096
	queueBytes = 1 << 20
	// requestsAtOnce is what one step of a query may ask of one backend. Public endpoints allow about five.
	requestsAtOnce = 4
	// linger is how long a few rows wait for more, so that batches are not tiny.
	linger = 2 * time.Millisecond
	// patience is how long a response stays paused while the query waits for another.
	patience = 250 * time.Millisecond
	// longestHold is how long rows wait for a request that is being retried.
	longestHold = 6 * time.Second
)

// request is one subquery for one backend.
type request struct {
	member *Member
	// source identifies the request's backend to the receiver.
	source int
	// keys, if not nil, restricts the query, and is halved if the backend refuses it or caps its answer.
	keys  *sparql.Values
	query func(keys *sparql.Values) *sparql.Query
	// fallback, if not nil, gives at least the same rows, and is asked if query is refused.
	fallback func(keys *sparql.Values) *sparql.Query
	// sole is set if no other response of this backend serves the same operator.
	sole bool
	// limit, if positive, asks for only so many rows. Halves have none.
	limit int
}

// arrival is a row, and where it came from.
type arrival struct {
	row     row
	request *request
}

// fetch runs requests side by side, and merges their rows into one stream.
type fetch struct {
	run    *run
	ctx    context.Context
	cancel context.CancelFunc
	slots  []int

	mutex   sync.Mutex
	queue   []arrival
	memory  account
	running int
	err     error
	// retrying counts the requests that have met an outage, since a time. Rows that were passed on
	// meanwhile would commit the status, and the client would not learn which backend failed.
	retrying int
	since    time.Time
	// overflowing is set while responses read on past the bounds of the queue.
	overflowing bool
	// drained is closed when the queue is next emptied, and wake tells the consumer to look.
	drained chan struct{}
	wake    chan struct{}
}

// startFetch sends requests whose answers have a column for each of slots.
func (r *run) startFetch(node plan.Node, slots []int, requests []*request) *fetch {
	f := &fetch{run: r, slots: slots, running: len(requests), memory: r.account(), wake: make(chan struct{}, 1)}
	f.ctx, f.cancel = context.WithCancel(r.contextOf(node))
	turns := map[*Member]*semaphore.Weighted{}
	for _, q := range requests {
		if turns[q.member] == nil {
			turns[q.member] = semaphore.NewWeighted(requestsAtOnce)
		}
		turn := turns[q.member]
		r.fetchers.Go(func() {
			var err error
			defer func() {
				if cause := recover(); cause != nil {
					err = fmt.Errorf("internal error while asking backend %q: %v", q.member.Backend.Name(), cause)
				}
				f.finish(err)
			}()
			if err = turn.Acquire(f.ctx, 1); err == nil {
				defer turn.Release(1)
				err = f.send(q)
			}
		})
	}
	return f
}

func (f *fetch) send(q *request) error {
	if err := f.run.admit(q.member); err != nil {
		return err
	}
	var rows slab
	delivered := false
	query := q.query(q.keys)
	if q.limit > 0 {
		query = build.Limit(query, q.limit)
	}
	retried, cost := false, backend.Cost{Backend: q.member.Backend.Name()}
	defer func() { f.run.budget.bill.Charge(cost) }()
	ctx := backend.OnRetry(f.ctx, func() {
		if !retried && !delivered {
			retried = true
			f.hold(1)
		}
	})
	divisible, began := q.keys != nil && len(q.keys.Rows) > 1, time.Now()
	if divisible && q.limit == 0 {
		ctx = backend.Divisibly(ctx)
	}
	err := backend.Each(ctx, q.member.Backend, query, func(terms []rdf.Term) error {
		if retried && !delivered {
			f.hold(-1)
		}
		r := rows.blank(f.run.program.width)
		for i, slot := range f.slots {
			r[slot] = terms[i]
		}
		delivered = true
		cost.Rows++
		return f.deliver(arrival{r, q})
	})
	if retried && !delivered && err == nil {
		f.hold(-1)
	}
	if err == nil && !retried {
		q.member.pace.observe(cost.Rows, time.Since(began))
	}
	failure, failed := errors.AsType[*backend.Error](err)
	if !failed || delivered {
		return err
	}
	tooLarge := failure.Failure == backend.Refused || failure.Large
	switch {
	case tooLarge && q.fallback != nil:
		q.query, q.fallback = q.fallback, nil
		return f.send(q)
	case !divisible || !tooLarge && failure.Failure != backend.Capped:
		return err
	}
	if err = f.sendHalves(q); err == nil && tooLarge {
		q.member.lowerBatch((len(q.keys.Rows) + 1) / 2)
	}
	return err
}

func (f *fetch) sendHalves(q *request) error {
	half := (len(q.keys.Rows) + 1) / 2
	for _, rows := range [][][]rdf.Term{q.keys.Rows[:half], q.keys.Rows[half:]} {
		if err := f.send(&request{member: q.member, source: q.source, query: q.query, keys: &sparql.Values{Vars: q.keys.Vars, Rows: rows}}); err != nil {
			return err
		}
	}
	return nil
}

func (f *fetch) deliver(a arrival) error {
	f.mutex.Lock()
	f.queue = append(f.queue, a)
	err := f.memory.take(a.row.size())
	full := len(f.queue) >= queueRows || f.memory.bytes >= queueBytes
	if full || len(f.queue) == 1 || len(f.queue) == batchSize {
		f.signal()
	}
	if f.ctx.Err() != nil {
		f.memory.release()
		err = f.ctx.Err()
	}
	if err != nil || !full || f.overflowing && f.starved() {
		f.mutex.Unlock()
		return err
	}
	if f.drained == nil {
		f.drained = make(chan struct{})
	}
	drained := f.drained
	f.mutex.Unlock()
	return f.pause(drained)
}

// pause waits for room in the queue. A paused response holds a connection,
// which the request that the query is waiting for may need; so after a while
// it reads on, into the memory budget.
func (f *fetch) pause(drained <-chan struct{}) error {
	ticker := time.NewTicker(patience)
	defer ticker.Stop()
	for awaited := f.run.awaited.Load(); ; awaited = f.run.awaited.Load() {
		select {
		case <-drained:
			return nil
		case <-f.ctx.Done():
			return f.ctx.Err()
		case <-ticker.C:
		}
		if awaited == f.run.awaited.Load() && f.starved() {
			f.mutex.Lock()
			f.overflowing = true
			f.mutex.Unlock()
			return nil
		}
	}
}

func (f *fetch) starved() bool {
	awaited := f.run.awaited.Load()
	return awaited != nil && awaited != f && !f.run.budget.halfSpent() && (f.run.budget.Pool == nil || f.run.budget.Pool.Used() < f.run.budget.Pool.Limit*3/4 || f.run.budget.Pool.Limit == 0)
}

func (f *fetch) signal() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

func (f *fetch) finish(err error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.running--; f.err == nil && err != nil {
		f.err = err
		f.cancel()
	}
	if f.running == 0 || err != nil {
		f.signal()
	}
}

// next returns the rows that have arrived, or io.EOF after all of them.
func (f *fetch) next() ([]arrival, error) {
	f.run.awaited.Store(f)
	defer f.run.awaited.Store(nil)
	var lingering <-chan time.Time
	for lingered := false; ; {
		arrivals, waiting, err := f.take(lingered)
		if len(arrivals) > 0 || err != nil {
			return arrivals, err
		}
		if waiting && lingering == nil {
			lingering = time.After(linger)
		}
		f.run.turn.giveBack()
		select {
		case <-f.wake:
		case <-lingering:
			lingered, lingering = true, nil
		case <-f.run.ctx.Done():
			return nil, f.run.check()
		}
	}
}

// take empties the queue, unless it holds only a few rows that may still wait.
func (f *fetch) take(lingered bool) (arrivals []arrival, waiting bool, err error) {
	if err := f.run.check(); err != nil {
		return nil, false, err
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	switch {
	case f.err != nil:
		return nil, false, f.err
	case len(f.queue) == 0 && f.running == 0:
		return nil, false, io.EOF
	case f.running > 0 && (len(f.queue) < batchSize && f.drained == nil && !lingered || f.retrying > 0 && time.Since(f.since) < longestHold):
		return nil, len(f.queue) > 0, nil
	}
	arrivals, f.queue, f.overflowing = f.queue, nil, false
	f.memory.release()
	if f.drained != nil {
		close(f.drained)
		f.drained = nil
	}
	return arrivals, false, nil
}

// each visits all arrivals, and closes the fetch.
func (f *fetch) each(visit func([]arrival) error) error {
	defer f.close()
	for {
		arrivals, err := f.next()
		if isEnd(err) {
			return nil
		}
		if err == nil {
			err = visit(arrivals)
		}
		if err != nil {
			return err
		}
	}
}

// close cancels the requests that still run.
func (f *fetch) close() {
	f.cancel()
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.queue = nil
	f.memory.release()
}

func (f *fetch) hold(change int) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.retrying, f.since = f.retrying+change, time.Now()
}
