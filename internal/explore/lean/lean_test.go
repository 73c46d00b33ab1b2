package lean

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// term reads _x as a blank node, 'x as a literal and anything else as an IRI.
func term(word string) rdf.Term {
	switch word[0] {
	case '_':
		return rdf.Blank(word[1:])
	case '\'':
		return rdf.String(word[1:])
	}
	return rdf.IRI("urn:" + word)
}

// quads reads statements of three or four words, with commas between them.
func quads(text string) []rdf.Quad {
	var all []rdf.Quad
	for statement := range strings.SplitSeq(text, ",") {
		var terms [4]rdf.Term
		for i, word := range strings.Fields(statement) {
			terms[i] = term(word)
		}
		if !terms[0].IsZero() {
			all = append(all, rdf.Quad{S: terms[0], P: terms[1], O: terms[2], G: terms[3]})
		}
	}
	return all
}

func triples(text string) []rdf.Triple {
	var all []rdf.Triple
	for _, q := range quads(text) {
		all = append(all, q.Triple())
	}
	return all
}

// repeat writes format for each i below n, with {i} as i and {j} as i+1.
func repeat(n int, format string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(strings.ReplaceAll(format, "{i}", fmt.Sprint(i)), "{j}", fmt.Sprint(i+1)) + ",")
	}
	return text.String()
}

func TestGraph(t *testing.T) {
	for _, c := range []struct {
		name, input, want string
		blanks            int
	}{
		{"paper: lean", "a p _x, _x p _x", "a p _x, _x p _x", 0},
		{"onto a subject", "a p _x, _y p _x", "a p _x", 1},
		{"paper: blank chain", "a p _x, a p b, b p c, c p d, _x p _y, _y p d", "a p b, b p c, c p d", 2},
		{"paper: not lean", "_x p b, a p b", "a p b", 1},
		{"empty", "", "", 0},
		{"repeats", "a p b, a q _x, a p b, a q _x", "a p b, a q _x", 0},
		{"onto a literal", "a p _x, a p 'text", "a p 'text", 1},
		{"first copy stays", "c sub _r, _r on p, c sub _s, _s on p, c sub _t, _t on p", "c sub _r, _r on p", 2},
		{"other owners", "c sub _r, _r on p, d sub _s, _s on p", "c sub _r, _r on p, d sub _s, _s on p", 0},
		{"less onto more", "_x p a, _y p a, _y q b", "_y p a, _y q b", 1},
		{"cycle onto loop", "_x p _y, _y p _z, _z p _x, a p a", "a p a", 3},
		{"cycle of four onto two", "_a p _b, _b p _a, _c p _d, _d p _e, _e p _f, _f p _c", "_a p _b, _b p _a", 4},
		{"rotation is no reduction", "_a p _b, _b p _c, _c p _a", "_a p _b, _b p _c, _c p _a", 0},
		{"fold within a structure", "_a p _b, _b q _c, _a p _d, _d q _e", "_a p _b, _b q _c", 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := Graph(t.Context(), triples(c.input), Options{})
			if err != nil || !slices.Equal(got.Triples, triples(c.want)) || got.BlankNodesRemoved != c.blanks || got.BoundHit {
				t.Errorf("got %+v, %v", got, err)
			}
		})
	}
}

func TestDataset(t *testing.T) {
	for name, c := range map[string]struct{ input, want string }{
		"within a graph":        {"a p _x g, a p b g", "a p b g"},
		"not across graphs":     {"a p _x g, a p b h, a p b", "a p _x g, a p b h, a p b"},
		"shared, two stand-ins": {"a p _x g, a p b g, a p _x h, a p c h", "a p _x g, a p b g, a p _x h, a p c h"},
		"shared, one stand-in":  {"a p _x g, a p b g, a p _x h, a p b h", "a p b g, a p b h"},
		"graph name":            {"a p _g, a p b, c p d _g", "a p _g, a p b, c p d _g"},
	} {
		got, err := Dataset(t.Context(), quads(c.input), Options{})
		if err != nil || !slices.Equal(got.Quads, quads(c.want)) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

// The bound is a fixed multiple of the size, so quadratic work fails this test on any machine.
func TestLargeStructuresTakeLinearWork(t *testing.T) {
	const n = 10_000
	list := func(name string) string {
		return fmt.Sprintf("s p _%[1]s0, _%[1]s%d rest nil,", name, n) + repeat(n, fmt.Sprintf("_%[1]s{i} first 'x, _%[1]s{i} rest _%[1]s{j}", name))
	}
	for name, c := range map[string]struct {
		input  string
		blanks int
	}{
		"list":              {list("a"), 0},
		"two lists":         {list("a") + list("b"), n + 1},
		"bare chain":        {repeat(n, "_{i} p _{j}"), 0},
		"two bare chains":   {repeat(n, "_a{i} p _a{j}, _b{i} p _b{j}"), n + 1},
		"chain onto a loop": {repeat(n, "_{i} p _{j}") + "a p a", n + 1},
		"even cycle":        {repeat(n-1, "_{i} p _{j}") + fmt.Sprintf("_%d p _0, a p b, b p a", n-1), n},
		"anchored cycles":   {repeat(n, "_a{i} p _a{j}, _b{i} p _b{j}") + fmt.Sprintf("_a%[1]d p _a0, _b%[1]d p _b0, s q _a0, s q _b0", n), n + 1},
		"equal branches":    {repeat(n, "_hub p _a{i}, _a{i} q _b{i}, _b{i} r c"), 2 * (n - 1)},
		"distinct branches": {repeat(n, "_hub p _a{i}, _a{i} q _b{i}, _b{i} r c{i}"), 0},
		"equal structures":  {repeat(n, "_a{i} p _b{i}, _b{i} q _c{i}"), 3 * (n - 1)},
		"hubs that differ":  {repeat(n, "_g p _a{i}, _a{i} q c{i}, _h p _b{i}, _b{i} q c{i}") + "_g r x, _h r y", 0},
	} {
		got, err := Graph(t.Context(), triples(c.input), Options{MaxSteps: 100 * n})
		if err != nil || got.BlankNodesRemoved != c.blanks || got.BoundHit {
			t.Errorf("%s: got %+v, %v; want %d blank nodes removed", name, got.Stats, err, c.blanks)
		}
	}
}

// clique is lean, but proving so takes factorial time.
func clique(size int) string {
	var text strings.Builder
	for i := range size * size {
		if i/size != i%size {
			fmt.Fprintf(&text, "_k%d p _k%d,", i/size, i%size)
		}
	}
	return text.String()
}

func TestHardStructureHitsTheBoundAndSparesTheRest(t *testing.T) {
	hard := clique(16)
	got, err := Graph(t.Context(), triples(hard+repeat(1000, "a q _{i}")), Options{MaxSteps: 100_000})
	want := Stats{BlankNodesRemoved: 999, TriplesRemoved: 999, BoundHit: true}
	if err != nil || got.Stats != want || !slices.Equal(got.Triples, triples(hard+"a q _0")) {
		t.Errorf("got %+v, %v", got.Stats, err)
	}
}

// endsAfter is a context that ends after some looks at it.
type endsAfter struct {
	context.Context
	looks int
}

func (c *endsAfter) Err() error {
	if c.looks--; c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellation(t *testing.T) {
	for _, looks := range []int{0, 5} {
		got, err := Graph(&endsAfter{t.Context(), looks}, triples(clique(16)), Options{})
		if !errors.Is(err, context.Canceled) || got.Triples != nil {
			t.Errorf("after %d looks: got %d triples, %v", looks, len(got.Triples), err)
		}
	}
}

func TestBlankNodeInATripleTermStays(t *testing.T) {
	quoted := rdf.Triple{S: term("r"), P: term("about"), O: rdf.TripleTerm(triples("a p _x")[0])}
	input := append(triples("a p _x, a p b, a p _y"), quoted)
	var stats Stats
	got, err := stats.Reduce(t.Context(), input)
	if err != nil || len(got) != 3 || !slices.Contains(got, quoted) || !slices.Contains(got, triples("a p _x")[0]) {
		t.Errorf("got %v, %v", got, err)
	}
}
