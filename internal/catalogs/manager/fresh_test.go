package manager

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestAWriteSuspendsAndRebuilds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var changes atomic.Uint64
		films := newRemote("old")
		m := start(t, Options{OnChange: func(string) { changes.Add(1) }}, Source{Backend: films})
		expect(t, m, "new", catalog.Absent)
		before := m.Generation()
		first, second := m.BeginWrite("films"), m.BeginWrite("films")
		expect(t, m, "new", catalog.Unknown)
		first()
		first()
		pass(time.Hour)
		expect(t, m, "new", catalog.Unknown)
		films.set("new")
		during := m.Generation()
		second()
		if before == during || during == m.Generation() || changes.Load() != m.Generation() {
			t.Errorf("generations %d, %d, %d with %d calls", before, during, m.Generation(), changes.Load())
		}
		pass(3 * time.Second)
		expect(t, m, "new", catalog.Maybe)
		expect(t, m, "old", catalog.Absent)
	})
}

// Writes that keep the counts land anywhere in a slow harvest. Neither the
// gateway nor one that starts from a crash at that moment may deny them.
func TestNoTimingOfWritesAndCrashesLosesATriple(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random, films, store := rand.New(rand.NewPCG(1, 2)), newRemote("0"), newMemory()
		films.delay.Store(int64(time.Second))
		m, active := launch(t, Options{Store: store}, Source{Backend: films}), 0
		for i := range 80 {
			word := strconv.Itoa(i + 1)
			check := func(longest time.Duration) {
				time.Sleep(time.Duration(random.Int64N(int64(longest))))
				if verdictOn(m, word) == catalog.Maybe {
					active++
				}
				live, restarted := verdictOn(m, word), start(t, Options{Store: store.crash()}, Source{Backend: newRemote(word)})
				if live == catalog.Absent || verdictOn(restarted, word) == catalog.Absent {
					t.Fatalf("write %s is denied", word)
				}
				restarted.Close()
			}
			end := m.BeginWrite("films")
			films.set(word)
			check(time.Second)
			end()
			check(25 * time.Second)
		}
		if active < 10 || active > 70 {
			t.Errorf("%d of 80 writes met a finished harvest, which tests too little", active)
		}
	})
}

func TestAChangeBehindTheGatewaysBackShowsWithinTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		m := start(t, Options{}, Source{Backend: films})
		films.set("a", "b")
		expect(t, m, "b", catalog.Absent)
		pass(config.DefaultProbeInterval)
		if verdictOn(m, "b") == catalog.Absent {
			t.Fatal("a new count went unnoticed for an interval")
		}
		pass(3 * time.Second)
		expect(t, m, "b", catalog.Maybe)

		films.set("a", "c")
		for range config.DefaultMaxAge / (10 * time.Second) {
			if pass(10 * time.Second); m.Catalog("films") == nil {
				t.Fatal("the refresh left a gap")
			}
		}
		expect(t, m, "c", catalog.Maybe)
	})
}

func TestACatalogThatNoProbeConfirmsIsWithdrawn(t *testing.T) {
	for name, trouble := range map[string]func(*remote){
		"down":    func(r *remote) { r.down.Store(true) },
		"hanging": func(r *remote) { r.delay.Store(int64(time.Hour)) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				films := newRemote("a")
				m := start(t, Options{}, Source{Backend: films})
				trouble(films)
				pass(2*config.DefaultProbeInterval - time.Second)
				expect(t, m, "b", catalog.Absent)
				before := m.Generation()
				pass(time.Second)
				if s := m.Status()[0]; s.State != Suspended || !strings.Contains(s.Reason, "probe") || m.Generation() == before {
					t.Fatalf("status %+v", s)
				}
				films.down.Store(false)
				films.delay.Store(0)
				pass(2 * config.DefaultProbeInterval)
				if s := m.Status()[0]; s.State != Active || s.Builds != 1 || s.LastError != "" {
					t.Fatalf("status %+v", s)
				}
			})
		})
	}
}

func TestACatalogThatCannotBeRefreshedExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leases := &oneLease{}
		m := start(t, Options{Leases: leases, MaxAge: 5 * time.Minute}, Source{Backend: newRemote("a")})
		leases.taken.Store(true)
		pass(5*time.Minute - time.Second)
		expect(t, m, "b", catalog.Absent)
		pass(time.Second)
		if s := m.Status()[0]; s.State != Suspended || !strings.Contains(s.Reason, "maximum age") {
			t.Fatalf("status %+v", s)
		}
	})
}

func TestAudits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		m := start(t, Options{AuditShare: 1}, Source{Backend: films})
		for range 1000 {
			m.Audit("films", askFor("b"))
		}
		pass(4 * time.Second)
		if m.Status()[0].Audits != 0 {
			t.Fatal("an audit was not delayed")
		}
		pass(2 * time.Second)
		if s := m.Status()[0]; s.Audits != 1 || s.State != Active {
			t.Fatalf("status %+v", s)
		}
		films.set("b")
		m.Audit("films", askFor("b"))
		pass(5 * time.Second)
		if s := m.Status()[0]; s.AuditMisses != 1 || s.State != Suspended {
			t.Fatalf("status %+v", s)
		}
		pass(3 * time.Second)
		expect(t, m, "b", catalog.Maybe)

		m.Audit("films", askFor("c"))
		end := m.BeginWrite("films")
		films.set("c")
		end()
		if pass(time.Minute); m.Status()[0].AuditMisses != 1 {
			t.Error("a write through the gateway counted as a miss")
		}
	})
}

func TestABackendThatIsDownAtTheStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		films.down.Store(true)
		m := start(t, Options{}, Source{Backend: films})
		pass(time.Hour)
		if s := m.Status()[0]; !m.Ready() || s.State != Missing || !strings.Contains(s.LastError, "connection refused") || films.requests.Load() > 70 {
			t.Fatalf("status %+v after %d requests", s, films.requests.Load())
		}
		films.down.Store(false)
		pass(config.DefaultProbeInterval)
		expect(t, m, "b", catalog.Absent)
	})
}

func TestStaticAndUncataloguedBackendsAreLeftAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films, off, store := newRemote("a"), &remote{name: "off"}, newMemory()
		m := start(t, Options{Store: store, AuditShare: 1}, Source{Backend: films, Static: true}, Source{Backend: off, Level: data.None})
		requests, generation := films.requests.Load(), m.Generation()
		defer m.Distrust("a test")()
		m.Audit("films", askFor("a"))
		m.Invalidate("unlisted")
		pass(100 * time.Hour)
		expect(t, m, "b", catalog.Absent)
		if films.requests.Load() != requests || off.requests.Load() != 0 || len(store.values) != 0 || m.Status()[1].State != Off || m.Generation() == generation {
			t.Errorf("status %+v", m.Status())
		}
	})
}

func TestBuildsAreBoundedAndReportProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sources []Source
		for i := range 6 {
			r := newRemote("a")
			r.name = strconv.Itoa(i)
			r.delay.Store(int64(time.Second))
			sources = append(sources, Source{Backend: r})
		}
		var read, asked atomic.Int64
		m := launch(t, Options{
			Parallel: 2,
			Wanted:   func() [][]sparql.Triple { asked.Add(1); return nil },
			OnProgress: func(_ string, p harvest.Progress) {
				if p.Stage == "reading" {
					read.Add(p.Done)
				}
			},
		}, sources...)
		if pass(time.Second); m.Ready() || asked.Load() != 2 {
			t.Errorf("%d harvests at once", asked.Load())
		}
		if pass(time.Minute); !m.Ready() || read.Load() != 6 {
			t.Errorf("progress of %d triples", read.Load())
		}
	})
}
