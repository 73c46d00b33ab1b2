package cluster

import (
	"context"
	"fmt"
	"time"
)

// Write is an update that all gateways know to be under way.
type Write struct {
	node    *Node
	backend string
	// deadline is when the others stop waiting for the write's end, should this gateway fall silent.
	deadline time.Time
	// revision is that of the announcement, once it has been made. The node's lock guards it.
	revision uint64
}

// BeginWrite returns once no gateway can use what it has learnt of a backend, or learn
// anything anew, until End is called or the limit has passed. After an error, the write must not be sent.
func (n *Node) BeginWrite(ctx context.Context, backend string, limit time.Duration) (*Write, error) {
	w := &Write{node: n, backend: backend, deadline: time.Now().Add(limit)}
	ctx, cancel := context.WithDeadline(ctx, w.deadline)
	defer cancel()
	n.start()
	n.update(func() { n.writes[w] = true })
	signal(n.beatNow)
	var since time.Time
	if err := n.await(ctx, func() bool {
		now := time.Now()
		if w.revision == 0 || n.view.position < w.revision {
			return false
		}
		if since.IsZero() {
			since = now
		}
		return !n.view.unaware(w.revision, since, now)
	}); err != nil {
		w.End()
		return nil, fmt.Errorf("the other gateways cannot be told: %w", err)
	}
	return w, nil
}

// Overdue reports whether the limit has passed. The write must then not be acknowledged, since others may be caching again.
func (w *Write) Overdue() bool { return !before(time.Now(), w.deadline) }

// End says that the backend has answered, or never will. It does not wait: until the others hear of it, they only go without caches.
func (w *Write) End() {
	w.node.update(func() { delete(w.node.writes, w) })
	signal(w.node.beatNow)
}

// unannounced needs the lock.
func (n *Node) unannounced() map[string][]*Write {
	writes := map[string][]*Write{}
	for write := range n.writes {
		if write.revision == 0 {
			writes[write.backend] = append(writes[write.backend], write)
		}
	}
	return writes
}

// announce outdates the stored catalogs of backends. It follows a heartbeat that lists
// the writes, so no harvest can begin between it and their end.
func (s *session) announce(ctx context.Context, byBackend map[string][]*Write) error {
	for backend, writes := range byBackend {
		revision, err := s.kv.Put(ctx, backendKey(writtenKey, backend), entry{Backend: backend}.encode())
		if err != nil {
			return err
		}
		s.update(func() {
			for _, write := range writes {
				write.revision = revision
			}
		})
	}
	return nil
}

// Written reports whether a backend has ever been written to through a gateway.
func (n *Node) Written(backend string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.view.backend(backend).written > 0
}
