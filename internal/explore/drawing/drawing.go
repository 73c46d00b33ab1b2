// Package drawing lays out small labelled directed graphs and writes them as SVG.
//
// Nodes and edge labels get places of their own in layers, and lines bend only
// between the layers, so no text is ever covered.
//
// The SVG has no style, script or id, so any number of them can stand in a page
// under a strict content security policy. All is drawn in currentColor by
// presentation attributes, which any CSS rule overrides. The classes are
// "drawing" on the root, "paper", "node", "edge", "label", "note" and "arrow".
package drawing

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
)

// Graph is what to draw. It is meant for up to a few hundred nodes and edges.
type Graph struct {
	// Title describes the picture to those who cannot see it.
	Title string
	Nodes []Node
	Edges []Edge
	// Ordered has the picture flow in the order of Nodes, instead of along the arrows.
	Ordered bool
	// Paper puts a white sheet behind the picture, for use outside a page.
	Paper bool
	// Narrow lays the picture out for a phone, on which it may be as long as it likes.
	Narrow bool
}

// Node is a box with text. Long text is wrapped, then cut.
type Node struct {
	Label string
	// Note is a smaller line below the label.
	Note string
	// Tooltip defaults to the whole label.
	Tooltip string
	// Link is an http or https URL, or a relative one. Any other is left out.
	Link string
	// Class is added to the node's CSS classes.
	Class string
	// Strong nodes stand out, and Dashed ones have a broken outline.
	Strong, Dashed bool
}

// Edge is an arrow between two indices of Nodes, which may be the same.
type Edge struct {
	From, To int
	Label    string
	Tooltip  string
	// Class is added to the edge's CSS classes.
	Class string
	// Weight sets the width of the line, relative to the heaviest edge.
	Weight float64
	// Mutual edges have a head at both ends.
	Mutual bool
}

// SVG returns the picture as an svg element, which is also a whole document.
// Equal graphs give equal bytes.
func (g *Graph) SVG() []byte { return g.arrange().svg() }

// arrange returns the layout that needs less shrinking on the screen.
func (g *Graph) arrange() *layout {
	screen := r2.Vec{X: 1100, Y: 800}
	if g.Narrow {
		screen = r2.Vec{X: 320, Y: math.Inf(1)}
	}
	shrinking := func(l *layout) float64 {
		size := l.point(l.length, l.breadth)
		return max(1, size.X/screen.X, size.Y/screen.Y)
	}
	l := newLayout(g)
	l.untangle()
	l.place(false)
	rightwards := shrinking(l)
	if l.place(true); shrinking(l) >= rightwards {
		l.place(false)
	}
	return l
}
