package access

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// Admission bounds the queries that run at once, with a bounded queue in order of arrival.
type Admission struct {
	taken   chan struct{}
	waiting atomic.Int64
	queue   int64
	timeout time.Duration
}

// NewAdmission builds the bound for a loaded configuration.
func NewAdmission(limits config.Limits) *Admission {
	return &Admission{taken: make(chan struct{}, limits.ConcurrentQueries), queue: int64(limits.Queue), timeout: limits.QueueTimeout}
}

// Resized returns s itself if it has those limits, so that a reload does not forget which queries run.
func (s *Admission) Resized(limits config.Limits) *Admission {
	if cap(s.taken) == limits.ConcurrentQueries && s.queue == int64(limits.Queue) && s.timeout == limits.QueueTimeout {
		return s
	}
	return NewAdmission(limits)
}

// Crowded reports whether more than three quarters of the slots are taken.
func (s *Admission) Crowded() bool { return 4*len(s.taken) > 3*cap(s.taken) }

// Enter waits for a slot, which must be given back with Leave. A refusal is a *backend.LimitError.
func (s *Admission) Enter(ctx context.Context) error {
	select {
	case s.taken <- struct{}{}:
		return nil
	default:
	}
	defer s.waiting.Add(-1)
	if s.waiting.Add(1) > s.queue {
		detail := fmt.Sprintf("the gateway is busy: %d queries are running and %d are waiting", cap(s.taken), s.queue)
		return &backend.LimitError{Limit: "limits.queue", Detail: detail, Shared: true}
	}
	select {
	case s.taken <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(s.timeout):
		detail := fmt.Sprintf("the gateway is busy: none of %d running queries ended within %v", cap(s.taken), s.timeout)
		return &backend.LimitError{Limit: "limits.queue_timeout", Detail: detail, Shared: true}
	}
}

// Leave gives a slot back.
func (s *Admission) Leave() { <-s.taken }

// Load returns how many queries run and wait.
func (s *Admission) Load() (running, waiting int) { return len(s.taken), int(s.waiting.Load()) }
