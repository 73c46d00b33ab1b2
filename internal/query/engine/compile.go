package engine

import (
	"context"
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Program is a compiled plan. It never changes, so runs may share it.
type Program struct {
	plan  *plan.Plan
	root  *step
	width int
	steps int
	// vars names the slots, and slots finds them by name.
	vars  []sparql.Var
	slots map[sparql.Var]int
	// answer turns the root's rows into those of the result, whose columns are in output.
	answer func(s *scope, solutions operator) operator
	output []int
	// blankReaders lists, by backend, the remotes that may get blank nodes from it.
	blankReaders map[int][]*remote
	// tag is a variable that the plan does not use.
	tag     sparql.Var
	tagSlot int
}

// compiler gives variables their slots. It keeps the first error, so that its methods need not return one.
type compiler struct {
	*plan.Analysis
	ctx          context.Context
	slots        map[sparql.Var]int
	blankReaders map[int][]*remote
	// count is the number of steps so far, and sorts that of sorts.
	count, sorts int
	err          error
}

type opener = func(s *scope, h hint) operator

// Compile prepares a plan for running.
func Compile(ctx context.Context, p *plan.Plan) (*Program, error) {
	c := &compiler{Analysis: plan.NewAnalysis(), ctx: ctx, slots: map[sparql.Var]int{}, blankReaders: map[int][]*remote{}}
	program := &Program{plan: p, root: c.step(p.Root), blankReaders: c.blankReaders}
	switch p.Form {
	case sparql.Construct:
		program.answer, program.output = c.construct(p.Template), tripleSlots()
	case sparql.Describe:
		program.answer, program.output = c.describe(p.Description), tripleSlots()
	default:
		program.output = c.slotsOf(p.Vars)
	}
	if len(c.blankReaders) > 0 {
		program.tag = p.Spare
		program.tagSlot = c.slot(p.Spare)
	}
	program.steps = c.count
	program.width, program.slots, program.vars = len(c.slots), c.slots, make([]sparql.Var, len(c.slots))
	for v, slot := range c.slots {
		program.vars[slot] = v
	}
	return program, c.err
}

func (c *compiler) step(node plan.Node) *step {
	if c.fail(c.ctx.Err()); c.err != nil {
		return &step{}
	}
	c.count++
	open := c.opener(node)
	return &step{narrow: c.Restrictable(node), open: func(s *scope, h hint) operator {
		if s.Analyze {
			return measured{open(s, h), s.statsOf(node)}
		}
		return open(s, h)
	}}
}

func (c *compiler) steps(nodes []plan.Node) []*step {
	steps := make([]*step, len(nodes))
	for i, node := range nodes {
		steps[i] = c.step(node)
	}
	return steps
}

func (c *compiler) opener(node plan.Node) opener {
	switch n := node.(type) {
	case *plan.Scan:
		return c.scan(n)
	case *plan.Remote:
		return c.remote(n)
	case *plan.Service:
		return c.service(n)
	case *plan.Values:
		return c.values(n)
	case *plan.Join:
		return c.join(n)
	case *plan.Product:
		return c.product(n)
	case *plan.LeftJoin:
		return c.leftJoin(n)
	case *plan.Minus:
		return c.minus(n)
	case *plan.Lateral:
		return c.lateral(n)
	case *plan.Union:
		return c.union(n)
	case *plan.Filter:
		return c.filter(n)
	case *plan.Extend:
		return c.extend(n)
	case *plan.Group:
		return c.group(n)
	case *plan.Sort:
		c.sorts++
		return c.sort(n)
	case *plan.Distinct:
		return c.distinct(n)
	case *plan.Slice:
		return c.slice(n)
	case *plan.Closure:
		return c.closure(n)
	}
	c.fail(fmt.Errorf("the plan holds a %T, which cannot run", node))
	return nil
}

func (c *compiler) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *compiler) slot(v sparql.Var) int {
	slot, known := c.slots[v]
	if !known {
		slot = len(c.slots)
		c.slots[v] = slot
	}
	return slot
}

func (c *compiler) slotsOf(vars []sparql.Var) []int {
	slots := make([]int, len(vars))
	for i, v := range vars {
		slots[i] = c.slot(v)
	}
	return slots
}

func (c *compiler) setSlots(vars plan.VarSet) []int { return ascending(c.slotsOf(vars.Sorted())) }

// slotsOf leaves out the variables that no operator reads or binds.
func (p *Program) slotsOf(vars plan.VarSet) (slots []int) {
	for v := range vars.All {
		if slot, used := p.slots[v]; used {
			slots = append(slots, slot)
		}
	}
	return ascending(slots)
}

// expr compiles an expression. Nil stays nil.
func (c *compiler) expr(e sparql.Expr) *expr.Program {
	if e == nil {
		return nil
	}
	program, err := expr.Compile(e, c.slot)
	c.fail(err)
	return program
}

// place is a slot or, if slot is negative, a constant.
type place struct {
	slot int
	term rdf.Term
}

func (c *compiler) place(node sparql.Node) place {
	if node.IsVar() {
		return place{slot: c.slot(node.Var)}
	}
	return place{slot: -1, term: node.Term}
}

// in returns the place's term in a row.
func (p place) in(r row) rdf.Term {
	if p.slot < 0 {
		return p.term
	}
	return r[p.slot]
}

// bind puts a term in the place, and reports false if it holds another.
func (p place) bind(r row, term rdf.Term) bool {
	if p.slot < 0 {
		return p.term == term
	}
	return r.bind(p.slot, term)
}
