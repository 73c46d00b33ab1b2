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
			w := &walk{closure: k, scope: s, edges: map[rdf.Term][]rdf.Term{}, memory: s.account(), out: collector{emit: emit}}
			defer w.memory.release()
			return w.run(h)
		})
	}
}

// walk evaluates a closure from one end. It fetches the edges level by level
// for all starts together, and then searches them in memory from each start.
type walk struct {
	*closure
	scope      *scope
	start, end place
	// near and far are the slots of a step's ends, in the direction of the walk.
	near, far int
	edges     map[rdf.Term][]rdf.Term
	// startsAreNodes is set if the starts came from the graph.
	startsAreNodes bool
	memory         account
	rows           slab
	out            collector
}

func (w *walk) run(h hint) error {
	starts, err := w.explore(h)
	if err != nil {
		return err
	}
	isNode, err := w.nodesAmong(starts)
	if err != nil {
		return err
	}
	visited := map[rdf.Term]int{}
	for i, start := range starts {
		if err := w.search(start, w.Reflexive && isNode(start), visited, i+1); err != nil {
			return err
		}
		if i%batchSize == batchSize-1 {
			if err := w.out.flush(); err != nil {
				return err
			}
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

// explore picks the direction, fetches the edges and returns the starts.
func (w *walk) explore(h hint) ([]rdf.Term, error) {
	subjects, objects := w.known(w.subject, h), w.known(w.object, h)
	// Hierarchies fan out against their links, so few subjects beat one object.
	if objects != nil && (subjects == nil || len(subjects) > max(len(objects), fewStarts)) {
		w.start, w.end, w.near, w.far = w.object, w.subject, w.to, w.from
		return objects, w.expand(objects)
	}
	w.start, w.end, w.near, w.far = w.subject, w.object, w.from, w.to
	if subjects != nil {
		return subjects, w.expand(subjects)
	}
	return w.loadAll(h.again)
}

func (w *walk) hintOf(terms []rdf.Term, slot int) hint {
	h := hint{slots: []int{slot}, again: true}
	for _, term := range terms {
		r := w.rows.clone(w.scope.fixed)
		r[slot] = term
		h.rows = append(h.rows, r)
	}
	return h
}

func (w *walk) expand(frontier []rdf.Term) error {
	for _, node := range frontier {
		w.edges[node] = nil
	}
	for len(frontier) > 0 {
		var next []rdf.Term
		for nodes := range slices.Chunk(frontier, largestChunk) {
			asked := setOf(nodes)
			err := w.readEdges(w.hintOf(nodes, w.near), func(near, far rdf.Term) bool {
				if _, seen := w.edges[far]; asked[near] && !seen && !w.Once {
					w.edges[far] = nil
					next = append(next, far)
				}
				return asked[near]
			})
			if err != nil {
				return err
			}
		}
		frontier = next
	}
	return nil
}

func setOf(terms []rdf.Term) map[rdf.Term]bool {
	set := make(map[rdf.Term]bool, len(terms))
	for _, term := range terms {
		set[term] = true
	}
	return set
}

func (w *walk) readEdges(h hint, wanted func(near, far rdf.Term) bool) error {
	return each(w.scope.open(w.step, h), func(batch []row) error {
		var size int64
		for _, r := range batch {
			if near, far := r[w.near], r[w.far]; wanted(near, far) {
				w.edges[near] = append(w.edges[near], far)
				size += 2*entrySize + int64(len(far.Value()))
			}
		}
		return w.memory.hold(size)
	})
}

// loadAll serves a closure of which neither end is known.
func (w *walk) loadAll(again bool) (starts []rdf.Term, err error) {
	err = w.readEdges(hint{again: again}, func(near, _ rdf.Term) bool {
		if _, seen := w.edges[near]; !seen {
			starts = append(starts, near)
		}
		return true
	})
	if err != nil || !w.Reflexive {
		return starts, err
	}
	if w.nodes == nil {
		return nil, errors.New("a path was planned to start from a join's rows, and got none")
	}
	nodes, err := w.memory.collect(w.scope.open(w.nodes, hint{again: again}))
	for _, r := range nodes {
		if _, seen := w.edges[r[w.from]]; !seen {
			starts = append(starts, r[w.from])
		}
	}
	w.startsAreNodes = true
	return starts, err
}

// nodesAmong returns a test of whether a start has a path of no steps. Between
// two variables only the nodes of the graph have one.
func (w *walk) nodesAmong(starts []rdf.Term) (func(rdf.Term) bool, error) {
	doubtful := map[rdf.Term]bool{}
	if w.Reflexive && w.nodes != nil && !w.startsAreNodes && !w.isConstant(w.start) && !w.isConstant(w.end) {
		unproved := slices.DeleteFunc(slices.Clone(starts), func(start rdf.Term) bool { return len(w.edges[start]) > 0 })
		doubtful = setOf(unproved)
		if len(unproved) > 0 {
			err := each(w.scope.open(w.nodes, w.hintOf(unproved, w.from)), func(batch []row) error {
				for _, r := range batch {
					delete(doubtful, r[w.from])
				}
				return nil
			})
			if err != nil {
				return nil, err
			}
		}
	}
	return func(start rdf.Term) bool { return !doubtful[start] }, nil
}

// search emits the nodes that start reaches. A node is visited if its mark is this search's.
func (w *walk) search(start rdf.Term, reflexive bool, visited map[rdf.Term]int, mark int) error {
	if reflexive {
		visited[start] = mark
		if err := w.emit(start, start); err != nil {
			return err
		}
	}
	for queue := []rdf.Term{start}; len(queue) > 0; queue = queue[1:] {
		for _, node := range w.edges[queue[0]] {
			if visited[node] == mark {
				continue
			}
			visited[node] = mark
			if !w.Once {
				queue = append(queue, node)
			}
			if err := w.emit(start, node); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *walk) emit(start, end rdf.Term) error {
	if wanted := w.end.in(w.scope.fixed); !wanted.IsZero() && wanted != end {
		return nil
	}
	if r := w.rows.clone(w.scope.fixed); w.start.bind(r, start) && w.end.bind(r, end) {
		return w.out.add(r)
	}
	return nil
}
