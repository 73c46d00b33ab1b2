package drawing

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func randomGraph(random *rand.Rand) *Graph {
	text := func() string {
		return strings.Repeat([]string{"", "a", "Wide word ", "東京", "http://example.org/"}[random.IntN(5)], 1+random.IntN(9))
	}
	g := &Graph{Ordered: random.IntN(2) == 0}
	for range 1 + random.IntN(14) {
		g.Nodes = append(g.Nodes, Node{Label: text(), Note: text(), Strong: random.IntN(4) == 0})
	}
	for range random.IntN(25) {
		g.Edges = append(g.Edges, Edge{From: random.IntN(len(g.Nodes)), To: random.IntN(len(g.Nodes)), Label: text(), Weight: random.Float64()})
	}
	return g
}

func TestNothingOverlapsOrLeavesThePicture(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		g := randomGraph(random)
		l := g.arrange()
		size, items := l.point(l.length, l.breadth), slices.Concat(l.layers...)
		for i, a := range items {
			at := l.centreOf(a)
			if at.X < a.size.X/2 || at.Y < a.size.Y/2 || at.X+a.size.X/2 > size.X || at.Y+a.size.Y/2 > size.Y {
				t.Fatalf("trial %d: an item at %v is outside %v", trial, at, size)
			}
			for _, b := range items[:i] {
				if other := l.centreOf(b); math.Abs(at.X-other.X) < (a.size.X+b.size.X)/2 && math.Abs(at.Y-other.Y) < (a.size.Y+b.size.Y)/2 {
					t.Fatalf("trial %d: the items at %v and %v overlap", trial, at, other)
				}
			}
		}
		for _, r := range l.routes {
			if !slices.Contains(items, r.label) {
				t.Fatalf("trial %d: a label has no place", trial)
			}
		}
		if !bytes.Equal(l.svg(), g.SVG()) {
			t.Fatalf("trial %d: two drawings of one graph differ", trial)
		}
	}
}

func TestATreeHasNoCrossings(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	g := &Graph{Nodes: make([]Node, 40)}
	for i := 1; i < len(g.Nodes); i++ {
		g.Edges = append(g.Edges, Edge{From: random.IntN(i), To: i})
	}
	if crossings := g.arrange().crossings(); crossings != 0 {
		t.Errorf("%d crossings", crossings)
	}
}

func TestOrderedOverridesTheArrows(t *testing.T) {
	for _, ordered := range []bool{false, true} {
		l := (&Graph{Nodes: make([]Node, 2), Edges: []Edge{{From: 1, To: 0}}, Ordered: ordered}).arrange()
		if first := l.nodes[0].layer < l.nodes[1].layer; first != ordered || l.routes[0].reversed != ordered {
			t.Errorf("ordered %t: node 0 comes first: %t", ordered, first)
		}
	}
}

// parse returns the names of all elements and attributes, and all text.
func parse(t *testing.T, svg []byte) (names []string, text string) {
	t.Helper()
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return names, text
		} else if err != nil {
			t.Fatalf("%v in\n%s", err, svg)
		}
		switch token := token.(type) {
		case xml.StartElement:
			names = append(names, token.Name.Local)
			for _, attribute := range token.Attr {
				names = append(names, attribute.Name.Local)
			}
		case xml.CharData:
			text += string(token)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const markup = `"><script style='x'>&`
	g := &Graph{
		Title: markup + "\x00\xff",
		Nodes: []Node{{Label: markup, Note: markup, Class: markup, Link: "/?" + markup}},
		Edges: []Edge{{Label: markup, Class: markup, Weight: math.NaN()}, {Weight: math.Inf(1)}},
	}
	svg := g.SVG()
	names, text := parse(t, svg)
	if slices.Contains(names, "script") || slices.Contains(names, "style") || slices.Contains(names, "id") || bytes.Contains(svg, []byte("NaN")) {
		t.Errorf("unwanted markup in\n%s", svg)
	}
	if !strings.Contains(text, markup) || !slices.Contains(names, "href") {
		t.Errorf("the text or the link is lost in\n%s", svg)
	}
}

func TestOnlyWebLinksAreKept(t *testing.T) {
	for link, kept := range map[string]bool{
		"https://example.org/a": true, "#a": true, "/entity?iri=urn:a": true, "": false,
		"javascript:f()": false, " javascript:f()": false, "java\tscript:f()": false, "JavaScript:f()": false, "data:text/html,a": false,
	} {
		if names, _ := parse(t, (&Graph{Nodes: []Node{{Link: link}}}).SVG()); slices.Contains(names, "a") != kept {
			t.Errorf("link %q: want kept = %t", link, kept)
		}
	}
}

func TestAnEmptyGraphIsAPicture(t *testing.T) {
	if names, _ := parse(t, (&Graph{}).SVG()); names[0] != "svg" {
		t.Errorf("got %v", names)
	}
}

func TestWrap(t *testing.T) {
	got := nodeFont().wrap("Organization for Security\nand Cooperation in Europe, and a good many more words").lines
	if len(got) != 3 || got[0] != "Organization for" || !strings.HasSuffix(got[2], "…") {
		t.Errorf("got %q", got)
	}
}
