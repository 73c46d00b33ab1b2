package digest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func parse(text string) *sparql.Query {
	return must(sparql.ParseQuery(text, sparql.ParseOptions{Prefixes: map[string]string{"": "http://example.org/"}}))
}

func TestShapes(t *testing.T) {
	// The queries of a group have one shape, and no two groups do.
	groups := [][]string{
		{`SELECT * { ?a :p ?b . ?b :q "x" }`, `SELECT ?y ?x { ?y :q :other . ?x :p ?y }`, `SELECT * { { ?a :p ?b } { ?b :q 1 } }`},
		{`SELECT ?a { ?a :p ?b . ?b :q 1 }`, `SELECT ?a { ?a :p [ :q 2 ] }`},
		{`SELECT ?b { ?a :p ?b . ?b :q 1 }`},
		{`SELECT DISTINCT ?b { ?a :p ?b . ?b :q 1 }`},
		{`SELECT * { ?a :p ?b . ?a :q 1 }`},
		{`SELECT * { ?a :p ?b . ?b :r 1 }`},
		{`SELECT * { ?a :p ?b OPTIONAL { ?b :q 1 } }`},
		{`SELECT * { ?b :q 1 OPTIONAL { ?a :p ?b } }`},
		{`SELECT * { { ?a :p ?b } UNION { ?b :q 1 } }`},
		{`SELECT * { ?a :p ?b . ?b :q+ ?c . ?c :r ?d }`, `SELECT * { ?c :r ?d . ?a :p ?b . ?b :q+ ?c }`},
		{`SELECT * { ?a :p ?b . ?b :q* ?c . ?c :r ?d }`},
		{`SELECT * { ?a a :A } LIMIT 10`, `SELECT * { ?a a :B } LIMIT 5 OFFSET 5`},
		{`SELECT * { ?a a :A }`},
		{`SELECT * { ?a a ?t }`},
		{`ASK { ?a :p ?b FILTER (?b IN (1, 2)) }`, `ASK { FILTER (?y IN (3)) ?x :p ?y }`},
		{`ASK { ?a :p ?b FILTER (?a IN (1, 2)) }`},
		{`ASK { ?a :p ?b FILTER (?b > 1) }`},
		{`ASK { ?a :p ?b FILTER NOT EXISTS { ?b :q 1 } }`},
		{`ASK { VALUES ?a { :x } ?a :p ?b }`, `ASK { VALUES ?s { :y :z } ?s :p ?o }`},
		{`ASK { ?a :p ?a }`}, {`ASK { ?a :p ?b }`}, {`ASK { ?a ?p ?b }`}, {`ASK { GRAPH ?g { ?a :p ?b } }`},
		{`ASK { ?a :p ?b . ?b :p ?c . ?c :p ?a . ?d :p ?e . ?e :p ?f . ?f :p ?d }`},
		{`ASK { ?a :p ?b . ?b :p ?c . ?c :p ?d . ?d :p ?e . ?e :p ?f . ?f :p ?a }`},
		{`SELECT (COUNT(?a) AS ?n) (SUM(?b) AS ?m) { ?a :p ?b }`, `SELECT (COUNT(?x) AS ?c) (SUM(?y) AS ?s) { ?x :p ?y }`},
		{`SELECT (COUNT(DISTINCT ?a) AS ?n) (SUM(?b) AS ?m) { ?a :p ?b }`},
		{`DESCRIBE :a`, `DESCRIBE :b`},
		{`CONSTRUCT { ?a :q ?b } { ?a :p ?b }`}, {`CONSTRUCT { ?b :q ?a } { ?a :p ?b }`},
	}
	seen := map[string]string{}
	for _, group := range groups {
		shape := Shape(parse(group[0]))
		if other, taken := seen[shape]; taken {
			t.Errorf("%s has the shape of %s", group[0], other)
		}
		seen[shape] = group[0]
		for _, text := range group[1:] {
			if Shape(parse(text)) != shape {
				t.Errorf("%s lacks the shape of %s", text, group[0])
			}
		}
	}
}

func TestShapeIsStable(t *testing.T) {
	if got := Shape(parse(`SELECT ?a { ?a :p ?b . ?b :q 1 }`)); got != "3daec10658e727c7" {
		t.Errorf("got %s: stored records would no longer group with new ones", got)
	}
}

func TestShapeIgnoresNamesOrderAndConstants(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 1000 {
		vars := 1 + random.IntN(30)
		edges := make([][3]int, 1+random.IntN(40))
		for i := range edges {
			edges[i] = [3]int{random.IntN(vars), random.IntN(2), random.IntN(vars + 2)}
		}
		spell := func() string {
			names := random.Perm(vars)
			var text strings.Builder
			for _, i := range random.Perm(len(edges)) {
				object := fmt.Sprint(random.Int())
				if edges[i][2] < vars {
					object = fmt.Sprint("?v", names[edges[i][2]])
				}
				fmt.Fprintf(&text, "?v%d :p%d %s . ", names[edges[i][0]], edges[i][1], object)
			}
			return "SELECT * { " + text.String() + "}"
		}
		if a, b := spell(), spell(); Shape(parse(a)) != Shape(parse(b)) {
			t.Fatalf("%s\n%s", a, b)
		}
	}
}

func BenchmarkShape(b *testing.B) {
	q := parse(`SELECT ?film ?name { ?film a :Film ; :director ?d ; :year ?y . ?d :name ?name FILTER (?y > 2000) } LIMIT 10`)
	b.ReportAllocs()
	for b.Loop() {
		Shape(q)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
