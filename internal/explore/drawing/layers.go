package drawing

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/spatial/r2"
)

// item takes up room in a layer: a node, an edge's label, or a point that an edge passes.
type item struct {
	text, note block
	size       r2.Vec
	layer      int
	// index is the place in the layer, and across the coordinate of the centre within it.
	index  int
	across float64
	// before and after lead to the neighbouring layers.
	before, after []*segment
}

// segment is the part of an edge between two layers. Its ports are offsets from the items' centres.
type segment struct {
	from, to         *item
	fromPort, toPort float64
}

// route is an edge's way through the layers.
type route struct {
	segments []*segment
	label    *item
	// reversed is set if the arrow points at the earlier layer.
	reversed bool
}

// layout has nodes in the even layers and labels in the odd ones.
// "Along" is the direction in which the layers follow each other.
type layout struct {
	graph  *Graph
	nodes  []*item
	routes []route
	layers [][]*item

	downwards bool
	// centres and depths go by layer, and are measured along.
	centres, depths []float64
	length, breadth float64
}

func newLayout(g *Graph) *layout {
	l := &layout{graph: g}
	for i, rank := range ranks(g) {
		l.nodes = append(l.nodes, l.add(nodeItem(g.Nodes[i], g.Narrow), 2*rank))
	}
	for _, edge := range g.Edges {
		l.routes = append(l.routes, l.route(edge))
	}
	return l
}

func nodeItem(node Node, narrow bool) *item {
	const padX, padY, leastWidth, leastHeight, boldness = 10, 7, 36, 30, 1.12
	it := &item{text: nodeFont().narrowed(narrow).wrap(node.Label), note: noteFont().narrowed(narrow).wrap(node.Note)}
	textWidth := it.text.width()
	if node.Strong {
		textWidth *= boldness
	}
	it.size.X = max(leastWidth, max(textWidth, it.note.width())+2*padX)
	it.size.Y = max(leastHeight, it.text.height()+it.note.height()+2*padY)
	return it
}

func (l *layout) add(it *item, layer int) *item {
	for len(l.layers) <= layer {
		l.layers = append(l.layers, nil)
	}
	it.layer, it.index = layer, len(l.layers[layer])
	l.layers[layer] = append(l.layers[layer], it)
	return it
}

func join(from, to *item) *segment {
	s := &segment{from: from, to: to}
	from.after, to.before = append(from.after, s), append(to.before, s)
	return s
}

func (l *layout) route(edge Edge) route {
	const pad = 3
	r := route{label: &item{text: edgeFont().narrowed(l.graph.Narrow).wrap(edge.Label)}}
	if len(r.label.text.lines) > 0 {
		r.label.size = r2.Vec{X: r.label.text.width() + 2*pad, Y: r.label.text.height() + pad}
	}
	first, last := l.nodes[edge.From], l.nodes[edge.To]
	if first == last {
		l.add(r.label, first.layer+1)
		r.segments = []*segment{join(first, r.label), join(first, r.label)}
		return r
	}
	if r.reversed = first.layer > last.layer; r.reversed {
		first, last = last, first
	}
	middle := (first.layer+last.layer-1)/2 | 1
	for at := first; at != last; {
		next := last
		if layer := at.layer + 1; layer == middle {
			next = l.add(r.label, layer)
		} else if layer < last.layer {
			next = l.add(&item{}, layer)
		}
		r.segments, at = append(r.segments, join(at, next)), next
	}
	return r
}

// ranks gives each node a rank after those of the neighbours that come before it in the flow.
func ranks(g *Graph) []int {
	order := flowOrder(g)
	position, rank := make([]int, len(order)), make([]int, len(order))
	for i, node := range order {
		position[node] = i
	}
	earlier, later := make([][]int, len(order)), make([][]int, len(order))
	for _, edge := range g.Edges {
		a, b := edge.From, edge.To
		if position[a] > position[b] {
			a, b = b, a
		}
		if a != b {
			earlier[b], later[a] = append(earlier[b], a), append(later[a], b)
		}
	}
	for _, node := range order {
		for _, other := range earlier[node] {
			rank[node] = max(rank[node], rank[other]+1)
		}
	}
	// A node moves up to its successors if that shortens more edges than it stretches.
	for _, node := range slices.Backward(order) {
		if len(later[node]) > len(earlier[node]) {
			rank[node] = rank[slices.MinFunc(later[node], func(a, b int) int { return rank[a] - rank[b] })] - 1
		}
	}
	return rank
}

// flowOrder sorts the nodes along the arrows, and those on a cycle as they were given.
func flowOrder(g *Graph) []int {
	directed := simple.NewDirectedGraph()
	for i := range g.Nodes {
		directed.AddNode(simple.Node(i))
	}
	for _, edge := range g.Edges {
		if from, to := edge.From, edge.To; from != to && !g.Ordered {
			directed.SetEdge(simple.Edge{F: simple.Node(from), T: simple.Node(to)})
		}
	}
	components := topo.TarjanSCC(directed)
	if g.Ordered {
		slices.SortFunc(components, func(a, b []graph.Node) int { return cmp.Compare(b[0].ID(), a[0].ID()) })
	}
	var order []int
	for _, component := range slices.Backward(components) {
		start := len(order)
		for _, node := range component {
			order = append(order, int(node.ID()))
		}
		slices.Sort(order[start:])
	}
	return order
}
