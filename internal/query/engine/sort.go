package engine

import (
	"cmp"
	"slices"
	"unsafe"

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
		t := &sorter{scope: s, order: n.Keys, keep: n.Keep, keys: keys, memory: s.account()}
		var rows operator
		if n.Lead == nil || s.nested {
			rows = s.open(input, h.blocking())
		} else {
			rows = s.generate(lead{n.Lead, leadSlots, input, t, h.again}.produce)
		}
		return s.generate(func(emit emitter) error {
			defer t.memory.release()
			if err := each(rows, t.add); err != nil {
				return err
			}
			t.sort()
			out := collector{emit: emit}
			for _, entry := range t.entries {
				if err := out.add(entry.row); err != nil {
					return err
				}
			}
			return out.flush()
		}, rows)
	}
}

type sorter struct {
	scope   *scope
	order   []sparql.OrderKey
	keep    int64
	keys    []*expr.Program
	entries []sortEntry
	arrived int
	memory  account
}

type sortEntry struct {
	row     row
	keys    []expr.SortKey
	arrival int
}

func (e sortEntry) size() int64 {
	return e.row.size() + entrySize + int64(len(e.keys))*int64(unsafe.Sizeof(expr.SortKey{}))
}

func (t *sorter) add(batch []row) error {
	var size int64
	for _, r := range batch {
		entry := sortEntry{r, make([]expr.SortKey, len(t.keys)), t.arrived}
		for i, key := range t.keys {
			entry.keys[i] = expr.NewSortKey(key.Eval(t.scope.exprs, r))
		}
		t.entries = append(t.entries, entry)
		t.arrived++
		size += entry.size()
	}
	// For a top-k, cut back to k rows whenever there are twice as many.
	if keep := t.keep; keep > 0 && int64(len(t.entries))/2 > max(keep, batchSize) {
		t.sort()
		t.memory.release()
		size = 0
		for _, entry := range t.entries {
			size += entry.size()
		}
	}
	if err := t.memory.hold(size); err != nil {
		return err
	}
	return t.scope.check()
}

func (t *sorter) sort() {
	slices.SortFunc(t.entries, func(a, b sortEntry) int { return cmp.Or(t.compare(a, b), cmp.Compare(a.arrival, b.arrival)) })
	if t.keep > 0 && int64(len(t.entries)) > t.keep {
		t.entries = slices.Delete(t.entries, int(t.keep), len(t.entries))
	}
}

func (t *sorter) compare(a, b sortEntry) int {
	for i, key := range t.order {
		if order := a.keys[i].Compare(b.keys[i]); order != 0 {
			if key.Descending {
				return -order
			}
			return order
		}
	}
	return 0
}
