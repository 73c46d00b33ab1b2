package demo

import (
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// solutions matches a query's pattern in the merge of some backends.
func solutions(t *testing.T, backends []Dataset, text string, prefixes map[string]string) [][]rdf.Term {
	t.Helper()
	var turtle strings.Builder
	for _, b := range backends {
		turtle.WriteString(b.Turtle)
	}
	store, err := memory.FromTriG("demo", turtle.String())
	if err != nil {
		t.Fatal(err)
	}
	query, err := sparql.ParseQuery(text, sparql.ParseOptions{Prefixes: prefixes})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	all := &sparql.Project{Input: query.Pattern, Vars: sparql.InScope(query.Pattern)}
	rows, err := backend.All(t.Context(), store, &sparql.Query{Pattern: all})
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestEveryExampleHasAnswers(t *testing.T) {
	for _, example := range Examples() {
		if len(solutions(t, Backends(), example.Query, nil)) == 0 {
			t.Errorf("%s has no answer", example.Title)
		}
	}
}

func TestFirstExampleNeedsThreeBackends(t *testing.T) {
	query, needed := Examples()[0].Query, 0
	if strings.ContainsAny(query, "'\n") {
		t.Error("the query does not fit between a shell's single quotes")
	}
	for i := range Backends() {
		if len(solutions(t, slices.Delete(Backends(), i, i+1), query, nil)) == 0 {
			needed++
		}
	}
	if needed < 3 {
		t.Errorf("it needs %d backends", needed)
	}
}

func TestEveryLinkLeadsToALabel(t *testing.T) {
	dangling := solutions(t, Backends(), `SELECT ?o { ?s ?p ?o
		FILTER (isIRI(?o) && CONTAINS(STR(?o), ".example.org/")) FILTER NOT EXISTS { ?o rdfs:label ?label } }`, Prefixes())
	if len(dangling) > 0 {
		t.Error(dangling)
	}
}

func TestSamplesAreInTheData(t *testing.T) {
	terms := solutions(t, Backends(), `SELECT DISTINCT ?o { ?s ?p ?o }`, nil)
	from, to := RelatedPair()
	for _, word := range append(strings.Fields(strings.Join(Searches(), " ")), from, to) {
		if !slices.ContainsFunc(terms, func(row []rdf.Term) bool { return strings.Contains(row[0].Value(), word) }) {
			t.Errorf("%s is not in the data", word)
		}
	}
}
