package engine

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/spill"
)

// Setting is what a Program runs against.
type Setting struct {
	// Index serves a plan that scans.
	Index backend.Index
	// Fragments serves one in place of an index.
	Fragments backend.Fragments
	// Members serve a plan for a federation, which refers to them by index.
	Members []*Member
	// Service resolves the target of a SERVICE clause. Nil forbids all.
	Service func(target string) (*Member, error)
	// Limits are ignored in a run on behalf of another, whose limits then hold.
	Limits Limits
	// Footprint is the bytes that the query's text, algebra and plan hold.
	Footprint int64
	// Analyze has the run measure each operator.
	Analyze bool
}

// Member is a backend, with what the engine has learnt about it.
type Member struct {
	Backend  backend.Backend
	batchCap atomic.Pointer[batchCap]
	pace     pace
}

// run is the state of one evaluation.
type run struct {
	Setting
	program *Program
	ctx     context.Context
	budget  *budget
	exprs   *expr.Context
	// top is the scope that lasts as long as the run.
	top   *scope
	seed  maphash.Seed
	files []*spill.File
	turn  turn
	// own holds what lasts as long as the run, and unchecked is the work since Spend last checked it.
	own       account
	unchecked int

	remotes   map[*remote]*remoteState
	snapshots map[int]*snapshot
	lookups   map[*scanPattern]*lookups
	services  map[serviceCall]*keptRows
	stats     map[plan.Node]*Stats
	// misjudged lists the subqueries that gave far more rows than their estimate.
	misjudged []plan.Node

	fetchers sync.WaitGroup
	requests atomic.Int64
	// awaited is the fetch for which the operators are waiting, if any.
	awaited atomic.Pointer[fetch]
	asked   sync.Map
}

// check returns the reason, if any, for which the run cannot go on.
func (r *run) check() error {
	if r.ctx.Err() != nil {
		return context.Cause(r.ctx)
	}
	r.turn.take(r.ctx, r.budget.Pool)
	return r.exprs.Err()
}

// Spend counts work that passes on no rows, and checks the run now and then.
func (r *run) Spend(work int) error {
	const much = 256 << 10
	if r.unchecked += work; r.unchecked < much {
		return nil
	}
	r.unchecked = 0
	return r.check()
}

// Hold takes bytes until the run ends.
func (r *run) Hold(bytes int64) error { return r.own.hold(bytes) }

func (r *run) account() account { return account{budget: r.budget} }

// admit counts a request that is about to be sent.
func (r *run) admit(member *Member) error {
	if limit := r.budget.Requests; r.requests.Add(1) > limit && limit > 0 {
		return &backend.LimitError{Limit: "limits.backend_requests", Detail: fmt.Sprintf("the query needs more than %d backend requests", limit)}
	}
	r.asked.Store(member.Backend.Name(), struct{}{})
	return nil
}

func brokenAnswer(member *Member, problem string) error {
	return &backend.Error{Backend: member.Backend.Name(), Failure: backend.Broken, Err: errors.New(problem)}
}

// scope is a run with some variables fixed, as in a correlated EXISTS.
// Every row in a scope binds them.
type scope struct {
	*run
	fixed row
	// fixedSlots lists the slots that fixed binds.
	fixedSlots []int
	// nested is set for a scope that is one of many.
	nested bool
	kept   map[*step]*keptRows
	held   []*keptRows
}

// within calls evaluate in a scope that also fixes the slots that r binds.
func (s *scope) within(r row, slots []int, evaluate func(inner *scope) error) error {
	inner := &scope{run: s.run, fixed: slices.Clone(s.fixed), fixedSlots: slices.Clone(s.fixedSlots), nested: true}
	defer inner.close()
	for _, slot := range slots {
		if inner.fixed[slot].IsZero() && !r[slot].IsZero() {
			inner.fixed[slot] = r[slot]
			inner.fixedSlots = append(inner.fixedSlots, slot)
		}
	}
	return evaluate(inner)
}

// open starts a step, with the part of the hint and of the fixed variables that it can use.
func (s *scope) open(st *step, h hint) operator {
	slots := s.among(st.narrow, ascending(slices.Concat(h.slots, s.fixedSlots)))
	if len(h.slots) == 0 || len(slots) == 0 {
		h.rows = []row{s.fixed}
	}
	h.slots, h.again = slots, h.again || s.nested
	return st.open(s, h)
}

// inScope fits the rows of a leaf that knows nothing of scopes to the fixed variables.
func (s *scope) inScope(leaf operator) operator {
	if len(s.fixedSlots) == 0 {
		return leaf
	}
	return mapped{leaf, func(batch []row) ([]row, error) {
		return slices.DeleteFunc(batch, func(r row) bool { return !r.absorb(s.fixed) }), nil
	}}
}

// among drops the slots whose variables are not in a set.
func (r *run) among(vars plan.VarSet, slots []int) []int {
	return slices.DeleteFunc(slots, func(slot int) bool { return !vars.Has(r.program.vars[slot]) })
}

func (s *scope) close() {
	for _, kept := range s.held {
		kept.close()
	}
	s.held = nil
}
