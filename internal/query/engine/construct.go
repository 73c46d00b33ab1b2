package engine

import (
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// tripleSlots lists the slots of the rows that CONSTRUCT and DESCRIBE give.
func tripleSlots() []int { return []int{0, 1, 2} }

func (c *compiler) construct(template []sparql.Triple) func(*scope, operator) operator {
	triples := make([]stencil, len(template))
	for i, t := range template {
		triples[i] = c.stencil(sparql.TripleNode(t))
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
func (b *builder) instantiate(s stencil, solution row) (err error) {
	fresh := false
	t := b.fill(s.parts, solution, &fresh)
	if !t.IsLegal() {
		return nil
	}
	triple := b.rows.clone(row{t.S, t.P, t.O})
	if !fresh {
		if fresh, err = b.seen.add(triple); !fresh || err != nil {
			return err
		}
	}
	return b.out.add(triple)
}

// stencil is a node of a template: a place, or else the parts of a triple.
type stencil struct {
	place
	parts []stencil
}

func (c *compiler) stencil(node sparql.Node) stencil {
	if t, ok := node.Triple(); ok {
		return stencil{parts: []stencil{c.stencil(t.S), c.stencil(t.P), c.stencil(t.O)}}
	}
	return stencil{place: c.place(node)}
}

func (b *builder) fill(parts []stencil, solution row, fresh *bool) rdf.Triple {
	var terms [3]rdf.Term
	for i, p := range parts {
		switch {
		case p.parts != nil:
			terms[i] = rdf.TripleTerm(b.fill(p.parts, solution, fresh))
		case p.term.IsBlank():
			terms[i], *fresh = rdf.Blank("t"+strconv.Itoa(b.solution)+"_"+p.term.Value()), true
		default:
			terms[i] = p.in(solution)
		}
	}
	return rdf.Triple{S: terms[0], P: terms[1], O: terms[2]}
}
