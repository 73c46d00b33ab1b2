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

// pattern takes terms as in N-Triples. A variable's classes become its label.
func (e easel) pattern(triples [][3]string) template.HTML {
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
		sentences = append(sentences, e.names.brief(strings.Join(t[:], " ")))
		from := node(t[0])
		if n := &g.Nodes[from]; n.Dashed && t[1] == rdf.IRI(rdf.Type).String() && t[2][0] == '<' {
			n.Label, n.Tooltip, n.Dashed, n.Class = localName(t[2]), t[0]+" a "+t[2], false, "accent"
			continue
		}
		g.Edges = append(g.Edges, drawing.Edge{From: from, To: node(t[2]), Label: localName(t[1]), Tooltip: t[1]})
	}
	g.Title = strings.Join(sentences, " . ")
	return e.picture(g)
}

// backendMap is the picture of the heaviest links.
type backendMap struct {
	Picture      template.HTML
	Drawn, Links int64
	// Own is set for the links of one backend.
	Own bool
}

// links draws the backends that have the links, and those in also.
func (e easel) links(links []*link, also []*holdings, focus *holdings) backendMap {
	const mostLinks = 30
	g := &drawing.Graph{Title: "Links between backends"}
	var drawn []*holdings
	node := func(h *holdings) int {
		if !slices.Contains(drawn, h) {
			drawn = append(drawn, h)
			g.Nodes = append(g.Nodes, drawing.Node{
				Label: h.Backend, Note: h.size(), Link: backendLink(h.Backend), Class: "accent", Strong: h == focus,
			})
		}
		return slices.Index(drawn, h)
	}
	for _, l := range first(links, mostLinks) {
		g.Edges = append(g.Edges, l.edge(node(l.from), node(l.to), e.names))
	}
	for _, h := range also {
		node(h)
	}
	return backendMap{e.picture(g), int64(len(g.Edges)), int64(len(links)), focus != nil}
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

// triples links each IRI to its page.
func (e easel) triples(triples [][3]term) template.HTML {
	g := &drawing.Graph{Title: "The triples of this result"}
	var terms []term
	node := func(t term) int {
		if !slices.Contains(terms, t) {
			terms, g.Nodes = append(terms, t), append(g.Nodes, drawing.Node{Label: t.Text, Note: t.Class, Link: t.Link, Dashed: t.Blank})
			if t.Link != "" {
				g.Nodes[len(terms)-1].Class = "accent"
			}
		}
		return slices.Index(terms, t)
	}
	for _, t := range triples {
		g.Edges = append(g.Edges, drawing.Edge{From: node(t[0]), To: node(t[2]), Label: words.LocalName(t[1].Tooltip), Tooltip: t[1].Tooltip})
	}
	return e.picture(g)
}

// easel draws for the screen that has asked.
type easel struct {
	names  names
	narrow bool
}

func (c *Console) easel(r Request) easel { return easel{c.survey().names, r.Params.Has("narrow")} }

// picture is safe because package drawing escapes all text.
func (e easel) picture(g *drawing.Graph) template.HTML {
	g.Narrow = e.narrow
	return template.HTML(g.SVG())
}

// size words the counts as the list of backends does.
func (h *holdings) size() string {
	var unnamed int64
	if h.Default != nil {
		unnamed = h.Default.Triples
	}
	if h.Named == nil || h.Named.Triples <= 0 {
		return count(unnamed, "triple")
	}
	return number(unnamed) + " default, " + number(h.Named.Triples) + " named"
}
