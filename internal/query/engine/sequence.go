package engine

import (
	"io"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func (c *compiler) values(n *plan.Values) opener {
	slots := c.slotsOf(n.Vars)
	return func(s *scope, _ hint) operator {
		return s.inScope(s.generate(func(emit emitter) error {
			var rows slab
			out := collector{emit: emit}
			for _, terms := range n.Rows {
				r := rows.blank(len(s.fixed))
				for i, slot := range slots {
					r[slot] = terms[i]
				}
				if err := out.add(r); err != nil {
					return err
				}
			}
			return out.flush()
		}))
	}
}

// branchesAhead is how many branches of a union are open at once, so that their requests overlap.
const branchesAhead = 8

func (c *compiler) union(n *plan.Union) opener {
	branches := c.steps(n.Inputs)
	return func(s *scope, h hint) operator {
		u := &concatenation{waiting: branches, start: func(branch *step) operator { return s.open(branch, h) }}
		u.fill()
		return u
	}
}

type concatenation struct {
	open    []operator
	waiting []*step
	start   func(*step) operator
}

func (u *concatenation) fill() {
	for len(u.open) < branchesAhead && len(u.waiting) > 0 {
		u.open, u.waiting = append(u.open, u.start(u.waiting[0])), u.waiting[1:]
	}
}

func (u *concatenation) Next() ([]row, error) {
	for len(u.open) > 0 {
		batch, err := u.open[0].Next()
		if !isEnd(err) {
			return batch, err
		}
		u.open[0].Close()
		u.open = u.open[1:]
		u.fill()
	}
	return nil, io.EOF
}

func (u *concatenation) Close() {
	for _, branch := range u.open {
		branch.Close()
	}
	u.open, u.waiting = nil, nil
}

func (c *compiler) distinct(n *plan.Distinct) opener {
	input, slots := c.step(n.Input), c.slotsOf(n.Vars)
	hidden := c.setSlots(c.Possible(n.Input))
	hidden = slices.DeleteFunc(hidden, func(slot int) bool { return slices.Contains(slots, slot) })
	ordered := c.sorts > 0
	return func(s *scope, h hint) operator {
		rows := s.open(input, h)
		return s.generate(func(emit emitter) error {
			seen := s.newDeduper(slots)
			defer seen.close()
			err := each(rows, func(batch []row) (err error) {
				for _, r := range batch {
					for _, slot := range hidden {
						r[slot] = s.fixed[slot]
					}
				}
				if batch, err = seen.keep(batch); err != nil {
					return err
				}
				return emit(batch)
			})
			if err != nil {
				return err
			}
			return seen.emitRest(ordered, emit)
		}, rows)
	}
}

func (c *compiler) slice(n *plan.Slice) opener {
	input := c.step(n.Input)
	return func(s *scope, h hint) operator {
		window := &window{skip: n.Offset, left: math.MaxInt64}
		h = hint{again: h.again}
		if n.Limit != sparql.NoLimit {
			window.left = n.Limit
			h.demand = int(min(n.Offset, math.MaxInt32/2) + min(n.Limit, math.MaxInt32/2))
		}
		window.operator = s.open(input, h)
		return window
	}
}

// window is OFFSET and LIMIT. It closes its input as soon as it has enough.
type window struct {
	operator
	skip, left int64
}

func (w *window) Next() ([]row, error) {
	for w.left > 0 {
		batch, err := w.operator.Next()
		if err != nil {
			return nil, err
		}
		skipped := min(w.skip, int64(len(batch)))
		batch, w.skip = batch[skipped:], w.skip-skipped
		batch = batch[:min(w.left, int64(len(batch)))]
		if w.left -= int64(len(batch)); w.left == 0 {
			w.Close()
		}
		if len(batch) > 0 {
			return batch, nil
		}
	}
	return nil, io.EOF
}
