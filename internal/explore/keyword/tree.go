package keyword

import (
	"slices"
)

// node is a variable of a reading.
type node struct {
	kinds []int32
	// entities is nil unless a keyword names the node.
	entities []int32
	// values is nil unless the node is a literal that a keyword gives.
	values []int32
}

// edge is a triple pattern between two nodes, with the patterns of the type graph that it may match.
type edge struct {
	subject, object int
	predicate       int32
	patterns        []int32
	// asked is set if a keyword names the predicate.
	asked bool
}

// place is where a keyword sits: at a node, or for a predicate between two. A value sits at its subject.
type place struct{ subject, object int }

const nowhere = -1

// tree is a reading of the keywords, or the start of one: a connected pattern without cycles.
type tree struct {
	keywords []*keyword
	places   []place
	nodes    []node
	edges    []edge
	// next is the keyword to place now, and nowhere in a finished tree.
	next int
	// tip is the end of the path that seeks it, of so many links, or nowhere.
	tip, path int
	cost      float64
}

func (t *tree) finished() bool { return t.next == nowhere }

func (t *tree) placed(keyword int) bool { return t.places[keyword].object != nowhere }

func (t *tree) clone() *tree {
	c := *t
	c.places, c.nodes, c.edges = slices.Clone(t.places), slices.Clone(t.nodes), slices.Clone(t.edges)
	return &c
}

// grown returns the tree with one more link, at whose end the tip is.
func (t *tree) grown(from int, s *step) *tree {
	c := *t
	c.tip, c.path, c.cost = len(t.nodes), t.path+1, t.cost+s.cost
	link := edge{subject: from, object: c.tip, predicate: s.predicate, patterns: s.patterns}
	if !s.forward {
		link.subject, link.object = link.object, link.subject
	}
	c.nodes, c.edges = slices.Concat(t.nodes, []node{{kinds: s.kinds}}), slices.Concat(t.edges, []edge{link})
	return &c
}

// settle records the next keyword's place, and turns to the first that has none.
func (t *tree) settle(at place) {
	t.places[t.next] = at
	t.next, t.tip, t.path = slices.Index(t.places, place{nowhere, nowhere}), nowhere, 0
}

// turnsBack reports whether a step could only lead to a node that the tree already has.
func (g typeGraph) turnsBack(t *tree, from int, s *step) bool {
	predicate := g.Predicates[s.predicate]
	return slices.ContainsFunc(t.edges, func(e edge) bool {
		return e.predicate == s.predicate &&
			(s.forward && predicate.OneObject && e.subject == from || !s.forward && predicate.OneSubject && e.object == from)
	})
}

// narrow drops the kinds, entities and patterns that do not fit their neighbours. It reports whether a match is still possible.
func (g typeGraph) narrow(t *tree) bool {
	for changed := true; changed; {
		changed = false
		for i := range t.edges {
			e := &t.edges[i]
			subject, object := &t.nodes[e.subject], &t.nodes[e.object]
			e.patterns = filtered(e.patterns, func(pattern int32) bool { return g.fits(pattern, subject, true) && g.fits(pattern, object, false) })
			if len(e.patterns) == 0 {
				return false
			}
			changed = g.restrict(subject, e.patterns, true) || changed
			changed = g.restrict(object, e.patterns, false) || changed
		}
	}
	return true
}

func (g typeGraph) end(pattern int32, subject bool) int32 {
	if subject {
		return g.Patterns[pattern].Subject
	}
	return g.Patterns[pattern].Object
}

func (g typeGraph) fits(pattern int32, n *node, asSubject bool) bool {
	return contains(n.kinds, g.end(pattern, asSubject)) && (n.entities == nil || g.Admits(pattern, n.entities, asSubject))
}

// restrict keeps a node to the ends of some patterns, and reports whether it lost a kind.
func (g typeGraph) restrict(n *node, patterns []int32, asSubject bool) bool {
	kinds := make([]int32, len(patterns))
	for i, pattern := range patterns {
		kinds[i] = g.end(pattern, asSubject)
	}
	if kinds = sortedSet(kinds); len(kinds) == len(n.kinds) {
		return false
	}
	g.keep(n, kinds)
	return true
}

func (g typeGraph) keep(n *node, kinds []int32) {
	if n.kinds = kinds; n.entities != nil {
		n.entities = filtered(n.entities, func(entity int32) bool { return contains(kinds, g.Entities[entity].Kind) })
	}
}

func (t *tree) degree(n int) (links int) {
	for _, e := range t.edges {
		if e.subject == n || e.object == n {
			links++
		}
	}
	return links
}

// hops counts the links between two nodes.
func (t *tree) hops(a, b int) (links int) {
	// Each node but the first came with the edge before its own number, which leads to an earlier node.
	for ; a != b; links++ {
		a, b = max(a, b), min(a, b)
		a = min(t.edges[a-1].subject, t.edges[a-1].object)
	}
	return links
}
