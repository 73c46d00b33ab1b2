package engine

import (
	"context"
	"hash/maphash"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Result is the answer to a query, streamed. It must be closed, and is for one goroutine at a time.
type Result struct {
	Form sparql.Form
	// Vars names the columns of a SELECT. CONSTRUCT and DESCRIBE give subject, predicate and object.
	Vars []sparql.Var
	// Boolean is the answer to an ASK.
	Boolean bool

	scope  *scope
	cancel context.CancelFunc
	input  operator
	batch  []row
	terms  []rdf.Term
	err    error
}

// Run starts the program. It answers an ASK at once; any other form fails in Next.
func (p *Program) Run(ctx context.Context, setting Setting) (*Result, error) {
	shared, nested := ctx.Value(budgetKey{}).(*budget)
	if !nested {
		shared = &budget{Limits: setting.Limits, bill: backend.MeterOf(ctx).Bill()}
		ctx = backend.WithMemory(context.WithValue(ctx, budgetKey{}, shared), shared)
		ctx, _ = backend.WithLimit(ctx, setting.Limits.Requests)
	}
	r := &run{Setting: setting, program: p, budget: shared, exprs: expr.NewContext(p.plan.Base), seed: maphash.MakeSeed(),
		remotes: map[*remote]*remoteState{}, snapshots: map[int]*snapshot{}, services: map[serviceCall]*keptRows{}, stats: map[plan.Node]*Stats{}}
	r.top = &scope{run: r, fixed: make(row, p.width)}
	result := &Result{Form: p.plan.Form, Vars: p.plan.Vars, scope: r.top, terms: make([]rdf.Term, len(p.output))}
	if r.ctx, result.cancel = context.WithCancel(ctx); !nested {
		shared.ctx = r.ctx
	}
	r.own, r.exprs.Account = r.account(), r
	if err := r.Hold(setting.Footprint + int64(max(p.steps-freeSteps, 0))*stepBytes); err != nil {
		r.own.release()
		result.cancel()
		return nil, err
	}
	result.input = r.top.open(p.root, hint{})
	if p.answer != nil {
		result.input = p.answer(r.top, result.input)
	}
	if p.plan.Form == sparql.Ask {
		defer result.Close()
		_, err := result.Next()
		if result.Boolean = err == nil; err != nil && !isEnd(err) {
			return nil, err
		}
	}
	return result, nil
}

// Next returns a row that is valid until the next call, or io.EOF after a complete answer.
func (r *Result) Next() ([]rdf.Term, error) {
	if len(r.batch) == 0 && r.err == nil {
		r.batch, r.err = r.input.Next()
		if fatal := r.scope.exprs.Err(); fatal != nil {
			r.err = fatal
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	for i, slot := range r.scope.program.output {
		r.terms[i] = r.batch[0][slot]
	}
	r.batch = r.batch[1:]
	return r.terms, nil
}

// Ready reports whether Next will return without waiting.
func (r *Result) Ready() bool { return len(r.batch) > 0 || r.err != nil }

// Asked names the backends that have been sent a request so far.
func (r *Result) Asked() []string {
	var names []string
	for name := range r.scope.asked.Range {
		names = append(names, name.(string))
	}
	slices.Sort(names)
	return names
}

// Stats returns what a node did in an analysed run, or nil if it did not run.
func (r *Result) Stats(node plan.Node) *Stats { return r.scope.stats[node] }

// Close cancels the requests that still run and waits for them to end.
func (r *Result) Close() {
	r.cancel()
	r.input.Close()
	r.scope.turn.giveBack()
	r.scope.fetchers.Wait()
	r.scope.close()
	for _, file := range r.scope.files {
		r.scope.budget.bill.Spill(file.Size())
		file.Close()
	}
	for _, known := range r.scope.lookups {
		known.memory.release()
	}
	r.scope.own.release()
	if r.batch, r.scope.files = nil, nil; r.err == nil {
		r.err = context.Canceled
	}
}

// stepBytes is what an operator takes beside the rows that it accounts for: a stack, and a small batch.
// The few that any query has are bounded by admission.
const stepBytes, freeSteps = 16 << 10, 16
