package engine

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// description gives concise bounded descriptions: the triples of which a
// target is the subject, and so on for the blank nodes that they point to.
type description struct {
	targets []place
	lookup  *step
	slots   []int
	// plain is the lookup if it is one pattern in the default graphs of backends.
	plain *remote
}

func (c *compiler) describe(d *plan.Description) func(*scope, operator) operator {
	compiled := &description{lookup: c.step(d.Lookup), slots: []int{c.slot(d.S), c.slot(d.P), c.slot(d.O)}}
	if lookup, ok := d.Lookup.(*plan.Remote); ok {
		if pattern, ok := lookup.Body.(*plan.Pattern); ok && !pattern.Named() {
			compiled.plain = &remote{Remote: lookup, slots: c.slotsOf(lookup.Vars)}
		}
	}
	for _, target := range d.Targets {
		compiled.targets = append(compiled.targets, c.place(target))
	}
	return func(s *scope, solutions operator) operator {
		return s.generate(func(emit emitter) error {
			w := describer{description: compiled, scope: s, seen: map[rdf.Term]bool{}, memory: s.account(), emit: emit}
			defer w.memory.release()
			return w.run(solutions)
		}, solutions)
	}
}

type describer struct {
	*description
	scope *scope
	seen  map[rdf.Term]bool
	// waiting holds a row for each node still to be looked up.
	waiting []row
	rows    slab
	memory  account
	emit    emitter
}

func (w *describer) run(solutions operator) error {
	// A constant is described even if the pattern has no solution.
	err := w.addTargets([]row{w.scope.fixed})
	if err == nil {
		err = each(solutions, w.addTargets)
	}
	if err == nil && w.plain != nil {
		err = w.describeNested()
	}
	for err == nil && len(w.waiting) > 0 {
		n := min(len(w.waiting), largestChunk)
		nodes := w.waiting[:n:n]
		w.waiting = w.waiting[n:]
		err = w.lookUp(nodes)
	}
	return err
}

func (w *describer) addTargets(solutions []row) error {
	for _, solution := range solutions {
		for _, target := range w.targets {
			if err := w.add(target.in(solution)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *describer) add(node rdf.Term) error {
	if !node.IsIRI() && !node.IsBlank() || w.seen[node] {
		return nil
	}
	w.seen[node] = true
	r := w.rows.clone(w.scope.fixed)
	r[w.slots[0]] = node
	w.waiting = append(w.waiting, r)
	return w.memory.hold(r.size() + entrySize)
}

func (w *describer) lookUp(nodes []row) error {
	subject := w.slots[:1]
	asked := newTable(nodes, subject)
	return each(w.scope.open(w.lookup, hint{rows: nodes, slots: subject, again: true}), func(batch []row) error {
		batch = slices.DeleteFunc(batch, func(r row) bool { return len(asked.matches(nil, r)) == 0 })
		for i, r := range batch {
			batch[i] = w.triple(r)
			if object := r[w.slots[2]]; object.IsBlank() {
				if err := w.add(object); err != nil {
					return err
				}
			}
		}
		return w.emit(batch)
	})
}

func (d *description) triple(r row) row { return row{r[d.slots[0]], r[d.slots[1]], r[d.slots[2]]} }
