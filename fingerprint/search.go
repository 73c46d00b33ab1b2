package fingerprint

import (
	"cmp"
	"slices"
)

// search finds the least depth-first walk of a graph.
//
// A walk that enters a connected set of unvisited nodes visits all of it before
// it returns, so each such set is solved alone and the results are sorted. That
// makes trees polynomial. Within a set, ties are tried against the best walk so
// far, and of nodes that can be swapped only one is tried.
type search struct {
	nodeLabels, edgeLabels []string // distinct and sorted
	nodes                  []node
	round                  int32 // the latest value of node.mark
	workLeft               int
}

type node struct {
	label int32
	depth int32 // on the current path, or unvisited
	mark  int32
	arcs  []arc // sorted by target, then edge
}

const unvisited = -1

// arc is an edge as seen from one of its ends.
type arc struct{ target, edge int32 }

func newSearch(g Graph, maxWork int) *search {
	s := &search{nodes: make([]node, len(g.Nodes)), workLeft: maxWork}
	degrees := make([]int, len(g.Nodes))
	s.edgeLabels = make([]string, len(g.Edges))
	for i, edge := range g.Edges {
		s.edgeLabels[i] = edge.Label
		degrees[edge.From]++
		degrees[edge.To]++
	}
	s.nodeLabels, s.edgeLabels = distinct(slices.Clone(g.Nodes)), distinct(s.edgeLabels)
	arcs := make([]arc, 2*len(g.Edges))
	for i, label := range g.Nodes {
		s.nodes[i] = node{label: rank(s.nodeLabels, label), depth: unvisited, arcs: arcs[:0:degrees[i]]}
		arcs = arcs[degrees[i]:]
	}
	for _, edge := range g.Edges {
		along := 2 * rank(s.edgeLabels, edge.Label)
		from, to := &s.nodes[edge.From], &s.nodes[edge.To]
		from.arcs = append(from.arcs, arc{int32(edge.To), along})
		if from != to {
			to.arcs = append(to.arcs, arc{int32(edge.From), along | against})
		}
	}
	for _, n := range s.nodes {
		slices.SortFunc(n.arcs, compareArcs)
	}
	return s
}

func distinct(labels []string) []string {
	slices.Sort(labels)
	return slices.Compact(labels)
}

func rank(labels []string, label string) int32 {
	i, _ := slices.BinarySearch(labels, label)
	return int32(i)
}

func compareArcs(a, b arc) int {
	return cmp.Or(cmp.Compare(a.target, b.target), cmp.Compare(a.edge, b.edge))
}

func (s *search) exhausted() bool { return s.workLeft < 0 }

func (s *search) components() [][]int32 {
	s.round++
	var components [][]int32
	queue := make([]int32, 0, len(s.nodes))
	for n := range s.nodes {
		if s.nodes[n].mark != s.round {
			component := s.flood(int32(n), queue)
			components, queue = append(components, component), component[len(component):]
		}
	}
	return components
}

// flood marks the unvisited nodes that start is connected to, and returns them
// in the space of queue.
func (s *search) flood(start int32, queue []int32) []int32 {
	s.nodes[start].mark = s.round
	queue = append(queue[:0], start)
	for i := 0; i < len(queue); i++ {
		arcs := s.nodes[queue[i]].arcs
		s.workLeft -= len(arcs)
		for _, a := range arcs {
			if target := &s.nodes[a.target]; target.depth == unvisited && target.mark != s.round {
				target.mark = s.round
				queue = append(queue, a.target)
			}
		}
	}
	return queue
}

// entry is the set of nodes that a least step into a component can lead to.
type entry struct {
	step    step
	targets []int32
}

func (e *entry) offer(next step, target int32) {
	switch order := compareSteps(next, e.step); {
	case e.targets == nil || order < 0:
		e.step, e.targets = next, append(e.targets[:0], target)
	case order == 0 && target != e.targets[len(e.targets)-1]:
		e.targets = append(e.targets, target)
	}
}

// leastWalk starts with a step that only holds the first node's label.
func (s *search) leastWalk(component []int32) []step {
	var roots entry
	for _, n := range component {
		roots.offer(step{node: s.nodes[n].label}, n)
	}
	return s.enter(roots, 0, nil)
}

// enter returns the least walk through one component. It may return nil instead
// of a walk that sorts after bound, and does when the work is used up.
func (s *search) enter(e entry, depth int32, bound []step) []step {
	var best []step
	tried := e.targets[:0]
	for _, target := range e.targets {
		if s.exhausted() {
			return nil
		}
		if slices.ContainsFunc(tried, func(other int32) bool { return s.swappable(target, other) }) {
			continue
		}
		tried = append(tried, target)
		if walk := s.visit(target, e.step, depth, bound); walk != nil {
			best, bound = walk, walk
		}
	}
	return best
}

// visit returns the least walk that starts by reaching n, as enter does.
func (s *search) visit(n int32, arrival step, depth int32, bound []step) []step {
	s.nodes[n].depth = depth
	defer func() { s.nodes[n].depth = unvisited }()
	walk := s.arrive(n, arrival, make([]step, 0, len(s.nodes[n].arcs)+1))
	order := comparePrefixes(walk, bound)
	if order > 0 {
		return nil
	}
	entries := s.entries(n)
	var rest []step
	if order == 0 && len(entries) == 1 && len(bound) > len(walk) {
		rest = bound[len(walk):]
	}
	branches := make([][]step, len(entries))
	for i, e := range entries {
		if branches[i] = s.enter(e, depth+1, rest); branches[i] == nil {
			return nil
		}
	}
	slices.SortFunc(branches, compareBranches)
	for _, branch := range branches {
		walk = append(walk, branch...)
	}
	if comparePrefixes(walk, bound) > 0 {
		return nil
	}
	return walk
}

// arrive appends the step that reached n, and n's other edges to the current path.
func (s *search) arrive(n int32, arrival step, walk []step) []step {
	walk = append(walk, arrival)
	first := len(walk)
	taken, skip := backward(arrival.depth(), arrival.edge^against), arrival.isForward()
	s.workLeft -= len(s.nodes[n].arcs)
	for _, a := range s.nodes[n].arcs {
		depth := s.nodes[a.target].depth
		switch back := backward(depth, a.edge); {
		case skip && back == taken:
			skip = false
		case depth != unvisited:
			walk = append(walk, back)
		}
	}
	slices.SortFunc(walk[first:], compareSteps)
	return walk
}

// entries returns an entry for each component of unvisited nodes next to n.
func (s *search) entries(n int32) []entry {
	var entries []entry
	var space [32]int32
	queue, first := space[:], s.round+1
	for _, a := range s.nodes[n].arcs {
		target := &s.nodes[a.target]
		if target.depth != unvisited {
			continue
		}
		if target.mark < first {
			s.round++
			queue = s.flood(a.target, queue)
			entries = append(entries, entry{})
		}
		entries[target.mark-first].offer(forward(s.nodes[n].depth, a.edge, target.label), a.target)
	}
	return entries
}

// swappable reports whether exchanging two nodes of one label leaves the graph as it is.
func (s *search) swappable(a, b int32) bool {
	s.workLeft--
	if len(s.nodes[a].arcs) != len(s.nodes[b].arcs) {
		return false
	}
	s.workLeft -= len(s.nodes[a].arcs)
	var space [16]arc
	swapped := append(space[:0], s.nodes[a].arcs...)
	for i, original := range swapped {
		switch original.target {
		case a:
			swapped[i].target = b
		case b:
			swapped[i].target = a
		}
	}
	slices.SortFunc(swapped, compareArcs)
	return slices.Equal(swapped, s.nodes[b].arcs)
}

// anyWalk returns some walk of root's component, in nearly linear time. It
// leaves the component visited.
func (s *search) anyWalk(root int32) []step {
	var walk []step
	var descend func(n int32, arrival step, depth int32)
	descend = func(n int32, arrival step, depth int32) {
		s.nodes[n].depth = depth
		walk = s.arrive(n, arrival, walk)
		for _, a := range s.nodes[n].arcs {
			if target := s.nodes[a.target]; target.depth == unvisited {
				descend(a.target, forward(depth, a.edge, target.label), depth+1)
			}
		}
	}
	descend(root, step{node: s.nodes[root].label}, 0)
	return walk
}
