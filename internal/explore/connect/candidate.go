package connect

import (
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// progress is how much is known of a node's links.
type progress uint8

const (
	pending progress = iota
	// sampled is a hub of which some links were read, and more may be.
	sampled
	expanded
)

// holding counts a node's links on one member, to IRIs and to blank nodes.
type holding struct{ named, blank int }

func (h *holding) add(links int, blank bool) {
	if blank {
		h.blank += links
	} else {
		h.named += links
	}
}

type node struct {
	id       int
	term     rdf.Term
	edges    []*edge
	progress progress
	// cut is set if the node has links that this search will not see.
	cut bool
	// holdings go by member. They are nil until counted, and for a blank node.
	holdings []holding
	counted  holding

	// class is the most specific of the node's classes, and schemas are their namespaces.
	class       string
	specificity float64
	schemas     []string

	// side is the id of the nearer end, and previous the next node on the way there.
	side     int
	distance float64
	previous *node
}

func (n *node) degree() int { return max(n.counted.named+n.counted.blank, len(n.edges)) }

func (n *node) isComplete() bool { return n.progress == expanded && !n.cut }

// isReached is false for a node that a cut answer left without a way to an end.
func (n *node) isReached() bool { return !math.IsInf(n.distance, 1) }

type edge struct {
	subject, object *node
	predicate       string
	weight          float64
	// kind is nil until the edge is weighed, and again when a node of it gets a class.
	kind *kind
}

func (e *edge) other(n *node) *node {
	if e.subject == n {
		return e.object
	}
	return e.subject
}

type edgeKey struct {
	subject, object int
	predicate       string
}

// candidate is the part of the data that a search has seen. Its first two nodes are the ends.
type candidate struct {
	nodes    []*node
	edges    []*edge
	maxNodes int
	// overflowed is set once something was left out for lack of room.
	overflowed bool
	byTerm     map[rdf.Term]*node
	known      map[edgeKey]bool
	// clusters holds the signatures of the groups of blank nodes that were added.
	clusters map[string]bool
	kinds    map[statementType]*kind
}

func newCandidate(from, to rdf.Term, maxNodes int) *candidate {
	g := &candidate{maxNodes: max(2, maxNodes), byTerm: map[rdf.Term]*node{}, known: map[edgeKey]bool{}, clusters: map[string]bool{}, kinds: map[statementType]*kind{}}
	g.node(from)
	g.node(to)
	return g
}

func (g *candidate) ends() []*node { return g.nodes[:2] }
func (g *candidate) room() int     { return g.maxNodes - len(g.nodes) }

// node finds or adds a node. It returns nil if there is no room.
func (g *candidate) node(term rdf.Term) *node {
	n := g.byTerm[term]
	if n == nil && g.room() > 0 {
		n = &node{id: len(g.nodes), term: term}
		g.nodes, g.byTerm[term] = append(g.nodes, n), n
	}
	return n
}

// add adds a triple. If there is no room for one of its nodes, the other is marked as cut.
func (g *candidate) add(t rdf.Triple) {
	if t.S == t.O {
		return
	}
	subject, object := g.node(t.S), g.node(t.O)
	if subject == nil || object == nil {
		g.overflowed = true
		g.markCut(t.S, t.O)
		return
	}
	if key := (edgeKey{subject.id, object.id, t.P.Value()}); !g.known[key] {
		e := &edge{subject: subject, object: object, predicate: key.predicate}
		g.known[key], g.edges = true, append(g.edges, e)
		subject.edges, object.edges = append(subject.edges, e), append(object.edges, e)
	}
}

func (g *candidate) markCut(terms ...rdf.Term) {
	for _, term := range terms {
		if n := g.byTerm[term]; n != nil {
			n.cut = true
		}
	}
}

// bridges counts the edges between the two sides.
func (g *candidate) bridges() (count int) {
	for _, e := range g.edges {
		if e.subject.side != e.object.side && e.subject.isReached() {
			count++
		}
	}
	return count
}

// isClosed reports whether every link of every node on a side is known.
func (g *candidate) isClosed(side int) bool {
	return !slices.ContainsFunc(g.nodes, func(n *node) bool { return n.side == side && n.isReached() && !n.isComplete() })
}

func termsOf(nodes []*node) []rdf.Term {
	terms := make([]rdf.Term, len(nodes))
	for i, n := range nodes {
		terms[i] = n.term
	}
	return terms
}

func those(nodes []*node, keep func(*node) bool) (kept []*node) {
	for _, n := range nodes {
		if keep(n) {
			kept = append(kept, n)
		}
	}
	return kept
}
