package engine

import (
	"errors"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// fewStarts is how many hinted nodes are still a better start than a constant at the other end.
const fewStarts = 1000

type closure struct {
	*plan.Closure
	step, nodes     *step
	subject, object place
	from, to        int
}

func (c *compiler) closure(n *plan.Closure) opener {
	k := &closure{Closure: n, step: c.step(n.Step), subject: c.place(n.Subject), object: c.place(n.Object), from: c.slot(n.From), to: c.slot(n.To)}
	if n.Nodes != nil {
		k.nodes = c.step(n.Nodes)
	}
	return func(s *scope, h hint) operator {
		return s.generate(func(emit emitter) error {
			w := &walk{closure: k, scope: s, out: collector{emit: emit}}
			w.graph = stepGraph{scope: s, step: k.step, once: k.Once, demand: h.demand, numbers: map[rdf.Term]int32{}, memory: s.account()}
			defer w.graph.close()
			return w.run(h)
		})
	}
}

// walk evaluates a closure from one end, by a search from each start.
type walk struct {
	*closure
	scope      *scope
	start, end place
	graph      stepGraph
	// startsAreNodes is set if the starts came from the graph.
	startsAreNodes bool
	rows           slab
	out            collector
}

func (w *walk) run(h hint) error {
	starts, err := w.findStarts(h)
	if err != nil {
		return err
	}
	isNode, err := w.nodesAmong(starts)
	if err != nil {
		return err
	}
	for _, start := range starts {
		if err := unlessReached(w.search(start, w.Reflexive && isNode(start))); err != nil {
			return err
		}
	}
	return w.out.flush()
}

// known returns the values that an end is known to be among, or nil.
func (w *walk) known(end place, h hint) []rdf.Term {
	if term := end.in(w.scope.fixed); !term.IsZero() {
		return []rdf.Term{term}
	}
	if !slices.Contains(h.boundSlots(), end.slot) {
		return nil
	}
	var terms []rdf.Term
	for _, r := range distinctOn(h.rows, []int{end.slot}) {
		terms = append(terms, r[end.slot])
	}
	return terms
}

func (w *walk) isConstant(end place) bool { return !end.in(w.scope.fixed).IsZero() }

// findStarts picks the direction of the walk, and returns the numbers of its starts.
func (w *walk) findStarts(h hint) ([]int32, error) {
	g, subjects, objects := &w.graph, w.known(w.subject, h), w.known(w.object, h)
	// Hierarchies fan out against their links, so few subjects beat one object.
	if objects != nil && (subjects == nil || len(subjects) > max(len(objects), fewStarts)) {
		w.start, w.end, g.near, g.far = w.object, w.subject, w.to, w.from
		return g.startAt(objects), nil
	}
	w.start, w.end, g.near, g.far = w.subject, w.object, w.from, w.to
	if subjects != nil {
		return g.startAt(subjects), nil
	}
	return w.loadAll(h.again)
}

// loadAll serves a closure of which neither end is known.
func (w *walk) loadAll(again bool) (starts []int32, err error) {
	g := &w.graph
	if err := g.readAll(again); err != nil {
		return nil, err
	}
	if w.Reflexive {
		if w.nodes == nil {
			return nil, errors.New("a path was planned to start from a join's rows, and got none")
		}
		err = each(w.scope.open(w.nodes, hint{again: again}), func(batch []row) error {
			for _, r := range batch {
				starts = append(starts, g.number(r[w.from]))
			}
			return g.settle()
		})
		g.complete, w.startsAreNodes = len(g.nodes), true
	}
	for number, node := range g.nodes {
		if len(node.edges) > 0 {
			starts = append(starts, int32(number))
		}
	}
	slices.Sort(starts)
	return slices.Compact(starts), err
}

// nodesAmong returns a test of whether a start has a path of no steps. Between
// two variables only the nodes of the graph have one.
func (w *walk) nodesAmong(starts []int32) (func(int32) bool, error) {
	g, doubtful := &w.graph, map[rdf.Term]bool{}
	isNode := func(start int32) bool { return !doubtful[g.nodes[start].term] }
	if !w.Reflexive || w.nodes == nil || w.startsAreNodes || w.isConstant(w.start) || w.isConstant(w.end) {
		return isNode, nil
	}
	var unproved []graphNode
	for _, start := range starts {
		for g.awaits(start, 0) {
			if err := g.readOn(); err != nil {
				return nil, err
			}
		}
		if node := g.nodes[start]; len(node.edges) == 0 {
			unproved, doubtful[node.term] = append(unproved, node), true
		}
	}
	if len(unproved) == 0 {
		return isNode, nil
	}
	return isNode, each(w.scope.open(w.nodes, g.hintOf(unproved, w.from)), func(batch []row) error {
		for _, r := range batch {
			delete(doubtful, r[w.from])
		}
		return nil
	})
}

// search emits the nodes that start reaches, nearest first.
func (w *walk) search(start int32, reflexive bool) error {
	g, mark := &w.graph, start+1
	if reflexive {
		g.nodes[start].mark = mark
		if err := w.emit(start, start); err != nil {
			return err
		}
	}
	for queue := []int32{start}; len(queue) > 0; queue = queue[1:] {
		for i, near := 0, queue[0]; ; i++ {
			if err := w.await(near, i); err != nil {
				return err
			}
			if i == len(g.nodes[near].edges) {
				break
			}
			far := g.nodes[near].edges[i]
			if g.nodes[far].mark == mark {
				continue
			}
			if g.nodes[far].mark = mark; !w.Once {
				queue = append(queue, far)
			}
			if err := w.emit(start, far); err != nil {
				return err
			}
		}
	}
	return nil
}

// await returns once a node is known to have its edge of an index, or to lack it. If few rows are wanted, those so far may be enough.
func (w *walk) await(node int32, index int) error {
	for w.graph.awaits(node, index) {
		if w.graph.demand > 0 {
			if err := w.out.flush(); err != nil {
				return err
			}
		}
		if err := w.graph.readOn(); err != nil {
			return err
		}
	}
	const perEdge = 16
	return w.scope.Spend(perEdge)
}

// errReached ends a search that has found the one end that it looks for.
var errReached = errors.New("the end of the path is reached")

func unlessReached(err error) error {
	if errors.Is(err, errReached) {
		return nil
	}
	return err
}

func (w *walk) emit(start, end int32) error {
	nodes, wanted := w.graph.nodes, w.end.in(w.scope.fixed)
	if !wanted.IsZero() && wanted != nodes[end].term {
		return nil
	}
	if r := w.rows.clone(w.scope.fixed); w.start.bind(r, nodes[start].term) && w.end.bind(r, nodes[end].term) {
		if err := w.out.add(r); err != nil {
			return err
		}
	}
	if !wanted.IsZero() {
		return errReached
	}
	return nil
}
