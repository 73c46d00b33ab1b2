package sparql_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestPrintedTreeHasTheSameAnswers(t *testing.T) {
	store, err := memory.FromTriG("data", `@prefix : <x:> . :i :p :j, 1 ; :q :i . :j :p :k ; :q 1, 2 . :k :q :i .`)
	if err != nil {
		t.Fatal(err)
	}
	answers := func(pattern sparql.Pattern, vars []sparql.Var) []string {
		query := &sparql.Query{Pattern: &sparql.Project{Input: pattern, Vars: vars}}
		rows, err := backend.All(t.Context(), store, query)
		if err != nil {
			t.Fatalf("%s: %v", query, err)
		}
		var lines []string
		for _, row := range rows {
			lines = append(lines, fmt.Sprint(row))
		}
		slices.Sort(lines)
		return lines
	}
	for _, pattern := range sparql.RandomPatterns(4, 4000) {
		text := (&sparql.Query{Pattern: pattern}).String()
		parsed, err := sparql.ParseQuery(text, sparql.ParseOptions{})
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		vars := sparql.InScope(pattern)
		if got, want := answers(parsed.Pattern, vars), answers(pattern, vars); !slices.Equal(got, want) {
			t.Errorf("%s\ngot  %.20v\nwant %.20v", text, got, want)
		}
	}
}
