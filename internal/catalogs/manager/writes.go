package manager

import (
	"context"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// BeginWrite must return before a write is sent to a backend. From then on no catalog denies what it
// adds, not even after a crash. Call end once the write has ended, saying whether the backend may still apply it.
func (m *Manager) BeginWrite(name string, change ledger.Change) (end func(pending bool)) {
	k := m.byName[name]
	if k == nil {
		return func(bool) {}
	}
	end = k.begin(change, true)
	k.outdateDump()
	return end
}

// Announce takes in a change that others have made. Nothing that was known of its predicates is used until it has been proved again.
func (m *Manager) Announce(name string, change ledger.Change) {
	if k := m.byName[name]; k != nil {
		k.begin(change, false)(false)
		k.mutex.Lock()
		used := k.usedDump
		k.mutex.Unlock()
		// A loader that has replaced the dump means it to be read.
		if used == "" || used == k.dumpSignature() {
			k.outdateDump()
		}
	}
}

// Hear is BeginWrite for a write of which the cluster keeps the record. It does no I/O.
func (m *Manager) Hear(name string, change ledger.Change) (end func(pending bool)) {
	if k := m.byName[name]; k != nil {
		return k.begin(change, false)
	}
	return func(bool) {}
}

// DoubtAll is for when writes to any backend may have gone unnoticed.
func (m *Manager) DoubtAll() {
	for _, k := range m.keepers {
		m.Hear(k.name, ledger.Announcement())(false)
	}
}

func (k *keeper) begin(change ledger.Change, sent bool) (end func(pending bool)) {
	k.writes.Add(1)
	endInLedger, release := func(time.Duration) {}, func() {}
	if !k.Static && k.Level != data.None {
		if sent && k.files != nil {
			release = k.files.hold(change.Outline())
		}
		endInLedger = k.ledger.Begin(change)
		k.unsaved.Store(true)
		k.publish()
	}
	k.bump()
	if k.files != nil {
		ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
		defer cancel()
		if err := k.files.note(ctx, k.name, change, sent); err != nil {
			k.report(faultOfStore, "the outdated catalog could not be deleted: delete it before a restart", err)
		}
	}
	var once sync.Once
	return func(pending bool) {
		once.Do(func() {
			if pending {
				endInLedger(k.options.WriteLimit)
				time.AfterFunc(k.options.WriteLimit, release)
			} else {
				endInLedger(0)
				release()
			}
			k.bump()
			k.writes.Add(-1)
		})
	}
}
