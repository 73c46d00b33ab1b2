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
			b := builder{seen: s.newDeduper(tripleSlots()), out: collector{emit: emit}}
			defer b.seen.close()
			err := each(solutions, func(batch []row) error {
				for _, solution := range batch {
					b.solution++
					for _, places := range triples {
						if err := b.instantiate(places, solution); err != nil {
							return err
						}
					}
				}
				return b.out.flush()
			})
			if err != nil {
				return err
			}
			return b.seen.emitRest(false, emit)
		}, solutions)
	}
}

type builder struct {
	seen     *deduper
	out      collector
	rows     slab
	solution int
}

// instantiate leaves out a triple that is not legal RDF, or was given before.
func (b *builder) instantiate(places [3]place, solution row) (err error) {
	triple, fresh := b.rows.blank(len(places)), false
	for i, p := range places {
		if triple[i] = p.in(solution); p.term.IsBlank() {
			triple[i], fresh = rdf.Blank("t"+strconv.Itoa(b.solution)+"_"+p.term.Value()), true
		}
	}
	if legal := (triple[0].IsIRI() || triple[0].IsBlank()) && triple[1].IsIRI() && !triple[2].IsZero(); !legal {
		return nil
	}
	if !fresh {
		if fresh, err = b.seen.add(triple); !fresh || err != nil {
			return err
		}
	}
	return b.out.add(triple)
}
