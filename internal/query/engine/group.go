package engine

import (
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
			g := grouper{scope: s, aggregates: aggregates, numbers: newRowSet(keys), solutions: newRowSet(visible),
				counted: map[countedValue]struct{}{}, memory: s.account()}
			defer g.memory.release()
			if len(keys) == 0 {
				g.groupOf(s.fixed)
			}
			if err := each(rows, g.add); err != nil {
				return err
			}
			return g.finish(emit)
		}, rows)
	}
}

type grouper struct {
	scope      *scope
	aggregates []aggregate
	// numbers numbers the groups, and solutions the rows for COUNT(DISTINCT *).
	numbers, solutions *rowSet
	groups             []row
	accumulators       []expr.Accumulator
	counted            map[countedValue]struct{}
	rows               slab
	grown              int64
	memory             account
}

// countedValue is a term, or the number of a solution, that a DISTINCT aggregate has had.
type countedValue struct {
	accumulator, solution int
	term                  rdf.Term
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

func (g *grouper) add(batch []row) error {
	for _, r := range batch {
		first := g.groupOf(r) * len(g.aggregates)
		for i := range g.aggregates {
			g.feed(&g.aggregates[i], first+i, r)
		}
	}
	grown := g.grown + g.numbers.takeGrowth() + g.solutions.takeGrowth()
	g.grown = 0
	if err := g.memory.hold(grown); err != nil {
		return err
	}
	return g.scope.check()
}

func (g *grouper) feed(a *aggregate, accumulator int, r row) {
	value := countedValue{accumulator: accumulator, term: rdf.String("")}
	if a.argument != nil {
		value.term = a.argument.Eval(g.scope.exprs, r)
	} else if a.Distinct {
		value.solution, _ = g.solutions.number(r)
	}
	if a.Distinct {
		if _, had := g.counted[value]; had {
			return
		}
		g.counted[value] = struct{}{}
		g.grown += entrySize + int64(len(value.term.Value()))
	}
	if a.Func == "GROUP_CONCAT" {
		g.grown += int64(len(value.term.Value()) + len(a.Separator))
	}
	g.accumulators[accumulator].Add(value.term)
}

func (g *grouper) finish(emit emitter) error {
	out := collector{emit: emit}
	for number, group := range g.groups {
		fits := true
		for i, a := range g.aggregates {
			result := g.accumulators[number*len(g.aggregates)+i].Result()
			fits = fits && (result.IsZero() || group.bind(a.slot, result))
		}
		if !fits {
			continue
		}
		if err := out.add(group); err != nil {
			return err
		}
	}
	return out.flush()
}
