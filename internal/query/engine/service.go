package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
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
	memory := s.account()
	defer memory.release()
	answer, err := v.ask(s, target, h, &memory)
	if err == nil && answer.keyed && answer.withBlanks > 0 && (answer.withBlanks > 1 || h.again) {
		// Only one response can tell whether two blank nodes are the same.
		memory.release()
		answer, err = v.ask(s, target, hint{}, &memory)
	}
	if failure := (*backend.Error)(nil); v.Silent && (errors.As(err, &failure) && !failure.Learnt || errors.Is(err, ErrNoServiceTarget)) {
		answer, err = serviceAnswer{rows: []row{make(row, len(s.fixed))}}, nil
	}
	if err != nil {
		return err
	}
	if answer.keyed || !h.again {
		return emitAll(answer.rows, emit)
	}
	s.services[call] = s.top.keep()
	memory.release()
	if err := s.services[call].add(answer.rows...); err != nil {
		return err
	}
	return s.services[call].serve(h, emit)
}

func (v *service) ask(s *scope, target rdf.Term, h hint, memory *account) (answer serviceAnswer, err error) {
	if !target.IsIRI() {
		return answer, fmt.Errorf("SERVICE %s: %w", v.Endpoint, ErrNoServiceTarget)
	}
	if s.Service == nil {
		return answer, &backend.ForbiddenServiceError{Target: target.Value()}
	}
	member, err := s.Service(target.Value())
	if err != nil {
		return answer, err
	}
	var requests []*request
	requests, answer.keyed = v.requestsFor(member, h)
	withBlanks := map[*request]bool{}
	err = s.startFetch(v.Service, v.slots, requests).each(func(arrivals []arrival) error {
		var size int64
		for _, a := range arrivals {
			if a.row.hasBlank(v.slots) {
				withBlanks[a.request] = true
			}
			answer.rows = append(answer.rows, a.row)
			size += a.row.size()
		}
		return memory.hold(size)
	})
	answer.withBlanks = len(withBlanks)
	return answer, err
}

type serviceAnswer struct {
	rows []row
	// keyed is set if it has only the rows for some keys. withBlanks counts the responses that had blank nodes.
	keyed      bool
	withBlanks int
}

func (v *service) requestsFor(member *Member, h hint) (requests []*request, keyed bool) {
	whole := request{member: member, query: func(keys *sparql.Values) *sparql.Query {
		if keys == nil {
			return v.selecting(v.Pattern)
		}
		return v.selecting(&sparql.Join{Left: keys, Right: v.Pattern})
	}}
	slots := slices.DeleteFunc(h.boundSlots(), func(slot int) bool { return !slices.Contains(v.certain, slot) })
	if len(slots) == 0 || v.Search {
		return []*request{&whole}, false
	}
	keys := keysOf(h, slots)
	switch {
	case len(keys) > 0:
	case !v.Silent:
		return nil, true
	default: // No row can match, but all are kept if the service fails.
		keys = []row{slices.Repeat(row{rdf.IRI("urn:x-sparqlsieve:none")}, len(h.rows[0]))}
	}
	return restricted(whole, keys, slots, func(slot int) sparql.Var { return v.Remote[slices.Index(v.slots, slot)] },
		func(test sparql.Expr) *sparql.Query { return v.selecting(build.Filter(v.Pattern, test)) })
}

func (v *service) selecting(pattern sparql.Pattern) *sparql.Query {
	return &sparql.Query{Base: v.Base, Dataset: v.Dataset, Pattern: &sparql.Project{Input: pattern, Vars: v.Remote}}
}
