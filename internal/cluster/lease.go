package cluster

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Acquire takes the lease to harvest a backend, unless a living gateway has
// it. It lasts as long as this gateway's heartbeats do, or until release.
func (n *Node) Acquire(ctx context.Context, backend string) (release func(), granted bool) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var journal jetstream.KeyValue
	var revision uint64
	if err := n.await(ctx, func() bool {
		if granted = n.mayHarvest(backend); granted {
			journal, revision, n.harvests[backend] = n.journal, n.view.backend(backend).harvest, true
		}
		return true
	}); err != nil || !granted {
		return nil, false
	}
	release = sync.OnceFunc(func() {
		n.update(func() { delete(n.harvests, backend) })
		signal(n.beatNow)
	})
	claim, err := journal.Update(ctx, backendKey(harvestKey, backend), entry{Backend: backend, Holder: n.id, After: revision}.encode(), revision)
	if err == nil {
		err = n.await(ctx, func() bool {
			granted = n.view.backend(backend).holder == n.id
			return n.view.position >= claim
		})
	}
	if err != nil || !granted {
		release()
		return nil, false
	}
	return release, true
}

// mayHarvest needs the lock.
func (n *Node) mayHarvest(backend string) bool {
	b := n.view.backend(backend)
	return !n.harvests[backend] && (b.holder == n.id || !n.view.gateways[b.holder].alive(time.Now()))
}

// endedHarvests returns the revisions of the leases that this gateway has and no longer wants. It needs the lock.
func (n *Node) endedHarvests() map[string]uint64 {
	ended := map[string]uint64{}
	for backend, b := range n.view.backends {
		if b.holder == n.id && !n.harvests[backend] {
			ended[backend] = b.harvest
		}
	}
	return ended
}
