package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Catalogs is the part of a harvest.Manager that a Node steers. Its methods must not block.
type Catalogs interface {
	Suspend(name, reason string) (resume func())
	Distrust(reason string) (restore func())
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

	standing   atomic.Pointer[standing]
	generation atomic.Uint64

	mu   sync.Mutex
	view view
	// changed is closed and replaced after each update.
	changed chan struct{}
	journal jetstream.KeyValue
	objects jetstream.ObjectStore
	// leaseEnd is at first the end of the time allowed for joining.
	leaseEnd time.Time
	cutOff   bool
	fault    error
	writes   map[*Write]bool
	// harvests has the state of each backend when this gateway took its lease.
	harvests map[string]stamp

	follower Catalogs
	resume   map[string]func()
	restore  func()
}

// standing is what a query needs to know. The zero value trusts nothing.
type standing struct {
	until time.Time
	// idle is set while no write is under way.
	idle bool
}

// before asks the wall clock too, which unlike the other runs on while a machine sleeps.
func before(now, end time.Time) bool { return now.Before(end) && now.Round(0).Before(end.Round(0)) }

func (s *standing) trustsCaches(now time.Time) bool { return s.idle && before(now, s.until) }

// NewNode returns a Node that has not connected yet.
func NewNode(options Options) *Node {
	ctx, stop := context.WithCancel(context.Background())
	n := &Node{
		options: options.withDefaults(), id: rand.Text(), stop: stop, beatNow: make(chan struct{}, 1), changed: make(chan struct{}),
		writes: map[*Write]bool{}, harvests: map[string]stamp{}, resume: map[string]func(){},
	}
	n.view.startEra("")
	n.standing.Store(&standing{})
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

// Follow joins the cluster, and from then on keeps catalogs from being used or built when they
// must not be. Call it once, before starting them. It returns when the first try at joining has ended.
func (n *Node) Follow(ctx context.Context, catalogs Catalogs) {
	_ = n.await(ctx, func() bool { return true }) // If it failed, the catalogs are distrusted next.
	n.update(func() { n.follower = catalogs })
}

// Fresh reports whether this gateway knows of every write that has been sent to a backend. If not, no catalog may be used.
func (n *Node) Fresh() bool { return before(time.Now(), n.standing.Load().until) }

// Generation stays the same only as long as cached answers, plans and ASK
// outcomes hold. During a write, or without a lease, each call gives a new number.
func (n *Node) Generation() uint64 {
	if n.standing.Load().trustsCaches(time.Now()) {
		return n.generation.Load()
	}
	return n.generation.Add(1)
}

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
	change()
	now := time.Now()
	writing := n.writing(now)
	n.noteContact(now)
	n.steer(writing)
	next := &standing{idle: len(writing) == 0}
	if n.view.complete {
		next.until = n.leaseEnd
	}
	if !n.standing.Load().trustsCaches(now) {
		n.generation.Add(1)
	}
	n.standing.Store(next)
	close(n.changed)
	n.changed = make(chan struct{})
}

func (n *Node) writing(now time.Time) map[string]bool {
	backends := n.view.writing(now)
	for write := range n.writes {
		backends[write.backend] = true
	}
	return backends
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

const (
	reasonWrite   = "a write went through a gateway"
	reasonChanged = "a gateway knows of a change"
	reasonCutOff  = "the gateway was cut off from NATS"
)

func (n *Node) steer(writing map[string]bool) {
	if n.follower == nil {
		return
	}
	for backend := range writing {
		if n.resume[backend] == nil {
			n.resume[backend] = n.follower.Suspend(backend, reasonWrite)
		}
	}
	for backend, resume := range n.resume {
		if !writing[backend] {
			resume()
			delete(n.resume, backend)
		}
	}
	if n.cutOff && n.restore == nil {
		n.restore = n.follower.Distrust(reasonCutOff)
	} else if !n.cutOff && n.restore != nil {
		n.restore()
		n.restore = nil
	}
}

// take acts on a journal entry. It runs within update.
func (n *Node) take(key string, revision uint64, e entry) {
	if !n.view.apply(key, revision, e, time.Now()) {
		return
	}
	n.generation.Add(1)
	if n.follower != nil {
		n.follower.Suspend(e.Backend, reasonChanged)()
	}
	signal(n.beatNow) // A writer is waiting to hear that this has been seen.
}

// enterEra forgets all that an earlier journal said. It runs within update.
func (n *Node) enterEra(era string) {
	if n.view.era != "" {
		n.options.Logger.Warn("NATS has lost the journal: starting anew")
	}
	n.view.startEra(era)
	for write := range n.writes {
		write.revision = 0
	}
	if n.follower != nil {
		n.follower.Distrust(reasonCutOff)()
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
