package sparql

import (
	"strconv"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/querycorpus"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const typicalQuery = `PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX shop: <http://example.org/shop#>
SELECT ?product ?label ?price WHERE {
  ?product a shop:Product ; rdfs:label ?label ; shop:price ?price .
  OPTIONAL { ?product shop:review ?review }
  FILTER (?price < 100 && LANG(?label) = "en")
} ORDER BY DESC(?price) LIMIT 10`

func BenchmarkParseTypical(b *testing.B) {
	b.ReportAllocs()
	b.SetBytes(int64(len(typicalQuery)))
	for b.Loop() {
		if _, err := ParseQuery(typicalQuery, ParseOptions{}); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkParseRealQueries(b *testing.B) {
	entries := querycorpus.Load(b)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		_, _ = ParseQuery(entries[i%len(entries)].Query, ParseOptions{}) // errors are part of the load
	}
}

func BenchmarkPrintTypical(b *testing.B) { benchmarkPrint(b, mustParse(b, typicalQuery)) }

func BenchmarkPrintValues(b *testing.B) {
	values := &Values{Vars: []Var{"s", "label"}}
	for i := range 10_000 {
		n := strconv.Itoa(i)
		values.Rows = append(values.Rows, []rdf.Term{rdf.IRI("http://example.org/product/" + n), rdf.LangString("Product "+n, "en")})
	}
	benchmarkPrint(b, &Query{Pattern: &Join{values, bgp("?s", "p", "?o")}})
}

func benchmarkPrint(b *testing.B, query *Query) {
	b.ReportAllocs()
	for b.Loop() {
		b.SetBytes(int64(len(query.String())))
	}
}
