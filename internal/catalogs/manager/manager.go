package manager

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

// Manager looks after the catalogs of all backends. It is safe for concurrent use.
// A name that is not among its sources has no catalog, but may be written to.
type Manager struct {
	options    Options
	members    []*member
	byName     map[string]*member
	generation atomic.Uint64
	slots      *semaphore.Weighted
	audits     chan audit
	auditRate  *rate.Limiter

	unready atomic.Int64
	ready   chan struct{}

	stop    context.CancelFunc
	running sync.WaitGroup
}

// New returns a Manager that has no catalog until it is started.
func New(options Options) *Manager {
	options = options.withDefaults()
	m := &Manager{
		options: options, byName: map[string]*member{},
		slots:  semaphore.NewWeighted(int64(options.Parallel)),
		audits: make(chan audit, auditQueue), auditRate: rate.NewLimiter(auditsPerSecond, 1),
		ready: make(chan struct{}), stop: func() {},
	}
	for _, source := range options.Sources {
		member := newMember(m, source)
		m.members, m.byName[member.name] = append(m.members, member), member
	}
	m.unready.Store(int64(len(m.members)) + 1)
	return m
}

// Start sets the background work going, until ctx ends or Close is called. Call it once.
func (m *Manager) Start(ctx context.Context) {
	ctx, m.stop = context.WithCancel(ctx)
	for _, member := range m.members {
		if member.Level == data.None {
			member.settle()
			continue
		}
		m.running.Go(func() { member.keepBuilt(ctx) })
		if !member.Static {
			m.running.Go(func() { member.keepProbing(ctx) })
		}
	}
	m.running.Go(func() { m.runAudits(ctx) })
	m.countDown()
}

// Stop ends the background work, saving what unfinished harvests have read.
// The catalogs stay until they lapse, for the queries that have begun.
func (m *Manager) Stop() {
	m.stop()
	m.running.Wait()
}

// Close stops the Manager and withdraws its catalogs, which are no longer watched.
func (m *Manager) Close() {
	m.Stop()
	for _, member := range m.members {
		member.withdraw()
	}
}

// Adopt takes over, before Start, the catalogs that a stopped Manager has of the
// same remote backends. No write may be sent from that one's Stop until this returns.
func (m *Manager) Adopt(previous *Manager) {
	for _, member := range m.members {
		old := previous.byName[member.name]
		if old == nil || old.Static || member.Static || old.identity() != member.identity() {
			continue
		}
		old.mutex.Lock()
		current, confirmed, changedAt := old.current, old.confirmed, old.changedAt
		old.mutex.Unlock()
		member.update(func() { member.current, member.confirmed, member.changedAt = current, confirmed, changedAt })
		if current != nil {
			member.settle()
		}
	}
}

func (m *Manager) countDown() {
	if m.unready.Add(-1) == 0 {
		close(m.ready)
	}
}

// Ready reports whether every backend's first build has ended, whatever its outcome.
func (m *Manager) Ready() bool { return m.unready.Load() == 0 }

// WaitReady waits until Ready, or until ctx ends.
func (m *Manager) WaitReady(ctx context.Context) error {
	select {
	case <-m.ready:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Catalog returns a backend's catalog, or nil while none may be trusted.
func (m *Manager) Catalog(name string) *catalog.Catalog {
	if member := m.byName[name]; member != nil {
		return member.published.Load()
	}
	return nil
}

// Generation changes just after any result of Catalog does, and when a write
// begins or ends. Read it before the catalogs whose use is cached under it.
func (m *Manager) Generation() uint64 { return m.generation.Load() }

func (m *Manager) changed(name string) {
	m.generation.Add(1)
	if m.options.OnChange != nil {
		m.options.OnChange(name)
	}
}

// BeginWrite must return before a write is sent to a backend, by this gateway
// or another. It drops the catalog, also from the Store, so that not even a
// crash brings it back. Call end once the write has ended, however it did.
func (m *Manager) BeginWrite(name string) (end func()) {
	member := m.byName[name]
	if member == nil || member.Static || member.Level == data.None {
		m.changed(name)
		return sync.OnceFunc(func() { m.changed(name) })
	}
	release := member.hold("a write went through the gateway")
	member.forget()
	member.outdateDump()
	return sync.OnceFunc(release)
}

// Invalidate drops and rebuilds the catalog of a backend that is known to have changed.
func (m *Manager) Invalidate(name string) { m.BeginWrite(name)() }

// Distrust withdraws the catalogs of all remote backends until restore is
// called, for a time in which writes could go unnoticed. They are then loaded
// from the Store and probed, or built anew.
func (m *Manager) Distrust(reason string) (restore func()) {
	var releases []func()
	for _, member := range m.members {
		if !member.Static {
			releases = append(releases, member.hold(reason))
		}
	}
	return sync.OnceFunc(func() {
		for _, release := range releases {
			release()
		}
	})
}

// Summary returns what the catalog in use records, for people and for estimates. It is nil if there is none.
func (m *Manager) Summary(name string) *data.Summary {
	member := m.byName[name]
	if member == nil {
		return nil
	}
	member.mutex.Lock()
	defer member.mutex.Unlock()
	if member.published.Load() == nil {
		return nil
	}
	return member.current.Summary
}
