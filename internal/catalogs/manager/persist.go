package manager

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// storeTimeout bounds changes to the store, which go on even at shutdown.
const storeTimeout = 30 * time.Second

// clockSkew is how far ahead of ours the clock of another gateway may be.
const clockSkew = 5 * time.Second

// restore begins with what is stored, unless a predecessor has handed its ledger over.
func (k *keeper) restore(ctx context.Context) {
	if k.ledger.Totals()[0] != data.Uncounted {
		return
	}
	var left mark
	if k.files != nil {
		left = k.files.readMark(ctx, k.name)
	}
	loaded := k.load(ctx)
	if left.Sent && !k.options.Rebuild {
		k.log.Warn("the gateway was stopped after an update: what that touched prunes nothing for a while", "for", k.options.WriteLimit)
		k.begin(left.Change, true)(true)
	}
	if loaded {
		_ = k.check(ctx) // It reports its own failure.
	}
}

func (k *keeper) loadAndCheck(ctx context.Context) bool {
	return !k.options.Rebuild && k.load(ctx) && k.check(ctx) == nil
}

// load reports whether the archive had anything newer than the ledger.
func (k *keeper) load(ctx context.Context) bool {
	if cluster := k.options.Cluster; k.archive == nil || cluster != nil && !cluster.Fresh() {
		return false
	}
	ticket := k.ledger.Ticket()
	content, since, err := k.archive.Load(ctx, k.name)
	var stored *data.Summary
	if err == nil {
		stored, err = data.Decode(content)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist), ctx.Err() != nil:
	case err != nil:
		k.report(faultOfStore, "a stored catalog cannot be read and will be rebuilt", fmt.Errorf("%s: %w", CatalogKey(k.name), err))
	case stored.Identity != k.identity():
		k.log.Info("the stored catalog is for another configuration")
	case time.Until(stored.Started) > clockSkew || time.Until(stored.Scopes[0].Proved) > clockSkew:
		k.log.Warn("the stored catalog is dated in the future")
	case k.options.Rebuild && stored.Level == k.Level:
	case k.options.Rebuild:
		return k.ledger.Load(ticket, stored, ledger.Announcement())
	case k.ledger.Load(ticket, stored, since):
		k.log.Info("catalog loaded", "level", stored.Level.String(), "triples", stored.Scopes[0].Triples, "bytes", len(content))
		k.mutex.Lock()
		defer k.mutex.Unlock()
		k.builds, k.bytes, k.usedDump = k.builds+1, len(content), k.dumpSignatureBefore(stored.Started)
		return true
	}
	return false
}

func (k *keeper) saveIfChanged() {
	// A version query renews proofs without a round.
	if k.unsaved.Load() || k.VersionQuery != nil {
		k.save()
	}
}

// save also measures a catalog that is not stored.
func (k *keeper) save() {
	if k.ledger.Totals()[0] == data.Uncounted || k.options.StoredOnly && !k.Static {
		return
	}
	snapshot := func() ([]byte, error) {
		k.unsaved.Store(false)
		content, err := data.Encode(k.ledger.Snapshot())
		k.mutex.Lock()
		defer k.mutex.Unlock()
		k.bytes = len(content)
		return content, err
	}
	if k.archive == nil {
		_, _ = snapshot() // Only the size is wanted.
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	k.report(faultOfStore, "the catalog could not be saved", k.archive.Save(ctx, k.name, snapshot))
}
