package federation

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/rewrite"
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
	if _, regex := errors.AsType[*expr.UnsupportedRegexError](err); regex || errors.Is(err, engine.ErrNoServiceTarget) {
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

// program compiles the plan when it is first needed, which for a query that is passed through may be never.
func (p *Prepared) program() *compiled {
	p.compile.Do(func() {
		c := &p.compiled
		if c.plan = p.routed; p.sole != none && p.federation.embedded(p.sole) != nil {
			c.plan = p.federation.embedded(p.sole).Plan(p.Query)
		}
		if c.program, c.err = engine.Compile(c.plan); c.err != nil {
			c.err = &QueryError{c.err}
		}
	})
	return &p.compiled
}

// Run evaluates the query, whether it could be passed through or not.
func (p *Prepared) Run(ctx context.Context) (*Result, error) { return p.run(ctx, false) }

func (p *Prepared) run(ctx context.Context, analyze bool) (*Result, error) {
	switch {
	case p.Query == nil:
		return nil, p.compiled.err
	case p.whole:
		return p.runWhole(ctx)
	}
	c := p.program()
	if c.err != nil {
		return nil, c.err
	}
	return p.start(ctx, c.program, analyze)
}

func (p *Prepared) start(ctx context.Context, program *engine.Program, analyze bool) (*Result, error) {
	f := p.federation
	setting := engine.Setting{Members: f.members, Service: p.service, Limits: f.limits, Analyze: analyze}
	result := &Result{Form: p.Query.Form}
	if p.sole != none && f.embedded(p.sole) != nil {
		setting.Store, result.sole = f.embedded(p.sole).Store(), f.nameOf(p.sole)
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
	} else if !p.Plain {
		// Its blank nodes would be in another response than their descriptions.
		return nil, &QueryError{errors.New("a DESCRIBE with a vendor's extension can only be passed through, and the backend's answer cannot be used as it is")}
	}
	routed := rewrite.Translate(&query)
	if service, ok := routed.Root.(*plan.Service); ok && query.Form == sparql.Construct {
		service.Dataset = query.Dataset
	}
	backends := make([]rewrite.Backend, len(p.federation.members))
	for i := range backends {
		backends[i].Excluded = i != p.sole
	}
	rewrite.Select(routed, backends)
	rewrite.Distribute(routed, backends)
	program, err := engine.Compile(routed)
	if err != nil {
		return nil, &QueryError{err}
	}
	return p.start(ctx, program, false)
}
