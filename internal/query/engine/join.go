package engine

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

func (c *compiler) join(n *plan.Join) opener {
	inputs := c.steps(n.Inputs)
	first, certain := inputs[0], c.Certain(n)
	// The seeded matchers serve when the hint's rows are an extra first input.
	var plain, seeded []matcher
	bound, seededBound := plan.VarSet{}, certain
	for i, input := range n.Inputs {
		if i > 0 {
			plain = append(plain, c.matcherFor(inputs[i], bound, input))
		}
		seeded = append(seeded, c.matcherFor(inputs[i], seededBound, input))
		possible := c.Possible(input)
		bound = bound.Union(possible)
		seededBound = seededBound.Union(possible)
	}
	retry := c.retrier(n, inputs)
	return func(s *scope, h hint) operator {
		if retry != nil && len(h.slots) == 0 && !h.again && !s.nested && h.demand == 0 {
			return retry.join(s, s.open(first, h), plain)
		}
		keys := s.among(certain, h.boundSlots())
		if !slices.ContainsFunc(keys, func(slot int) bool { return !first.narrow.Has(s.program.vars[slot]) && s.fixed[slot].IsZero() }) {
			return joinAll(s, s.open(first, h), plain, h)
		}
		// The first input cannot use all of the hint. Joining with the distinct
		// keys changes no wanted row, and brings them to the other inputs.
		return joinAll(s, s.keyRows(h, keys), seeded, h)
	}
}

// keyRows gives the distinct values that a hint has in slots.
func (s *scope) keyRows(h hint, slots []int) operator {
	return s.generate(func(emit emitter) error {
		var rows slab
		var keys []row
		for _, r := range distinctOn(h.rows, slots) {
			key := rows.clone(s.fixed)
			for _, slot := range slots {
				key[slot] = r[slot]
			}
			keys = append(keys, key)
		}
		return emitAll(keys, emit)
	})
}

func joinAll(s *scope, left operator, matchers []matcher, h hint) operator {
	for _, m := range matchers {
		left = innerJoin(s, left, m, h)
	}
	return left
}

func innerJoin(s *scope, left operator, m matcher, h hint) operator {
	return s.generate(func(emit emitter) error {
		var rows slab
		var count float64
		out := collector{emit: emit}
		return s.eachChunk(left, h, func(left chunk) error {
			return m.pairs(s, left, h.demand, func(right row, lefts []int32) error {
				for _, i := range lefts {
					if err := out.add(merged(&rows, left.rows[i], right)); err != nil {
						return err
					}
				}
				count += float64(len(lefts))
				return s.budget.checkJoin(count)
			}, out.flush)
		})
	}, left)
}

func (c *compiler) leftJoin(n *plan.LeftJoin) opener {
	input := c.step(n.Left)
	m := c.matcher(c.Possible(n.Left), n.Right)
	condition := c.formula(n.Condition, c.Possible(n))
	return func(s *scope, h hint) operator {
		left := s.open(input, h)
		return s.generate(func(emit emitter) error {
			j := leftJoiner{scope: s, matcher: m, condition: condition, out: collector{emit: emit}}
			return s.eachChunk(left, h, j.join)
		}, left)
	}
}

// leftJoiner holds merged rows back until the condition has judged a batch of them.
type leftJoiner struct {
	scope     *scope
	matcher   matcher
	condition *formula
	out       collector

	rows       slab
	count      float64
	candidates []row
	origins    []int32
	matched    []bool
}

func (j *leftJoiner) join(left chunk) error {
	j.matched = make([]bool, len(left.rows))
	err := j.matcher.pairs(j.scope, left, 0, func(right row, lefts []int32) error {
		for _, i := range lefts {
			j.candidates = append(j.candidates, merged(&j.rows, left.rows[i], right))
		}
		j.origins = append(j.origins, lefts...)
		if len(j.candidates) >= largestChunk {
			return j.judge()
		}
		return nil
	}, func() error {
		if len(j.condition.tests) > 0 {
			return j.scope.check() // An EXISTS is cheaper for many rows at once.
		}
		return j.judge()
	})
	if err == nil {
		err = j.judge()
	}
	if err != nil {
		return err
	}
	return emitAll(without(left.rows, j.matched), j.out.emit)
}

func (j *leftJoiner) judge() error {
	j.count += float64(len(j.candidates))
	if err := j.scope.budget.checkJoin(j.count); err != nil {
		return err
	}
	if err := j.condition.runTests(j.scope, chunk{j.candidates, true}); err != nil {
		return err
	}
	for i, candidate := range j.candidates {
		if j.condition.holds(j.scope, candidate) {
			j.matched[j.origins[i]] = true
			if err := j.out.add(candidate); err != nil {
				return err
			}
		}
	}
	j.candidates, j.origins = j.candidates[:0], j.origins[:0]
	return j.out.flush()
}

func without(rows []row, dropped []bool) []row {
	var rest []row
	for i, r := range rows {
		if !dropped[i] {
			rest = append(rest, r)
		}
	}
	return rest
}

func (c *compiler) minus(n *plan.Minus) opener {
	input := c.step(n.Left)
	m := c.matcher(c.Possible(n.Left), n.Right)
	return func(s *scope, h hint) operator {
		// A fixed variable stands for a constant, so sharing it does not count.
		shared := m.slots(s)
		overlap := func(left, right row) bool {
			return slices.ContainsFunc(shared, func(slot int) bool {
				return !left[slot].IsZero() && !right[slot].IsZero() && s.fixed[slot].IsZero()
			})
		}
		left := s.open(input, h)
		return s.generate(func(emit emitter) error {
			return s.eachChunk(left, h, func(left chunk) error {
				matched, err := m.matched(s, left, overlap)
				if err != nil {
					return err
				}
				return emitAll(without(left.rows, matched), emit)
			})
		}, left)
	}
}

func (c *compiler) lateral(n *plan.Lateral) opener {
	input, right := c.step(n.Left), c.step(n.Right)
	slots := c.setSlots(c.Possible(n.Left))
	return func(s *scope, h hint) operator {
		return s.generate(func(emit emitter) error {
			memory := s.account()
			defer memory.release()
			lefts, err := memory.collect(s.open(input, h))
			for i := 0; err == nil && i < len(lefts); i++ {
				err = s.within(lefts[i], slots, func(inner *scope) error {
					return each(inner.open(right, hint{demand: h.demand}), emit)
				})
			}
			return err
		})
	}
}
