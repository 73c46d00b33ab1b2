package manager

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// keeper looks after one backend's catalog.
type keeper struct {
	Source
	name    string
	manager *Manager
	options *Options
	log     *slog.Logger
	ledger  *ledger.Ledger
	// archive is nil if the catalog is not stored, and files unless it is stored on this machine.
	archive Archive
	files   *files
	// settle says that the first round has ended.
	settle func()
	// wake tells keepProving to look at the ledger again.
	wake chan struct{}

	// published is what Catalog returns. version changes just after its verdicts do, and around each write.
	published atomic.Pointer[edition]
	version   atomic.Uint64
	writes    atomic.Int64
	// unsaved is set when the ledger has changed, and busy counts the backend's time that upkeep has taken.
	unsaved atomic.Bool
	busy    atomic.Int64
	traffic *backend.Meter

	// unfinished is set while a harvest goes on beyond its first budget.
	unfinished atomic.Bool

	// publishing orders the making of editions.
	publishing sync.Mutex
	timer      *time.Timer
	// pause keeps a catalog of very many parts from being sealed anew for each that is proved.
	pause  time.Time
	closed bool

	mutex    sync.Mutex
	progress *harvest.Progress
	faults   [faultKinds]string
	needed   map[string]int
	// outdatedDump and usedDump are the signatures of a dump that the backend has moved on from, and of the last one read.
	outdatedDump, usedDump      string
	bytes                       int
	builds, audits, auditMisses int64
}

// edition is what may be trusted for a while. Its catalog is nil if that is nothing.
type edition struct {
	ledger.View
	catalog *catalog.Catalog
}

func newKeeper(manager *Manager, source Source) *keeper {
	name, options := source.Backend.Name(), &manager.options
	k := &keeper{
		Source: source, name: name, manager: manager, options: options, log: options.Logger.With("backend", name),
		settle: sync.OnceFunc(manager.countDown), wake: make(chan struct{}, 1), needed: map[string]int{},
	}
	_, k.traffic = backend.WithMeter(context.Background())
	settings := options.ledgerOptions(source)
	settings.OnChange = k.changed
	k.ledger = ledger.New(settings)
	switch {
	case source.Static, source.Level == data.None:
	case options.Cluster != nil:
		k.archive = options.Cluster
	case options.Store != nil:
		k.files = &files{store: options.Store, keepMark: options.Rebuild || options.StoredOnly, unsettled: map[*ledger.Change]bool{}}
		k.archive = k.files
	}
	k.published.Store(&edition{View: k.ledger.View()})
	return k
}

func (k *keeper) changed() {
	k.publishing.Lock()
	defer k.publishing.Unlock()
	if wait := time.Until(k.pause); wait > 0 {
		k.publishAfter(wait)
	} else {
		k.seal()
	}
	k.wakeUp()
}

func (k *keeper) wakeUp() {
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

// publish makes Catalog give what the ledger says now.
func (k *keeper) publish() {
	k.publishing.Lock()
	defer k.publishing.Unlock()
	k.seal()
}

func (k *keeper) seal() {
	const noticeable, shareOfTime = 2 * time.Millisecond, 10
	began := time.Now()
	next := &edition{View: k.ledger.View()}
	next.Lapsed = next.Lapsed || k.closed || k.Level == data.None || next.Level == data.None
	if !next.Lapsed {
		next.catalog = data.Seal[catalog.Catalog](next.Summary)
	}
	if old := k.published.Swap(next); (old.catalog == nil) != (next.catalog == nil) || next.catalog != nil && !next.ProvesTheSame(old.View) {
		k.bump()
	}
	if took := time.Since(began); took > noticeable {
		k.pause = time.Now().Add(min(shareOfTime*took, time.Second))
	}
	if k.timer != nil {
		k.timer.Stop()
	}
	if !next.Lapsed && !next.Until.IsZero() {
		k.publishAfter(time.Until(next.Until))
	}
}

func (k *keeper) publishAfter(wait time.Duration) {
	if current := k.published.Load(); !current.Lapsed && !current.Until.IsZero() {
		wait = min(wait, time.Until(current.Until))
	}
	if k.timer != nil {
		k.timer.Stop()
	}
	k.timer = time.AfterFunc(wait, k.publish)
}

func (k *keeper) bump() {
	k.version.Add(1)
	k.manager.generation.Add(1)
}

func (k *keeper) withdraw() {
	k.publishing.Lock()
	defer k.publishing.Unlock()
	k.closed = true
	k.seal()
}

// faultKind is a kind of work. Its last fault stands until it next succeeds.
type faultKind uint8

const (
	faultOfCheck faultKind = iota
	faultOfRound
	faultOfStore
	faultKinds
)

// report logs a fault and keeps it for Status, or with a nil error clears it.
func (k *keeper) report(kind faultKind, message string, err error) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	k.faults[kind] = ""
	if err != nil {
		k.faults[kind] = message + ": " + err.Error()
		k.log.Warn(message, "error", err)
	}
}
