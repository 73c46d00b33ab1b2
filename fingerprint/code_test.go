package fingerprint

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func randomGraph(r *rand.Rand, nodes, edges, labels int) Graph {
	names := []string{Wildcard, "a", `"`}
	var g Graph
	for range nodes {
		g.Nodes = append(g.Nodes, names[r.IntN(labels)])
	}
	for range edges {
		g.Edges = append(g.Edges, Edge{r.IntN(nodes), r.IntN(nodes), names[r.IntN(labels)]})
	}
	return g
}

func renumbered(g Graph, numbers []int) Graph {
	out := Graph{Nodes: make([]string, len(g.Nodes))}
	for n, label := range g.Nodes {
		out.Nodes[numbers[n]] = label
	}
	for _, e := range g.Edges {
		out.Edges = append(out.Edges, Edge{numbers[e.From], numbers[e.To], e.Label})
	}
	return out
}

func shuffled(r *rand.Rand, g Graph) Graph {
	g = renumbered(g, r.Perm(len(g.Nodes)))
	r.Shuffle(len(g.Edges), func(i, j int) { g.Edges[i], g.Edges[j] = g.Edges[j], g.Edges[i] })
	return g
}

// bruteForceName is the least description of g over all numberings.
func bruteForceName(g Graph, numbers []int) string {
	if len(numbers) == len(g.Nodes) {
		h := renumbered(g, numbers)
		parts := make([]string, len(h.Edges))
		for i, e := range h.Edges {
			parts[i] = string([]byte{byte('0' + e.From), byte('0' + e.To)}) + e.Label
		}
		slices.Sort(parts)
		return fmt.Sprintf("%q%q", h.Nodes, parts)
	}
	var names []string
	for n := range g.Nodes {
		if !slices.Contains(numbers, n) {
			names = append(names, bruteForceName(g, append(numbers, n)))
		}
	}
	return slices.Min(names)
}

func minimalCode(tb testing.TB, g Graph) Code {
	tb.Helper()
	code, minimal := g.Code(DefaultWork)
	if !minimal {
		tb.Fatalf("capped: %v", g)
	}
	return code
}

func TestSameCodeExactlyWhenIsomorphic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	codeOf, nameOf := map[string]Code{}, map[Code]string{}
	const graphs = 6000
	for range graphs {
		g := randomGraph(r, 1+r.IntN(5), r.IntN(7), 1+r.IntN(3))
		name, code := bruteForceName(g, nil), minimalCode(t, g)
		if other, seen := codeOf[name]; seen && other != code {
			t.Fatalf("%s has codes %s and %s", name, code, other)
		}
		codeOf[name] = code
		capped, _ := g.Code(r.IntN(20))
		for _, c := range []Code{code, capped} {
			if other, seen := nameOf[c]; seen && other != name {
				t.Fatalf("%s and %s share the code %s", name, other, c)
			}
			nameOf[c] = name
		}
	}
	if len(codeOf) < graphs/4 || len(codeOf) > graphs*3/4 {
		t.Errorf("%d classes among %d graphs do not exercise both directions", len(codeOf), graphs)
	}
}

func TestCodeIgnoresNumbering(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		g := randomGraph(r, 1+r.IntN(14), r.IntN(24), 1+r.IntN(2))
		if a, b := minimalCode(t, g), minimalCode(t, shuffled(r, g)); a != b {
			t.Fatalf("%v has codes %s and %s", g, a, b)
		}
	}
}

func TestCodeIsTheLeastWalk(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 500 {
		g := randomGraph(r, 1+r.IntN(5), 3+r.IntN(6), 1+r.IntN(2))
		s := newSearch(g, DefaultWork)
		if len(s.components()) > 1 {
			continue
		}
		least := s.leastWalk(s.components()[0])
		for range 40 {
			if walk := newSearch(shuffled(r, g), 0).anyWalk(0); comparePrefixes(walk, least) < 0 {
				t.Fatalf("%s sorts before %s", s.format(walk), s.format(least))
			}
		}
	}
}

func TestFromTriples(t *testing.T) {
	for pattern, want := range map[string]Code{
		``:                           ``,
		`?x a :B, :A, :B`:            `"<x:A> <x:B>"`,
		`?x :p ?x, ?x`:               `*(0>0 "<x:p>")`,
		`?x :p :c . ?y :q :c`:        `*(0>1 "<x:p>" *)(1<2 "<x:q>" *)`,
		`?x ?v ?y ; a ?y`:            `*(0>1 * *)(1<0 "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>")`,
		`?a :q 1 . [] :p [ a :A ] .`: `*(0>1 "<x:p>" "<x:A>") + *(0>1 "<x:q>" *)`,
	} {
		query, err := sparql.ParseQuery("PREFIX : <x:> ASK {"+pattern+"}", sparql.ParseOptions{})
		if err != nil {
			t.Fatal(err)
		}
		if got := minimalCode(t, FromTriples(query.Pattern.(*sparql.BGP).Triples)); got != want {
			t.Errorf("%s: got %s, want %s", pattern, got, want)
		}
	}
}

// uniform has n alike nodes, and an edge wherever linked says so.
func uniform(n int, linked func(a, b int) bool) Graph {
	g := Graph{Nodes: make([]string, n)}
	for a := range n {
		for b := range n {
			if linked(a, b) {
				g.Edges = append(g.Edges, Edge{a, b, "p"})
			}
		}
	}
	return g
}

func hypercube(dimensions int) Graph {
	return uniform(1<<dimensions, func(a, b int) bool { return a != b && (a^b)&(a^b-1) == 0 })
}

func symmetricGraphs() map[string]Graph {
	return map[string]Graph{
		"star200":      uniform(201, func(a, b int) bool { return a == 0 && b > 0 }),
		"spider50":     uniform(101, func(a, b int) bool { return a == 0 && b%2 == 1 || a%2 == 1 && b == a+1 }),
		"binaryTree63": uniform(63, func(a, b int) bool { return b > 0 && a == (b-1)/2 }),
		"cycle50":      uniform(50, func(a, b int) bool { return b == (a+1)%50 }),
		"clique20":     uniform(20, func(a, b int) bool { return a != b }),
		"bipartite10":  uniform(20, func(a, b int) bool { return a < 10 && b >= 10 }),
		"grid5":        uniform(25, func(a, b int) bool { return b == a+5 || b == a+1 && b%5 > 0 }),
		"hypercube4":   hypercube(4),
	}
}

func TestSymmetricGraphsStayUnderTheCap(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for name, g := range symmetricGraphs() {
		t.Run(name, func(t *testing.T) {
			if a, b := minimalCode(t, g), minimalCode(t, shuffled(r, g)); a != b {
				t.Errorf("codes %s and %s", a, b)
			}
		})
	}
}

func TestCapIsReported(t *testing.T) {
	if code, minimal := hypercube(8).Code(DefaultWork); minimal || code == "" {
		t.Errorf("got minimal = %v and %d bytes", minimal, len(code))
	}
}

func BenchmarkCode(b *testing.B) {
	graphs := symmetricGraphs()
	graphs["hypercube8capped"] = hypercube(8)
	graphs["query6"] = Graph{
		Nodes: []string{"Offer", "", "", "Vendor", "", "", ""},
		Edges: []Edge{{0, 1, "product"}, {0, 2, "price"}, {0, 3, "vendor"}, {3, 4, "label"}, {1, 5, "label"}, {6, 1, "about"}},
	}
	for name, g := range graphs {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				g.Code(DefaultWork)
			}
		})
	}
}
