package keyword

import (
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
)

// What makes a tree a less likely reading.
const (
	detourCost    = 0.2 // for each link between keywords that were typed next to each other
	forkCost      = 0.5 // a named entity in the middle splits the question into two
	backwardCost  = 0.4 // "capital Albania" asks for the object, and does not give it
	blankEndCost  = 1.0 // the answer would be a node without a name
	needlessCost  = 1.5 // "rivers Danube" does not just say that the Danube is a river
	separatedCost = 0.5 // a class that describes an entity stands next to it
)

// oddness also judges an unfinished tree, by the keywords that it has placed.
func (g typeGraph) oddness(t *tree) (cost float64) {
	for i, n := range t.nodes {
		if n.entities != nil {
			cost += forkCost * float64(max(0, g.branches(t, i)-1))
		}
		if t.finished() && t.degree(i) == 1 && g.allAre(n.kinds, index.Blank) {
			cost += blankEndCost
		}
	}
	for i, k := range t.keywords {
		if !t.placed(i) {
			continue
		}
		at := t.places[i]
		if i > 0 && t.placed(i-1) {
			// "flows into" continues from the word before it, while "capital" stands for the capital.
			start := at.object
			if k.Directed {
				start = at.subject
			}
			cost += detourCost * float64(t.hops(t.places[i-1].object, start))
		}
		if t.nodes[at.object].entities != nil {
			cost += t.oddnessAtEntity(i)
		}
	}
	return cost
}

// branches counts a node's links, but for those to literals.
func (g typeGraph) branches(t *tree, n int) int {
	links := t.degree(n)
	for _, e := range t.edges {
		if e.subject == n && g.allAre(t.nodes[e.object].kinds, index.Literal) {
			links--
		}
	}
	return links
}

// oddnessAtEntity judges a keyword that stands for a node which a keyword names.
func (t *tree) oddnessAtEntity(i int) float64 {
	k, at := t.keywords[i], t.places[i]
	beside := func(j int) bool { return j >= 0 && j < len(t.places) && (t.places[j] == at || !t.placed(j)) }
	switch {
	case k.Sort == index.OfPredicate && !k.Directed:
		return backwardCost
	case k.Sort != index.OfClass:
		return 0
	case k.Plural:
		return needlessCost
	case !beside(i-1) && !beside(i+1):
		return separatedCost
	}
	return 0
}
