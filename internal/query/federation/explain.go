package federation

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Explanation says how a query is answered, and why.
type Explanation struct {
	// Refused is why the query would not be answered, if so.
	Refused string `json:"refused,omitempty"`
	// Shape is the query's digest. Rule, which the caller fills in, describes the rule for that.
	Shape string `json:"shape,omitempty"`
	Rule  string `json:"rule,omitempty"`
	// Backend is set if one backend answers the whole query, for Reason.
	Backend string `json:"backend,omitempty"`
	Reason  string `json:"reason,omitempty"`
	// Passthrough is set if that backend gets the request unchanged.
	Passthrough bool     `json:"passthrough"`
	Backends    []string `json:"backends"`
	Pruned      []string `json:"pruned"`
	// Missing are left out although they might contribute.
	Missing  []string        `json:"missing,omitempty"`
	Patterns []PatternRoutes `json:"patterns"`
	Plan     *plan.Operator  `json:"plan,omitempty"`
	// Nowhere lists the query's predicates that no backend has.
	Nowhere []string `json:"nowhere,omitempty"`
	// Notes say why work stays in the gateway, and what would change that.
	Notes []string `json:"notes,omitempty"`
	// Total and Error are the outcome of an analysed run.
	Total *plan.Measures `json:"total,omitempty"`
	Error string         `json:"error,omitempty"`
	// Answer is that of an analysed ASK, which has no rows.
	Answer *bool `json:"answer,omitempty"`
}

// PatternRoutes says for one triple pattern what became of each backend.
type PatternRoutes struct {
	Pattern  string     `json:"pattern"`
	Backends []Decision `json:"backends"`
	// Unmatched is set if no backend has a match for the pattern by itself.
	Unmatched bool `json:"unmatched,omitempty"`
}

// Decision is why a backend was kept or pruned.
type Decision struct {
	Name   string `json:"name"`
	Kept   bool   `json:"kept"`
	Reason string `json:"reason"`
	// Rows is the catalog's estimate, if it has one.
	Rows float64 `json:"estimated_rows,omitempty"`
}

func measuresOf(rows int64, traffic *backend.Meter, took time.Duration) *plan.Measures {
	m := &plan.Measures{Rows: rows, Milliseconds: float64(took.Microseconds()) / 1000}
	m.Requests, m.Bytes = traffic.Totals()
	return m
}

// mostExplained bounds the bytes of patterns, reasons and subqueries in an Explanation.
const mostExplained = 16 << 20

// Explain describes a request's way. With analyze it also runs the query and
// measures it. The only error is a *sparql.SyntaxError.
func (f *Federation) Explain(ctx context.Context, request Request, analyze bool) (*Explanation, error) {
	e := &Explanation{Backends: []string{}, Pruned: []string{}, Patterns: []PatternRoutes{}}
	p, err := f.Prepare(ctx, request)
	if syntax := (*sparql.SyntaxError)(nil); errors.As(err, &syntax) {
		return nil, err
	}
	if err != nil {
		e.Refused = err.Error()
		return e, nil //nolint:nilerr // The refusal is what is explained.
	}
	e.Backends, e.Pruned, e.Passthrough = append(e.Backends, p.Backends...), append(e.Pruned, p.Pruned...), p.Route.Forwards()
	if e.Shape, e.Nowhere = p.Shape, p.Nowhere; p.Route == Unparsed {
		e.Shape = digest.TextShape(request.Text)
	}
	if p.sole != none {
		e.Backend, e.Reason, e.Missing = f.nameOf(p.sole), p.reason, p.Missing
	}
	room := new(plan.Room(mostExplained))
	if p.routed != nil {
		for _, pattern := range p.routed.Patterns {
			e.Patterns = append(e.Patterns, f.routesOf(pattern, room))
		}
	}
	d := plan.Describer{Name: f.nameOf, Room: room}
	if analyze && p.Route != Unparsed {
		d.Measures = p.analyze(ctx, e).measures
	}
	if !p.Route.delegates() {
		e.Plan = d.Plan(p.plan)
	}
	if p.Route == Evaluated {
		e.Notes = p.plan.Notes
	}
	return e, nil
}

func (f *Federation) routesOf(pattern *plan.Pattern, room *plan.Room) PatternRoutes {
	routes := PatternRoutes{Pattern: room.Text(pattern.String), Unmatched: !slices.ContainsFunc(pattern.Routes, func(r plan.Route) bool { return r.Selected && r.Reason != reasonNoMatch })}
	for i, route := range pattern.Routes {
		decision := Decision{Name: f.nameOf(i), Kept: pattern.Has(i), Reason: room.Text(func() string { return route.Reason })}
		if decision.Kept && route.Counted {
			decision.Rows = route.Rows
		}
		routes.Backends = append(routes.Backends, decision)
	}
	return routes
}

// analyze runs the query to its end, and returns the closed result if there was one.
func (p *Prepared) analyze(ctx context.Context, e *Explanation) *Result {
	ctx, traffic := backend.WithMeter(ctx)
	began, rows := time.Now(), int64(0)
	result, err := p.run(ctx, true)
	if err == nil {
		defer result.Close()
		if result.Form == sparql.Ask {
			e.Answer = &result.Boolean
		}
		for _, err = result.Next(); err == nil; _, err = result.Next() {
			rows++
		}
	}
	if err != io.EOF { //nolint:errorlint // A wrapped EOF is a response that was cut short.
		e.Error = err.Error()
	}
	e.Total = measuresOf(rows, traffic, time.Since(began))
	return result
}

func (r *Result) measures(node plan.Node) *plan.Measures {
	if r == nil || r.run == nil || r.run.Stats(node) == nil {
		return nil
	}
	stats := r.run.Stats(node)
	return measuresOf(stats.Rows, stats.Traffic, stats.Time)
}
