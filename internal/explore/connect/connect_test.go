package connect

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestAPathSpansBackendsAndSparesTheOthers(t *testing.T) {
	options, servers := served(t, `:s :p :a .`, `:b :q :a .`, `:b :r :t .`, `:x :p :y .`)
	result := find(t, options, sToT(2))
	wantNodes(t, result, "s a b t")
	if !hasEdge(result, "b", "q", "a") || len(result.Edges) != 3 || math.Abs(result.Current-1) > 1e-9 {
		t.Errorf("got %+v", result.Display)
	}
	if asked := servers[3].Queries(); len(asked) > 0 {
		t.Errorf("a backend without any of the nodes was asked %q", asked)
	}
	wantOutcome(t, find(t, options, sToT(1)), OutOfBudget, "needs a budget of 2")
}

func TestClassesLiteralsListEndsAndIgnoredPredicatesAreNoLinks(t *testing.T) {
	options, _ := served(t, `:s a :C ; :v 1 ; :seeAlso :t ; :p [ a :D ], (), (1) . :t a :C ; :v 1 ; :p [ a :D ], (), (2) .`)
	wantNodes(t, find(t, options, sToT(5)), "s t")
	options.Ignore = []string{ex + "seeAlso"}
	wantOutcome(t, find(t, options, sToT(5)), Unconnected, "no connection exists")
	wantNodes(t, find(t, options, NewRequest(ex+"C", ex+"t")), "C t")
}

func TestBlankNodesAreFollowed(t *testing.T) {
	options, _ := served(t, `[] a :Border ; :of :s, :t .`, `:s :list (:a :b :c :m) .`, `:m :p :t .`)
	result := find(t, options, sToT(0))
	if wantNodes(t, result, "s _:b1 t"); result.Classes["_:b1"] != ex+"Border" {
		t.Errorf("got the classes %v", result.Classes)
	}
	if result = find(t, options, sToT(1)); len(result.Nodes) != 8 || !hasEdge(result, "", "#first", "m") {
		t.Errorf("want the border once, and the list: got %s", short(result.Nodes))
	}
}

func TestALongListProvesNothing(t *testing.T) {
	options, _ := served(t, ":s :list ("+strings.Repeat("1 ", 3*maxBlankDepth)+":t) .")
	wantOutcome(t, find(t, options, sToT(100)), OutOfBudget, "blank nodes in a row")
}

func TestEachBudgetIsNamed(t *testing.T) {
	options, servers := served(t, ":s :p :n0 . :n40 :p :t .\n"+repeat(40, ":n%d :p :n%d ."))
	wantOutcome(t, find(t, options, sToT(41)), Connected, "")
	for stop, limits := range map[Stop]Limits{ByNodes: {20, 500, 500, time.Minute}, ByRequests: {500, 500, 20, time.Minute}} {
		options.Limits = limits
		result := find(t, options, sToT(41))
		if wantOutcome(t, result, OutOfBudget, string(stop)); result.Searched.Nodes > limits.Nodes || result.Searched.Requests > limits.Requests+parallelLookups {
			t.Errorf("%+v is past %+v", result.Searched, limits)
		}
	}
	servers[0].Intercept(func(_ http.ResponseWriter, request *http.Request, query string) bool {
		stall := strings.Contains(query, "GROUP BY ?n")
		if stall {
			<-request.Context().Done()
		}
		return stall
	})
	options.Limits = Limits{500, 500, 500, 2 * time.Second}
	wantOutcome(t, find(t, options, sToT(41)), OutOfBudget, string(ByTime))
}

func TestAFailingBackendIsAnError(t *testing.T) {
	options, servers := served(t, `:s :p :a . :t :p :b .`, `:a :p :b .`)
	servers[1].Intercept(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.WriteHeader(http.StatusInternalServerError)
		return true
	})
	_, err := New(options).Find(t.Context(), sToT(5))
	if failure, ok := errors.AsType[*backend.Error](err); !ok || failure.Backend != "backend1" {
		t.Errorf("got %v", err)
	}
}

// hubs has two big nodes with a link between them, and a rare way round.
func hubs() string {
	return ":s :in :big . :t :in :large . :big :in :large . :big :mayor :m . :m :bornIn :large .\n" +
		repeat(2000, ":a%d :in :big . :b%d :in :large .")
}

func TestHubsAreSampled(t *testing.T) {
	options, _ := served(t, hubs(), `:other :p :thing .`)
	options.Limits.HubDegree = 50
	result := find(t, options, sToT(3))
	if wantNodes(t, result, "s big m large t"); !hasEdge(result, "big", "in", "large") || result.Searched.Nodes > 110 {
		t.Errorf("got %+v after %+v", result.Edges, result.Searched)
	}
}

func TestASampleProvesNothing(t *testing.T) {
	options, _ := served(t, repeat(300, ":a%d :in :s . :b%d :in :t ."))
	options.Limits.HubDegree = 20
	wantOutcome(t, find(t, options, sToT(3)), Unconnected, "")
	options.Limits.Nodes = 100
	wantOutcome(t, find(t, options, sToT(3)), OutOfBudget, string(ByNodes))
}

func TestLaterDisplaysShowOtherPaths(t *testing.T) {
	options, _ := served(t, `:s :p :t, :a, :b . :a :p :t . :b :p :c . :c :p :t .`)
	request := sToT(2)
	request.Alternatives = 3
	result := find(t, options, request)
	if wantNodes(t, result, "s a t"); len(result.Alternatives) != 1 || len(result.Alternatives[0].Edges) != 3 || result.More {
		t.Errorf("got %+v", result.Alternatives)
	}
	request.Display = 2
	wantNodes(t, find(t, options, request), "s b c t")
	request.Display = 3
	wantOutcome(t, find(t, options, request), Connected, "display 2 is the last")
}

func TestEnds(t *testing.T) {
	options, _ := served(t, `:s rdfs:label "Same" ; :name "Start \"x\" }" ; :p :t .`,
		`:t rdfs:label "End"@en, "Ende"@de ; :nickname "Re:Tail" . :u :name "Same" ; :nickname "End" .`)
	for _, ends := range [][2]string{{`Start "x" }`, "End"}, {"ex:s", " <" + ex + "t> "}, {ex + "s", "Re:Tail"}} {
		result := find(t, options, NewRequest(ends[0], ends[1]))
		if wantNodes(t, result, "s t"); result.Labels[ex+"s"] != "Same" || result.Labels[ex+"t"] != "End" {
			t.Errorf("got the labels %v", result.Labels)
		}
	}
	for from, want := range map[string]string{
		"Same": "several things; give one of their IRIs:\n  <" + ex + "s>\n  <" + ex + "u>", "Nobody": `from: nothing is named "Nobody"`,
		ex + "none": "no backend has a triple", ex + "a> b": "not an absolute IRI", "End": "are the same", " ": "both needed", "\xff": "UTF-8",
	} {
		_, err := New(options).Find(t.Context(), NewRequest(from, ex+"t"))
		if input, ok := errors.AsType[*InputError](err); !ok || !strings.Contains(input.Reason, want) {
			t.Errorf("%q: got %v, want %q", from, err, want)
		}
	}
}

// randomData spreads triples over three backends, each with blank nodes of its own. It reports whether s and t are connected.
func randomData(random *rand.Rand) (texts []string, connected bool) {
	texts = []string{":s :v 1 .", ":t :v 1 .", ":z :v 1 ."}
	component := map[string]string{}
	root := func(node string) string {
		for component[node] != "" {
			node = component[node]
		}
		return node
	}
	for range random.IntN(30) {
		holder := random.IntN(len(texts))
		pick := func() string {
			if random.IntN(3) == 0 {
				return fmt.Sprintf("_:b%d_%d", holder, random.IntN(4))
			}
			return ":" + string(rune('j'+random.IntN(12)))
		}
		s, o := pick(), pick()
		if texts[holder] += fmt.Sprintf("%s :p%d %s .\n", s, random.IntN(3), o); root(s) != root(o) {
			component[root(s)] = root(o)
		}
	}
	return texts, root(":s") == root(":t")
}

// holds reports whether the federation has a display's edges, for some choice of its blank nodes.
func holds(t *testing.T, data backend.Backend, edges []Edge) bool {
	var triples []sparql.Triple
	for _, e := range edges {
		triples = append(triples, sparql.Triple{S: build.Term(termOf(e.S)), P: build.Term(termOf(e.P)), O: build.Term(termOf(e.O))})
	}
	found, err := data.Ask(t.Context(), &sparql.Query{Form: sparql.Ask, Pattern: &sparql.BGP{Triples: triples}})
	return found && err == nil
}

func TestRandomGraphs(t *testing.T) {
	random, outcomes := rand.New(rand.NewPCG(7, 7)), map[Outcome]int{}
	for trial := range 150 {
		texts, connected := randomData(random)
		stores, request, tight := load(t, texts...), sToT(30), trial%3 == 0
		options := optionsFor(t, stores, stores[:trial%4])
		if tight {
			options.Limits.Nodes, options.Limits.HubDegree, request.Budget = 2+random.IntN(12), 1+random.IntN(4), random.IntN(5)
		}
		result := find(t, options, request)
		outcomes[result.Outcome]++
		right := result.Outcome == map[bool]Outcome{true: Connected, false: Unconnected}[connected] || tight && result.Outcome == OutOfBudget
		if !right || strings.Count(strings.Join(result.Nodes, " "), ex) > request.Budget+2 || !holds(t, load(t, strings.Join(texts, "\n"))[0], result.Edges) {
			t.Fatalf("trial %d: connected is %t, got %+v from %q", trial, connected, result, texts)
		}
		for i, node := range result.Nodes {
			if i > 0 && !slices.ContainsFunc(result.Nodes[:i], func(a string) bool { return hasEdge(result, a, "", node) || hasEdge(result, node, "", a) }) {
				t.Fatalf("trial %d: %s is not linked to a node before it in %+v", trial, node, result.Display)
			}
		}
	}
	if len(outcomes) != 3 {
		t.Errorf("some outcome never came up: %v", outcomes)
	}
}

func TestSplittingTheDataChangesNothing(t *testing.T) {
	w := generate(5, 3000, 4500)
	split, whole := w.stores(), []backend.Backend{memory.FromQuads("all", slices.Concat(w.quads[:]...))}
	clients, _ := serve(t, split)
	request := NewRequest(nodeIRI(1), nodeIRI(2))
	got, want := find(t, optionsFor(t, clients, split), request), find(t, optionsFor(t, whole, nil), request)
	if len(want.Edges) == 0 || !reflect.DeepEqual(got.Display, want.Display) {
		t.Errorf("got %+v\nwant %+v", got.Display, want.Display)
	}
}

func wantTiranaAndAthina(t *testing.T, options Options) {
	result := find(t, options, NewRequest("Tirana", "Athens"))
	for _, want := range [][3]string{{"/AL/", "#capital", "/Tirana/"}, {"/AL/", "#neighbor", "/GR/"}, {"/GR/", "#capital", "/Athina/"}} {
		if !hasEdge(result, want[0], want[1], want[2]) {
			t.Errorf("%v is missing from %+v", want, result.Edges)
		}
	}
	if result.Labels[result.To] != "Athina" || len(result.Notes) > 0 {
		t.Errorf("got the labels %v and the notes %q", result.Labels, result.Notes)
	}
}

func mondialFiles(t *testing.T) []string {
	return []string{testenv.Shared(t, "mondial", "mondial-europe.n3"), testenv.Shared(t, "mondial", "mondial-meta.n3")}
}

func TestMondial(t *testing.T) {
	store, err := memory.Load("mondial", mondialFiles(t)...)
	if err != nil {
		t.Fatal(err)
	}
	wantTiranaAndAthina(t, optionsFor(t, []backend.Backend{store}, nil))
}

func TestVirtuoso(t *testing.T) {
	server := virtuosotest.Start(t, 10_000)
	server.Load(t, virtuosotest.Graph, mondialFiles(t)...)
	server.LoadText(t, virtuosotest.Graph, prefixes+hubs()+":u :list (1 2 :v) . :w :list (1 2 3 4 5 6 7 8 9 10 11 12 :z) .")
	client := dial(t, remote.Options{Name: "virtuoso", URLs: []string{server.URL}, DefaultGraphs: []string{virtuosotest.Graph}})
	options := optionsFor(t, append(load(t, ":x :p :y ."), client), nil)
	// Queries that make Virtuoso take locks deadlock when they first run side by side.
	t.Run("at once", func(t *testing.T) {
		for range 2 {
			t.Run("", func(t *testing.T) {
				t.Parallel()
				wantTiranaAndAthina(t, options)
			})
		}
	})
	wantNodes(t, find(t, options, sToT(3)), "s big m large t")
	wantNodes(t, find(t, options, NewRequest(ex+"u", ex+"v")), "u _:b1 _:b2 _:b3 v")
	wantOutcome(t, find(t, options, NewRequest(ex+"w", ex+"z")), OutOfBudget, "blank nodes in a row")
}

func TestActorsAreJoinedByTheirFilm(t *testing.T) {
	store, err := memory.Load("films", testenv.Shared(t, "films", "starwars.trig"))
	if err != nil {
		t.Fatal(err)
	}
	const voc = "https://swapi.co/vocabulary/"
	query, _ := sparql.ParseQuery(`SELECT ?a ?b (GROUP_CONCAT(DISTINCT STR(?film)) AS ?films) {
		?x :film ?film ; :person ?a . ?y :film ?film ; :person ?b . ?x a :FilmRole . ?y a :FilmRole . ?a :citizenOf/^:citizenOf ?b FILTER(STR(?a) < STR(?b)) } GROUP BY ?a ?b ORDER BY (MD5(CONCAT(STR(?a), STR(?b)))) LIMIT 30`,
		sparql.ParseOptions{Prefixes: map[string]string{"": voc}})
	pairs, err := backend.All(t.Context(), store, query)
	if err != nil || len(pairs) < 30 {
		t.Fatal(len(pairs), err)
	}
	members := []backend.Backend{store}
	finder := New(optionsFor(t, members, members))
	for _, pair := range pairs {
		result, err := finder.Find(t.Context(), NewRequest(pair[0].Value(), pair[1].Value()))
		if err != nil {
			t.Fatal(err)
		}
		if !slices.ContainsFunc(strings.Fields(pair[2].Value()), func(film string) bool { return slices.Contains(result.Nodes, film) }) {
			text, _ := result.text()
			t.Errorf("no film in %+v %s", result.Searched, text)
		}
	}
}

func TestNamedGraphsAreFollowed(t *testing.T) {
	options, _ := served(t, ":g { :s :p :a }", ":a :q :b . :h { :b :r [ :r :t ] }")
	if result := find(t, options, sToT(2)); result.Outcome != Connected || !hasEdge(result, "s", "p", "a") {
		t.Errorf("got %+v", result)
	}
}

func TestAFactIsShownOnce(t *testing.T) {
	options, _ := served(t, ":s :in :a, :x, :y . :a :has :s . :x :has :s . :y :has :s . :a :next :t ; :likes :t .")
	if result := find(t, options, sToT(2)); len(result.Edges) != 3 || len(result.Edges[0].Also) != 1 {
		t.Errorf("got %+v", result.Edges)
	}
}
