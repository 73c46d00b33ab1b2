package engine

import (
	"cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func (c *compiler) sort(n *plan.Sort) opener {
	input := c.step(n.Input)
	keys := make([]*expr.Program, len(n.Keys))
	for i, key := range n.Keys {
		keys[i] = c.expr(key.Expr)
	}
	var leadSlots []int
	if n.Lead != nil {
		leadSlots = c.slotsOf(n.Lead.Vars)
	}
	return func(s *scope, h hint) operator {
		if n.Keep > 0 {
			h = hint{again: h.again}
		}
		t := s.newSorter(n.Keys, keys, n.Keep)
		var rows operator
		if n.Lead == nil || s.nested {
			rows = s.open(input, h.blocking())
		} else {
			rows = s.generate(lead{n.Lead, leadSlots, input, t, h.again}.produce)
		}
		return s.generate(func(emit emitter) error {
			defer t.close()
			out := collector{emit: emit}
			if err := each(rows, t.addRows); err != nil {
				return err
			}
			if err := t.drain(func(e *entry) error { return out.add(e.row) }); err != nil {
				return err
			}
			return out.flush()
		}, rows)
	}
}

// sorter sorts rows. If keep is positive it may drop all but so many first ones.
type sorter struct {
	*merger
	scope   *scope
	by      []sparql.OrderKey
	keys    []*expr.Program
	keep    int64
	arrived int64
}

func (s *scope) newSorter(by []sparql.OrderKey, keys []*expr.Program, keep int64) *sorter {
	return &sorter{scope: s, by: by, keys: keys, keep: keep, merger: s.newMerger(func(a, b *entry) int {
		for i, key := range by {
			if order := a.keys[i].Compare(b.keys[i]); order != 0 {
				if key.Descending {
					return -order
				}
				return order
			}
		}
		return 0
	})}
}

func (t *sorter) addRows(batch []row) error {
	for _, r := range batch {
		t.arrived++
		e := entry{row: r, keys: make([]expr.SortKey, len(t.keys)), arrival: t.arrived}
		for i, key := range t.keys {
			e.keys[i] = expr.NewSortKey(key.Eval(t.scope.exprs, r))
		}
		if err := cmp.Or(t.scope.exprs.Err(), t.addEntry(e)); err != nil {
			return err
		}
	}
	return t.scope.check()
}

// addEntry keeps a small top-k in memory, where a lead looks at it, and cuts back to k rows whenever there are twice as many.
func (t *sorter) addEntry(e entry) error {
	if t.keep > 0 && int64(len(t.entries))/2 > t.keep && (len(t.entries) > batchSize || t.memory.bytes > batchBytes) {
		if err := t.cut(); err != nil {
			return err
		}
	}
	if t.keep == 0 || t.keep > largestStep {
		return t.add(e)
	}
	t.entries = append(t.entries, e)
	return t.memory.hold(e.size())
}

// cut leaves the first entries of those in memory, in order.
func (t *sorter) cut() error {
	numbers := t.sorted()
	first, size := make([]entry, min(int64(len(numbers)), t.keep)), int64(0)
	for i := range first {
		first[i] = t.entries[numbers[i]]
		size += first[i].size()
	}
	t.entries = first
	return t.memory.take(size - t.memory.bytes)
}
