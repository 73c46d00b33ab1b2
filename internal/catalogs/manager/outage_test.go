package manager

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

func TestACatalogOutlastsAnOutageUntilItsMaximumAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films, store := newRemote("a"), newMemory()
		m := start(t, Options{Store: store, TrustWhileDown: true}, Source{Backend: films})
		films.down.Store(true)
		before := m.Generation()
		pass(config.DefaultMaxAge / 2)
		restarted := start(t, Options{Store: store.crash(), TrustWhileDown: true}, Source{Backend: films})
		if pass(config.DefaultMaxAge/2 - time.Second); m.Generation() != before {
			t.Errorf("the catalog had a gap: %+v", m.Status())
		}
		expect(t, m, "b", catalog.Absent)
		expect(t, restarted, "b", catalog.Absent)
		pass(time.Second)
		expect(t, m, "b", catalog.Unknown)
		expect(t, restarted, "b", catalog.Unknown)

		films.down.Store(false)
		films.rows.Store(0)
		pass(2 * config.DefaultProbeInterval)
		if expect(t, restarted, "b", catalog.Absent); restarted.Status()[0].LastError != "" || films.rows.Load() > 0 {
			t.Errorf("status %+v", restarted.Status())
		}
	})
}

func TestASlowBackendIsNotDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		m := start(t, Options{TrustWhileDown: true}, Source{Backend: films})
		films.delay.Store(int64(time.Hour))
		pass(2 * config.DefaultProbeInterval)
		expect(t, m, "b", catalog.Unknown)
	})
}

func TestAChangeDuringAnOutageIsFoundAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		m := start(t, Options{TrustWhileDown: true}, Source{Backend: films})
		films.down.Store(true)
		films.set("a", "b")
		pass(10 * config.DefaultProbeInterval)
		films.down.Store(false)
		if pass(config.DefaultProbeInterval/4 + time.Second); verdictOn(m, "b") == catalog.Absent {
			t.Errorf("the old catalog still prunes: %+v", m.Status())
		}
	})
}

func TestABackendThatOnlyCannotCountIsNotDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		m := start(t, Options{TrustWhileDown: true}, Source{Backend: films})
		films.refusesSelect.Store(true)
		pass(2 * config.DefaultProbeInterval)
		expect(t, m, "b", catalog.Unknown)
		films.down.Store(true)
		pass(2 * config.DefaultProbeInterval)
		expect(t, m, "b", catalog.Unknown)
	})
}

func succeed(t *testing.T, previous *Manager, source Source) *Manager {
	m := New(Options{Sources: []Source{source}})
	previous.Stop()
	m.Adopt(previous)
	m.Start(t.Context())
	t.Cleanup(m.Close)
	return m
}

func TestASuccessorAdoptsCatalogsOfTheSameData(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		first := start(t, Options{}, Source{Backend: films})
		films.down.Store(true)
		second := succeed(t, first, Source{Backend: films})
		expect(t, first, "b", catalog.Absent)
		expect(t, second, "b", catalog.Absent)
		if pass(time.Second); !second.Ready() {
			t.Error("the successor is not ready")
		}
		expect(t, succeed(t, second, Source{Backend: films, Identity: []string{"elsewhere"}}), "b", catalog.Unknown)
	})
}

func TestFrequentSuccessorsDoNotPutOffTheProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		m := start(t, Options{}, Source{Backend: films})
		films.set("a", "b")
		for range 7 {
			m = succeed(t, m, Source{Backend: films})
			pass(config.DefaultProbeInterval / 6)
		}
		expect(t, m, "b", catalog.Maybe)
	})
}
