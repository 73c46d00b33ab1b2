package lean

import "math"

// A mapping takes walks to walks, so a node can only go to one that reaches at
// least as far. That settles a long chain without trying every shift of it.
// The figures outlast removals, because what remains is always a retract.

// endless is the reach of a node that leads to a cycle.
const endless = math.MaxInt32

// measureReach works back from the nodes that have no edge on one side.
func (g *graph) measureReach(side int) {
	unmeasured := make([]int32, len(g.nodes))
	before := make([][]nodeID, len(g.nodes))
	for _, e := range g.edges {
		near, far := e.ends[side], e.ends[1-side]
		unmeasured[near]++
		before[far] = append(before[far], near)
	}
	var queue []nodeID
	for n, count := range unmeasured {
		if count == 0 {
			queue = append(queue, nodeID(n))
		} else {
			g.nodes[n].reach[side] = endless
		}
	}
	// The queue is in order of reach, so the last edge measured is the longest way.
	for i := 0; i < len(queue); i++ {
		for _, n := range before[queue[i]] {
			if unmeasured[n]--; unmeasured[n] == 0 {
				g.nodes[n].reach[side] = g.nodes[queue[i]].reach[side] + 1
				queue = append(queue, n)
			}
		}
	}
}

func (g *graph) reachesAsFar(target, n nodeID) bool {
	have, need := g.nodes[target].reach, g.nodes[n].reach
	return have[subject] >= need[subject] && have[object] >= need[object]
}
