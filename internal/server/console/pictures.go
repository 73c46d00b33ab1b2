package console

import (
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/drawing"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// picture is safe because package drawing escapes all text.
func picture(g *drawing.Graph) template.HTML { return template.HTML(g.SVG()) }

// drawPattern takes terms as in N-Triples. A variable's classes become its label.
func drawPattern(triples [][3]string, names names) template.HTML {
	const mostTriples = 40
	g := &drawing.Graph{}
	var terms, sentences []string
	node := func(term string) int {
		if !slices.Contains(terms, term) {
			terms = append(terms, term)
			g.Nodes = append(g.Nodes, drawing.Node{Label: localName(term), Tooltip: term, Dashed: term[0] == '?'})
		}
		return slices.Index(terms, term)
	}
	for _, t := range first(triples, mostTriples) {
		sentences = append(sentences, names.brief(strings.Join(t[:], " ")))
		from := node(t[0])
		if n := &g.Nodes[from]; n.Dashed && t[1] == rdf.IRI(rdf.Type).String() && t[2][0] == '<' {
			n.Label, n.Tooltip, n.Dashed, n.Class = localName(t[2]), t[0]+" a "+t[2], false, "accent"
			continue
		}
		g.Edges = append(g.Edges, drawing.Edge{From: from, To: node(t[2]), Label: localName(t[1]), Tooltip: t[1]})
	}
	g.Title = strings.Join(sentences, " . ")
	return picture(g)
}

// backendMap is the picture of the heaviest links.
type backendMap struct {
	Picture      template.HTML
	Drawn, Links int64
}

// drawLinks draws the backends that have the links, and those in also.
func drawLinks(links []*link, also []*holdings, focus *holdings, names names) backendMap {
	const mostLinks = 30
	g := &drawing.Graph{Title: "Links between backends"}
	var drawn []*holdings
	node := func(h *holdings) int {
		if !slices.Contains(drawn, h) {
			drawn = append(drawn, h)
			g.Nodes = append(g.Nodes, drawing.Node{
				Label: h.Backend, Note: count(h.triples(), "triple"), Link: backendLink(h.Backend), Class: "accent", Strong: h == focus,
			})
		}
		return slices.Index(drawn, h)
	}
	for _, l := range first(links, mostLinks) {
		g.Edges = append(g.Edges, l.edge(node(l.from), node(l.to), names))
	}
	for _, h := range also {
		node(h)
	}
	return backendMap{picture(g), int64(len(g.Edges)), int64(len(links))}
}

func (h *holdings) triples() (n int64) {
	for _, p := range h.predicates {
		n += p.Triples
	}
	return n
}

func (l *link) edge(from, to int, names names) drawing.Edge {
	const mostShown = 2
	if len(l.predicates) == 0 {
		return drawing.Edge{From: from, To: to, Label: "same subjects", Mutual: true, Class: "faint"}
	}
	var all, shown []string
	for i, p := range l.predicates {
		if all = append(all, names.short(p.IRI)); i < mostShown {
			shown = append(shown, words.LocalName(p.IRI))
		}
	}
	label := strings.Join(shown, ", ")
	if len(all) > mostShown {
		label += " and more"
	}
	tooltip := fmt.Sprintf("up to %s: %s", count(l.triples, "triple"), strings.Join(all, ", "))
	return drawing.Edge{From: from, To: to, Label: label, Tooltip: tooltip, Weight: float64(l.triples)}
}

// drawTriples links each IRI to its page.
func drawTriples(triples [][3]term) template.HTML {
	g := &drawing.Graph{Title: "The triples of this result"}
	var terms []term
	node := func(t term) int {
		if !slices.Contains(terms, t) {
			terms, g.Nodes = append(terms, t), append(g.Nodes, drawing.Node{Label: t.Text, Link: t.Link, Dashed: t.Blank})
			if t.Link != "" {
				g.Nodes[len(terms)-1].Class = "accent"
			}
		}
		return slices.Index(terms, t)
	}
	for _, t := range triples {
		g.Edges = append(g.Edges, drawing.Edge{From: node(t[0]), To: node(t[2]), Label: words.LocalName(t[1].Tooltip), Tooltip: t[1].Tooltip})
	}
	return picture(g)
}
