package engine

import (
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// accumulatorSize is what one aggregate of one group is taken to weigh, in bytes.
const accumulatorSize = 160

type aggregate struct {
	sparql.Aggregate
	slot     int
	argument *expr.Program
	start    func() expr.Accumulator
}

func (c *compiler) group(n *plan.Group) opener {
	input, keys, visible := c.step(n.Input), c.slotsOf(n.Keys), c.slotsOf(n.Visible)
	aggregates := make([]aggregate, len(n.Aggregates))
	for i, a := range n.Aggregates {
		start, err := expr.NewAggregator(a)
		c.fail(err)
		aggregates[i] = aggregate{a, c.slot(a.Var), c.expr(a.Expr), start}
	}
	return func(s *scope, h hint) operator {
		rows := s.open(input, h.blocking())
		return s.generate(func(emit emitter) error {
			g := grouper{scope: s, aggregates: aggregates, visible: visible, numbers: newRowSet(keys), memory: s.account()}
			defer g.close()
			if len(keys) == 0 {
				g.groupOf(s.fixed)
			}
			if err := each(rows, g.add); err != nil {
				return err
			}
			out := collector{emit: emit}
			if err := g.finish(&out); err != nil {
				return err
			}
			if err := g.finishLater(&out); err != nil {
				return err
			}
			return out.flush()
		}, rows)
	}
}

// grouper holds groups in memory. When that runs out, it sorts the rows of all further groups on disk.
type grouper struct {
	scope      *scope
	aggregates []aggregate
	// visible are the slots that COUNT(DISTINCT *) compares.
	visible      []int
	numbers      *rowSet
	groups       []row
	accumulators []expr.Accumulator
	// counted has, for the aggregates with DISTINCT, rows of an accumulator's number and a value.
	counted *deduper
	later   *merger
	arrived int64
	rows    slab
	grown   int64
	memory  account
}

func (g *grouper) groupOf(r row) int {
	number, isNew := g.numbers.number(r)
	if isNew {
		group := g.rows.clone(g.scope.fixed)
		for _, slot := range g.numbers.slots {
			group[slot] = r[slot]
		}
		g.groups = append(g.groups, group)
		for _, a := range g.aggregates {
			g.accumulators = append(g.accumulators, a.start())
		}
		g.grown += group.size() + int64(len(g.aggregates))*accumulatorSize
	}
	return number
}

func (g *grouper) add(batch []row) (err error) {
	for _, r := range batch {
		if g.later == nil && len(g.numbers.slots) > 0 && g.memory.crowds() {
			g.later = g.scope.newMerger(nil)
		}
		if g.arrived++; g.later != nil && !g.numbers.has(r) {
			err = g.later.add(entry{row: r, hash: g.scope.hashOf(r, g.numbers.slots), arrival: g.arrived})
		} else {
			err = g.feed(r)
		}
		if err != nil {
			return err
		}
	}
	return g.scope.check()
}

func (g *grouper) feed(r row) error {
	first := g.groupOf(r) * len(g.aggregates)
	for i := range g.aggregates {
		a, value := &g.aggregates[i], rdf.String("")
		if a.argument != nil {
			value = a.argument.Eval(g.scope.exprs, r)
		} else if a.Distinct {
			value = rdf.String(string(r.appendKey(nil, g.visible)))
		}
		isNew, err := !a.Distinct, error(nil)
		if a.Distinct {
			if g.counted == nil {
				g.counted = g.scope.newDeduper([]int{0, 1})
			}
			isNew, err = g.counted.add(row{rdf.String(strconv.Itoa(first + i)), value})
		}
		if isNew && err == nil {
			err = g.accumulate(first+i, value)
		}
		if err != nil {
			return err
		}
	}
	return g.settle(0)
}

// finish gives the groups that are in memory, and forgets them.
func (g *grouper) finish(out *collector) error {
	if g.counted != nil {
		err := g.counted.drain(false, func(r row) error {
			accumulator, _ := strconv.Atoi(r[0].Value()) // feed wrote it.
			return g.accumulate(accumulator, r[1])
		})
		if g.counted.close(); err != nil {
			return err
		}
	}
	for number, group := range g.groups {
		fits := true
		for i, a := range g.aggregates {
			result := g.accumulators[number*len(g.aggregates)+i].Result()
			fits = fits && (result.IsZero() || group.bind(a.slot, result))
		}
		if fits {
			if err := out.add(group); err != nil {
				return err
			}
		}
	}
	g.numbers, g.groups, g.accumulators, g.counted, g.grown = newRowSet(g.numbers.slots), nil, nil, nil, 0
	g.memory.release()
	return nil
}

func (g *grouper) close() {
	g.memory.release()
	g.counted.close()
	g.later.close()
}

func (g *grouper) accumulate(accumulator int, value rdf.Term) error {
	size := int64(len(value.Value()))
	switch a := &g.aggregates[accumulator%len(g.aggregates)]; {
	case a.Func == "GROUP_CONCAT":
		size = 2 * (size + int64(len(a.Separator))) // The text grows by copying.
	case a.Func == "COUNT", size <= accumulatorSize, g.accumulators[accumulator].Result() != rdf.Term{}:
		size = 0
	}
	if err := g.settle(size); err != nil {
		return err
	}
	g.accumulators[accumulator].Add(value)
	return nil
}

// settle holds what has grown, once that is worth the shared counters.
func (g *grouper) settle(more int64) error {
	if g.grown += more + g.numbers.takeGrowth(); g.grown < bufferBytes {
		return nil
	}
	grown := g.grown
	g.grown = 0
	return g.memory.hold(grown)
}

// finishLater relies on the rows of a group coming together.
func (g *grouper) finishLater(out *collector) error {
	if g.later == nil {
		return nil
	}
	var hash uint64
	err := g.later.drain(func(e *entry) error {
		if e.hash != hash && (len(g.groups) >= batchSize || g.memory.bytes > batchBytes) {
			if err := g.finish(out); err != nil {
				return err
			}
		}
		hash = e.hash
		return g.feed(e.row)
	})
	if err != nil {
		return err
	}
	return g.finish(out)
}
