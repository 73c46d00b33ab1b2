package mine

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

func noon() time.Time { return time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC) }

func query(text string, milliseconds int) *capture.Record {
	return &capture.Record{Time: noon(), Status: 200, Query: text, Duration: time.Duration(milliseconds) * time.Millisecond}
}

func reportOn(t *testing.T, opts Options, records ...*capture.Record) *Report {
	t.Helper()
	m := New(opts)
	if err := m.Read(t.Context(), "log", "capture", func(yield func(*capture.Record, error) bool) {
		for _, r := range records {
			yield(r, nil)
		}
	}); err != nil {
		t.Fatal(err)
	}
	return m.Report()
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func hasNote(r *Report, part string) bool { return strings.Contains(strings.Join(r.Notes, "\n"), part) }

func TestReport(t *testing.T) {
	const second = `SELECT * { ?b <urn:year> 2001 . ?b <urn:by> <urn:ann> . ?b a <urn:Film> }`
	slow := query(`ASK { ?a <urn:by> ?b . ?b <urn:name> ?n }`, 500)
	slow.Status, slow.Error, slow.Client, slow.Cache = 504, "backend people timed out\nand more", "c1", "miss"
	slow.Asked, slow.Pruned, slow.Time = []string{"people"}, []string{"films"}, noon().Add(10*time.Minute)
	r := reportOn(t, Options{},
		query(`SELECT * { ?a a <urn:Film> ; <urn:by> <urn:ann> ; <urn:year> 1999 }`, 10), query(second, 30), slow,
		query(`SELEKT ?a { ?a ?b "x" }`, 1), query(`selekt ?x { ?x ?y "z" }`, 1),
		&capture.Record{Time: noon(), Operation: capture.Update, Query: "CLEAR ALL"}, &capture.Record{Time: noon()})
	equal(t, "totals", r.Totals, Totals{Requests: 7, Queries: 5, Updates: 1, Other: 1, Errors: 1, Unparsed: 2})
	i := slices.IndexFunc(r.Shapes, func(s Shape) bool { return s.Example == second })
	if len(r.Shapes) != 3 || i < 0 || r.Shapes[i].Count != 2 || r.Shapes[i].Latency.Total != 40 || r.Shapes[1-i].Parsed {
		t.Errorf("shapes: %+v", r.Shapes)
	}
	equal(t, "costly", []string{r.CostMeasure, r.CostlyShapes[0].Example, r.SlowShapes[0].Example}, []string{"time", slow.Query, slow.Query})
	equal(t, "BGP", r.BGPs[0], BGP{2, [][3]string{
		{"?a", "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>", "<urn:Film>"}, {"?a", "<urn:by>", "<urn:ann>"}, {"?a", "<urn:year>", "?const1"},
	}, FromQueries, false})
	equal(t, "predicate", r.Predicates[0], Count{"urn:by", 3})
	equal(t, "classes", r.Classes, []Count{{"urn:Film", 2}})
	equal(t, "joins", r.Joins, []Count{{"subject-subject (star)", 2}, {"subject-object (chain)", 1}})
	equal(t, "errors", r.Errors, []Count{{"504 Gateway Timeout: backend people timed out", 1}})
	equal(t, "clients and cache", [][]Count{r.Clients, r.Cache}, [][]Count{{{"c1", 1}}, {{"miss", 1}}})
	equal(t, "backends", r.Backends, []BackendUse{{Name: "people", Asked: 1}, {Name: "films", Pruned: 1}})
	points := r.Timeline.Points
	equal(t, "timeline", []int64{r.Timeline.StepSeconds, int64(len(points)), points[0].Requests, points[40].Errors}, []int64{15, 41, 6, 1})
	if !hasNote(r, "2 of 5 queries") || !hasNote(r, "LIFT cannot run") || hasNote(r, "approximate") {
		t.Errorf("notes: %q", r.Notes)
	}
}

func TestWorkersChangeNothing(t *testing.T) {
	var records []*capture.Record
	for i := range 5000 {
		records = append(records, query(fmt.Sprintf("ASK { ?s <urn:p%d> %d }", i%7, i%1500), 1+i%50))
	}
	alone := reportOn(t, Options{}, records...)
	equal(t, "report", reportOn(t, Options{Workers: 4}, records...), alone)
	equal(t, "predicate", alone.Predicates[0], Count{"urn:p0", 715})
}

func TestTimeFilter(t *testing.T) {
	for opts, want := range map[Options]int64{{Since: noon()}: 1, {Until: noon()}: 0, {Since: noon().Add(1)}: 0, {Until: noon().Add(1)}: 1} {
		if r := reportOn(t, opts, query("ASK {}", 1)); r.Totals.Requests != want || r.Totals.Filtered != 1-want || hasNote(r, "excludes") != (want == 0) {
			t.Errorf("%+v: %+v", opts, r.Totals)
		}
	}
}

func TestFeaturesAndJoins(t *testing.T) {
	const odd = "SELECT, non-standard syntax"
	for text, want := range map[string][2]string{
		`SELECT * { { ?a <urn:p> ?b } UNION { ?a <urn:q> ?b } }`:                            {"SELECT, UNION", ""},
		`ASK { ?a <urn:p> ?b OPTIONAL { ?c <urn:q>+ ?b FILTER regex(?c, "x") } }`:           {"ASK, FILTER, OPTIONAL, REGEX, property path", "object-object (sink)"},
		`SELECT ?a { ?a ?p ?b { SELECT (COUNT(*) AS ?n) { ?a <urn:q> ?c } } } LIMIT 1`:      {"BIND or AS, COUNT, LIMIT, SELECT, subquery, variable predicate", ""},
		`ASK { ?a ?p [] FILTER NOT EXISTS { ?p <urn:q> 1 } }`:                               {"ASK, EXISTS, FILTER, variable predicate", "subject-predicate"},
		`SELECT * { ?a rdfs:label ?b }`:                                                     {odd, ""},
		`DEFINE input:inference "x" SELECT ?a, ?b { ?a own:p ?b . ?b bif:contains "a, b" }`: {odd, "subject-object (chain)"},
		`SELECT DISTINCT(?a) WHERE { ?a <urn:p> 1, 2 }`:                                     {"DISTINCT, " + odd, "subject-subject (star)"},
		`SELECT COUNT(?a) AS ?n, (MIN(?b) AS ?m) sum(xsd:double(?b)) { ?a <urn:p> ?b }`:     {"BIND or AS, COUNT, MIN, SELECT, SUM, non-standard syntax", ""},
	} {
		a := New(Options{}).analyser.parse(text)
		equal(t, text, [2]string{strings.Join(slices.Sorted(slices.Values(a.features)), ", "), strings.Join(a.joins, ", ")}, want)
	}
}

func TestTallyKeepsItsPromise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	keys := rand.NewZipf(random, 1.1, 1, 1e6)
	counted, exact := newTally[float64](100), map[string]int64{}
	counted.worth = func(cost *float64) float64 { return *cost }
	counted.add("rare but costly").value = 1
	for range 100_000 {
		key := fmt.Sprint(keys.Uint64())
		counted.add(key)
		exact[key]++
	}
	for key, want := range exact {
		var got int64
		if e := counted.entries[key]; e != nil {
			got = e.count
		}
		if got > want || got < want-counted.slack {
			t.Fatalf("%s: counted %d of %d with a slack of %d", key, got, want, counted.slack)
		}
	}
	if len(counted.entries) > 200 || counted.slack > 1000 || counted.entries["rare but costly"] == nil {
		t.Errorf("%d entries, slack %d", len(counted.entries), counted.slack)
	}
}

func TestApproximateCountsAreOwnedUpTo(t *testing.T) {
	var records []*capture.Record
	for i := range 2*nameTallySize + 1 {
		records = append(records, &capture.Record{Time: noon(), Client: fmt.Sprint(i)})
	}
	if r := reportOn(t, Options{}, records...); !hasNote(r, "too many clients") || hasNote(r, "too many shapes") {
		t.Errorf("notes: %q", r.Notes)
	}
}

func TestPercentilesAreWithinSevenPercent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 200 {
		var h histogram
		exact := make([]float64, 1+random.IntN(300))
		for i := range exact {
			d := time.Duration(math.Exp(random.Float64()*22)) * time.Microsecond
			h.add(d)
			exact[i] = milliseconds(d)
		}
		slices.Sort(exact)
		for _, share := range []float64{0.5, 0.95} {
			if got, want := h.percentile(share), exact[int(math.Ceil(share*float64(len(exact))))-1]; math.Abs(got-want) > 0.07*want {
				t.Fatalf("percentile %v is %v, want %v", share, got, want)
			}
		}
	}
}

func TestTimelineOfAnySpan(t *testing.T) {
	var records []*capture.Record
	for _, year := range []int{2026, 1969, 2999, 9999, 2} {
		records = append(records, &capture.Record{Time: time.Date(year, 6, 1, 0, 0, 0, 0, time.UTC)})
	}
	r := reportOn(t, Options{}, records...)
	var requests int64
	for _, p := range r.Timeline.Points {
		requests += p.Requests
	}
	if requests != 3 || len(r.Timeline.Points) > maxPoints {
		t.Errorf("%d requests in %d points", requests, len(r.Timeline.Points))
	}
	equal(t, "problems", r.Sources[0].Problems, []string{"record 4: the year 9999 cannot be right", "record 5: the year 2 cannot be right"})
}

func TestRealAccessLogs(t *testing.T) {
	for name, queries := range map[string]int64{"dbpedia-2010.log": 266, "dbpedia-2016-virtuoso.log": 300, "swdf-2014-apache.log": 92} {
		m := New(Options{})
		if err := m.ReadFile(t.Context(), testenv.Shared(t, "logs", name), io.Discard); err != nil {
			t.Fatal(err)
		}
		r := m.Report()
		t.Logf("%s: %+v, %d shapes", name, r.Totals, len(r.Shapes))
		if n := r.Totals; n.Requests != 300 || n.Queries != queries || n.Unreadable != 0 || 10*n.Unparsed > queries || !hasNote(r, "LIFT cannot run") {
			t.Errorf("%s: %+v, %q", name, n, r.Notes)
		}
	}
}

func captureTo(t testing.TB, dir string, count int, record func(int) *capture.Record) {
	w, err := capture.Open(capture.Options{Dir: dir})
	if err != nil {
		t.Fatal(err)
	}
	for i := range count {
		w.Append(record(i))
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
}

func FuzzAnalyse(f *testing.F) {
	f.Add(`DEFINE a:b "c" SELECT DISTINCT(?a), count(*) as ?n { ?a own:p [ a <urn:C> ] OPTIONAL { ?a <urn:p>* 1 } { SELECT ?a {} } } GROUP BY ?a`)
	f.Add(`DESCRIBE "x # y`)
	f.Fuzz(func(t *testing.T, text string) {
		r := reportOn(t, Options{}, query(text+" ", 1), query(text+"\n", 1))
		if r.Totals.Queries != 2 || len(r.Shapes) == 0 || len(r.Shapes[0].Shape) != 16 {
			t.Fatalf("%+v", r)
		}
	})
}

func TestFruitless(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "capture")
	captureTo(t, dir, 20, func(i int) *capture.Record {
		r := query(`ASK { ?a <urn:r> ?b . ?b <urn:q> ?c }`, 1)
		switch {
		case i < 10:
			r = query(`ASK { ?alone <urn:p> 1 }`, 1)
		case i < 13:
			r = query(`ASK { ?a <urn:p> ?b . ?b <urn:q> ?c }`, 1)
		case i < 19:
			r = query(fmt.Sprintf(`ASK { ?x%d a <urn:Film> ; <urn:year> %[1]d }`, i), 1)
		}
		r.Asked, r.Cost = []string{"empty", "full"}, []backend.Cost{{Backend: "empty", Requests: 1}, {Backend: "full", Requests: 1, Rows: 1}}
		return r
	})
	m := New(Options{Fruitless: true})
	_, err := m.ReadRecent(t.Context(), dir, time.Minute)
	equal(t, "patterns", fmt.Sprint(m.Fruitless(2), err),
		"map[empty:[[?v1 <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:Film> ?v1 <urn:year> ?v2] [?v1 <urn:p> ?v2 ?v2 <urn:q> ?v3]]] <nil>")
}
