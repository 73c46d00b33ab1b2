package remote_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func cappedStore(t *testing.T, rowCap int) (*sparqltest.Server, *memory.Store) {
	text := "@prefix : <urn:x:> . :a :few [ :n 1 ], [ :n 2 ], :b .\n"
	for i := range 12 {
		text += fmt.Sprintf(":s%d :v %d, 0%[2]d, %[2]d.0, '%[2]d'@en ; :many [] ; :few :o%[1]d .\n", i, i%3)
	}
	truth, err := memory.FromTriG("truth", text)
	if err != nil {
		t.Fatal(err)
	}
	store := sparqltest.Serve(t, truth)
	store.SetRowCap(rowCap)
	return store, truth
}

// altered serves a store without its row cap header, after a change to each query.
func altered(t *testing.T, store *sparqltest.Server, change func(string) string) string {
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		query := change(r.FormValue("query"))
		r.Form.Set("query", query)
		recorder := httptest.NewRecorder()
		store.ServeHTTP(recorder, r)
		reply(recorder.Code, recorder.Body.String())(w, r)
	}).URL
}

func TestPagingGivesTheWholeAnswer(t *testing.T) {
	for _, rowCap := range []int{3, 4, 7, 12, 47, 48, 49} {
		store, truth := cappedStore(t, rowCap)
		silent := altered(t, store, func(query string) string { return query })
		for _, client := range []*remote.Client{connect(t, remote.Options{MaxConcurrent: 1}, store.URL), connect(t, remote.Options{RowCap: rowCap}, silent)} {
			compare(t, client, truth, `SELECT * { ?s :v ?o }`, `SELECT ?o { ?s :v ?o }`, `SELECT DISTINCT ?o { ?s :v ?o }`, `SELECT ?p { ?s ?p 1 }`,
				`SELECT * { ?s :few ?o }`, `SELECT ?s ?rows { ?s :v ?o OPTIONAL { ?s :v ?rows FILTER(?rows = 1) } }`,
				`SELECT ?s { ?s :v ?o } ORDER BY DESC(?s) LIMIT 20 OFFSET 5`, `SELECT ?s { ?s :v ?o } ORDER BY STR(?o) ?s OFFSET 30`,
				`SELECT ?s (COUNT(*) AS ?n) { ?s :v ?o } GROUP BY ?s`, `SELECT * { [] :v [] }`)
		}
	}
}

func TestPagingFailsSayingWhy(t *testing.T) {
	store, _ := cappedStore(t, 5)
	without := func(pattern string) *remote.Client {
		return connect(t, remote.Options{RowCap: 5}, altered(t, store, func(query string) string { return regexp.MustCompile(pattern).ReplaceAllString(query, "") }))
	}
	for _, c := range []struct{ dropped, query, want string }{
		{"^$", `SELECT * { ?s :many ?o }`, "blank nodes"},
		{"^$", `SELECT (RAND() AS ?r) { ?s :v ?o }`, "random"},
		{`OFFSET \d+`, `SELECT * { ?s :v ?o }`, "line up"},
		{`OFFSET \d+`, `SELECT ?p { ?s ?p ?o FILTER(?p = :v) }`, "more rows than"},
		{"ORDER", `SELECT ?o { ?s :v ?o }`, "refused to sort"},
	} {
		_, err := selectAll(t, without(c.dropped), c.query)
		wantFailure(t, err, backend.Capped, c.want)
	}
}

func TestPagesStayOnOneReplica(t *testing.T) {
	store, _ := cappedStore(t, 5)
	spare, _ := cappedStore(t, 5)
	store.Intercept(func(w http.ResponseWriter, _ *http.Request, query string) bool {
		if strings.Contains(query, "OFFSET") {
			w.WriteHeader(503)
		}
		return strings.Contains(query, "OFFSET")
	})
	_, err := selectAll(t, connect(t, remote.Options{}, store.URL, spare.URL), `SELECT * { ?s :v ?o }`)
	wantFailure(t, err, backend.Unavailable, "503")
	if queries := spare.Queries(); len(queries) > 0 {
		t.Error(queries)
	}
}

func TestTermsAreStandardAndLabelsScoped(t *testing.T) {
	body := openRows + `{"s":{"type":"literal","datatype":"` + rdf.XSDNamespace + `int","value":"1"}},{"s":{"type":"bnode","value":"b"}}]}}`
	client := connect(t, remote.Options{Dialect: quirks.QLever}, serve(t, reply(200, zipped(body), "Content-Encoding", "gzip")).URL)
	first, second := mustSelect(t, client, anyRows), mustSelect(t, client, anyRows)
	if first[0][0] != rdf.Typed("1", rdf.XSDInteger) || first[1][0] == second[1][0] {
		t.Error(first, second)
	}
	_, err := client.Ask(t.Context(), parse(t, "ASK {}"))
	wantFailure(t, err, backend.Broken, "no boolean")
}

func TestVerbatim(t *testing.T) {
	options := []remote.Options{{Dialect: quirks.Standard}, {Dialect: quirks.Virtuoso}, {}, {Dialect: quirks.Standard, RowCap: 10, DefaultGraphs: []string{"urn:g"}}}
	for text, want := range map[string]string{
		`SELECT * { ?s :p ?o FILTER(LANG(?o) = "en") }`: "ynnn", `SELECT * { ?s :p "x"@en } LIMIT 10`: "ynny",
		`ASK { ?s :p ?o }`: "ynny", `SELECT * { ?s :p "s" }`: "ynnn", `SELECT * { ?s :p "x"@en-GB }`: "nnnn",
		`SELECT * { ?s :p+ ?o }`: "ynnn", `CONSTRUCT WHERE { ?s :p ?o }`: "ynnn", `SELECT * FROM :g { ?s :p ?o } LIMIT 1`: "ynnn",
	} {
		for i, o := range options {
			if got := connect(t, o, "http://127.0.0.1/").Capabilities().Verbatim(parse(t, text)); got != (want[i] == 'y') {
				t.Errorf("%s with options %d: %v", text, i, got)
			}
		}
	}
}

func numbered(from, to int) *memory.Store {
	var quads []rdf.Quad
	for i := from; i < to; i++ {
		quads = append(quads, rdf.Quad{S: rdf.IRI(fmt.Sprintf("urn:x:s%04d", i)), P: rdf.IRI("urn:x:v"), O: rdf.IRI("urn:x:o")})
	}
	return memory.FromQuads("numbered", quads)
}

func TestPagesNeedNoSort(t *testing.T) {
	truth := numbered(0, 1000)
	store := sparqltest.Serve(t, truth)
	store.SetRowCap(200)
	client := connect(t, remote.Options{}, store.URL)
	compare(t, client, truth, `SELECT * { ?s :v ?o }`)
	if rows := mustSelect(t, client, `SELECT * { ?s :v ?o } LIMIT 201`); len(rows) != 201 {
		t.Errorf("%d rows", len(rows))
	}
	if queries := store.Queries(); len(queries) > 9 || strings.Contains(strings.Join(queries, ""), "ORDER") {
		t.Errorf("%q", queries)
	}
}

func TestPagesSurviveATrickleOfWrites(t *testing.T) {
	for _, step := range []int{-1, 1} {
		store, first := sparqltest.Serve(t, numbered(100, 1100)), 100
		store.SetRowCap(200)
		store.Intercept(func(http.ResponseWriter, *http.Request, string) bool {
			first += step
			store.SetData(numbered(first, 1100))
			return false
		})
		seen := map[rdf.Term]int{}
		for _, row := range mustSelect(t, connect(t, remote.Options{}, store.URL), `SELECT ?s { ?s :v ?o }`) {
			seen[row[0]]++
		}
		for i := 120; i < 1100; i++ {
			if copies := seen[rdf.IRI(fmt.Sprintf("urn:x:s%04d", i))]; copies != 1 {
				t.Fatalf("row %d came %d times", i, copies)
			}
		}
	}
}

func TestPagesInAnUnstableOrderAreReadAgainSorted(t *testing.T) {
	truth := numbered(0, 50)
	store := sparqltest.Serve(t, truth)
	store.SetRowCap(10)
	for _, offset := range []string{"OFFSET 9", "OFFSET 27"} {
		client := connect(t, remote.Options{RowCap: 10}, altered(t, store, func(query string) string {
			if strings.Contains(query, offset) && !strings.Contains(query, "ORDER") {
				return strings.Replace(query, "LIMIT", "ORDER BY DESC(?s) LIMIT", 1)
			}
			return query
		}))
		compare(t, client, truth, `SELECT * { ?s :v ?o }`)
		if rows := mustSelect(t, client, `SELECT * { ?s :v ?o } LIMIT 45`); len(rows) != 45 {
			t.Errorf("%d rows", len(rows))
		}
	}
}
