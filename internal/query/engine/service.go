package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// ErrNoServiceTarget is a SERVICE whose variable no pattern beside it binds to an IRI.
var ErrNoServiceTarget = errors.New("the variable after SERVICE is not bound to an IRI by the patterns before it")

type service struct {
	*plan.Service
	target         place
	slots, certain []int
}

// serviceCall names a service's whole answer from one target.
type serviceCall struct {
	service *service
	target  rdf.Term
}

func (c *compiler) service(n *plan.Service) opener {
	v := &service{Service: n, target: c.place(n.Endpoint), slots: c.slotsOf(n.Vars), certain: c.slotsOf(n.Certain)}
	return func(s *scope, h hint) operator {
		return s.inScope(s.generate(func(emit emitter) error {
			for _, part := range v.byTarget(h) {
				target := v.target.in(part.rows[0])
				err := v.call(s, target, part, func(batch []row) error {
					return emit(slices.DeleteFunc(batch, func(r row) bool { return !target.IsZero() && !v.target.bind(r, target) }))
				})
				if err != nil {
					return err
				}
			}
			return nil
		}))
	}
}

// byTarget divides a hint by the service that its rows name.
func (v *service) byTarget(h hint) []hint {
	if v.target.slot < 0 {
		return []hint{h}
	}
	var parts []hint
	targets := newRowSet([]int{v.target.slot})
	for _, r := range h.rows {
		number, isNew := targets.number(r)
		if isNew {
			parts = append(parts, hint{slots: h.slots, again: h.again})
		}
		parts[number].rows = append(parts[number].rows, r)
	}
	return parts
}

// call emits the answer of one target. It reads all of it first, because
// SILENT replaces a failed answer as a whole.
func (v *service) call(s *scope, target rdf.Term, h hint, emit emitter) error {
	call := serviceCall{v, target}
	if kept := s.services[call]; kept != nil {
		return kept.serve(h, emit)
	}
	var keys *sparql.Values
	if slots := slices.DeleteFunc(h.boundSlots(), func(slot int) bool { return !slices.Contains(v.certain, slot) }); len(slots) > 0 && !v.Silent {
		rows := keysOf(h, slots)
		if len(rows) == 0 {
			return nil
		}
		keys = valuesOf(rows, slots, func(slot int) sparql.Var { return v.Remote[slices.Index(v.slots, slot)] })
	}
	memory := s.account()
	defer memory.release()
	rows, withBlanks, err := v.ask(s, target, keys, &memory)
	if err == nil && withBlanks > 0 && keys != nil && (withBlanks > 1 || h.again) {
		// Only one response can tell whether two blank nodes are the same.
		keys = nil
		memory.release()
		rows, _, err = v.ask(s, target, nil, &memory)
	}
	if failure := (*backend.Error)(nil); v.Silent && (errors.As(err, &failure) || errors.Is(err, ErrNoServiceTarget)) {
		rows, err = []row{make(row, len(s.fixed))}, nil
	}
	if err != nil {
		return err
	}
	if keys != nil || !h.again {
		return emitAll(rows, emit)
	}
	s.services[call] = &keptRows{rows: rows}
	memory.release()
	if err := s.lasting.hold(sizeOf(rows)); err != nil {
		return err
	}
	return s.services[call].serve(h, emit)
}

// ask returns a target's rows, and the number of responses that had blank nodes.
func (v *service) ask(s *scope, target rdf.Term, keys *sparql.Values, memory *account) ([]row, int, error) {
	if !target.IsIRI() {
		return nil, 0, fmt.Errorf("SERVICE %s: %w", v.Endpoint, ErrNoServiceTarget)
	}
	if s.Service == nil {
		return nil, 0, &backend.ForbiddenServiceError{Target: target.Value()}
	}
	member, err := s.Service(target.Value())
	if err != nil {
		return nil, 0, err
	}
	var rows []row
	withBlanks := map[*request]bool{}
	err = s.startFetch(v.Service, v.slots, requestsFor(request{member: member, keys: keys, query: v.query})).each(func(arrivals []arrival) error {
		var size int64
		for _, a := range arrivals {
			if a.row.hasBlank(v.slots) {
				withBlanks[a.request] = true
			}
			rows = append(rows, a.row)
			size += a.row.size()
		}
		return memory.hold(size)
	})
	return rows, len(withBlanks), err
}

func (v *service) query(keys *sparql.Values) *sparql.Query {
	pattern := v.Pattern
	if keys != nil {
		pattern = &sparql.Join{Left: keys, Right: pattern}
	}
	return &sparql.Query{Base: v.Base, Dataset: v.Dataset, Pattern: &sparql.Project{Input: pattern, Vars: v.Remote}}
}
