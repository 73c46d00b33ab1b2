package manager

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestARestart(t *testing.T) {

	for name, c := range map[string]struct {
		change func(*remote, *Source, *Options, string) error
		loads  bool
		logs   string
	}{
		"loads":       {func(*remote, *Source, *Options, string) error { return nil }, true, "catalog loaded"},
		"with a dump": {func(_ *remote, s *Source, _ *Options, _ string) error { s.Dump = []string{"films.nt"}; return nil }, true, "catalog loaded"},
		"of version 1": {func(_ *remote, _ *Source, _ *Options, path string) error {
			return copyFile("testdata/films-v1.catalog", path)
		}, true, "catalog loaded"},
		"from a checkpoint of version 1": {func(_ *remote, _ *Source, _ *Options, path string) error {
			return errors.Join(os.Remove(path), copyFile("testdata/films-v1.catalog", strings.TrimSuffix(path, catalogKey)+checkpointKey))
		}, true, "catalog loaded"},
		"with another identity": {func(_ *remote, s *Source, _ *Options, _ string) error { s.Identity = []string{"a", "b"}; return nil }, false, "another configuration"},
		"much later":            {func(*remote, *Source, *Options, string) error { time.Sleep(config.DefaultMaxAge); return nil }, true, "catalog loaded"},
		"to rebuild":            {func(_ *remote, _ *Source, o *Options, _ string) error { o.Rebuild = true; return nil }, false, "catalog built"},
		"with a damaged file":   {func(_ *remote, _ *Source, _ *Options, path string) error { return os.Truncate(path, 50) }, false, "films.catalog: damaged"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var log strings.Builder
				films, dir := newRemote("a"), filepath.Join(t.TempDir(), "catalogs")
				source, options := Source{Backend: films, Identity: []string{"ab"}}, Options{Store: Dir(dir)}
				start(t, options, source).Close()
				if err := c.change(films, &source, &options, filepath.Join(dir, "films.catalog")); err != nil {
					t.Fatal(err)
				}
				films.rows.Store(0)
				options.Logger = slog.New(slog.NewTextHandler(&log, nil))
				m := start(t, options, source)
				expect(t, m, "a", catalog.Maybe)
				expect(t, m, "b", catalog.Absent)
				if films.rows.Load() == 0 != c.loads || !strings.Contains(log.String(), c.logs) {
					t.Errorf("%d requests, and log %s", films.requests.Load(), &log)
				}
				if _, _, err := Stored(t.Context(), options, source); err != nil {
					t.Error(err)
				}
				if _, _, err := Stored(t.Context(), options, Source{Backend: films}); !errors.Is(err, fs.ErrNotExist) {
					t.Errorf("for another identity: %v", err)
				}
			})
		})
	}
}

func TestAStoredCatalogWaitsForAProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		films, options := newRemote("a"), Options{Store: newMemory()}
		start(t, options, Source{Backend: films}).Close()
		films.down.Store(true)
		expect(t, start(t, options, Source{Backend: films}), "b", catalog.Unknown)
	})
}

func TestACatalogThatCannotBeSavedIsStillUsed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	m := start(t, Options{Store: Dir(file)}, Source{Backend: newRemote("a")})
	expect(t, m, "b", catalog.Absent)
	if s := m.Status()[0]; !strings.Contains(s.LastError, "could not be saved") {
		t.Errorf("status %+v", s)
	}
}

func TestAHarvestResumesAfterARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var quads []rdf.Quad
		for i := range 200 {
			quads = append(quads, rdf.Quad{S: rdf.IRI("urn:x:s"), P: rdf.IRI("urn:x:p" + strconv.Itoa(i%20)), O: rdf.String(strconv.Itoa(i))})
		}
		films, store := &remote{name: "films"}, newMemory()
		films.data.Store(memory.FromQuads("films", quads))
		films.delay.Store(int64(time.Second))
		source := Source{Backend: films, Budget: harvest.Budget{PageRows: 4, PatternSize: 1}}
		first := launch(t, Options{Store: store}, source)
		pass(time.Minute)
		crashed := store.crash()
		pass(time.Minute)
		first.Close()
		whole := films.requests.Swap(0)
		m := start(t, Options{Store: crashed}, source)
		if s := m.Status()[0]; s.State != Active || s.Age < 100*time.Second || films.requests.Load() > 3*whole/4 || len(crashed.values) != 1 {
			t.Errorf("status %+v after %d requests, where a whole harvest takes %d", s, films.requests.Load(), whole)
		}
	})
}

func TestADumpIsNotUsedAfterAWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dump := filepath.Join(t.TempDir(), "films.nt")
		films, store := newRemote("a"), newMemory()
		source := Source{Backend: films, Dump: []string{dump}}
		usesDump := func(m *Manager) bool { return m.keepers[0].ledger.Snapshot().FromDump }
		if err := os.WriteFile(dump, []byte(tripleOf("a").String()), 0o600); err != nil {
			t.Fatal(err)
		}
		m := start(t, Options{Store: store}, source)
		before := usesDump(m)
		end := m.BeginWrite("films", ledger.Announcement())
		restarted := start(t, Options{Store: store.crash()}, source)
		end(false)
		films.set("b")
		if pass(time.Minute); !before || usesDump(m) || !restarted.keepers[0].isDumpOutdated(t.Context()) {
			t.Errorf("the dump is used before: %v, after: %v, after a restart: %v", before, usesDump(m), usesDump(restarted))
		}
		if err := os.WriteFile(dump, []byte(tripleOf("b").String()+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		if pass(config.DefaultMaxAge); !usesDump(m) {
			t.Error("a new dump is not used")
		}
	})
}

func TestOutdatedDumpFixture(t *testing.T) {
	dump := filepath.Join(t.TempDir(), "films.nt")
	if err := errors.Join(os.WriteFile(dump, []byte("# films"), 0o600), os.Chtimes(dump, time.Time{}, time.Unix(1_700_000_000, 0))); err != nil {
		t.Fatal(err)
	}
	m := New(Options{Store: Dir("testdata"), Sources: []Source{{Backend: newRemote(), Dump: []string{dump}}}})
	if !m.keepers[0].isDumpOutdated(t.Context()) {
		t.Error("the mark was not recognised")
	}
}

func copyFile(from, to string) error {
	content, err := os.ReadFile(from)
	return errors.Join(err, os.WriteFile(to, content, 0o600))
}

func TestTheMarkOfWritesFixture(t *testing.T) {
	want := ledger.Change{Rewritten: []string{"urn:x:says"}, Deleted: map[string]int64{"urn:x:old": 1}}.Outline()
	if got := (&files{store: Dir("testdata")}).readMark(t.Context(), "films"); !got.Equal(want) || !got.Sent {
		t.Errorf("read %+v", got)
	}
	damaged := &memoryStore{values: map[string][]byte{"films.writes": []byte(`{"v":1,"rewri`)}}
	if got := (&files{store: damaged}).readMark(t.Context(), "films"); !got.All {
		t.Errorf("a damaged mark was read as %+v", got)
	}
}
