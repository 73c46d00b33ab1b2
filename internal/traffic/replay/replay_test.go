package replay

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func recordsOf(count int, text func(int) string) capture.Records {
	return func(yield func(*capture.Record, error) bool) {
		for i := 0; i < count && yield(&capture.Record{Query: text(i), Time: time.Unix(int64(i), 0)}, nil); i++ {
		}
	}
}

func verdictsOf(t *testing.T, to, against string, queries []string) map[string]Verdict {
	verdicts := map[string]Verdict{}
	for _, text := range queries {
		player := New(Options{To: Endpoint{URL: to}, Against: Endpoint{URL: against}, Concurrency: 1})
		if err := player.Play(t.Context(), recordsOf(1, func(int) string { return "PREFIX : <http://e/> " + text })); err != nil {
			t.Fatal(err)
		}
		for _, shape := range player.Report().Shapes {
			verdicts[text] = shape.Gravest
			t.Log(text, shape.Gravest, shape.Detail)
		}
	}
	return verdicts
}

func TestVirtuosoAgainstAStoreWithPlantedDifferences(t *testing.T) {
	data := `@prefix : <http://e/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> . :list :items (1 2 3) . :a :flag true ; :price 1.50 ; :at "2020-01-01T10:00:00+00:00"^^xsd:dateTime .`
	for i := range 30 {
		data += fmt.Sprintf(` :s%d :name "n%02[1]d"@en ; :rank %d ; :address [ :city :c%[2]d ] .`, i, i%5)
	}
	store := virtuosotest.Start(t, 1000)
	store.LoadText(t, "http://e/g", data+` :a :colour "red" ; :size 3 . :b :knows _:x . :c :knows _:x .`)
	reference := sparqltest.ServeTriG(t, data+` :a :colour "red", "blue" ; :size 4 . :b :knows _:x . :c :knows _:y .`)
	want := map[string]Verdict{
		"SELECT * { ?s :name ?n }":                                   Same,
		"SELECT * { ?s :address ?a . ?a :city ?c }":                  Same,
		"SELECT ?s ?r { ?s :rank ?r } ORDER BY DESC(?r)":             Same,
		"SELECT ?n { ?s :name ?n } ORDER BY ?n LIMIT 5":              Same,
		"SELECT ?r (COUNT(*) AS ?n) { ?s :rank ?r } GROUP BY ?r":     Same,
		"SELECT * { ?s :name ?n OPTIONAL { ?s :none ?x } }":          Same,
		"ASK { :s1 :rank 1 }":                                        Same,
		"ASK { :s1 :rank 2 }":                                        Same,
		"CONSTRUCT { ?s :in [ :city ?c ] } { ?s :address/:city ?c }": Same,
		"SELECT * { :a :flag ?f ; :price ?p ; :at ?t }":              Respelt,
		"SELECT (RAND() AS ?r) { :a :flag ?f }":                      Varying,
		"SELECT * { :a :colour ?c }":                                 Different,
		"SELECT * { :a :size ?n } ORDER BY ?n LIMIT 1":               Different,
		"SELECT * { ?s :knows ?o }":                                  Different,
		"SELECT * { ?s :name ?n FILTER(isTRIPLE(?n)) }":              Failed,
	}
	got := verdictsOf(t, store.URL+"?default-graph-uri=http://e/g", reference.URL, append(slices.Collect(maps.Keys(want)), "DROP ALL"))
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestChoicesOfASliceAreSetApart(t *testing.T) {
	rows := func(cells ...string) (a answer) {
		a.vars = []string{"k", "v"}
		for _, cell := range cells {
			a.rows = append(a.rows, []rdf.Term{rdf.String(cell[:1]), rdf.String(cell[1:])})
		}
		return a
	}
	const plain, sorted, sliced = "SELECT * { ?v <a:p> ?k }", " ORDER BY ?k", " LIMIT 3"
	for _, c := range []struct {
		text string
		got  answer
		want Verdict
	}{
		{plain, rows("3c", "1a", "2b"), Same},
		{plain + sorted, rows("3c", "1a", "2b"), Different},
		{plain + sliced, rows("7x", "8y", "9z"), Varying},
		{plain + sliced, rows("1a", "2b"), Different},
		{plain + sorted + sliced, rows("1a", "2b", "3x"), Varying},
		{plain + sorted + sliced, rows("1a", "2x", "3c"), Different},
	} {
		if got, detail := readQuery(c.text).compare(c.got, rows("1a", "2b", "3c")); got != c.want {
			t.Errorf("%s with %v: %s (%s), want %s", c.text, c.got.rows, got, detail, c.want)
		}
	}
}

func TestRelabelledAnswersAreTheSame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		edges := rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, 7), 2, 2), 1, 12).Draw(t, "edges")
		write := func(edges [][]int, names []int) (a answer) {
			for _, edge := range edges {
				a.rows = append(a.rows, []rdf.Term{rdf.Blank(strconv.Itoa(names[edge[0]])), rdf.Blank(strconv.Itoa(names[edge[1]]))})
			}
			return a
		}
		names := []int{0, 1, 2, 3, 4, 5, 6, 7}
		if diff := difference(write(edges, names), write(rapid.Permutation(edges).Draw(t, "order"), rapid.Permutation(names).Draw(t, "names"))); diff != "" {
			t.Fatal(diff)
		}
	})
}

// BenchmarkReplay reports the largest heap in the first and in the last tenth of its records, each with a shape of its own.
func BenchmarkReplay(b *testing.B) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/sparql-results+json")
		_, _ = io.WriteString(w, `{"head":{},"boolean":true}`)
	}))
	defer server.Close()
	var heaps [10]uint64
	player := New(Options{To: Endpoint{URL: server.URL}, Against: Endpoint{URL: server.URL}, Concurrency: 8})
	err := player.Play(b.Context(), recordsOf(b.N, func(i int) string {
		if i%1000 == 0 {
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats)
			heaps[10*i/b.N] = max(heaps[10*i/b.N], stats.HeapInuse)
		}
		return fmt.Sprintf("ASK { ?s <a:p%d> ?o }", i)
	}))
	if report := player.Report(); err != nil || report.Verdicts[Same] != int64(b.N) {
		b.Fatal(err, report.Totals)
	}
	b.ReportMetric(float64(heaps[0])/1e6, "MB-first")
	b.ReportMetric(float64(heaps[9])/1e6, "MB-last")
}
