package engine

import "github.com/sparqlsieve/sparqlsieve/rdf"

// stepGraph holds the steps of a closure that have been read. It reads more only when a search needs them,
// and then those of all nodes that it has met, so that many starts take no more requests than the deepest one.
type stepGraph struct {
	scope *scope
	step  *step
	// near and far are the slots of a step's ends, in the direction of the walk.
	near, far int
	// once is set if only the edges of the starts are wanted.
	once           bool
	starts, demand int

	// nodes are numbered as they are met. Those before complete have all their edges, and reading brings those before asked.
	nodes           []graphNode
	numbers         map[rdf.Term]int32
	complete, asked int
	reading         operator

	grown  int64
	memory account
}

type graphNode struct {
	term  rdf.Term
	edges []int32
	// mark tells the last search that has reached the node.
	mark int32
}

func (g *stepGraph) number(term rdf.Term) int32 {
	number, known := g.numbers[term]
	if !known {
		number = int32(len(g.nodes))
		g.nodes, g.numbers[term] = append(g.nodes, graphNode{term: term}), number
		g.grown += 3*entrySize + int64(len(term.Value()))
	}
	return number
}

func (g *stepGraph) startAt(terms []rdf.Term) (starts []int32) {
	for _, term := range terms {
		starts = append(starts, g.number(term))
	}
	g.starts = len(g.nodes)
	return starts
}

func (g *stepGraph) link(near int32, far rdf.Term) {
	const perEdge = 8
	number := g.number(far)
	g.nodes[near].edges, g.grown = append(g.nodes[near].edges, number), g.grown+perEdge
}

func (g *stepGraph) settle() error {
	grown := g.grown
	g.grown = 0
	return g.memory.hold(grown)
}

// awaits reports whether it is still open if a node has an edge of an index.
func (g *stepGraph) awaits(node int32, index int) bool {
	return int(node) >= g.complete && index >= len(g.nodes[node].edges)
}

func (g *stepGraph) hintOf(nodes []graphNode, slot int) hint {
	var rows slab
	h := hint{slots: []int{slot}, again: true, demand: g.demand}
	for _, node := range nodes {
		r := rows.clone(g.scope.fixed)
		r[slot] = node.term
		h.rows = append(h.rows, r)
	}
	return h
}

// readOn reads the edges of the next nodes: one batch of them if few rows are wanted, and otherwise all.
func (g *stepGraph) readOn() error {
	if g.reading == nil {
		if g.asked = min(len(g.nodes), g.complete+largestChunk); g.once {
			g.asked = min(g.asked, g.starts)
		}
		g.reading = g.scope.open(g.step, g.hintOf(g.nodes[g.complete:g.asked], g.near))
	}
	for {
		batch, err := g.reading.Next()
		if isEnd(err) {
			g.reading.Close()
			g.reading, g.complete = nil, g.asked
			return nil
		}
		if err != nil {
			return err
		}
		for _, r := range batch {
			if near, known := g.numbers[r[g.near]]; known && g.complete <= int(near) && int(near) < g.asked {
				g.link(near, r[g.far])
			}
		}
		if err := g.settle(); err != nil || g.demand > 0 {
			return err
		}
	}
}

func (g *stepGraph) readAll(again bool) error {
	err := each(g.scope.open(g.step, hint{again: again}), func(batch []row) error {
		for _, r := range batch {
			g.link(g.number(r[g.near]), r[g.far])
		}
		return g.settle()
	})
	g.complete = len(g.nodes)
	return err
}

func (g *stepGraph) close() {
	if g.reading != nil {
		g.reading.Close()
	}
	g.memory.release()
}
