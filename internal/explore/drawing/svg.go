package drawing

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"math"
	"net/url"
	"strings"

	"gonum.org/v1/gonum/spatial/r2"
)

// canvas writes a layout.
type canvas struct {
	*layout
	out bytes.Buffer
}

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(&c.out, format, args...) }

// escape also replaces the characters that XML cannot hold.
func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // A Builder cannot fail.
	return escaped.String()
}

func (l *layout) svg() []byte {
	c := &canvas{layout: l}
	size := l.point(math.Ceil(l.length), math.Ceil(l.breadth))
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" class="drawing" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g"`, size.X, size.Y)
	c.printf(` role="group" aria-label="%s" font-family="sans-serif" text-anchor="middle" fill="currentColor">`+"\n", escape(l.graph.Title))
	c.title(l.graph.Title)
	if l.graph.Paper {
		c.printf(`<rect class="paper" width="100%%" height="100%%" fill="white"/>` + "\n")
	}
	heaviest := 0.0
	for _, edge := range l.graph.Edges {
		heaviest = max(heaviest, weightOf(edge))
	}
	for i, edge := range l.graph.Edges {
		c.edge(edge, l.routes[i], lineWidth(weightOf(edge), heaviest))
	}
	for i, node := range l.graph.Nodes {
		c.node(node, l.nodes[i])
	}
	c.printf("</svg>\n")
	return c.out.Bytes()
}

func weightOf(edge Edge) float64 {
	if edge.Weight > 0 {
		return min(edge.Weight, math.MaxFloat64)
	}
	return 0
}

func lineWidth(weight, heaviest float64) float64 {
	const thinnest, plain, thickest = 1, 1.5, 4.5
	if heaviest == 0 {
		return plain
	}
	return thinnest + (thickest-thinnest)*math.Sqrt(weight/heaviest)
}

func (c *canvas) title(text string) {
	if text != "" {
		c.printf("<title>%s</title>", escape(text))
	}
}

func (c *canvas) open(class, more, tooltip string) {
	c.printf(`<g class="%s">`, escape(strings.TrimSpace(class+" "+more)))
	c.title(tooltip)
}

func isSafeLink(link string) bool {
	u, err := url.Parse(link)
	return err == nil && link != "" && link[0] > ' ' && (u.Scheme == "" || u.Scheme == "http" || u.Scheme == "https")
}

func (c *canvas) node(node Node, it *item) {
	if isSafeLink(node.Link) {
		c.printf(`<a href="%s">`, escape(node.Link))
		defer c.printf("</a>\n")
	}
	c.open("node", node.Class, cmp.Or(node.Tooltip, node.Label))
	outline, weight := `fill-opacity="0.05" stroke-width="1"`, ""
	if node.Strong {
		outline, weight = `fill-opacity="0.14" stroke-width="2"`, ` font-weight="bold"`
	}
	if node.Dashed {
		outline += ` stroke-dasharray="4 3"`
	}
	centre := c.centreOf(it)
	c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" rx="6" stroke="currentColor" %s/>`,
		centre.X-it.size.X/2, centre.Y-it.size.Y/2, it.size.X, it.size.Y, outline)
	top := centre.Y - (it.text.height()+it.note.height())/2
	c.text(it.text, centre.X, top, `class="label"`+weight)
	c.text(it.note, centre.X, top+it.text.height(), `class="note" fill-opacity="0.75"`)
	c.printf("</g>\n")
}

func (c *canvas) text(b block, x, top float64, attributes string) {
	for i, line := range b.lines {
		baseline := top + float64(i)*b.font.lineHeight() + 0.97*b.font.size
		c.printf(`<text %s x="%.1f" y="%.1f" font-size="%g">%s</text>`, attributes, x, baseline, b.font.size, escape(line))
	}
}

func (c *canvas) edge(edge Edge, r route, width float64) {
	c.open("edge", edge.Class, cmp.Or(edge.Tooltip, edge.Label))
	var heads []r2.Vec
	c.printf(`<path fill="none" stroke="currentColor" stroke-opacity="0.45" stroke-width="%.1f" d="`, width)
	for i, s := range r.segments {
		start, end := c.centres[s.from.layer]+c.depthOf(s.from)/2, c.centres[s.to.layer]-c.depthOf(s.to)/2
		loop := edge.From == edge.To
		if i == 0 && (r.reversed || edge.Mutual) || i == 1 && loop {
			heads = append(heads, c.head(start, start+arrowLength, s.from.across+s.fromPort, width)...)
			start += arrowLength
		}
		if i == len(r.segments)-1 && !loop && (!r.reversed || edge.Mutual) {
			heads = append(heads, c.head(end, end-arrowLength, s.to.across+s.toPort, width)...)
			end -= arrowLength
		}
		c.line(s, start, end)
	}
	c.printf(`"/><path class="arrow" fill-opacity="0.7" d="`)
	for ; len(heads) > 0; heads = heads[3:] {
		c.points("M", heads[:3]...)
		c.printf("Z")
	}
	c.printf(`"/>`)
	centre := c.centreOf(r.label)
	c.text(r.label.text, centre.X, centre.Y-r.label.text.height()/2, `class="label"`)
	c.printf("</g>\n")
}

// head returns the three corners of an arrowhead.
func (c *canvas) head(tip, base, across, width float64) []r2.Vec {
	half := 3 + width/2
	return []r2.Vec{c.point(tip, across), c.point(base, across-half), c.point(base, across+half)}
}

// line runs straight within the two layers, and bends between them.
func (c *canvas) line(s *segment, start, end float64) {
	from, to := s.from.across+s.fromPort, s.to.across+s.toPort
	leave, enter := c.centres[s.from.layer]+c.depths[s.from.layer]/2, c.centres[s.to.layer]-c.depths[s.to.layer]/2
	middle := (leave + enter) / 2
	c.points("M", c.point(start, from), c.point(leave, from))
	c.points("C", c.point(middle, from), c.point(middle, to), c.point(enter, to))
	c.points("L", c.point(end, to))
}

func (c *canvas) points(command string, points ...r2.Vec) {
	for _, p := range points {
		c.printf("%s%.1f,%.1f", command, p.X, p.Y)
		command = " "
	}
}
