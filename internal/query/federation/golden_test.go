package federation

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

var update = flag.Bool("update", false, "rewrite the golden plans")

// library has a list of books, and two branches that lend copies of them.
func library() []string {
	branch := func(name string) string {
		return fmt.Sprintf("PREFIX my: <http://%s.example/>\n", name) +
			lines(200, "my:copy%[1]d :of <http://books.example/book%[1]d> ; :shelf %[1]d .") +
			lines(50, "my:loan%[1]d :copy my:copy%[1]d ; :days %[1]d .") + ":news :says 'open' ."
	}
	books := "PREFIX b: <http://books.example/>\n" + lines(400, "b:book%[1]d :title 'Book %[1]d' ; :topic b:topic%[1]d . b:topic%[1]d :under b:topic1 .")
	return []string{books, branch("north"), branch("south")}
}

func TestGoldenPlans(t *testing.T) {
	f, _ := cataloged(t, library()...)
	var plans strings.Builder
	for _, query := range []string{
		"SELECT * { <http://north.example/copy7> ?p ?o }",
		"SELECT * { ?x :days ?d ; :shelf ?s }",
		"SELECT ?days { ?book :title 'Book 7' . ?copy :of ?book . ?loan :copy ?copy ; :days ?days FILTER(?days > 3) }",
		"SELECT ?title ?loan { ?copy :of ?book . ?book :title ?title OPTIONAL { ?loan :copy ?copy } }",
		"SELECT ?copy { ?copy :shelf ?s FILTER NOT EXISTS { ?loan :copy ?copy } } ORDER BY DESC(?s) LIMIT 3",
		"SELECT ?book { ?book :topic <http://books.example/topic3> MINUS { ?copy :of ?book . ?loan :copy ?copy } }",
		"SELECT ?book (AVG(?days) AS ?mean) { ?copy :of ?book . ?loan :copy ?copy ; :days ?days } GROUP BY ?book",
		"SELECT DISTINCT ?book { ?copy :of ?book { ?copy :shelf 1 } UNION { ?loan :copy ?copy } } LIMIT 5",
		"SELECT ?copy { ?book :topic/:under+ <http://books.example/topic1> . ?copy :of ?book }",
		"SELECT (COUNT(*) AS ?n) { ?who :says ?what }",
		"SELECT * { VALUES ?a { <http://north.example/copy1> } VALUES ?b { <http://south.example/copy1> } ?a :of ?book . ?b :of ?book }",
		"ASK { ?a :title 'Book 1' . ?b :days 1 }",
	} {
		explanation := must(f.Explain(t.Context(), Request{Text: testPrefixes + query}, false))
		fmt.Fprintf(&plans, "=== %s\n%s\n", query, strings.ReplaceAll(explanation.String(), "http://example.org/v#", ":"))
	}
	const path = "testdata/plans.golden"
	if *update {
		if err := os.WriteFile(path, []byte(plans.String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(string(must(os.ReadFile(path))), plans.String()); diff != "" {
		t.Errorf("the plans changed; if that is meant, run with -update:\n%s", diff)
	}
}

func TestAnalyzeMeasuresEachOperator(t *testing.T) {
	f, _ := cataloged(t, library()...)
	e := must(f.Explain(t.Context(), Request{Text: testPrefixes + "SELECT * { ?book :title 'Book 7' . ?copy :of ?book }"}, true))
	var got []plan.Measures
	for _, m := range []*plan.Measures{e.Total, e.Plan.Measures, e.Plan.Inputs[0].Measures, e.Plan.Inputs[1].Measures} {
		got = append(got, plan.Measures{Rows: m.Rows, Requests: m.Requests})
	}
	if diff := cmp.Diff([]plan.Measures{{Rows: 2, Requests: 3}, {Rows: 2}, {Rows: 1, Requests: 1}, {Rows: 2, Requests: 2}}, got); diff != "" {
		t.Errorf("%s\n%s", diff, e)
	}
}
