package catalog_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const content = `@prefix : <http://x.example/> .
:offer1 a :Offer ; :price 1 ; :item :item1 . :offer2 a :Offer ; :price 2 ; :item :item1 . :offer3 a :Offer ; :price 2 .
:offer4 a :Gift ; :rating 5 . [] :about :item1 .
:g { :offer1 :note "new" }`

func catalogOf(t testing.TB, level data.Level) *catalog.Catalog {
	t.Helper()
	source, err := memory.FromTriG("shop", content)
	if err != nil {
		t.Fatal(err)
	}
	s, err := harvest.Take(t.Context(), source, harvest.Options{Level: level})
	if err != nil {
		t.Fatal(err)
	}
	file, err := data.Encode(s)
	if err != nil {
		t.Fatal(err)
	}
	c, err := catalog.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func triples(t testing.TB, text string) (all []sparql.Triple) {
	t.Helper()
	query, err := sparql.ParseQuery("PREFIX : <http://x.example/> ASK {"+text+"}", sparql.ParseOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return query.Pattern.(*sparql.BGP).Triples
}

func TestMatch(t *testing.T) {
	full, schema := catalogOf(t, data.Full), catalogOf(t, data.Schema)
	const unknown, maybe, absent = catalog.Unknown, catalog.Maybe, catalog.Absent
	for _, c := range []struct {
		pattern      string
		scope        catalog.Scope
		full, schema catalog.Verdict
		rows         float64
		reason       string
	}{
		{pattern: "?s ?p ?o", full: maybe, schema: maybe, rows: 11},
		{pattern: "[] :price []", full: maybe, schema: maybe, rows: 3},
		{pattern: "?s :price 2.0", full: maybe, schema: unknown, rows: 1.5},
		{pattern: "?s a :Offer", full: maybe, schema: maybe, rows: 3},
		{pattern: ":offer4 a :Gift", full: maybe, schema: unknown, rows: 1},
		{pattern: "?s a :Other", full: absent, schema: absent},
		{pattern: "?s :note ?o", full: absent, schema: absent, reason: "predicate"},
		{pattern: "?s :price :item1", full: absent, schema: absent, reason: "kind"},
		{pattern: ":offer1 :about ?o", full: absent, schema: absent, reason: "kind"},
		{pattern: ":item1 :price ?o", full: absent, schema: unknown, reason: "prefixes"},
		{pattern: ":offer4 :price ?o", full: absent, schema: unknown, reason: "Bloom"},
		{pattern: ":offer9 ?p ?o", full: absent, schema: unknown, reason: "Bloom"},
		{pattern: `?s ?p "new"`, full: absent, schema: unknown},
		{pattern: `?s ?p "new"`, scope: catalog.NamedGraphs, full: maybe, schema: unknown, rows: 1},
		{pattern: "?s :price ?o", scope: catalog.NamedGraphs, full: absent, schema: absent},
	} {
		triple := triples(t, c.pattern)[0]
		if got := full.Match(triple, c.scope); got.Verdict != c.full || got.Rows != c.rows || !strings.Contains(got.Reason, c.reason) {
			t.Errorf("%s: %+v", c.pattern, got)
		}
		if got := schema.Match(triple, c.scope); got.Verdict != c.schema {
			t.Errorf("%s at level schema: %+v", c.pattern, got)
		}
	}
}

func TestTerms(t *testing.T) {
	c, pattern := catalogOf(t, data.Full), triples(t, "?s :item ?o ; :nothing ?o ; ?p ?o")
	for _, want := range []struct {
		predicate        sparql.Node
		at               catalog.Position
		prefixes         []string
		literals, blanks bool
		distinct         float64
	}{
		{pattern[0].P, catalog.Subject, []string{"http://x.example/offer"}, false, false, 2},
		{pattern[0].P, catalog.Predicate, []string{"http://x.example/item"}, false, false, 1},
		{pattern[1].P, catalog.Object, nil, false, false, 0},
		{pattern[2].P, catalog.Subject, []string{"http://x.example/offer"}, false, true, 4},
		{pattern[2].P, catalog.Object, []string{"http://x.example/Gift", "http://x.example/Offer", "http://x.example/item1"}, true, false, 6},
	} {
		got := c.Terms(want.predicate, want.at, catalog.DefaultGraph)
		if !slices.Equal(got.Prefixes(), want.prefixes) || got.MayHoldLiterals() != want.literals || got.Distinct() != want.distinct ||
			got.MayHoldBlanks() != want.blanks || got.MayHold(catalog.KeyOf(rdf.Blank("b"))) != want.blanks || !got.MayHold(catalog.KeyOf(rdf.Term{})) {
			t.Errorf("%+v: prefixes %q, %v distinct", want, got.Prefixes(), got.Distinct())
		}
	}
	if !c.MayHoldGraph(rdf.IRI("http://x.example/g")) || c.MayHoldGraph(rdf.IRI("http://x.example/h")) {
		t.Error("wrong graph names")
	}
}

func TestMatchShape(t *testing.T) {
	c, apart := catalogOf(t, data.Full), triples(t, "?x :price ?a ; :rating ?b")
	if verdict, part := c.MatchShape(apart, catalog.DefaultGraph); verdict != catalog.Absent || !strings.Contains(part, "rating") {
		t.Errorf("got %v, %q", verdict, part)
	}
	if verdict, _ := c.MatchShape(apart, catalog.NamedGraphs); verdict != catalog.Unknown {
		t.Errorf("in named graphs: %v", verdict)
	}
	if verdict, _ := c.MatchShape(triples(t, "?x :price ?a ; :item ?i . ?n :about ?i"), catalog.DefaultGraph); verdict != catalog.Maybe {
		t.Errorf("got %v", verdict)
	}
}

func TestNilKnowsNothing(t *testing.T) {
	var c *catalog.Catalog
	pattern := triples(t, ":a :b :c")
	terms := c.Terms(pattern[0].P, catalog.Object, catalog.DefaultGraph)
	shape, _ := c.MatchShape(pattern, catalog.DefaultGraph)
	if c.Match(pattern[0], catalog.DefaultGraph).Verdict != catalog.Unknown || shape != catalog.Unknown || !c.MayHoldGraph(rdf.IRI("urn:g")) ||
		!slices.Equal(terms.Prefixes(), []string{""}) || !terms.MayHoldBlanks() || !terms.MayHoldLiterals() || !terms.MayHold(catalog.KeyOf(rdf.String("x"))) {
		t.Error("a nil catalog claims to know something")
	}
}

func BenchmarkMatch(b *testing.B) {
	c := catalogOf(b, data.Full)
	for name, pattern := range map[string]string{"variables": "?s :price ?o", "IRI": ":offer1 :price ?o", "number": "?s :price 2", "string": `?s :price "two words"`} {
		b.Run(name, func(b *testing.B) {
			triple := triples(b, pattern)[0]
			b.ReportAllocs()
			for b.Loop() {
				c.Match(triple, catalog.DefaultGraph)
			}
		})
	}
}
