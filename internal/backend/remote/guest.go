package remote

import (
	"context"
	"sync"
	"time"
)

// relaxEvery is how often what a host has taught is relaxed, as the cause may have passed: the limit
// rises by one and then by twice as much each time, and the spacing halves.
const relaxEvery = 15 * time.Second

// The spacing of requests doubles with each that is turned away, from a part of the client's backoff to a multiple of it.
// Each request takes a part off again, so that refusals which have another cause do not add up.
const leastSpacingPart, mostSpacingBackoffs, easingPart = 10, 40, 16

// Hosts remembers how many requests each host puts up with, at once and in a row, for all backends on it. Its zero value is ready.
type Hosts struct{ byAddress sync.Map }

func (h *Hosts) at(address string) *host {
	known, _ := h.byAddress.LoadOrStore(address, &host{})
	return known.(*host)
}

type host struct {
	mutex   sync.Mutex
	running int
	// limit, unless it is zero, was taught at a time. freed is closed when a request next ends.
	limit  int
	taught time.Time
	freed  chan struct{}
	// spacing, unless it is zero, was taught at the time slowed. No request starts before next.
	spacing      time.Duration
	slowed, next time.Time
}

// visit is one request to a host, which began while so many others ran.
type visit struct {
	host   *host
	others int
	began  time.Time
}

// enter waits for a turn. After patience it goes ahead, since the running
// requests may be responses that the waiting query itself has left unread.
func (h *host) enter(ctx context.Context, patience time.Duration) (visit, error) {
	var impatient <-chan time.Time
	for overdue := false; ; {
		now := time.Now()
		h.mutex.Lock()
		early := h.next.Sub(now)
		if others := h.running; overdue || early <= 0 && h.admits(others) {
			if h.running++; h.spacing > 0 {
				h.next, h.spacing = now.Add(h.spacingAt(now)), h.spacing-h.spacing/easingPart-1
			}
			h.mutex.Unlock()
			return visit{h, others, now}, nil
		}
		if h.freed == nil {
			h.freed = make(chan struct{})
		}
		freed := h.freed
		if h.mutex.Unlock(); impatient == nil {
			impatient = time.After(patience)
		}
		var due <-chan time.Time
		if early > 0 {
			due = time.After(early)
		}
		select {
		case <-freed:
		case <-due:
		case <-impatient:
			overdue = true
		case <-ctx.Done():
			return visit{}, ctx.Err()
		}
	}
}

func (h *host) leave() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.running--; h.freed != nil {
		close(h.freed)
		h.freed = nil
	}
}

// throttled learns from a request that was turned away. If it ran alone, or kept to a limit that had been taught, the host
// counts requests over time, and they are spaced unless backoff is zero. A wait that is known to
// have helped is the least spacing. It reports whether the next try will be slower.
func (v visit) throttled(backoff, helped time.Duration) (slower bool) {
	h, now := v.host, time.Now()
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if slower = v.began.Before(h.slowed); backoff > 0 && !slower && (v.others == 0 || v.others < h.limit && v.began.After(h.taught)) {
		wanted, most := max(2*h.spacingAt(now), backoff/leastSpacingPart, helped), mostSpacingBackoffs*backoff
		h.spacing, h.slowed = min(wanted, most), now
		h.next, slower = now.Add(h.spacing), wanted <= most
	}
	if h.admits(v.others) {
		h.limit, h.taught = max(v.others, 1), now
	}
	return backoff > 0 && slower
}

func (h *host) admits(others int) bool {
	return h.limit == 0 || others < h.limit+1<<min(time.Since(h.taught)/relaxEvery, 20)-1
}

func (h *host) spacingAt(now time.Time) time.Duration {
	return h.spacing >> (now.Sub(h.slowed) / relaxEvery)
}
