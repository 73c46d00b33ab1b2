package federation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const labelPrefixes = "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix wd: <http://www.wikidata.org/entity/> . " +
	"@prefix skos: <http://www.w3.org/2004/02/skos/core#> . @prefix schema: <http://schema.org/> . "

func labelsIn(languages, manual string) string {
	return fmt.Sprintf(" SERVICE wikibase:label { bd:serviceParam wikibase:language %q . %s } ", languages, manual)
}

func expectRefusal(t *testing.T, f *Federation, query, cause string) {
	t.Helper()
	if _, err := answer(t.Context(), f, Request{Text: testPrefixes + query}); !errors.As(err, new(*QueryError)) || !strings.Contains(err.Error(), cause) {
		t.Errorf("%s\ngot %v, want %q", query, err, cause)
	}
}

func TestLabelsComeFromAllBackends(t *testing.T) {
	members := wiredMembers(t,
		labelPrefixes+`wd:Q1 :n 1 ; :to wd:Q2 ; rdfs:label "eins"@de ; skos:altLabel "ein"@de . wd:Q2 :n 2 ; rdfs:label "two"@en . wd:Q3 :n 3 ; :to "text" .`,
		labelPrefixes+`wd:Q1 rdfs:label "one"@en , "un"@fr ; skos:altLabel "ein"@de , "single"@en ; schema:description "first"@en-GB . wd:Q2 rdfs:label "two"@en , "zwo"@en .`)
	for _, catalogs := range []Catalogs{nil, catalogsOf(t, members)} {
		f, en := New(Options{Members: members, Catalogs: catalogs}), labelsIn("en", "")
		expect(t, f, "SELECT ?n ?xLabel (LANG(?xLabel) AS ?l) { ?x :n ?n"+labelsIn("de, en", "")+"}", "1 eins de", "2 two en", "3 Q3 ")
		expect(t, f, "SELECT ?n ?yLabel {"+en+"?x :n ?n OPTIONAL { ?x :to ?y } }", "1 two", "2 -", "3 text")
		expect(t, f, "SELECT ?xAltLabel ?xDescription { ?x :n 1"+labelsIn("fr,de,en-gb,en", "")+"}", "ein first")
		expect(t, f, "SELECT ?l { ?x :n ?n"+labelsIn("en", "?x rdfs:label ?l")+"FILTER(STRLEN(?l) = 3) }", "one", "two")
		expect(t, f, "SELECT ?a ?b { "+labelsIn("fr", "wd:Q1 rdfs:label ?a")+labelsIn("de", "wd:Q1 rdfs:label ?b")+"}", "un eins")
		expect(t, f, "SELECT ?n ?l { ?x :n ?n OPTIONAL { ?x :to ?y"+labelsIn("en", "?y rdfs:label ?l")+"} }", "1 two", "2 -", "3 text")
		expect(t, f, "SELECT ?xLabel (COUNT(*) AS ?c) { ?x :n|:to ?n"+en+"} GROUP BY ?xLabel", "Q3 2", "one 2", "two 1")
		expect(t, f, "SELECT ?xLabel { ?x :n ?n"+en+"} ORDER BY DESC(?xLabel) LIMIT 1", "two")
		expect(t, f, "SELECT DISTINCT ?yLabel { VALUES ?y { wd:Q2 'two'@en 2 }"+labelsIn("fr", "")+"} LIMIT 9", "2", "Q2", "two")
		expect(t, f, "CONSTRUCT { ?x :is ?l } { ?x :n 1"+labelsIn("en", "?x rdfs:label ?l")+"}", "http://www.wikidata.org/entity/Q1 :is one")
		expectRefusal(t, f, "SELECT * { SERVICE wikibase:label { } }", "wikibase:language")
		for languages, want := range map[string]string{"": "Q3 two one", "es,fr": "Q3 two un"} {
			rows, err := answer(t.Context(), f, Request{Text: testPrefixes + "SELECT ?xLabel { ?x :n ?n" + labelsIn("[AUTO_LANGUAGE],en", "") + "} ORDER BY DESC(?n) LIMIT 5", Languages: languages})
			if got := short(append(rows[:0:0], slices.Concat(rows...))); err != nil || got[0] != want {
				t.Errorf("in %q: %q, %v", languages, got, err)
			}
		}
	}
}

func TestLabelsAreFetchedAfterTheLimit(t *testing.T) {
	members := wiredMembers(t, repeated(3000, ":s%[2]d :n %[2]d ."), labelPrefixes+repeated(3000, `:s%[2]d rdfs:label "l%[2]d"@en ; skos:altLabel "a"@en .`))
	c := costlyOf(members, catalogsOf(t, members))
	c.expect(t, "SELECT ?xLabel ?xAltLabel { ?x :n ?n"+labelsIn("de,en", "")+"} ORDER BY DESC(?n) LIMIT 2", 6, 3, "l2998 a", "l2999 a")
}

func TestFunctionsOfOtherStores(t *testing.T) {
	f := New(Options{Members: wiredMembers(t, "", "")})
	const square = `"POLYGON((0 0, 2 0, 2 2, 0 2, 0 0))"^^geo:wktLiteral`
	for call, want := range map[string]string{
		`fn:concat(fn:upper-case("a"), 1, fn:normalize-space(" b  c "))`: "A1b c", `fn:substring("abcd", 1.5, 2)`: "bc",
		`math:pow(2, 10) + math:log10(1000) + math:sqrt(16)`: "1031", `math:sqrt("x")`: "-", `math:sqrt(1, 2)`: "-",
		`afn:localname(<http://x/y#z1>)`: "z1", `afn:namespace(<http://x/1y>)`: "http://x/1", `afn:strjoin("-", "a", "b")`: "a-b", `afn:substr("abcd", 1, 3)`: "bc",
		`bif:strstr("abc", "c")`: "2", `bif:strstr("abc", "x")`: "-", `bif:replace("a.b", ".", "$")`: "a$b", `bif:mod(-7, 3)`: "-1", `bif:right("abc", 2)`: "bc",
		`<http://www.openlinksw.com/schemas/bif#lower>("A")`: "a", `ROUND(bif:st_distance(bif:st_point(0, 0), bif:st_point(0, 90)))`: "10002",
		`ROUND(geof:distance("Point(0 0)"^^geo:wktLiteral, "<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(1 0)"^^geo:wktLiteral, uom:metre))`: "111195",
		`geof:sfWithin("POINT(1 1)"^^geo:wktLiteral, ` + square + `)`:                                                                              "true", `geof:sfTouches("POINT(1 1)"^^geo:wktLiteral, ` + square + `)`: "false", `geof:sfWithin("POINT(", 1)`: "-",
	} {
		expect(t, f, "SELECT ("+call+" AS ?v) {}", want)
	}
	expectRefusal(t, f, `SELECT (geof:distance("POINT(9 9)"^^geo:wktLiteral, `+square+`) AS ?v) {}`, "only between points")
	expectRefusal(t, f, "SELECT ("+strings.Repeat("afn:min(1, ", 40)+"1"+strings.Repeat(")", 40)+" AS ?v) {}", "nested too deeply")
}

// vendor has a function that doubles, a search that finds the subjects of :about, and a prefix of its own.
type vendor struct {
	wired
	namespace string
}

func (v vendor) Capabilities() backend.Capabilities {
	return backend.Capabilities{Extensions: []string{"urn:vendor:twice", "http://jena.apache.org/text#*"}, Namespace: func(_ context.Context, prefix string) (string, error) {
		return map[string]string{"own": v.namespace}[prefix], nil
	}}
}

func (v vendor) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	text := strings.NewReplacer("<urn:vendor:twice>(", "2 * (", "<urn:vendor:find>", "<http://example.org/v#about>", "<http://jena.apache.org/text#query>", "<urn:found>").Replace(query.String())
	return v.wired.Select(ctx, must(sparql.ParseQuery(text, sparql.ParseOptions{})))
}

func withVendors(t *testing.T, vendors int, texts ...string) *Federation {
	members := wiredMembers(t, texts...)
	catalogs := catalogsOf(t, members)
	for i := range vendors {
		members[i].Vendor.Predicates = []string{"urn:vendor:find", "urn:vendor:like"}
		members[i].Backend = vendor{members[i].Backend.(wired), []string{"http://example.org/v#", "urn:other:"}[i]}
	}
	return New(Options{Members: members, Catalogs: catalogs})
}

func TestVendorPatternsFederate(t *testing.T) {
	f := withVendors(t, 2, `:a :about "trees" ; :size 2 . [ :about "x" ; :size 0 ] . :g { :d :about "trees" } :a <urn:found> (:note "elm") .`,
		`:a :about "trees" . :b :about "trees" .`, `:a :name "A" . :b :name "B" ; :note "An old Elm" ; :weight 5 . :d :name "D" .`)
	expect(t, f, `SELECT ?n { ?s <urn:vendor:find> "trees" ; :name ?n }`, "A", "B")
	expect(t, f, `SELECT ?s FROM :g { ?s <urn:vendor:find> "trees" }`, ":d")
	expect(t, f, `SELECT ?g ?n { GRAPH ?g { ?s <urn:vendor:find> "trees" } ?s :name ?n }`, ":g D")
	expect(t, f, `SELECT ?n { ?s text:query (:note "elm") ; :name ?n }`, "A", "B")
	expect(t, f, `SELECT ?n { [ :note ?o ; :name ?n ] . ?o bif:contains "'old elm' OR oak" . hint:Prior hint:runFirst true }`, "B")
	expectRefusal(t, f, `SELECT * { ?s text:query "elm" }`, `backend "m2" could hold matches`)
	expectRefusal(t, f, `SELECT * { ?s :note ?o . ?o <urn:vendor:like> "elm" }`, `backend "m2" could hold matches`)
	expectRefusal(t, f, `SELECT * { ?s <urn:vendor:find> "x" ; :size ?n }`, "blank node")
	expectRefusal(t, f, `SELECT * { ?s :note ?o . ?o bif:contains "a NEAR b" }`, "no backend is known")

	expect(t, f, `SELECT ?n ?d { ?s :size ?z ; :name ?n BIND(<urn:vendor:twice>(?z) + 1 AS ?d) }`, "A 5")
	expect(t, f, `SELECT ?n { ?s :size ?z . :b :weight ?w ; :name ?n FILTER(<urn:vendor:twice>(?z) = ?w - 1) }`, "B")
	expectRefusal(t, f, `SELECT (<urn:vendor:twice>(?w) AS ?d) { ?s :weight ?w . ?t :size ?z }`, "several backends")
	expectRefusal(t, f, `ASK { ?s own:size 2 }`, "backends disagree on the prefix own")
}

func TestWhatGoesToOneBackendSaysSo(t *testing.T) {
	f := withVendors(t, 1, ":a :size 2 .", ":a :weight 3 .")
	expect(t, f, "SELECT ?w, COUNT(*) { ?s own:size 2 ; own:weight ?w }", "3 1")
	const query = "SELECT (<urn:vendor:twice>(?w) AS ?d) { ?s :weight ?w ; :size ?z }"
	if e := must(f.Explain(t.Context(), Request{Text: testPrefixes + query}, false)); e.Backend != "m0" || !strings.Contains(e.String(), "lacks the data of m1") {
		t.Error(e)
	}
	f.options.Strict = true
	for _, text := range []string{"SELECT ?a, ?b {}", "ASK { ?s rdfs:label 1 }", "ASK { ?s own:size 1 }"} {
		if _, err := f.Prepare(t.Context(), Request{Text: text}); !errors.As(err, new(*sparql.SyntaxError)) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestGeometriesRelateAcrossBackends(t *testing.T) {
	const geo = "@prefix geo: <http://www.opengis.net/ont/geosparql#> . "
	members := wiredMembers(t, geo+`:park geo:hasDefaultGeometry [ geo:asWKT "POLYGON((0 0, 2 0, 2 2, 0 2, 0 0))"^^geo:wktLiteral ] . :said geo:sfWithin :park .`,
		geo+`:in geo:asWKT "POINT(1 1)"^^geo:wktLiteral ; a :Tree . :out geo:asWKT "POINT(3 1)"^^geo:wktLiteral ; a :Tree . :said a :Tree .`)
	const query = "SELECT ?s { ?s a :Tree ; geo:sfWithin :park }"
	expect(t, New(Options{Members: members}), query, ":said")
	members[0].Vendor.Predicates = []string{"http://www.opengis.net/ont/geosparql#sf*"}
	expect(t, New(Options{Members: members}), query, ":in", ":said")
}

func TestOneStoreReadsDialectsToo(t *testing.T) {
	f := New(Options{Members: []Member{{Backend: memory.FromQuads("only", quadsOf(t, labelPrefixes+`:a :n 1 ; rdfs:label "A b"@en .`))}}})
	expect(t, f, "SELECT ?n, ?xLabel { ?x :n ?n ; rdfs:label ?l . ?l bif:contains 'b'"+labelsIn("en", "")+"}", "1 A b")
}
