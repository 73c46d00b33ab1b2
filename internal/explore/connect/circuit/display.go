package circuit

import (
	"math"
	"slices"
)

// stepDiscount is what each step leaves of a path's current when paths are
// compared, so that short ones come first. A leak to the ground would do that
// too, but it turns many short paths uphill, which could then never be shown.
const stepDiscount = 0.03

// Current is the delivered current on one of a Network's links.
type Current struct {
	Link  int
	Share float64
}

// Display is a connected subgraph that holds both ends. Currents are given as
// shares of what the whole network delivers.
type Display struct {
	// Nodes run from Source to Sink.
	Nodes    []int
	Currents []Current
	Share    float64
}

// Displays returns up to count displays with at most budget nodes besides the
// ends, best first. Each path of a later display has a node that no earlier
// one shows. There is none only if no path at all fits the budget.
func (n *Network) Displays(budget, count int) []Display {
	f := n.solve()
	total, _ := f.deliver(func(stream) bool { return true })
	p := &picker{flow: f, links: n.Links, everShown: make([]bool, f.size), usedLinks: make([]bool, len(n.Links)), fronts: make([][2][]step, f.size)}
	var displays []Display
	for len(displays) < count && total > 0 {
		display, found := p.pick(budget, total)
		if !found {
			break
		}
		displays = append(displays, display)
	}
	if len(displays) == 0 {
		// The shortest path need not run downhill, and so may fit where no other does.
		if shortest, found := n.Shortest(); found && len(shortest.Nodes)-2 <= budget {
			return []Display{shortest}
		}
	}
	return displays
}

// Shortest returns a path with the fewest nodes, without currents.
func (n *Network) Shortest() (path Display, found bool) {
	_, back := breadthFirst(n.arcs())
	if _, found = back[Sink]; !found {
		return path, false
	}
	path.Nodes = []int{Sink}
	for at := Sink; at != Source; at = back[at].other {
		path.Nodes, path.Currents = append(path.Nodes, back[at].other), append(path.Currents, Current{Link: back[at].link})
	}
	slices.Reverse(path.Nodes)
	slices.Reverse(path.Currents)
	return path, true
}

// step is the end of a downhill path from Source.
type step struct {
	// added counts the path's nodes that the display lacks.
	added     int
	delivered float64
	// via indexes the last stream, and the other two find the step before in its start's fronts.
	via, wasFresh, previous int
}

// picker builds one display after another.
type picker struct {
	*flow
	links            []Link
	shown, everShown []bool
	// told counts the links of each kind on the display's paths.
	told []float64
	// usedLinks marks the links of earlier displays.
	usedLinks []bool
	// fronts holds for each node the best paths to it, by their number of added
	// nodes: first those without a node that was never shown, then those with one.
	fronts [][2][]step
}

func (p *picker) pick(budget int, total float64) (display Display, found bool) {
	p.shown, p.told = make([]bool, p.size), make([]float64, len(p.links))
	p.shown[Source], p.shown[Sink], p.everShown[Source], p.everShown[Sink] = true, true, true, true
	onPath := map[int]bool{}
	for path := p.bestPath(budget); path != nil; path = p.bestPath(budget) {
		for _, s := range path {
			if !p.shown[s.to] {
				budget--
			}
			if !onPath[s.link] {
				p.told[p.links[s.link].Kind]++
			}
			p.shown[s.to], p.everShown[s.to], onPath[s.link] = true, true, true
		}
	}
	// Further links between the nodes cost nothing, but are news only once.
	delivered, currents := p.deliver(func(s stream) bool {
		return onPath[s.link] || p.shown[s.from] && p.shown[s.to] && !p.usedLinks[s.link]
	})
	for _, current := range currents {
		p.usedLinks[current.Link] = true
		display.Currents = append(display.Currents, Current{current.Link, current.Share / total})
	}
	display.Nodes = slices.DeleteFunc(slices.Clone(p.order), func(node int) bool { return !p.shown[node] })
	display.Share = delivered / total
	return display, len(currents) > 0
}

// bestPath finds the path that delivers the most discounted current for each node that it adds, or nil.
func (p *picker) bestPath(budget int) []stream {
	for _, node := range p.order {
		p.fronts[node] = [2][]step{p.fronts[node][0][:0], p.fronts[node][1][:0]}
	}
	p.fronts[Source][0] = append(p.fronts[Source][0], step{delivered: 1})
	for via := range p.streams {
		p.extend(via, budget)
	}
	var best step
	for _, end := range p.fronts[Sink][1] {
		if best.added == 0 || end.delivered/float64(end.added) > best.delivered/float64(best.added) {
			best = end
		}
	}
	var path []stream
	for at := best; at.delivered > 0; {
		s := p.streams[at.via]
		if path = append(path, s); s.from == Source {
			break
		}
		at = p.fronts[s.from][at.wasFresh][at.previous]
	}
	return path
}

// extend continues all paths by one stream. No stream into its start is left by then.
func (p *picker) extend(via, budget int) {
	s := p.streams[via]
	share := s.share * stepDiscount
	if !p.shown[s.from] || !p.shown[s.to] {
		// One more fact of a sort that the display has already is less news.
		share /= math.Sqrt(1 + p.told[p.links[s.link].Kind])
	}
	for wasFresh, front := range p.fronts[s.from] {
		fresh := wasFresh
		if !p.everShown[s.to] {
			fresh = 1
		}
		for previous, before := range front {
			next := step{before.added, before.delivered * share, via, wasFresh, previous}
			if !p.shown[s.to] {
				next.added++
			}
			if next.added <= budget {
				p.fronts[s.to][fresh] = improve(p.fronts[s.to][fresh], next)
			}
		}
	}
}

// improve keeps only the steps that no other beats in both current and added nodes.
func improve(front []step, next step) []step {
	if slices.ContainsFunc(front, func(s step) bool { return s.added <= next.added && s.delivered >= next.delivered }) {
		return front
	}
	return append(slices.DeleteFunc(front, func(s step) bool { return s.added >= next.added && s.delivered <= next.delivered }), next)
}
