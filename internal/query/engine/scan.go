package engine

import (
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// stepsPerCheck is how many quads a scan looks at before it lets its rows go and checks for cancellation.
const stepsPerCheck = 1 << 14

type scanPattern struct {
	places [4]place
	named  bool
}

func (c *compiler) scan(n *plan.Scan) opener {
	patterns := make([]scanPattern, len(n.Patterns))
	for i, pattern := range n.Patterns {
		patterns[i].named = pattern.Named()
		for j, node := range pattern.Nodes() {
			patterns[i].places[j] = c.place(node)
		}
	}
	slots := c.setSlots(c.Possible(n))
	return func(s *scope, h hint) operator {
		return s.generate(func(emit emitter) error {
			if s.Fragments != nil {
				return s.joinFragments(patterns, h, emit)
			}
			m := scanner{scope: s, slots: slots, ids: make([]backend.TermID, len(s.fixed)), out: collector{emit: emit}, first: h.demand}
			return m.run(patterns, h)
		})
	}
}

// scanner matches patterns by nested loops over term numbers. At each depth it
// takes the pattern that has the fewest candidates under the bindings so far,
// which the indexes count exactly, so it needs no statistics.
type scanner struct {
	scope *scope
	slots []int
	ids   []backend.TermID
	rows  slab
	out   collector
	steps int
	// first, if positive, is the size of a first batch that may be all that is needed.
	first   int
	joining bool
	count   float64
}

type codedPattern struct {
	scanPattern
	constants backend.Quad
}

func (m *scanner) run(patterns []scanPattern, h hint) error {
	coded := make([]codedPattern, len(patterns))
	for i, pattern := range patterns {
		coded[i].scanPattern = pattern
		for j, p := range pattern.places {
			id, known := m.scope.Index.ID(p.term)
			if !known {
				return nil
			}
			coded[i].constants[j] = id
		}
	}
	m.joining = len(patterns) > 1
	bound := h.boundSlots()
	for _, key := range distinctOn(h.rows, bound) {
		if !m.seed(key, bound) {
			continue
		}
		if err := m.match(coded); err != nil {
			return err
		}
	}
	return m.out.flush()
}

// seed binds slots as key does, and reports false if the store lacks one of the terms.
func (m *scanner) seed(key row, slots []int) bool {
	for _, slot := range slots {
		id, known := m.scope.Index.ID(key[slot])
		if !known {
			return false
		}
		m.ids[slot] = id
	}
	return true
}

func (m *scanner) wanted(pattern *codedPattern) backend.Quad {
	quad := pattern.constants
	for i, p := range pattern.places {
		if p.slot >= 0 {
			quad[i] = m.ids[p.slot]
		}
	}
	return quad
}

func (m *scanner) match(patterns []codedPattern) error {
	if len(patterns) == 0 {
		return m.found()
	}
	best, candidates := 0, []backend.Quad(nil)
	for i := range patterns {
		if quads := m.scope.Index.Candidates(m.wanted(&patterns[i]), patterns[i].named); i == 0 || len(quads) < len(candidates) {
			best, candidates = i, quads
		}
		if len(candidates) <= 1 {
			break
		}
	}
	patterns[0], patterns[best] = patterns[best], patterns[0]
	pattern, wanted := &patterns[0], m.wanted(&patterns[0])
	for _, quad := range candidates {
		if m.steps++; m.steps%stepsPerCheck == 0 {
			if err := m.out.flush(); err != nil {
				return err
			}
		}
		if m.bind(pattern, quad) {
			if err := m.match(patterns[1:]); err != nil {
				return err
			}
		}
		for i, p := range pattern.places {
			if p.slot >= 0 {
				m.ids[p.slot] = wanted[i]
			}
		}
	}
	return nil
}

func (m *scanner) bind(pattern *codedPattern, quad backend.Quad) bool {
	for i, p := range pattern.places {
		switch {
		case p.slot < 0:
			if pattern.constants[i] != quad[i] {
				return false
			}
		case m.ids[p.slot] == 0:
			m.ids[p.slot] = quad[i]
		case m.ids[p.slot] != quad[i]:
			return false
		}
	}
	return true
}

func (m *scanner) found() error {
	r := m.rows.clone(m.scope.fixed)
	for _, slot := range m.slots {
		r[slot] = m.scope.Index.Term(m.ids[slot])
	}
	if m.count++; m.joining {
		if err := m.scope.budget.checkJoin(m.count); err != nil {
			return err
		}
	}
	if err := m.out.add(r); err != nil || m.count != float64(m.first) {
		return err
	}
	return m.out.flush()
}
