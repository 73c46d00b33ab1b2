package remote_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const quirkData = `@prefix : <urn:x:> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a :p "s" ; :q 1 ; :r :b . :b :p "s"^^xsd:string ; :q 2 ; :r :c . :c :p "t" ; :q 3 . :d :p "x"@en-GB ; :q 4 .
:f :p "s"@en . :g :p :s . :h :p true . :i :p "é😀"^^xsd:string . :j :p "é😀" ; :r [ :p "s"^^xsd:string ] . :k :p false .
`

func TestRealVirtuoso(t *testing.T) {
	store := virtuosotest.Start(t, 1000)
	load := func(t *testing.T, graph, turtle string) (*remote.Client, *memory.Store) {
		store.LoadText(t, graph, turtle)
		truth, err := memory.FromTriG("truth", turtle)
		if err != nil {
			t.Fatal(err)
		}
		return examining(t, remote.Options{DefaultGraphs: []string{graph}}, store.URL), truth
	}
	t.Run("dialect", func(t *testing.T) {
		client, truth := load(t, "urn:x:quirks", quirkData)
		testVirtuosoDialect(t, client, truth)
		compare(t, client, truth, randomBindJoins(300)...)
		testVirtuosoBehindProxy(t, store.URL, truth)
		testVirtuosoGraphs(t, store.URL)
	})
	t.Run("ties", func(t *testing.T) {
		client, truth := load(t, "urn:x:ties", tiedData())
		compare(t, client, truth,
			`SELECT ?o { ?s :v ?o }`, `SELECT DISTINCT ?o { ?s :v ?o }`, `SELECT ?p { ?s ?p ?o }`, `SELECT * { ?s :long ?o }`,
			`SELECT ?s ?o ?z { ?s :v ?o OPTIONAL { ?s :long ?z } }`, `SELECT ?s { ?s :v "7" . ?x :long [] }`,
			`SELECT ?a ?b ?c ?d ?e ?f ?g ?h { ?s :long ?a, ?b, ?c, ?d, ?e, ?f, ?g, ?h }`)
	})
	t.Run("mondial", func(t *testing.T) {
		file := testenv.Shared(t, "mondial", "mondial-europe.n3")
		store.Load(t, virtuosotest.Graph, file)
		truth, err := memory.Load("truth", file)
		if err != nil {
			t.Fatal(err)
		}
		testMondial(t, examining(t, remote.Options{DefaultGraphs: []string{virtuosotest.Graph}}, store.URL), truth)
	})
}

func testVirtuosoDialect(t *testing.T, client *remote.Client, truth backend.Backend) {
	compare(t, client, truth,
		`SELECT ?s { ?s :p "s" }`, // The first response reveals the dialect.
		`SELECT * { ?s :p ?o }`, `SELECT DISTINCT ?o { ?s :p ?o }`, `SELECT * { ?s :p "é😀" }`, `SELECT * { ?s :p "x"@en-gb }`,
		`SELECT * { ?s :p "s" ; :q ?n }`, `SELECT * { :b :p "s" }`, `SELECT * { :c :p "s" }`, `SELECT * { ?s :r [ :p "s" ] }`,
		`SELECT * { ?s :r/:p "s" }`, `SELECT * { "s" ^:p|^:q ?s }`, `SELECT * { ?s !:q "s" }`,
		`SELECT * { VALUES ?o { "s" "s" "t" :s "none" } ?s :p ?o }`, `SELECT * { VALUES ?o { "s" } ?s :p ?o }`,
		`SELECT * { VALUES (?s ?o) { (:a "s") (:b "s") (:c "s") } ?s :p ?o }`, `SELECT * { ?s :p ?o } VALUES ?o { "s" true }`,
		`SELECT * { VALUES ?o { "s" "none" } OPTIONAL { ?s :p ?o } }`, `SELECT * { VALUES ?tag { "s" "t" } ?s :q 1 }`,
		`SELECT * { BIND("s" AS ?o) ?s :p ?o }`, `SELECT * { VALUES ?o { true } ?s :p ?o }`, `SELECT * { ?s :p ?o FILTER(?o = false) }`,
		`SELECT * { ?s :p ?o FILTER(?o = "s") }`, `SELECT * { ?s :p ?o FILTER(sameTerm("s", ?o)) }`, `SELECT * { ?s :p ?o FILTER(?o IN ("s", "t", :s)) }`,
		`SELECT * { ?s :p ?o ; :q ?n FILTER(?n < 4 && ?o != "s") }`, `SELECT * { ?s :p ?o ; :q ?n FILTER(?n < 4 && ?o NOT IN ("t")) }`,
		`SELECT * { ?s :p ?o FILTER(!sameTerm(?o, "s")) }`,
		`SELECT * { VALUES ?o { "none" "s" } ?s :p ?o FILTER(?o IN ("s", "x"@fr)) }`, `SELECT * { VALUES ?o { "none" "s" } { ?s :p ?o FILTER(?o IN ("s", "t")) } }`,
		`SELECT * { { VALUES ?s { :a } ?s :p "s" } UNION { VALUES ?s { :a } ?s :q "s" } }`,
		`SELECT * { ?s :p ?o FILTER(?o IN ("none", "s") && ?o IN ("s", "x"@fr)) }`,
		`SELECT * { ?s :q ?n FILTER NOT EXISTS { ?s :p "s" } }`, `SELECT * { ?s :q ?n MINUS { ?s :p "s" } }`,
		`SELECT ?s (isIRI(?o) AS ?b) (true AS ?t) { ?s :p ?o }`, `SELECT ?s (EXISTS { ?s :q 1 } AS ?e) { ?s :p ?o }`,
		`SELECT * { { ?s :q ?n BIND(0 AS ?t) } UNION { { ?s :r ?o FILTER(isBlank(?o)) } BIND(1 AS ?t) } }`,
		`SELECT * { { SELECT ?s (0 AS ?t) { ?s :p "s" FILTER(isBlank(?s)) } } UNION { SELECT ?o (1 AS ?t) { ?s :r ?o FILTER(isBlank(?o)) } } }`,
		`SELECT ?é { ?é :q ?sieve_1 FILTER(?sieve_1 > 2) }`, `SELECT ?n { ?s :q ?n } ORDER BY DESC(?n) OFFSET 1`,
		`SELECT (COUNT(*) AS ?n) { ?s :p "s" }`, `SELECT (COUNT(*) AS ?n) { ?s :q ?o } HAVING (COUNT(*) > 1)`,
	)
	for text, want := range map[string]bool{`ASK { :b :p "s" }`: true, `ASK { :c :p "s" }`: false, `ASK { ?s ?p ?o }`: true, `ASK { :z ?p ?o }`: false} {
		if got, err := client.Ask(t.Context(), parse(t, text)); err != nil || got != want {
			t.Errorf("%s: %v, %v", text, got, err)
		}
	}
	var keys strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&keys, ":k%d ", i)
	}
	_, err := selectAll(t, client, "SELECT * { VALUES ?s { "+keys.String()+"} ?s :p ?o }")
	wantFailure(t, err, backend.Refused, "SP030")
	_, err = selectAll(t, client, "SELECT * { VALUES (?s ?o) { "+strings.Repeat(`(:a "s") `, 201)+"} ?s :p ?o }")
	wantFailure(t, err, backend.Refused, "at most 200 rows")
}

// randomBindJoins returns queries like the engine's, with keys of mixed kinds.
func randomBindJoins(count int) []string {
	random := rand.New(rand.NewPCG(1, 2))
	objects := []string{`"s"`, `"t"`, `"é😀"`, `"none"`, `"s"@en`, `"x"@en-gb`, `:s`, `:b`, `true`, `false`, `3`, `4`}
	subjects := []string{":a", ":b", ":c", ":d", ":g", ":h", ":i"}
	bodies := []string{`?s :p ?o`, `?s ?p ?o FILTER(?p != :q)`, `?s :p ?o ; :q ?n`, `?s :p ?o . ?x :r ?s`, `{ ?s :p ?o } UNION { ?s :r ?o }`, `?s :p ?o OPTIONAL { ?s :q ?n }`}
	queries := make([]string, count)
	for i := range queries {
		header, keys, paired := "(?o)", "", random.IntN(3) == 0
		for _, object := range random.Perm(len(objects))[:1+random.IntN(5)] {
			key := objects[object]
			if paired {
				header, key = "(?s ?o)", subjects[random.IntN(len(subjects))]+" "+key
			}
			keys += "(" + key + ") "
		}
		queries[i] = fmt.Sprintf("SELECT %s ?s ?o { VALUES %s { %s} %s }", []string{"", "DISTINCT"}[random.IntN(2)], header, keys, bodies[random.IntN(len(bodies))])
	}
	return queries
}

func testVirtuosoBehindProxy(t *testing.T, address string, truth backend.Backend) {
	target, _ := url.Parse(address)
	target.Path = ""
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport = &http.Transport{DisableKeepAlives: true}
	proxy.ModifyResponse = func(r *http.Response) error {
		r.Header.Set("Server", "nginx")
		return nil
	}
	client := examining(t, remote.Options{DefaultGraphs: []string{"urn:x:quirks"}}, serve(t, proxy.ServeHTTP).URL+"/sparql")
	compare(t, client, truth, `SELECT ?s { ?s :p "s" }`)
}

func testVirtuosoGraphs(t *testing.T, address string) {
	client := examining(t, remote.Options{DefaultGraphs: []string{"urn:x:none"}, NamedGraphs: []string{"urn:x:quirks"}}, address)
	truth, err := memory.FromTriG("truth", strings.Replace(quirkData, "\n", "\n:quirks {", 1)+"}")
	if err != nil {
		t.Fatal(err)
	}
	compare(t, client, truth, `SELECT * { ?s ?p ?o }`, `SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }`,
		`SELECT * { GRAPH ?g { ?s :p "s" OPTIONAL { ?s :q ?n } } }`, `SELECT * { VALUES ?o { "s" } GRAPH :quirks { ?s :p ?o } }`,
		`SELECT * FROM :quirks { ?s :q ?n }`, `SELECT * FROM <http://www.openlinksw.com/schemas/virtrdf#> { ?s ?p ?o }`)
}

// tiedData has many terms that sort alike, and texts too long to be Virtuoso's sort keys.
func tiedData() string {
	var text strings.Builder
	text.WriteString("@prefix : <urn:x:> .\n")
	for i := range 1100 {
		fmt.Fprintf(&text, `:s%d :v %d, "%[2]d", "%[2]d"@en, "%[2]d"@de, "%[2]d"^^:t .`+"\n", i, i%250)
		fmt.Fprintf(&text, `:t%d :long "%s%[1]d" .`+"\n", i, strings.Repeat("x", 20_000*max(2-i, 0)))
	}
	return text.String()
}

func testMondial(t *testing.T, client *remote.Client, truth backend.Backend) {
	large := `SELECT * { ?s m:hadPopulation ?b . ?b ?p ?o FILTER(?p != m:year) }`
	if rows := mustSelect(t, truth, large); len(rows) <= 10_000 {
		t.Fatalf("the large result has only %d rows", len(rows))
	}
	compare(t, client, truth, large,
		`SELECT * { ?s m:name ?name }`, `SELECT ?type { ?s a ?type }`, `SELECT DISTINCT ?s { ?s m:locatedIn ?o }`,
		`SELECT ?s (COUNT(*) AS ?n) { ?s m:locatedIn ?o } GROUP BY ?s`, `SELECT * { ?s m:latitude ?o OPTIONAL { ?s m:elevation ?e } }`,
		`SELECT ?v { ?b m:value ?v } ORDER BY DESC(?v) LIMIT 2500 OFFSET 700`,
		`SELECT ?v { ?b ?p ?v FILTER(?p IN (m:value, m:year) && isNumeric(?v)) } ORDER BY ?v LIMIT 5 OFFSET 9998`,
		`SELECT ?s { ?s m:latitude ?o } ORDER BY ?o ?s LIMIT 1500`, `SELECT * { ?s m:name "Paris" }`,
		`SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p`)
	if health := client.Health(); health.RowCap != 1000 || health.Dialect != quirks.Virtuoso {
		t.Errorf("learned %+v", health)
	}
}

// compare checks answers against those of a store in memory.
func compare(t *testing.T, client, truth backend.Backend, queries ...string) {
	t.Helper()
	for _, text := range queries {
		got, err := selectAll(t, client, text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if diff := w3c.DiffRows(byValue(mustSelect(t, truth, text)), byValue(got), strings.Contains(text, "ORDER BY")); diff != "" {
			t.Errorf("%s:\n%.1500s", text, diff)
		}
	}
}

// byValue drops the zeros that end a decimal, which Virtuoso does not store.
func byValue(rows [][]rdf.Term) [][]rdf.Term {
	rows = slices.Clone(rows)
	for _, row := range rows {
		for i, term := range row {
			if term.Datatype() != rdf.XSDDecimal {
				continue
			}
			if number, ok := new(big.Rat).SetString(term.Value()); ok {
				row[i] = rdf.Typed(number.RatString(), rdf.XSDDecimal)
			}
		}
	}
	return rows
}
