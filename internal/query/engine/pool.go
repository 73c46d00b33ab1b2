package engine

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

const (
	// lightBytes is the memory up to which a query never waits for others.
	lightBytes = 2 << 20
	// longestWait is how long a query waits for memory at a time. Those that have it may need a connection that it holds.
	longestWait = 30 * time.Second
	waitStep    = 20 * time.Millisecond
)

// Pool is the memory and the processors that runs share. Heavy queries wait for
// memory in the order in which they became heavy, and the first of them never does.
type Pool struct {
	// Limit is in bytes. Zero is no limit.
	Limit int64
	used  atomic.Int64

	mutex sync.Mutex
	heavy []*budget
	ranks int64

	// turns has an element for each long run that may compute now.
	turns     chan struct{}
	makeTurns sync.Once
}

// Used returns the bytes now held.
func (p *Pool) Used() int64 { return p.used.Load() }

func (p *Pool) isTight() bool { return p.Limit > 0 && p.used.Load() > p.Limit/4 }

// take lets light queries pass the limit by a quarter, so that heavy ones cannot starve them.
func (p *Pool) take(b *budget, own, bytes int64) error {
	used, light := p.used.Add(bytes), own <= min(lightBytes, p.Limit/16)
	if light != (b.rank.Load() == 0) && (!light || own == 0) {
		p.rerank(b)
	}
	if p.Limit == 0 || bytes <= 0 || used <= p.Limit || light && used <= p.Limit+p.Limit/4 {
		return nil
	}
	return &backend.LimitError{Limit: "limits.total_memory", Shared: true,
		Detail: fmt.Sprintf("the running queries together need more than %d bytes of memory", p.Limit)}
}

func (p *Pool) rerank(b *budget) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch empty := b.memory.Load() == 0; {
	case empty:
		p.heavy = slices.DeleteFunc(p.heavy, func(other *budget) bool { return other == b })
		b.rank.Store(0)
	case b.rank.Load() == 0:
		p.ranks++
		p.heavy = append(p.heavy, b)
		b.rank.Store(p.ranks)
	}
}

// await keeps enough free for the first heavy query to reach its own limit.
func (p *Pool) await(b *budget, bytes int64) {
	if p.Limit == 0 || p.used.Load()+bytes <= p.Limit/2 {
		return
	}
	for began := time.Now(); time.Since(began) < longestWait; {
		p.mutex.Lock()
		first := b
		if len(p.heavy) > 0 {
			first = p.heavy[0]
		}
		p.mutex.Unlock()
		reserved := min(max(first.Memory-first.memory.Load(), 0), p.Limit/2)
		if first == b || p.used.Load()+bytes+reserved <= p.Limit {
			return
		}
		select {
		case <-b.ctx.Done():
			return
		case <-time.After(waitStep):
		}
	}
}

// A run computes freely for firstSlice. After that it takes turns with other long runs, so that short ones find a processor.
const firstSlice, slice = 20 * time.Millisecond, 10 * time.Millisecond

// turn is a run's place at a processor. One that is not given back, as when the run's reader is slow, ends by itself.
type turn struct {
	// spent is the time computed before since, which is zero while the run waits.
	spent time.Duration
	since time.Time
	end   func()
}

func (t *turn) take(ctx context.Context, p *Pool) {
	if p == nil {
		return
	}
	if t.since.IsZero() {
		t.since = time.Now()
	}
	if running := time.Since(t.since); t.end != nil && running < slice || t.end == nil && t.spent+running < firstSlice {
		return
	}
	t.giveBack()
	p.makeTurns.Do(func() { p.turns = make(chan struct{}, runtime.GOMAXPROCS(0)) })
	select {
	case p.turns <- struct{}{}:
		leave := sync.OnceFunc(func() { <-p.turns })
		timer := time.AfterFunc(5*slice, leave)
		t.since, t.end = time.Now(), func() { timer.Stop(); leave() }
	case <-ctx.Done():
	}
}

func (t *turn) giveBack() {
	if !t.since.IsZero() {
		t.spent, t.since = t.spent+time.Since(t.since), time.Time{}
	}
	if t.end != nil {
		t.end()
		t.end = nil
	}
}
