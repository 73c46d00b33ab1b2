package federation

import (
	"context"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// TestVirtuosoEqualsMerged puts the first member's data into a real Virtuoso:
// among other members, and beside an empty one, so that whole queries go to it.
func TestVirtuosoEqualsMerged(t *testing.T) {
	server := virtuosotest.Start(t, 10_000)
	dataset := url.Values{"default-graph-uri": {virtuosotest.Graph}, "named-graph-uri": {"http://example.org/v#g1", "http://example.org/v#g2"}}
	client := must(remote.New(remote.Options{
		Name: "m0", URLs: []string{server.URL}, DefaultGraphs: dataset["default-graph-uri"], NamedGraphs: dataset["named-graph-uri"],
	}))
	defer client.Close()

	for seed := *firstSeed; seed < *firstSeed+*federations; seed++ {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		g.members = 2 + g.IntN(2)
		texts := g.data()
		for i := range texts { // Virtuoso loses the spelling of a number as it loads it.
			texts[i] = strings.NewReplacer(":name 1.0 ", ":name 1.5 ", ":name 1.00 ", ":name 2.5 ").Replace(texts[i])
		}
		server.Replace(t, dataset["named-graph-uri"], quadsOf(t, texts[0]))
		if seed%2 == 0 {
			texts = []string{texts[0], ""}
		}
		merged, members := mergedQuads(t, texts), wiredMembers(t, texts...)
		catalogs := catalogsOf(t, members)
		members[0] = Member{Backend: client}
		if seed%8 == 3 {
			catalogs = nil
		}
		f := New(Options{Members: members, Catalogs: catalogs})
		for range 40 {
			request := Request{Text: g.query()}
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			if seed%4 == 1 {
				ctx = planner.Eagerly(ctx)
			}
			got, err := answer(ctx, f, request)
			cancel()
			want := referenceRows(merged, parse(t, request.Text))
			if diff := w3c.DiffRows(shortDecimals(want), shortDecimals(got), false); diff != "" || err != nil {
				t.Fatalf("seed %d: %v\n%s\n%s\n%s\n%s", seed, err, request.Text, diff, must(f.Explain(t.Context(), request, false)), texts[0])
			}
		}
	}
}

// shortDecimals cuts decimals after six places, since stores divide to different lengths, and spell 2.0 as 2.
func shortDecimals(rows [][]rdf.Term) (cut [][]rdf.Term) {
	for _, row := range rows {
		row = slices.Clone(row)
		for i, term := range row {
			if term.Datatype() == rdf.XSDDecimal {
				whole, fraction, _ := strings.Cut(term.Value(), ".")
				row[i] = rdf.Typed(whole+"."+(fraction + "000000")[:6], rdf.XSDDecimal)
			}
		}
		cut = append(cut, row)
	}
	return cut
}

// Each of these meets a conclusion that Virtuoso's optimiser draws wrongly.
func TestVirtuosoOptimiserChangesNoAnswer(t *testing.T) {
	server := virtuosotest.Start(t, 10_000)
	client := must(remote.New(remote.Options{Name: "m0", URLs: []string{server.URL}, DefaultGraphs: []string{virtuosotest.Graph}}))
	defer client.Close()
	texts := []string{
		"_:c a :Class . :c a :Class . :a :p _:c, :c ; :num 3 . :b :p :d ; :num 4 . _:y :p _:x . :m :w :n . :n :v 0.5 .",
		":key :to :d . :lost :to :nowhere . :c :q :d .",
	}
	server.Replace(t, nil, quadsOf(t, texts[0]))
	merged, members := mergedQuads(t, texts), wiredMembers(t, texts...)
	catalogs := catalogsOf(t, members)
	members[0] = Member{Backend: client}
	for _, query := range []string{
		"SELECT ?c { ?c a :Class FILTER(isIRI(?c)) }",
		"SELECT ?c { ?c a :Class FILTER(!isIRI(?c)) }",
		"SELECT ?s { { ?s :w ?w } UNION { ?t :w ?s } ?s :v ?v FILTER(UCASE(STR(?s)) = '0' && ?w = 1 || ?v <= 0.5) }",
		"SELECT DISTINCT ?b { ?b ?pred ?a . ?c ?pred ?b }",
		"SELECT * { ?s :p ?v FILTER(isBlank(?s)) FILTER NOT EXISTS { ?s :p ?w FILTER(STRLEN(?w) > 1) } }",
		"SELECT ?y { ?s :num ?y FILTER EXISTS { ?s :p ?w FILTER(!BOUND(?w)) } FILTER(STRLEN(STR(?y)) > 0) } ORDER BY ?y LIMIT 3",
		"SELECT * { :lost :to ?c { SELECT ?c (COUNT(?unbound) AS ?n) { ?c :p ?x } GROUP BY ?c } }",
		"SELECT ?c (SUM(?y) AS ?sum) { :key :to ?c OPTIONAL { ?x :num ?y ; :p ?c } } GROUP BY ?c",
		"SELECT ?c (SUM(?y) AS ?sum) { ?c (:q|^:p)+ ?b . ?x :num ?y ; :p ?c } GROUP BY ?c",
	} {
		for _, known := range []Catalogs{nil, catalogs} {
			got, err := answer(planner.Eagerly(t.Context()), New(Options{Members: members, Catalogs: known}), Request{Text: testPrefixes + query})
			if diff := w3c.DiffRows(referenceRows(merged, parse(t, testPrefixes+query)), got, false); diff != "" || err != nil {
				t.Errorf("%s: %v\n%s", query, err, diff)
			}
		}
	}
}

func TestVirtuosoDescribesLists(t *testing.T) {
	server := virtuosotest.Start(t, 10_000)
	client := must(remote.New(remote.Options{Name: "m0", URLs: []string{server.URL}, DefaultGraphs: []string{virtuosotest.Graph}}))
	defer client.Close()
	for _, length := range []int{1, 5, 30} {
		text := ":a :list (" + strings.Repeat(":item ", length) + ") . :b :list (:other) ."
		server.Replace(t, nil, quadsOf(t, text))
		members := wiredMembers(t, text, ":a :p 1 .")
		catalogs := catalogsOf(t, members)
		members[0] = Member{Backend: client}
		rows, err := answer(t.Context(), New(Options{Members: members, Catalogs: catalogs}), Request{Text: testPrefixes + "DESCRIBE :a"})
		if want := 2*length + 2; err != nil || len(rows) != want {
			t.Errorf("a list of %d: got %d triples and %v, want %d", length, len(rows), err, want)
		}
	}
}
