package manager

import (
	"math"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestAChangeBehindTheGatewaysBackShowsWithinTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		m := start(t, Options{}, Source{Backend: films})
		films.set("a", "b")
		expect(t, m, "b", catalog.Absent)
		pass(config.DefaultProbeInterval)
		expect(t, m, "b", catalog.Maybe)
		// Having moved, the part rules nothing out until it has been quiet.
		pass(config.DefaultMaxAge)
		expect(t, m, "c", catalog.Maybe)
		pass(config.DefaultMaxAge / 4)
		expect(t, m, "c", catalog.Absent)

		films.set("a", "c")
		pass(config.DefaultMaxAge)
		expect(t, m, "c", catalog.Maybe)
	})
}

func TestABackendAtRestIsNotReadAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a", "b")
		m := start(t, Options{}, Source{Backend: films})
		films.rows.Store(0)
		before := m.Generation()
		pass(24 * time.Hour)
		if s := m.Status()[0]; films.rows.Load() > 0 || m.Generation() != before || s.Age > config.DefaultMaxAge || films.requests.Load() > 24*60*2+24*8 {
			t.Errorf("%d rows in %d requests, and status %+v", films.rows.Load(), films.requests.Load(), s)
		}
	})
}

func TestABackendWithoutChecksumsIsReadAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		films.refused.Store(new("MD5"))
		m := start(t, Options{}, Source{Backend: films})
		pass(3 * config.DefaultMaxAge)
		expect(t, m, "b", catalog.Absent)
		films.set("b")
		pass(config.DefaultMaxAge)
		expect(t, m, "b", catalog.Maybe)
	})
}

func TestUpkeepKeepsToItsShareUnlessTheOperatorAsksForMore(t *testing.T) {
	for _, options := range []Options{{}, {ProbeInterval: time.Minute, MaxAge: time.Hour}} {
		synctest.Test(t, func(t *testing.T) {
			films := newRemote("a")
			films.delay.Store(int64(10 * time.Second))
			m := start(t, options, Source{Backend: films})
			pass(3 * time.Hour)
			before := m.Status()[0]
			pass(100 * time.Hour)
			s := m.Status()[0]
			share, asked := float64(s.Busy-before.Busy)/float64(100*time.Hour), options.MaxAge > 0
			if share > 0.025 != asked || (s.CountWindow == 2*time.Minute) != asked || math.Abs(s.Share-share) > 0.015 || s.State != Active {
				t.Errorf("upkeep took %.3f of the time; status %+v", share, s)
			}
		})
	}
}

func TestAVersionQueryReplacesCounting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films := newRemote("a")
		version := build.Select(build.AnyTriple(), "o")
		m := start(t, Options{}, Source{Backend: films, VersionQuery: version})
		films.refused.Store(new("COUNT"))
		pass(5 * config.DefaultMaxAge)
		if expect(t, m, "b", catalog.Absent); m.Status()[0].LastError != "" || m.Status()[0].Window != 2*config.DefaultProbeInterval {
			t.Errorf("status %+v", m.Status())
		}
		films.set("b")
		pass(config.DefaultProbeInterval)
		expect(t, m, "b", catalog.Unknown)
	})
}

func TestLivePredicatesAreNeverRuledOutOrRead(t *testing.T) {
	for _, source := range []Source{{AllLive: true}, {Live: []string{"urn:x:says"}}, {Live: []string{"urn:x:*"}}} {
		for _, words := range [][]string{{"a"}, nil} {
			films := newRemote(words...)
			source.Backend = films
			if expect(t, start(t, Options{}, source), "b", catalog.Maybe); films.rows.Load() > 0 {
				t.Errorf("%+v: the predicate was read", source)
			}
		}
	}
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
				if s := m.Status()[0]; s.State != Suspended || !strings.Contains(s.Reason, "check") || m.Generation() == before {
					t.Fatalf("status %+v", s)
				}
				films.down.Store(false)
				films.delay.Store(0)
				pass(config.DefaultMaxAge / 2)
				if s := m.Status()[0]; s.State != Active || s.Builds != 1 || s.LastError != "" {
					t.Fatalf("status %+v", s)
				}
			})
		})
	}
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
		if s := m.Status()[0]; s.AuditMisses != 1 || s.Moving == 0 {
			t.Fatalf("status %+v", s)
		}
		pass(3 * time.Second)
		expect(t, m, "b", catalog.Maybe)

		pass(3 * config.DefaultMaxAge)
		expect(t, m, "c", catalog.Absent)
		m.Audit("films", askFor("c"))
		write(t, m, films, `INSERT DATA { <urn:x:s> <urn:x:says> "c" }`, "b", "c")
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
		m.DoubtAll()
		m.Audit("films", askFor("a"))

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
			Wanted:   func(string) [][]sparql.Triple { asked.Add(1); return nil },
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

func write(t *testing.T, m *Manager, r *remote, text string, words ...string) {
	t.Helper()
	update, err := sparql.ParseUpdate(text, sparql.ParseOptions{})
	if err != nil {
		t.Fatal(err)
	}
	before := m.Version(r.name)
	end := m.BeginWrite(r.name, ledger.ChangeOf(update))
	during, writing := m.Version(r.name), m.Writing(r.name)
	r.set(words...)
	if end(false); before == during || during == m.Version(r.name) || !writing || m.Writing(r.name) {
		t.Errorf("versions %d, %d and %d around a write", before, during, m.Version(r.name))
	}
}

func TestWritesCostOnlyWhatTheyTouch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films, people := newRemote("a"), newRemote("a")
		people.name = "people"
		m := start(t, Options{}, Source{Backend: films}, Source{Backend: people})
		elsewhere := m.Version("people")
		films.rows.Store(0)
		write(t, m, films, `INSERT DATA { <urn:x:s> <urn:x:says> "b" }`, "a", "b")
		expect(t, m, "b", catalog.Maybe)
		write(t, m, films, `DELETE WHERE { ?s <urn:x:says> "a" }`, "b")
		pass(10 * time.Minute)
		if expect(t, m, "c", catalog.Absent); films.rows.Load() > 0 || m.Version("people") != elsewhere {
			t.Errorf("%d triples were read again", films.rows.Load())
		}

		write(t, m, films, `INSERT { ?s <urn:x:other> ?o } WHERE { ?s <urn:x:none> ?o }`, "b")
		expect(t, m, "c", catalog.Absent)
		for _, text := range []string{`INSERT { ?s <urn:x:says> "c" } WHERE { ?s ?p ?o }`, `LOAD <urn:x:file>`, `INSERT DATA { <urn:x:s> <urn:x:says> <c> }`} {
			write(t, m, films, text, "b", "c")
			expect(t, m, "d", catalog.Unknown)
			pass(time.Minute)
			expect(t, m, "c", catalog.Maybe)
			expect(t, m, "d", catalog.Absent)
		}
	})
}
