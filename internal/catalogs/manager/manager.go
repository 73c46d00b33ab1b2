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

type Manager struct {
	options    Options
	keepers    []*keeper
	byName     map[string]*keeper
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
		options: options, byName: map[string]*keeper{},
		slots:  semaphore.NewWeighted(int64(options.Parallel)),
		audits: make(chan audit, auditQueue), auditRate: rate.NewLimiter(auditsPerSecond, 1),
		ready: make(chan struct{}), stop: func() {},
	}
	for _, source := range options.Sources {
		k := newKeeper(m, source)
		m.keepers, m.byName[k.name] = append(m.keepers, k), k
	}
	m.unready.Store(int64(len(m.keepers)) + 1)
	return m
}

// Start sets the background work going, until ctx ends or Close is called. Call it once.
func (m *Manager) Start(ctx context.Context) {
	ctx, m.stop = context.WithCancel(ctx)
	for _, k := range m.keepers {
		if k.Level == data.None {
			k.settle()
		} else {
			m.running.Go(func() { k.keepProving(ctx) })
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
	for _, k := range m.keepers {
		k.withdraw()
	}
}

// Adopt takes over, before Start, the catalogs that a stopped Manager has of the
// same remote backends. Writes that are under way must then be begun again.
func (m *Manager) Adopt(previous *Manager) {
	for _, k := range m.keepers {
		if old := previous.byName[k.name]; old != nil && !old.Static && !k.Static && old.identity() == k.identity() {
			k.ledger.Succeed(old.ledger)
			k.publish()
			k.bytes, k.usedDump = old.status().Bytes, old.usedDump
		}
	}
}

// edition looks at the cluster's lease on each use. A timer would come too late in a process that has been paused.
func (m *Manager) edition(name string) *edition {
	if k := m.byName[name]; k != nil && (k.Static || m.isFresh()) {
		if current := k.published.Load(); current.catalog != nil {
			return current
		}
	}
	return &noEdition
}

var noEdition edition

func (m *Manager) isFresh() bool { return m.options.Cluster == nil || m.options.Cluster.Fresh() }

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
func (m *Manager) Catalog(name string) *catalog.Catalog { return m.edition(name).catalog }

// Generation is the Version of all backends together.
func (m *Manager) Generation() uint64 {
	if !m.isFresh() {
		return m.generation.Add(1)
	}
	return m.generation.Load()
}

// Writing reports whether a write to a backend is under way, so that none of its answers may be kept. Ask after reading its Version.
func (m *Manager) Writing(name string) bool {
	k := m.byName[name]
	return k != nil && k.writes.Load() > 0
}

// Need notes that a query had to do without a predicate's part, which is then read before others.
func (m *Manager) Need(name, predicate string) {
	const mostNeeded = 1000
	if k := m.byName[name]; k != nil && k.Level != data.None {
		k.mutex.Lock()
		defer k.mutex.Unlock()
		if len(k.needed) >= mostNeeded {
			clear(k.needed)
		}
		k.needed[predicate]++
	}
}

// Summary returns what the catalog in use records, for people and for estimates. It is nil if there is none.
func (m *Manager) Summary(name string) *data.Summary { return m.edition(name).Summary }

// Version changes just after the verdicts of a backend's catalog do, and when a write to it begins or ends.
// Read it before whatever is cached under it. While a write could go unnoticed, each call gives a new number.
func (m *Manager) Version(name string) uint64 {
	k := m.byName[name]
	switch {
	case k == nil:
		return 0
	case !m.isFresh():
		return k.version.Add(1)
	}
	return k.version.Load()
}

// Harvesting reports whether a backend's harvest has used up a budget, and goes on. The Generation changes when that ends.
func (m *Manager) Harvesting(name string) bool {
	k := m.byName[name]
	return k != nil && k.unfinished.Load() && k.Level == data.Full
}
