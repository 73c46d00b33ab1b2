package lean

import "container/heap"

// shrink settles each blank node once. If a mapping avoids the node, it goes.
// If none does, every retraction leaves it in place, so from then on it counts
// as a constant, which makes its neighbours cheap to settle.
func shrink(g *graph, work *budget) (Stats, error) {
	var stats Stats
	var todo agenda
	s := newSearch(g, work)
	for n := range nodeID(len(g.nodes)) {
		if g.nodes[n].movable {
			todo = append(todo, task{n, len(s.open(n).candidates)})
		}
	}
	heap.Init(&todo)
	for len(todo) > 0 && work.err == nil {
		n := todo.take()
		if !g.nodes[n].movable {
			continue
		}
		if moves := s.avoid(n); moves != nil {
			stats.BlankNodesRemoved += retract(g, moves)
			continue
		}
		stats.BoundHit = stats.BoundHit || work.exhausted()
		g.nodes[n].movable = false
		todo.addNeighbours(g, n)
	}
	return stats, work.err
}

type move struct{ from, to nodeID }

// retract removes the nodes on which nothing lands when the moves are repeated
// for long enough, and returns their number.
func retract(g *graph, moves []move) int {
	target := make(map[nodeID]nodeID, len(moves))
	arrivals := make(map[nodeID]int, len(moves))
	for _, m := range moves {
		target[m.from] = m.to
		arrivals[m.to]++
	}
	removed := 0
	for _, m := range moves {
		for n := m.from; arrivals[n] == 0; {
			next, moved := target[n]
			if !moved {
				break
			}
			g.remove(n)
			removed++
			delete(target, n)
			arrivals[next]--
			n = next
		}
	}
	return removed
}

type task struct {
	node       nodeID
	candidates int
}

// agenda is a heap that gives the node with the fewest candidates, and among
// those the latest, so that the first of several copies tends to stay.
type agenda []task

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(t any)   { *a = append(*a, t.(task)) }

func (a agenda) Less(i, j int) bool {
	if a[i].candidates != a[j].candidates {
		return a[i].candidates < a[j].candidates
	}
	return a[i].node > a[j].node
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

func (a *agenda) take() nodeID { return heap.Pop(a).(task).node }

// addNeighbours lists again the nodes whose candidates narrow now that n stays.
func (a *agenda) addNeighbours(g *graph, n nodeID) {
	for _, id := range g.edgesOf(n) {
		e := &g.edges[id]
		side := e.sideOf(n)
		if other := e.ends[1-side]; g.nodes[other].movable {
			heap.Push(a, task{other, len(e.buckets[side].edges)})
		}
	}
}
