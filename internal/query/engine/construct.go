package engine

import (
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// tripleSlots lists the slots of the rows that CONSTRUCT and DESCRIBE give.
func tripleSlots() []int { return []int{0, 1, 2} }

func (c *compiler) construct(template []sparql.Triple) func(*scope, operator) operator {
	triples := make([][3]place, len(template))
	for i, t := range template {
		triples[i] = [3]place{c.place(t.S), c.place(t.P), c.place(t.O)}
	}
	return func(s *scope, solutions operator) operator {
		return s.generate(func(emit emitter) error {
			b := builder{seen: newRowSet(tripleSlots())}
			memory := s.account()
			defer memory.release()
			out := collector{emit: emit}
			return each(solutions, func(batch []row) error {
				for _, solution := range batch {
					b.solution++
					for _, places := range triples {
						if triple := b.instantiate(places, solution); triple != nil {
							if err := out.add(triple); err != nil {
								return err
							}
						}
					}
				}
				if err := memory.hold(b.seen.takeGrowth()); err != nil {
					return err
				}
				return out.flush()
			})
		}, solutions)
	}
}

type builder struct {
	seen     *rowSet
	rows     slab
	solution int
}

// instantiate returns nil for a triple that is not legal RDF, or was given before.
func (b *builder) instantiate(places [3]place, solution row) row {
	triple, fresh := b.rows.blank(len(places)), false
	for i, p := range places {
		if triple[i] = p.in(solution); p.term.IsBlank() {
			triple[i], fresh = rdf.Blank("t"+strconv.Itoa(b.solution)+"_"+p.term.Value()), true
		}
	}
	legal := (triple[0].IsIRI() || triple[0].IsBlank()) && triple[1].IsIRI() && !triple[2].IsZero()
	if !legal || !fresh && !b.seen.add(triple) {
		return nil
	}
	return triple
}
