package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// Catalogs is the part of a manager.Manager that a Node steers. Its methods must not block.
type Catalogs interface {
	Hear(name string, change ledger.Change) (end func(pending bool))
	DoubtAll()
}

// Node is one gateway's place in the cluster. It connects when it is first
// needed, and keeps trying until it is closed. It is safe for concurrent use.
type Node struct {
	options Options
	id      string
	start   func()
	stop    context.CancelFunc
	running sync.WaitGroup
	// beatNow asks for a heartbeat ahead of time.
	beatNow chan struct{}

	// freshUntil is the end of the time in which catalogs and caches may be used.
	freshUntil atomic.Pointer[time.Time]

	mu   sync.Mutex
	view view
	// changed is closed and replaced after each update.
	changed chan struct{}
	journal jetstream.KeyValue
	objects jetstream.ObjectStore
	// leaseEnd is at first the end of the time allowed for joining.
	leaseEnd time.Time
	// heardUntil is when the last heartbeat was sent that has come back.
	heardUntil time.Time
	cutOff     bool
	fault      error
	writes     map[*Write]bool
	// lapses counts the times that the lease has run out.
	lapses uint64
	// harvests has the backends whose lease this gateway holds, and loaded the object that it last read for each.
	harvests map[string]bool
	loaded   map[string]string
	follower Catalogs
	// heard ends, by backend and key, the writes that the follower has been told of.
	heard map[string]map[string]func(pending bool)
}

// before asks the wall clock too, which unlike the other runs on while a machine sleeps.
func before(now, end time.Time) bool { return now.Before(end) && now.Round(0).Before(end.Round(0)) }

// NewNode returns a Node that has not connected yet.
func NewNode(options Options) *Node {
	ctx, stop := context.WithCancel(context.Background())
	n := &Node{
		options: options.withDefaults(), id: rand.Text(), stop: stop, beatNow: make(chan struct{}, 1), changed: make(chan struct{}),
		writes: map[*Write]bool{}, harvests: map[string]bool{}, loaded: map[string]string{}, heard: map[string]map[string]func(bool){},
	}
	n.view.startEra("")
	n.freshUntil.Store(&time.Time{})
	n.start = sync.OnceFunc(func() {
		n.update(func() { n.leaseEnd = time.Now().Add(n.options.Lease) })
		n.running.Go(func() { n.attend(ctx) })
		n.running.Go(func() {
			for pause(ctx, n.options.Lease/20) {
				n.update(func() {})
			}
		})
	})
	return n
}

// Close leaves the cluster, so that no write waits for this gateway.
func (n *Node) Close() {
	n.stop()
	n.running.Wait()
}

// Follow joins the cluster, and from then on tells catalogs of every write.
// Call it once, before starting them. It returns when the first try at joining has ended.
func (n *Node) Follow(ctx context.Context, catalogs Catalogs) {
	_ = n.await(ctx, func() bool { return true }) // If it failed, the gateway is not Fresh.
	n.update(func() {
		n.follower = catalogs
		writing, abandoned := n.writing(time.Now())
		maps.Copy(writing, abandoned)
		for backend := range writing {
			change := ledger.Announcement()
			if b := n.view.backend(backend); len(b.changes) > 0 {
				change = b.since(0)
			}
			n.tell(backend, "", change)
		}
	})
}

// Fresh reports whether this gateway knows of every write that has been sent to a backend. If not, no catalog may be used.
func (n *Node) Fresh() bool { return before(time.Now(), *n.freshUntil.Load()) }

// Gateways counts the gateways that are known to be alive, this one included.
func (n *Node) Gateways() (alive int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, p := range n.view.gateways {
		if p.alive(time.Now()) {
			alive++
		}
	}
	return alive
}

// update changes the state, and acts on it before anybody can see it.
func (n *Node) update(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !before(time.Now(), n.leaseEnd) {
		n.lapses++
	}
	change()
	now := time.Now()
	n.noteContact(now)
	n.endWrites(now)
	var until time.Time
	if n.view.complete {
		until = n.leaseEnd
	}
	n.freshUntil.Store(&until)
	close(n.changed)
	n.changed = make(chan struct{})
}

func (n *Node) writing(now time.Time) (backends, abandoned map[string]bool) {
	backends, abandoned = n.view.writing(now, n.heardUntil)
	for write := range n.writes {
		backends[write.backend] = true
	}
	return backends, abandoned
}

// endWrites tells the follower of the writes that no gateway lists any more.
func (n *Node) endWrites(now time.Time) {
	if len(n.heard) == 0 {
		return
	}
	writing, abandoned := n.writing(now)
	for backend, ends := range n.heard {
		if writing[backend] {
			continue
		}
		if abandoned[backend] {
			n.options.Logger.Warn("a gateway fell silent during an update: what that touched prunes nothing for a while", "backend", backend)
		}
		for _, end := range ends {
			end(abandoned[backend])
		}
		delete(n.heard, backend)
	}
}

// tell has one write stand for all of its key, since they end together.
func (n *Node) tell(backend, key string, change ledger.Change) {
	if n.follower == nil {
		return
	}
	if n.heard[backend] == nil {
		n.heard[backend] = map[string]func(bool){}
	}
	earlier := n.heard[backend][key]
	n.heard[backend][key] = n.follower.Hear(backend, change)
	if earlier != nil {
		earlier(false)
	}
}

func (n *Node) noteContact(now time.Time) {
	was := n.cutOff
	n.cutOff = !before(now, n.leaseEnd)
	switch {
	case errors.Is(n.fault, errLeft), was == n.cutOff:
	case n.cutOff:
		n.options.Logger.Warn("cut off from the cluster: answering without catalogs and caches, and refusing updates", "error", n.cause())
	default:
		n.options.Logger.Info("in touch with the cluster again")
	}
}

func (n *Node) cause() error {
	if n.fault == nil {
		return errors.New("NATS does not answer in time")
	}
	return n.fault
}

// take acts on a journal entry. It runs within update.
func (n *Node) take(key string, revision uint64, e entry) {
	if change, changed := n.view.apply(key, revision, e, time.Now()); changed {
		n.tell(e.Backend, key, change)
		signal(n.beatNow) // A writer is waiting to hear that this has been seen.
	}
}

// enterEra forgets all that an earlier journal said. It runs within update.
func (n *Node) enterEra(era string) {
	if n.view.era != "" {
		n.options.Logger.Warn("NATS has lost the journal: starting anew")
	}
	n.lapses++
	n.view.startEra(era)
	for write := range n.writes {
		write.revision = 0
	}
	if n.follower != nil {
		n.follower.DoubtAll()
	}
}

// await waits until the view is complete and done, which runs under the lock, returns true. It gives up once the gateway is cut off.
func (n *Node) await(ctx context.Context, done func() bool) error {
	n.start()
	var cutOff error
	if err := n.wait(ctx, func() bool {
		if n.cutOff {
			cutOff = n.cause()
		}
		return n.cutOff || n.view.complete && done()
	}); err != nil {
		return err
	}
	return cutOff
}

func (n *Node) wait(ctx context.Context, done func() bool) error {
	for {
		n.mu.Lock()
		finished, changed := done(), n.changed
		n.mu.Unlock()
		if finished {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
