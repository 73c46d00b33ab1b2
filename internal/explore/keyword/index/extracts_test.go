package index

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// harvested is an endpoint whose catalog has filled extracts.
type harvested struct {
	*sparqltest.Server
	client   *remote.Client
	extracts *Extracts
	catalog  *data.Summary
	index    *Index
}

func serveHarvested(t *testing.T, settings Settings, text string) *harvested {
	h := &harvested{Server: sparqltest.ServeTriG(t, "")}
	var err error
	if h.client, err = remote.New(remote.Options{Name: "data", URLs: []string{h.URL}}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.client.Close)
	h.extracts = &Extracts{
		Dir: t.TempDir(), Settings: settings, Backends: []string{"data"}, Logger: slog.New(slog.DiscardHandler),
		Catalog: func(string) *data.Summary { return h.catalog },
	}
	h.change(t, text, h.extracts.Tap("data"))
	return h
}

func (h *harvested) change(t *testing.T, text string, tap func(int, string) harvest.Tap) {
	content, err := memory.FromTriG("data", "@prefix : <"+base+"> .\n"+text)
	if err != nil {
		t.Fatal(err)
	}
	h.SetData(content)
	if h.catalog, err = harvest.Take(t.Context(), h.client, harvest.Options{Tap: tap, Budget: harvest.Budget{PageRows: 16, Rate: 1e6}}); err != nil {
		t.Fatal(err)
	}
}

// build checks an index against one that is made without extracts, and returns the SELECT queries that it took.
func (h *harvested) build(t *testing.T) []string {
	t.Helper()
	h.Reset()
	x, err := Build(t.Context(), []backend.Backend{h.client}, h.extracts.Settings, h.extracts, h.index, "", func(err error) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	asked := slices.DeleteFunc(h.Queries(), func(query string) bool { return strings.HasPrefix(query, "ASK") })
	if diff := cmp.Diff(spelledOut(buildIndex(t, h.extracts.Settings, h.client)), spelledOut(x)); diff != "" {
		t.Fatal(diff)
	}
	h.index = x
	return asked
}

// spelledOut leaves out the numbers, which depend on the order of reading.
func spelledOut(x *Index) []string {
	kind := func(kind int32) string {
		return fmt.Sprint(x.Kinds[kind].Form, slices.Sorted(slices.Values(x.classesOf(kind))))
	}
	lines := append([]string{fmt.Sprint(x.Report.Triples, x.Report.Named)}, x.Report.Gaps...)
	for _, p := range x.Patterns {
		lines = append(lines, fmt.Sprint(kind(p.Subject), x.Predicates[p.Predicate], kind(p.Object), p.Count, p.Subjects, p.Objects))
	}
	for _, e := range x.Entities {
		lines = append(lines, fmt.Sprint(e.IRI, kind(e.Kind), e.Links, e.Label))
	}
	for _, n := range x.Names {
		lines = append(lines, fmt.Sprint(n.Sort, n.Text, n.Borrowed))
	}
	slices.Sort(lines)
	return lines
}

func randomData(random *rand.Rand, blanks, graphs bool) string {
	pick := func(words string) string { all := strings.Fields(words); return all[random.IntN(len(all))] }
	nodes := ":a :b :c :d :e :f :g"
	if blanks {
		nodes += " _:x _:y"
	}
	var text strings.Builder
	for range 60 {
		triple := pick(nodes) + [...]string{
			" a " + pick(":Red :Green"), " :label " + pick(`"one" "two"@en "drei"@de`), " " + pick(":near :owns") + " " + pick(nodes),
			" :size " + pick(`1 2011 "`+strings.Repeat("long", 100)+`"`),
		}[random.IntN(4)] + " ."
		if graphs && random.IntN(2) == 0 {
			triple = pick(":g1 :g2") + " { " + triple + " }"
		}
		text.WriteString(triple + "\n")
	}
	return text.String()
}

func TestExtractsGiveTheSameIndex(t *testing.T) {
	for seed := range uint64(24) {
		random, blanks, graphs := rand.New(rand.NewPCG(seed, 1)), seed&1 > 0, seed&2 > 0
		text := randomData(random, blanks, graphs)
		h := serveHarvested(t, DefaultSettings(), text)
		asked := h.build(t)
		if !graphs && slices.ContainsFunc(asked, func(query string) bool { return !blanks || !strings.Contains(query, "ISBLANK") }) {
			t.Errorf("seed %d: after the harvest, a build asked %q", seed, asked)
		}
		before := h.index
		if h.build(t); &h.index.Entities[0] != &before.Entities[0] {
			t.Errorf("seed %d: without a change, the index was made anew", seed)
		}
		h.index = nil
		if asked := h.build(t); len(asked) > 0 {
			t.Errorf("seed %d: without a change, a build asked %q", seed, asked)
		}
		h.change(t, text+`:h :label "new" .`, nil)
		if asked := h.build(t); len(asked) == 0 || !blanks && slices.ContainsFunc(asked, func(query string) bool { return !strings.Contains(query, "label") }) {
			t.Errorf("seed %d: after a new label, a build asked %q", seed, asked)
		}
		h.change(t, randomData(random, blanks, graphs), h.extracts.Tap("data"))
		h.build(t)
	}
}

func TestExtractsAreNotTrustedBlindly(t *testing.T) {
	h := serveHarvested(t, DefaultSettings(), types+names)
	files, err := filepath.Glob(filepath.Join(h.extracts.Dir, "*", "*"))
	if err != nil || len(files) != 4 {
		t.Fatalf("got %q, %v", files, err)
	}
	for _, file := range files {
		if err := os.Truncate(file, int64(binary.Size(extractHeader{}))+12); err != nil {
			t.Fatal(err)
		}
	}
	if asked := h.build(t); len(asked) != len(files) {
		t.Errorf("with damaged extracts, a build asked %q", asked)
	}
	before := h.catalog
	h.change(t, types+names+`:c2 :called "Botany" .`, nil)
	h.catalog = before
	for i := range before.Scopes[0].Predicates {
		p := &before.Scopes[0].Predicates[i]
		p.Written = p.IRI == base+"called"
	}
	h.build(t)
}

func TestExtractsKeepOnlyConfiguredNames(t *testing.T) {
	settings := DefaultSettings()
	settings.Naming = []string{base + "grade"}
	h := serveHarvested(t, settings, names)
	for predicate, want := range map[string]bool{"grade": true, "called": false} {
		stamp := contentStamp(partsOf(h.catalog)[base+predicate][0]) + ";"
		whole := h.extracts.extract("data", piece{base + predicate, 0, groundEnds}, stamp).read(0, func(s statement) {
			if kept := s.object.Datatype() != "urn:x-hash"; kept != want {
				t.Errorf("%s has %v", predicate, s.object)
			}
		})
		if !whole {
			t.Errorf("%s has no extract", predicate)
		}
	}
}

func fixtureStatements() []statement {
	return []statement{
		{subject: rdf.IRI(base + "t1"), object: rdf.LangString("Zoë", "en")},
		{subject: rdf.Blank("b"), object: rdf.Typed("7", rdf.XSDInteger), subjectClass: rdf.IRI(base + "Degree")},
	}
}

func TestExtractFixtureOpens(t *testing.T) {
	var got []statement
	if !(extract{"testdata/v1.extract", "stamp"}).read(0, func(s statement) { got = append(got, s) }) || !slices.Equal(got, fixtureStatements()) {
		t.Errorf("got %v", got)
	}
}

// FuzzExtract gives any bytes a valid header and frame.
func FuzzExtract(f *testing.F) {
	f.Add(appendTerm(appendTerm(nil, rdf.IRI(base)), rdf.LangString("a", "en")), 1)
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, content []byte, rows int) {
		w, stored := extractWriter{dir: dir, pending: content, rows: rows}, extract{filepath.Join(dir, "fuzzed"), ""}
		if err := w.keep(stored, true); err != nil {
			t.Fatal(err)
		}
		visited := 0
		if whole := stored.read(0, func(statement) { visited++ }); whole && visited != rows {
			t.Errorf("%d of %d statements pass for all", visited, rows)
		}
	})
}

func TestABuildLeavesUnreadPartsToTheHarvest(t *testing.T) {
	h := serveHarvested(t, DefaultSettings(), types+names)
	var err error
	if h.catalog, err = harvest.Take(t.Context(), h.client, harvest.Options{Budget: harvest.Budget{Triples: 4}}); err != nil {
		t.Fatal(err)
	}
	var needed []string
	h.extracts.Harvesting, h.extracts.Need = func(string) bool { return true }, func(_, predicate string) { needed = append(needed, predicate) }
	h.Reset()
	x, err := Build(t.Context(), []backend.Backend{h.client}, DefaultSettings(), h.extracts, nil, "", func(error) {})
	if err != nil || len(h.Queries()) > 0 || !slices.Equal(needed, []string{rdf.Type}) || !strings.Contains(fmt.Sprint(x.Report.Gaps), "still being built") {
		t.Errorf("got %v and %+v after %q, with a need of %q", err, x.Report, h.Queries(), needed)
	}
	h.extracts.Harvesting = nil
	h.build(t)
}
