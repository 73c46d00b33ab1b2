package manager

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

// storeTimeout bounds changes to the Store, which go on even at shutdown.
const storeTimeout = 30 * time.Second

func (m *member) isStored() bool { return m.options.Store != nil && !m.Static }

func (m *member) changeStore(message string, change func(context.Context, Store) error) {
	if !m.isStored() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	m.storeMutex.Lock()
	err := change(ctx, m.options.Store)
	m.storeMutex.Unlock()
	if err != nil {
		m.report(message, err)
	}
}

// load returns a stored summary and its size, or nil if there is none to use.
func (m *member) load(ctx context.Context, ending string) (*data.Summary, int) {
	if !m.isStored() {
		return nil, 0
	}
	key := keyOf(m.name, ending)
	content, err := m.options.Store.Load(ctx, key)
	var stored *data.Summary
	if err == nil {
		stored, err = data.Decode(content)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist), ctx.Err() != nil:
	case err != nil:
		m.report("a stored catalog cannot be read and will be rebuilt", fmt.Errorf("%s: %w", key, err))
	case stored.Identity != m.identity():
		m.log.Info("the stored catalog is for another configuration", "file", key)
	case time.Until(stored.Started) > clockSkew:
		m.log.Warn("the stored catalog is dated in the future", "file", key)
	default:
		return stored, len(content)
	}
	return nil, 0
}

// clockSkew is how far ahead of ours the clock of another gateway may be.
const clockSkew = 5 * time.Second

// save does nothing after a write has begun. One that begins later deletes what was saved.
func (a *attempt) save(ending string, data []byte) (saved bool) {
	a.changeStore("the catalog could not be saved", func(ctx context.Context, store Store) error {
		a.mutex.Lock()
		void := a.epoch != a.startEpoch
		a.mutex.Unlock()
		if void {
			return nil
		}
		err := store.Save(ctx, keyOf(a.name, ending), data)
		saved = err == nil
		return err
	})
	return saved
}

// forget removes all that was stored before the data changed.
func (m *member) forget() {
	m.update(func() { m.changedAt = time.Now() })
	m.changeStore("the outdated catalog could not be deleted: delete it before a restart", func(ctx context.Context, store Store) error {
		return errors.Join(store.Delete(ctx, keyOf(m.name, catalogKey)), store.Delete(ctx, keyOf(m.name, checkpointKey)))
	})
}

// outdateDump keeps the present dump files from being used again, after a change that counts may not show.
func (m *member) outdateDump() {
	signature := m.dumpSignature()
	m.changeStore("the dump could not be marked as outdated", func(ctx context.Context, store Store) error {
		if signature == "" || m.isDumpOutdated(ctx) {
			return nil
		}
		return store.Save(ctx, keyOf(m.name, outdatedKey), []byte(signature))
	})
	m.update(func() { m.outdatedDump = signature })
}

func (a *attempt) keepCheckpoint(checkpoint *data.Summary) {
	checkpoint.Identity = a.identity()
	a.mutex.Lock()
	if a.epoch == a.startEpoch {
		a.checkpoint = checkpoint
	}
	a.mutex.Unlock()
	if data, err := data.Encode(checkpoint); err == nil {
		a.save(checkpointKey, data)
	}
}

func (a *attempt) dropCheckpoint() {
	a.mutex.Lock()
	a.checkpoint = nil
	a.mutex.Unlock()
	a.changeStore("a checkpoint could not be deleted", func(ctx context.Context, store Store) error {
		return store.Delete(ctx, keyOf(a.name, checkpointKey))
	})
}

// resumable returns a checkpoint that would leave the catalog at least half its life.
func (a *attempt) resumable(ctx context.Context) *data.Summary {
	a.mutex.Lock()
	checkpoint, changedAt := a.checkpoint, a.changedAt
	a.mutex.Unlock()
	if checkpoint == nil {
		checkpoint, _ = a.load(ctx, checkpointKey)
	}
	if checkpoint == nil || time.Since(checkpoint.Started) > a.options.MaxAge/2 || checkpoint.Started.Before(changedAt) {
		return nil
	}
	return checkpoint
}

// dumpSignature changes when a dump file is replaced. It is empty without a dump.
func (m *member) dumpSignature() (signature string) {
	for _, path := range m.Dump {
		if info, err := os.Stat(path); err == nil {
			signature += fmt.Sprintf("v1 %d %d;", info.Size(), info.ModTime().Unix())
		}
	}
	return signature
}

func (m *member) isDumpOutdated(ctx context.Context) bool {
	signature := m.dumpSignature()
	m.mutex.Lock()
	outdated := signature == m.outdatedDump
	m.mutex.Unlock()
	if signature == "" {
		return false
	}
	if outdated || !m.isStored() {
		return outdated
	}
	stored, err := m.options.Store.Load(ctx, keyOf(m.name, outdatedKey))
	return err == nil && string(stored) == signature
}
