package engine

import (
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// matcher finds the rows of a join's right side that agree with a chunk of its left.
type matcher struct {
	right  *step
	shared plan.VarSet
	// targets are the slots that name the right side's services.
	targets []int
}

func (m matcher) slots(s *scope) []int { return s.program.slotsOf(m.shared) }

// matcher compiles the right side of a join whose left rows may bind the variables in left.
func (c *compiler) matcher(left plan.VarSet, right plan.Node) matcher {
	return c.matcherFor(c.step(right), left, right)
}

func (c *compiler) matcherFor(compiled *step, left plan.VarSet, right plan.Node) matcher {
	m := matcher{right: compiled, shared: c.Possible(right).Intersect(left), targets: c.setSlots(c.ServiceTargets(right).Intersect(left))}
	// A SERVICE whose target comes from the hint cannot do without it.
	if (c.Nondeterministic(right) || !c.Restrictable(right).Meets(m.shared)) && c.ServiceTargets(right).IsEmpty() {
		m.right = once(m.right, m.shared)
	}
	return m
}

// once makes a step keep its rows if it will be opened again, which turns a
// join into a plain hash join, and fixes the outcome of RAND or LIMIT.
func once(input *step, shared plan.VarSet) *step {
	st := &step{narrow: shared}
	st.open = func(s *scope, h hint) operator {
		if !h.again {
			return s.open(input, h)
		}
		return s.generate(func(emit emitter) error {
			if s.kept[st] == nil {
				kept := s.keep()
				if err := each(s.open(input, hint{}), func(batch []row) error { return kept.add(batch...) }); err != nil {
					return err
				}
				if s.kept == nil {
					s.kept = map[*step]*keptRows{}
				}
				s.kept[st] = kept
			}
			return s.kept[st].serve(h, emit)
		})
	}
	return st
}

// pairs calls visit with each right row and the numbers of the left rows that
// agree with it, and calls pause before it waits for more.
func (m matcher) pairs(s *scope, left chunk, demand int, visit func(right row, lefts []int32) error, pause func() error) error {
	if len(m.targets) == 0 {
		return m.pairsOfAll(s, left, demand, visit, pause)
	}
	// A row gets answers only from the services that it names itself.
	var numbers [][]int32
	targets := newRowSet(m.targets)
	for i, r := range left.rows {
		group, isNew := targets.number(r)
		if isNew {
			numbers = append(numbers, nil)
		}
		numbers[group] = append(numbers[group], int32(i))
	}
	for _, group := range numbers {
		part := chunk{again: left.again || len(numbers) > 1}
		for _, i := range group {
			part.rows = append(part.rows, left.rows[i])
		}
		err := m.pairsOfAll(s, part, demand, func(right row, lefts []int32) error {
			for i, n := range lefts {
				lefts[i] = group[n]
			}
			return visit(right, lefts)
		}, pause)
		if err != nil {
			return err
		}
	}
	return nil
}

// matched tells for each left row whether accept holds for it and some right
// row that agrees with it. It stops reading once all have one.
func (m matcher) matched(s *scope, left chunk, accept func(left, right row) bool) ([]bool, error) {
	matched, open := make([]bool, len(left.rows)), len(left.rows)
	err := m.pairs(s, left, 0, func(right row, lefts []int32) error {
		for _, i := range lefts {
			if !matched[i] && accept(left.rows[i], right) {
				matched[i] = true
				open--
			}
		}
		if open == 0 {
			return errEnough
		}
		return nil
	}, s.check)
	return matched, unlessEnough(err)
}

// merged returns a new row that binds what two rows that agree bind.
func merged(rows *slab, left, right row) row {
	both := rows.clone(left)
	for slot, term := range right {
		if !term.IsZero() {
			both[slot] = term
		}
	}
	return both
}

func (m matcher) pairsOfAll(s *scope, left chunk, demand int, visit func(right row, lefts []int32) error, pause func() error) error {
	slots := m.slots(s)
	right := s.open(m.right, hint{rows: left.rows, slots: slots, again: left.again, demand: demand})
	lefts := newTable(left.rows, slots)
	var found []int32
	return each(right, func(batch []row) error {
		for _, r := range batch {
			if found = lefts.matches(found[:0], r); len(found) > 0 {
				if err := visit(r, found); err != nil {
					return err
				}
			}
		}
		return pause()
	})
}
