package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// Write is an update that all gateways know to be under way.
type Write struct {
	node    *Node
	backend string
	change  ledger.Change
	// lapses is the node's count when all others knew of the write.
	lapses uint64
	// deadline is when the others stop waiting for the write's end, should this gateway fall silent.
	deadline time.Time
	// revision is that of the announcement, once it has been made. The node's lock guards it.
	revision uint64
}

// BeginWrite returns once every gateway, this one too, has taken in a change or may use no catalog. None keeps the
// backend's answers, or proves anything about what the change touches, until End is called or the limit has passed. After an error, the write must not be sent.
func (n *Node) BeginWrite(ctx context.Context, backend string, change ledger.Change, limit time.Duration) (*Write, error) {
	w := &Write{node: n, backend: backend, change: change, deadline: time.Now().Add(limit)}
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
		w.lapses = n.lapses
		return !n.view.unaware(w.revision, since, now)
	}); err != nil {
		w.End(false)
		return nil, fmt.Errorf("the other gateways cannot be told: %w", err)
	}
	return w, nil
}

// End says that the backend has answered, or never will. It does not wait: until the others hear of it, they only go without caches.
// With pending, the backend may still apply the write, which then lasts to its limit.
func (w *Write) End(pending bool) {
	if left := time.Until(w.deadline); pending && left > 0 {
		time.AfterFunc(left, func() { w.End(false) })
		return
	}
	w.node.update(func() { delete(w.node.writes, w) })
	signal(w.node.beatNow)
}

// Confirm must succeed before the write is acknowledged. If the lease has lapsed meanwhile,
// the others may have given up on the write, so it is announced once more.
func (w *Write) Confirm(ctx context.Context) error {
	if !before(time.Now(), w.deadline) {
		return errors.New("it answered after limits.query_timeout")
	}
	lapsed := false
	w.node.update(func() { lapsed = w.node.lapses != w.lapses })
	if !lapsed {
		return nil
	}
	again, err := w.node.BeginWrite(ctx, w.backend, w.change, 2*w.node.options.Lease)
	if err == nil {
		again.End(false)
	}
	return err
}

// unannounced needs the lock.
func (n *Node) unannounced() (writes []*Write) {
	for write := range n.writes {
		if write.revision == 0 {
			writes = append(writes, write)
		}
	}
	return writes
}

// Refute implements manager.Cluster.
func (n *Node) Refute(ctx context.Context, backend string, change ledger.Change) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var journal jetstream.KeyValue
	err := n.await(ctx, func() bool {
		journal = n.journal
		return true
	})
	if err == nil {
		_, err = putChange(ctx, journal, refutedKey, backend, change)
	}
	return err
}

// announce follows a heartbeat that lists the writes, so nothing is proved between it and their end.
func (s *session) announce(ctx context.Context, writes []*Write) error {
	for _, write := range writes {
		revision, err := putChange(ctx, s.kv, writtenKey, write.backend, write.change)
		if err != nil {
			return err
		}
		s.update(func() { write.revision = revision })
	}
	return nil
}

// mostKeys is where a change to many predicates is announced as one to all.
const mostKeys = 64

// putChange returns the revision of its last entry. A write that changes no triple still ends cached answers.
func putChange(ctx context.Context, journal jetstream.KeyValue, kind, backend string, change ledger.Change) (revision uint64, err error) {
	pieces := change.Split()
	switch {
	case len(pieces) > mostKeys:
		pieces = ledger.Announcement().Split()
	case len(pieces) == 0:
		pieces = ledger.Change{DeletesAny: true}.Split()
	}
	for predicate, piece := range pieces {
		if revision, err = journal.Put(ctx, changeKey(kind, backend, predicate, piece), changeEntry(backend, piece).encode()); err != nil {
			return 0, err
		}
	}
	return revision, nil
}

// Written reports whether a backend has ever been written to through a gateway.
func (n *Node) Written(backend string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.view.backend(backend).written > 0
}
