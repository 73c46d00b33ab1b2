// Package circuit treats a graph as an electrical network, and picks the small
// subgraphs that deliver the most current from one node to another.
package circuit

import (
	"cmp"
	"slices"
)

// The two ends. Source is held at 1 volt, and Sink at 0.
const (
	Source = 0
	Sink   = 1
)

// Link is a conductor between two different nodes. A pair has at most one.
type Link struct {
	A, B        int
	Conductance float64
	// Kind is the same for links that tell the same sort of fact. It is the index of one of them.
	Kind int
}

// Network is a graph whose nodes are numbered from zero.
type Network struct {
	Nodes int
	Links []Link
}

// arc is a link as seen from one of its nodes.
type arc struct{ link, other int }

func (n *Network) arcs() [][]arc {
	arcs := make([][]arc, n.Nodes)
	for i, link := range n.Links {
		arcs[link.A], arcs[link.B] = append(arcs[link.A], arc{i, link.B}), append(arcs[link.B], arc{i, link.A})
	}
	return arcs
}

// withoutDeadEnds drops the trees that hang on the network. They carry no current, and are most of a candidate graph.
func withoutDeadEnds(arcs [][]arc) [][]arc {
	degrees := make([]int, len(arcs))
	for node := range arcs {
		degrees[node] = len(arcs[node])
	}
	for node := range arcs {
		for leaf := node; leaf > Sink && degrees[leaf] == 1; {
			degrees[leaf] = 0
			leaf = arcs[leaf][slices.IndexFunc(arcs[leaf], func(a arc) bool { return degrees[a.other] > 0 })].other
			degrees[leaf]--
		}
	}
	for node := range arcs {
		arcs[node] = slices.DeleteFunc(arcs[node], func(a arc) bool { return degrees[node] == 0 || degrees[a.other] == 0 })
	}
	return arcs
}

// breadthFirst lists the nodes that Source reaches without passing Sink, nearest first, with the arc back from each.
func breadthFirst(arcs [][]arc) (order []int, back map[int]arc) {
	order, back = []int{Source}, map[int]arc{Source: {}}
	for i := 0; i < len(order); i++ {
		for _, a := range arcs[order[i]] {
			if _, seen := back[a.other]; !seen {
				back[a.other] = arc{a.link, order[i]}
				if a.other != Sink {
					order = append(order, a.other)
				}
			}
		}
	}
	return order, back
}

// stream is a link in the direction of its current.
type stream struct {
	link, from, to int
	// share is its part of all the current that leaves from.
	share float64
}

// flow is the solved network, reduced to what lies on a downhill path from Source to Sink.
type flow struct {
	// order has the nodes by falling voltage, and streams follows it by their starts.
	order   []int
	streams []stream
	size    int
}

func (n *Network) solve() *flow {
	// Between voltages that differ by no more than the solver's error there is no current.
	const level = 1e-10
	arcs := withoutDeadEnds(n.arcs())
	order, _ := breadthFirst(arcs)
	volts := n.voltages(arcs, order)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(volts[b], volts[a]) })
	f := &flow{order: []int{Sink}, size: n.Nodes}
	drains := make([]bool, f.size)
	drains[Sink] = true
	for _, node := range slices.Backward(order) {
		first, outflow := len(f.streams), 0.0
		for _, a := range arcs[node] {
			if volts[node]-volts[a.other] <= level {
				continue
			}
			current := n.Links[a.link].Conductance * (volts[node] - volts[a.other])
			if outflow += current; drains[a.other] {
				f.streams = append(f.streams, stream{a.link, node, a.other, current})
			}
		}
		for i := first; i < len(f.streams); i++ {
			f.streams[i].share /= outflow
		}
		if drains[node] = len(f.streams) > first; drains[node] {
			f.order = append(f.order, node)
		}
	}
	slices.Reverse(f.order)
	slices.Reverse(f.streams)
	return f
}

// deliver returns how much of the current that leaves Source gets to Sink by
// the streams that are open, and how much of that passes each of them.
func (f *flow) deliver(open func(stream) bool) (total float64, through []Current) {
	arriving, onward := make([]float64, f.size), make([]float64, f.size)
	arriving[Source], onward[Sink] = 1, 1
	streams := slices.DeleteFunc(slices.Clone(f.streams), func(s stream) bool { return !open(s) })
	for _, s := range streams {
		arriving[s.to] += arriving[s.from] * s.share
	}
	for _, s := range slices.Backward(streams) {
		onward[s.from] += s.share * onward[s.to]
	}
	for _, s := range streams {
		through = append(through, Current{s.link, arriving[s.from] * s.share * onward[s.to]})
	}
	return arriving[Sink], through
}
