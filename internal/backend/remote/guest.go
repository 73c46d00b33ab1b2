package remote

import (
	"context"
	"sync"
	"time"
)

// relaxEvery is how often a limit that a host has taught is raised, by one and then by twice as much each time, as the cause may have passed.
const relaxEvery = 15 * time.Second

// Hosts remembers how many requests at once each host puts up with, for all backends on it. Its zero value is ready.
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
}

// enter waits for a turn, and returns the number of requests that were running. After patience it goes
// ahead, since those may be responses that the waiting query itself has left unread.
func (h *host) enter(ctx context.Context, patience time.Duration) (others int, err error) {
	var impatient <-chan time.Time
	for overdue := false; ; {
		h.mutex.Lock()
		if others = h.running; overdue || h.admits(others) {
			h.running++
			h.mutex.Unlock()
			return others, nil
		}
		if h.freed == nil {
			h.freed = make(chan struct{})
		}
		freed := h.freed
		if h.mutex.Unlock(); impatient == nil {
			impatient = time.After(patience)
		}
		select {
		case <-freed:
		case <-impatient:
			overdue = true
		case <-ctx.Done():
			return 0, ctx.Err()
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

// throttled learns from a request that was turned away while so many others ran.
func (h *host) throttled(others int) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.admits(others) {
		h.limit, h.taught = max(others, 1), time.Now()
	}
}

func (h *host) admits(others int) bool {
	return h.limit == 0 || others < h.limit+1<<min(time.Since(h.taught)/relaxEvery, 20)-1
}
