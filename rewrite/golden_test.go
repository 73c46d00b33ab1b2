package rewrite

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var update = flag.Bool("update", false, "rewrite the golden plans")

const prefixes = "PREFIX : <v:> PREFIX b: <http://books.example/> PREFIX n: <http://north.example/> PREFIX s: <http://south.example/> "

func parse(t testing.TB, text string) *sparql.Query {
	t.Helper()
	query, err := sparql.ParseQuery(prefixes+text, sparql.ParseOptions{MaxDepth: 100_000})
	if err != nil {
		t.Fatal(err)
	}
	return query
}

// library is a list of books, and two branches that lend copies of them.
func library(t testing.TB) (sources []Source, books *memory.Store) {
	const branch = "X:copy%[1]d :of b:book%[1]d ; :shelf %[1]d . X:loan%[1]d :copy X:copy%[1]d ; :days %[1]d ; :by [ :name 'N%[1]d' ] . :news :says 'open' ."
	for _, member := range [][2]string{
		{"north", strings.ReplaceAll(branch, "X:", "n:")}, {"south", strings.ReplaceAll(branch, "X:", "s:")},
		{"books", "b:book%[1]d :title 'Book %[1]d' ; :topic b:topic%[1]d . b:topic%[1]d :under b:topic1 ."},
	} {
		text := prefixes
		for i := range 200 {
			text += fmt.Sprintf(member[1]+"\n", i)
		}
		var err error
		if books, err = memory.FromTriG(member[0], text); err != nil {
			t.Fatal(err)
		}
		summary, err := harvest.Take(t.Context(), books, harvest.Options{Static: true})
		if err != nil {
			t.Fatal(err)
		}
		sources = append(sources, Source{member[0], data.Seal[catalog.Catalog](summary)})
	}
	return sources, books
}

// Each file in testdata is named for a pass. It has queries, each with the plan as that pass leaves it.
func TestGoldenPlans(t *testing.T) {
	sources, books := library(t)
	describer := plan.Describer{Name: func(i int) string { return sources[i].Name }}
	paths, _ := filepath.Glob("testdata/*.golden")
	if len(paths) == 0 {
		t.Fatal("no golden plans")
	}
	for _, path := range paths {
		want, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		var got strings.Builder
		wanted := strings.TrimSuffix(filepath.Base(path), ".golden")
		show := func(pass string, p *plan.Plan) {
			if pass == wanted {
				got.WriteString(describer.Plan(p).String() + factsOf(p, pass) + "\n")
			}
		}
		ctx := planner.WithTrace(t.Context(), show)
		if wanted == "weights" || wanted == "leads" { // The library is too small for these to pay.
			ctx = planner.Eagerly(ctx)
		}
		for line := range strings.Lines(string(want)) {
			text, isQuery := strings.CutPrefix(line, "=== ")
			if !isQuery {
				continue
			}
			got.WriteString(line)
			switch query := parse(t, text); wanted {
			case "translate":
				show(wanted, planner.Translate(query))
			case "scans":
				_, err = planner.ForIndex(ctx, query, books.Capabilities().Index)
			default:
				_, err = NewPlan(ctx, query, sources)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		if *update {
			if err := os.WriteFile(path, []byte(got.String()), 0o600); err != nil {
				t.Fatal(err)
			}
		} else if diff := cmp.Diff(string(want), got.String()); diff != "" {
			t.Errorf("%s: the plans changed; if that is meant, run with -update:\n%s", path, diff)
		}
	}
}

// factsOf shows what a pass has decided and the printed plan leaves out.
func factsOf(p *plan.Plan, pass string) (facts string) {
	plan.Walk(p.Root, func(n plan.Node) bool {
		switch remote, ok := n.(*plan.Remote); {
		case !ok:
		case pass == "project":
			facts += fmt.Sprintf("fetches %v, distinct %v\n", remote.Vars, remote.Distinct)
		case pass == "sources":
			for _, source := range remote.Sources {
				facts += fmt.Sprintf("source %d: %.0f rows, blank nodes in %v\n", source.Backend, source.Rows, source.Blanks)
			}
		case pass == "semijoins":
			facts += fmt.Sprintf("%v is reduced on %v\n", remote.Vars, slices.Sorted(maps.Keys(remote.SemiJoins)))
		}
		return true
	})
	return facts
}

func alternating(t testing.TB, patterns int) *sparql.Query {
	var text strings.Builder
	for i := range patterns {
		fmt.Fprintf(&text, "?v%d %s ?v%d BIND(STR(?v%[1]d) AS ?b%[1]d) ", i, []string{":under", "?p" + strconv.Itoa(i)}[i%2], i+1)
	}
	return parse(t, "SELECT * { "+text.String()+"}")
}

func TestPlanningCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	passes := 0
	ctx = planner.WithTrace(ctx, func(string, *plan.Plan) {
		passes++
		cancel()
	})
	if _, err := NewPlan(ctx, alternating(t, 50), make([]Source, 2)); !errors.Is(err, context.Canceled) || passes != 1 {
		t.Errorf("%d passes, then %v", passes, err)
	}
}
