package manager

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
)

// member is the state of one backend's catalog.
type member struct {
	Source
	name    string
	manager *Manager
	options *Options
	log     *slog.Logger
	// settle says that the first build has ended.
	settle func()
	// wake tells keepBuilt to look at the state again.
	wake chan struct{}

	// published is what Catalog returns. Only update sets it.
	published atomic.Pointer[catalog.Catalog]
	// storeMutex orders the saving and deleting of this backend's values. It is taken before mutex.
	storeMutex sync.Mutex

	mutex sync.Mutex
	// epoch rises whenever the data may have changed. Work begun in an earlier epoch is void.
	epoch uint64
	// holds counts the writes under way, and the calls of Distrust.
	holds int
	// reason says why the last catalog was dropped.
	reason  string
	current *edition
	// confirmed is when the last probe began that found current's counts.
	confirmed time.Time
	expiry    *time.Timer
	// notBefore is the earliest start of the next build.
	notBefore time.Time
	// changedAt is when the data was last known to change. Nothing stored before then is used.
	changedAt  time.Time
	checkpoint *data.Summary
	// outdatedDump is the signature of a dump that the backend has moved on from.
	outdatedDump string
	cancelBuild  context.CancelFunc
	progress     *harvest.Progress
	lastError    string

	builds, audits, auditMisses int64
}

// edition is one finished catalog.
type edition struct {
	*data.Summary
	catalog *catalog.Catalog
	bytes   int
}

func newEdition(s *data.Summary, bytes int) *edition {
	return &edition{s, data.Seal[catalog.Catalog](s), bytes}
}

func newMember(manager *Manager, source Source) *member {
	name := source.Backend.Name()
	return &member{
		Source: source, name: name, manager: manager, options: &manager.options,
		log:    manager.options.Logger.With("backend", name),
		settle: sync.OnceFunc(manager.countDown), wake: make(chan struct{}, 1), cancelBuild: func() {},
	}
}

// update changes the state, and then publishes the catalog if it may be trusted.
func (m *member) update(change func()) {
	m.mutex.Lock()
	epoch := m.epoch
	change()
	trusted := m.trusted()
	changed := m.published.Swap(trusted) != trusted || m.epoch != epoch
	m.mutex.Unlock()
	if changed {
		m.manager.changed(m.name)
	}
}

// trusted returns the catalog to publish, and sets a timer for when that runs out.
func (m *member) trusted() *catalog.Catalog {
	if m.expiry != nil {
		m.expiry.Stop()
	}
	if m.current == nil {
		return nil
	}
	if !m.Static {
		left := min(2*m.options.ProbeInterval-time.Since(m.confirmed), m.options.MaxAge-time.Since(m.current.Started))
		if left <= 0 {
			return nil
		}
		m.expiry = time.AfterFunc(left, func() { m.update(func() {}) })
	}
	return m.current.catalog
}

// drop voids the catalog and all work on it. It runs within update.
func (m *member) drop(reason string) {
	m.epoch++
	m.current, m.checkpoint, m.reason = nil, nil, reason
	m.cancelBuild()
	m.postpone(m.options.Debounce)
}

// postpone keeps the next build from starting for a while. It runs within update.
func (m *member) postpone(pause time.Duration) {
	if until := time.Now().Add(pause); until.After(m.notBefore) {
		m.notBefore = until
	}
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// hold drops the catalog, and keeps a new one from being built until release.
func (m *member) hold(reason string) (release func()) {
	m.update(func() {
		m.holds++
		m.drop(reason)
	})
	return func() {
		m.update(func() {
			m.holds--
			m.drop(reason)
		})
	}
}

// refute drops a catalog that the backend has contradicted, unless it is gone already.
func (m *member) refute(refuted *edition, reason string, pause time.Duration) {
	dropped := false
	m.update(func() {
		if dropped = m.current == refuted; dropped {
			m.holds++ // Until the stored copy is gone too.
			m.drop(reason)
		}
	})
	if dropped {
		m.log.Warn("catalog suspended", "reason", reason)
		m.forget()
		m.update(func() {
			m.holds--
			m.postpone(pause)
		})
	}
}

func (m *member) withdraw() { m.update(func() { m.confirmed = time.Time{} }) }

// report logs a fault, and keeps it for Status.
func (m *member) report(message string, err error) {
	m.log.Warn(message, "error", err)
	m.update(func() { m.lastError = message + ": " + err.Error() })
}
