package engine

import "github.com/sparqlsieve/sparqlsieve/internal/query/plan"

// product holds all inputs but the first in memory, so it knows early how
// large it will be, and can refuse before the first row leaves.
func (c *compiler) product(n *plan.Product) opener {
	inputs := c.steps(n.Inputs)
	return func(s *scope, h hint) operator {
		return s.generate(func(emit emitter) error {
			memory := s.account()
			defer memory.release()
			p := multiplier{out: collector{emit: emit}, budget: s.budget}
			factor := 1.0
			for _, input := range inputs[1:] {
				rows, err := memory.collect(s.open(input, h.blocking()))
				if err != nil || len(rows) == 0 {
					return err
				}
				p.factors = append(p.factors, rows)
				factor *= float64(len(rows))
			}
			return s.eachChunk(s.open(inputs[0], h), h, func(first chunk) error {
				if err := s.budget.checkJoin(p.count + factor*float64(len(first.rows))); err != nil && h.demand == 0 {
					return err
				}
				for _, r := range first.rows {
					if err := p.multiply(r, p.factors); err != nil {
						return err
					}
				}
				return p.out.flush()
			})
		})
	}
}

type multiplier struct {
	factors [][]row
	budget  *budget
	out     collector
	rows    slab
	count   float64
}

func (p *multiplier) multiply(r row, factors [][]row) error {
	if len(factors) == 0 {
		p.count++
		if err := p.budget.checkJoin(p.count); err != nil {
			return err
		}
		return p.out.add(r)
	}
	for _, other := range factors[0] {
		if err := p.multiply(merged(&p.rows, r, other), factors[1:]); err != nil {
			return err
		}
	}
	return nil
}
