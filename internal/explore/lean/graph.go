package lean

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

type (
	nodeID int32
	edgeID int32
	// labelID stands for a predicate within one graph of the dataset.
	labelID int32
)

const noNode nodeID = -1

// The two ends of an edge. 1-side is the other one.
const (
	subject = 0
	object  = 1
)

type link struct {
	ends  [2]nodeID
	label labelID
}

// with returns l with another node at one end.
func (l link) with(side int, n nodeID) link {
	l.ends[side] = n
	return l
}

// sideOf returns the end at which n is.
func (l link) sideOf(n nodeID) int {
	if l.ends[subject] == n {
		return subject
	}
	return object
}

// bucket lists the edges that have one label, and maybe one subject or one object.
type bucket struct{ edges []edgeID }

// byLabel follows subject and object as an index into an edge's buckets.
const byLabel = 2

type edge struct {
	link
	buckets [3]*bucket
	// places says where the edge is in each bucket, for removal in constant time.
	places  [3]int32
	removed bool
}

type node struct {
	// movable marks a blank node that is neither removed nor known to stay.
	movable bool
	// edges is kept for blank nodes only, and may hold removed edges.
	edges []edgeID
	// reach is the length of the longest walk with the node at its subject or its object end.
	reach [2]int32
}

type bucketKey struct {
	node  nodeID
	label labelID
	side  int32
}

// graph is a labelled directed graph from which nodes can be removed.
type graph struct {
	nodes   []node
	edges   []edge
	links   map[link]struct{}
	buckets map[bucketKey]*bucket
}

func (g *graph) has(l link) bool {
	_, ok := g.links[l]
	return ok
}

// edgesAt returns the edges with a label that have n at one side.
func (g *graph) edgesAt(side int, n nodeID, label labelID) []edgeID {
	if b := g.buckets[bucketKey{n, label, int32(side)}]; b != nil {
		return b.edges
	}
	return nil
}

// edgesOf returns the remaining edges of a blank node.
func (g *graph) edgesOf(n nodeID) []edgeID {
	node := &g.nodes[n]
	node.edges = slices.DeleteFunc(node.edges, func(id edgeID) bool { return g.edges[id].removed })
	return node.edges
}

func (g *graph) remove(n nodeID) {
	for _, id := range g.edgesOf(n) {
		e := &g.edges[id]
		e.removed = true
		delete(g.links, e.link)
		for i, b := range e.buckets {
			last := b.edges[len(b.edges)-1]
			b.edges[e.places[i]], g.edges[last].places[i] = last, e.places[i]
			b.edges = b.edges[:len(b.edges)-1]
		}
	}
	g.nodes[n] = node{}
}

// builder numbers terms and edges in the order in which they come.
type builder struct {
	graph
	ids    map[rdf.Term]nodeID
	labels map[[2]rdf.Term]labelID
}

func newBuilder(size int) *builder {
	return &builder{
		graph:  graph{edges: make([]edge, 0, size), links: make(map[link]struct{}, size), buckets: make(map[bucketKey]*bucket, size)},
		ids:    map[rdf.Term]nodeID{},
		labels: map[[2]rdf.Term]labelID{},
	}
}

// add reports whether q is new.
func (b *builder) add(q rdf.Quad) bool {
	l := link{[2]nodeID{b.nodeFor(q.S), b.nodeFor(q.O)}, b.labelFor(q)}
	if b.has(l) {
		return false
	}
	b.links[l] = struct{}{}
	b.edges = append(b.edges, edge{link: l})
	return true
}

func (b *builder) index(id edgeID) {
	e := &b.edges[id]
	for i, n := range [...]nodeID{subject: e.ends[subject], object: e.ends[object], byLabel: noNode} {
		key := bucketKey{n, e.label, int32(i)}
		list := b.buckets[key]
		if list == nil {
			list = &bucket{}
			b.buckets[key] = list
		}
		e.buckets[i], e.places[i] = list, int32(len(list.edges))
		list.edges = append(list.edges, id)
		if n != noNode && b.nodes[n].movable && i == e.sideOf(n) {
			b.nodes[n].edges = append(b.nodes[n].edges, id)
		}
	}
}

func (b *builder) nodeFor(t rdf.Term) nodeID {
	id, ok := b.ids[t]
	if !ok {
		id = nodeID(len(b.nodes))
		b.ids[t] = id
		b.nodes = append(b.nodes, node{movable: t.IsBlank()})
	}
	return id
}

func (b *builder) labelFor(q rdf.Quad) labelID {
	key := [2]rdf.Term{q.P, q.G}
	id, ok := b.labels[key]
	if !ok {
		id = labelID(len(b.labels))
		b.labels[key] = id
	}
	return id
}

func (b *builder) finish() *graph {
	// Labels never change, so neither may a blank node that is part of one.
	for label := range b.labels {
		for _, t := range label {
			if id, ok := b.ids[t]; ok {
				b.nodes[id].movable = false
			}
		}
	}
	// Nor may one within a triple term, which is a node of its own.
	for term := range b.ids {
		for leaf := range term.Leaves {
			if id, ok := b.ids[leaf]; ok && term.IsTriple() {
				b.nodes[id].movable = false
			}
		}
	}
	// Ground edges come first, so that a search tries named stand-ins before shifts of a structure along itself.
	for _, withBlank := range [...]bool{false, true} {
		for id := range edgeID(len(b.edges)) {
			if ends := b.edges[id].ends; withBlank == (b.nodes[ends[subject]].movable || b.nodes[ends[object]].movable) {
				b.index(id)
			}
		}
	}
	g := b.graph
	g.measureReach(subject)
	g.measureReach(object)
	return &g
}
