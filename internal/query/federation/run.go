package federation

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Result is the answer to a query, streamed. It must be closed.
type Result struct {
	Form sparql.Form
	// Vars names the columns of a SELECT. CONSTRUCT and DESCRIBE give subject, predicate and object.
	Vars []sparql.Var
	// Boolean is the answer to an ASK.
	Boolean bool

	rows backend.Rows
	// run is nil if the rows come straight from a backend.
	run  *engine.Result
	sole string
}

// Next returns a row that is valid until the next call, or io.EOF after a complete answer.
func (r *Result) Next() ([]rdf.Term, error) {
	if r.rows == nil {
		return nil, io.EOF
	}
	row, err := r.rows.Next()
	if err != nil {
		err = asQueryError(err)
	}
	return row, err
}

func asQueryError(err error) error {
	_, unsupported := errors.AsType[*expr.UnsupportedError](err)
	if _, regex := errors.AsType[*expr.UnsupportedRegexError](err); regex || unsupported || errors.Is(err, engine.ErrNoServiceTarget) {
		return &QueryError{err}
	}
	return err
}

// Ready is false if Next is likely to wait, which is the time to flush.
func (r *Result) Ready() bool { return r.run == nil || r.run.Ready() }

// Asked names the backends that have been asked so far.
func (r *Result) Asked() []string {
	var names []string
	if r.run != nil {
		names = r.run.Asked()
	}
	if r.sole != "" && !slices.Contains(names, r.sole) {
		names = append(names, r.sole)
	}
	return names
}

// Close stops the work that is left.
func (r *Result) Close() {
	if r.rows != nil {
		r.rows.Close()
	}
}

// Run evaluates the query, whether it could be passed through or not.
func (p *Prepared) Run(ctx context.Context) (*Result, error) { return p.run(ctx, false) }

func (p *Prepared) run(ctx context.Context, analyze bool) (*Result, error) {
	if p.Route.delegates() && p.Route != Unparsed {
		return p.runWhole(ctx)
	}
	program, err := p.program()
	if err != nil {
		return nil, err
	}
	return p.start(ctx, program, analyze)
}

func (p *Prepared) start(ctx context.Context, program *engine.Program, analyze bool) (*Result, error) {
	f := p.federation
	setting := engine.Setting{Members: f.members, Service: p.service, Limits: f.limits, Analyze: analyze, Footprint: footprintOf(p.request.Text)}
	result := &Result{Form: p.Query.Form}
	if p.Route == Scanned {
		setting.Index, result.sole = f.capabilitiesOf(p.sole).Index, p.Member()
	}
	run, err := program.Run(ctx, setting)
	if err != nil {
		return nil, asQueryError(err)
	}
	result.Vars, result.Boolean, result.run = run.Vars, run.Boolean, run
	if result.Form != sparql.Ask {
		result.rows = run
	}
	return result, nil
}

// runWhole has the sole backend evaluate a query that we cannot take apart.
func (p *Prepared) runWhole(ctx context.Context) (*Result, error) {
	source := p.federation.members[p.sole].Backend
	result := &Result{Form: p.Query.Form, sole: source.Name()}
	var err error
	switch p.Query.Form {
	case sparql.Ask:
		result.Boolean, err = source.Ask(ctx, p.Query)
	case sparql.Select:
		result.Vars = p.Query.Vars()
		result.rows, err = source.Select(ctx, p.Query)
	default:
		return p.runGraphForm(ctx)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// runGraphForm has the sole backend find the solutions, and builds the graph here.
func (p *Prepared) runGraphForm(ctx context.Context) (*Result, error) {
	query := *p.Query
	if query.Form == sparql.Construct {
		query.Pattern = &sparql.Service{Endpoint: sparql.Node{Term: rdf.IRI(memberScheme + p.federation.nameOf(p.sole))}, Input: query.Pattern}
	} else if p.Route != Proxied {
		// Its blank nodes would be in another response than their descriptions.
		return nil, &QueryError{errors.New("a DESCRIBE with a vendor's extension can only be passed through, and the backend's answer cannot be used as it is")}
	}
	routed := planner.Translate(&query)
	if service, ok := routed.Root.(*plan.Service); ok && query.Form == sparql.Construct {
		service.Dataset = query.Dataset
	}
	backends := make([]planner.Member, len(p.federation.members))
	for i := range backends {
		backends[i].Excluded = i != p.sole
	}
	planner.Select(routed, backends)
	if _, err := planner.Distribute(ctx, routed, backends); err != nil {
		return nil, err
	}
	program, err := compile(ctx, routed)
	if err != nil {
		return nil, err
	}
	return p.start(ctx, program, false)
}

func (p *Prepared) compile(ctx context.Context) (err error) {
	if p.plan = p.routed; p.Route.delegates() {
		return nil
	}
	if p.Route == Scanned {
		if p.plan, err = planner.ForIndex(ctx, p.Query, p.federation.capabilitiesOf(p.sole).Index); err != nil {
			return err
		}
	}
	if p.Route == Forwarded {
		p.program = sync.OnceValues(func() (*engine.Program, error) { return compile(context.Background(), p.plan) })
		return nil
	}
	program, err := compile(ctx, p.plan)
	p.program = func() (*engine.Program, error) { return program, nil }
	return err
}

func compile(ctx context.Context, p *plan.Plan) (*engine.Program, error) {
	program, err := engine.Compile(ctx, p)
	if err != nil && ctx.Err() == nil {
		err = &QueryError{err}
	}
	return program, err
}
