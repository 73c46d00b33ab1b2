package engine

import (
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// formula is an expression, and the EXISTS tests whose outcomes it reads from the row.
type formula struct {
	program *expr.Program
	tests   []existsTest
}

type existsTest struct {
	slot int
	run  func(s *scope, rows chunk) ([]bool, error)
}

// formula compiles f for rows that may bind the variables in bound.
func (c *compiler) formula(f plan.Formula, bound plan.VarSet) *formula {
	compiled := &formula{program: c.expr(f.Expr)}
	for _, test := range f.Tests {
		compile := c.semiJoin
		if test.Correlated {
			compile = c.correlated
		}
		compiled.tests = append(compiled.tests, existsTest{c.slot(test.Var), compile(test, bound)})
	}
	return compiled
}

func (c *compiler) semiJoin(test *plan.Exists, bound plan.VarSet) func(*scope, chunk) ([]bool, error) {
	m := c.matcher(bound, test.Input)
	condition := c.expr(test.Condition)
	return func(s *scope, rows chunk) ([]bool, error) {
		both := make(row, len(s.fixed))
		return m.matched(s, rows, func(left, right row) bool {
			if condition == nil {
				return true
			}
			copy(both, left)
			return both.absorb(right) && condition.Test(s.exprs, both)
		})
	}
}

func (c *compiler) correlated(test *plan.Exists, bound plan.VarSet) func(*scope, chunk) ([]bool, error) {
	input := c.step(test.Input)
	slots := c.setSlots(c.TestReads(test).Intersect(bound))
	return func(s *scope, rows chunk) ([]bool, error) {
		var outcomes []bool
		matched := make([]bool, len(rows.rows))
		seen := newRowSet(slots)
		for i, r := range rows.rows {
			number, isNew := seen.number(r)
			if isNew {
				found := false
				err := s.within(r, slots, func(inner *scope) error {
					return each(inner.open(input, hint{demand: 1}), func([]row) error {
						found = true
						return errEnough
					})
				})
				if err = unlessEnough(err); err != nil {
					return nil, err
				}
				outcomes = append(outcomes, found)
			}
			matched[i] = outcomes[number]
		}
		return matched, nil
	}
}

// runTests writes the outcome of each EXISTS into the rows.
func (f *formula) runTests(s *scope, rows chunk) error {
	if len(rows.rows) == 0 {
		return nil
	}
	for _, test := range f.tests {
		outcomes, err := test.run(s, rows)
		if err != nil {
			return err
		}
		for i, r := range rows.rows {
			r[test.slot] = rdf.Typed(strconv.FormatBool(outcomes[i]), rdf.XSDBoolean)
		}
	}
	return nil
}

func (f *formula) holds(s *scope, r row) bool { return f.program == nil || f.program.Test(s.exprs, r) }

// over opens input and keeps the rows that keep accepts, once the tests have run on them.
// What keep adds to a row it holds on the account, which lasts while the row is in a batch.
func (f *formula) over(s *scope, input *step, h hint, keep func(row, *account) (bool, error)) operator {
	rows := s.open(input, h)
	if len(f.tests) > 0 {
		untested := rows
		rows = s.generate(func(emit emitter) error {
			return s.eachChunk(untested, h, func(rows chunk) error {
				if err := f.runTests(s, rows); err != nil {
					return err
				}
				return emitAll(rows.rows, emit)
			})
		}, untested)
	}
	return &sifted{operator: rows, scope: s, keep: keep, memory: s.account()}
}

func (c *compiler) filter(n *plan.Filter) opener {
	input, condition := c.step(n.Input), c.formula(n.Condition, c.Possible(n.Input))
	return func(s *scope, h hint) operator {
		return condition.over(s, input, h, func(r row, _ *account) (bool, error) { return condition.holds(s, r), nil })
	}
}

// extend runs a chain of BINDs row by row, because BNODE("x") is one node within a solution.
func (c *compiler) extend(n *plan.Extend) opener {
	chain := []*plan.Extend{n}
	for len(chain[0].Value.Tests) == 0 {
		below, ok := chain[0].Input.(*plan.Extend)
		if !ok {
			break
		}
		chain = slices.Insert(chain, 0, below)
	}
	input := c.step(chain[0].Input)
	values, slots := make([]*formula, len(chain)), make([]int, len(chain))
	for i, link := range chain {
		values[i], slots[i] = c.formula(link.Value, c.Possible(link.Input)), c.slot(link.Var)
	}
	return func(s *scope, h hint) operator {
		return values[0].over(s, input, h, func(r row, memory *account) (bool, error) {
			for i, value := range values {
				term := value.program.Eval(s.exprs, r)
				if !term.IsZero() && !r.bind(slots[i], term) {
					return false, nil
				}
				if size := len(term.Value()); size > entrySize {
					if err := memory.hold(int64(size)); err != nil {
						return false, err
					}
				}
			}
			return true, nil
		})
	}
}

// sifted ends a batch early once its rows have grown by batchBytes.
type sifted struct {
	operator
	scope   *scope
	keep    func(row, *account) (bool, error)
	pending []row
	memory  account
}

func (o *sifted) Next() (kept []row, err error) {
	for len(kept) == 0 {
		if o.memory.release(); len(o.pending) == 0 {
			if o.pending, err = o.operator.Next(); err != nil {
				return nil, err
			}
		}
		kept = make([]row, 0, min(len(o.pending), batchSize))
		for len(o.pending) > 0 && o.memory.bytes < batchBytes && o.scope.exprs.Err() == nil {
			r := o.pending[0]
			o.scope.exprs.NextSolution()
			wanted, err := o.keep(r, &o.memory)
			if err != nil {
				return nil, err
			}
			if o.memory.bytes > longText && r.hasLongText() {
				r = slices.Clone(r)
				clear(o.pending[0])
			}
			if o.pending[0], o.pending = nil, o.pending[1:]; wanted {
				kept = append(kept, r)
			}
		}
		if err := o.scope.check(); err != nil {
			return nil, err
		}
	}
	return kept, nil
}

func (o *sifted) Close() {
	o.operator.Close()
	o.memory.release()
}
