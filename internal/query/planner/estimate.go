package planner

import (
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Guesses, for what no catalog has counted.
const (
	rowsOfSubject   = 10
	rowsOfObject    = 1e3
	rowsOfPredicate = 1e5
	rowsOfService   = 1e7
	rowsOfSearch    = 10
	filterPasses    = 0.5
	searchPasses    = 0.05
	stepsOfClosure  = 4
)

// estimate is a node's expected size, and how many values its variables take.
// A variable that is not listed has as many as there are rows.
type estimate struct {
	rows   float64
	spread plan.VarMap[float64]
}

func (e estimate) spreadOf(v sparql.Var) float64 {
	if e.spread.Keys().Has(v) {
		return max(min(e.spread.Get(v), e.rows), 1)
	}
	return max(e.rows, 1)
}

// perRow estimates the solutions that agree with one row that binds vars.
func (e estimate) perRow(vars plan.VarSet) float64 {
	rows := e.rows
	for v := range vars.All {
		rows /= e.spreadOf(v)
	}
	return rows
}

// estimator extends the estimates of patterns to whole plans.
type estimator struct {
	*planner
	pattern func(*plan.Pattern) estimate
	known   map[plan.Node]estimate
}

func (d *planner) estimator(pattern func(*plan.Pattern) estimate) *estimator {
	return &estimator{d, pattern, map[plan.Node]estimate{}}
}

func (d *estimator) of(node plan.Node) estimate {
	e, known := d.known[node]
	if !known {
		e = d.derive(node)
		d.known[node] = e
	}
	return e
}

func (d *estimator) derive(node plan.Node) estimate {
	switch n := node.(type) {
	case *plan.Pattern:
		return d.pattern(n)
	case *plan.Remote:
		return d.of(n.Whole())
	case *plan.Values:
		return d.allDifferent(float64(len(n.Rows)), n.Vars)
	case *plan.Service:
		if n.Search {
			return d.allDifferent(rowsOfSearch, n.Vars)
		}
		return d.allDifferent(rowsOfCall(n.Pattern), n.Vars)
	case *plan.Scan:
		inputs := make([]plan.Node, len(n.Patterns))
		for i, p := range n.Patterns {
			inputs[i] = p
		}
		return d.ofJoin(&plan.Join{Inputs: inputs})
	case *plan.Join, *plan.Product, *plan.Lateral:
		return d.ofJoin(n)
	case *plan.Union:
		total := estimate{}
		for _, input := range n.Inputs {
			total.add(d.of(input))
		}
		return total
	case *plan.Closure:
		return d.ofClosure(n)
	}
	e := d.of(*node.Children()[0])
	switch n := node.(type) {
	case *plan.Filter:
		e.rows *= e.passing(n.Condition.Expr)
	case *plan.Slice:
		if n.Limit != sparql.NoLimit {
			e.rows = min(e.rows, float64(n.Limit))
		}
	case *plan.Group:
		e.rows = min(max(e.rows, 1), e.combinations(n.Keys))
	case *plan.Distinct:
		e.rows = min(e.rows, e.combinations(n.Vars))
	}
	return e
}

// passing guesses the share of rows for which a condition holds.
func (e estimate) passing(condition sparql.Expr) float64 {
	call, ok := condition.(*sparql.Call)
	if !ok {
		return filterPasses
	}
	switch call.Func {
	case "CONTAINS", "STRSTARTS", "STRENDS", "REGEX":
		return searchPasses
	case "=", "SAMETERM", "IN":
		if v, values := listedBy(call); v != "" {
			return min(float64(values)/e.spreadOf(v), filterPasses)
		}
	}
	return filterPasses
}

// listedBy returns the variable that an equality, perhaps of its text, allows only so many constants for.
func listedBy(equality *sparql.Call) (v sparql.Var, values int) {
	for _, arg := range equality.Args {
		if text, ok := arg.(*sparql.Call); ok && text.Func == "STR" {
			arg = text.Args[0]
		}
		if _, ok := arg.(sparql.Constant); ok {
			values++
		} else {
			v, _ = arg.(sparql.Var)
		}
	}
	if values != len(equality.Args)-1 {
		return "", 0
	}
	return v, values
}

func (e estimate) combinations(vars []sparql.Var) float64 {
	count := 1.0
	for _, v := range vars {
		count *= e.spreadOf(v)
	}
	return count
}

func (e *estimate) add(other estimate) {
	e.rows += other.rows
	e.spread = e.spread.With(other.spread.Keys(), func(v sparql.Var) float64 { return e.spread.Get(v) + other.spreadOf(v) })
}

func (d *planner) allDifferent(rows float64, vars []sparql.Var) estimate {
	return estimate{rows, plan.MapOf(d.SetOf(vars...), func(sparql.Var) float64 { return rows })}
}

// ofJoin assumes that of two sets of values the smaller lies within the larger.
func (d *estimator) ofJoin(n plan.Node) estimate {
	joined := estimate{rows: 1}
	for _, input := range n.Children() {
		e := d.of(*input)
		if e.spread.Keys().Len() > joined.spread.Keys().Len() {
			joined, e = e, joined
		}
		rows := min(joined.rows*e.rows, math.MaxFloat32)
		spread := joined.spread.With(e.spread.Keys(), func(v sparql.Var) float64 {
			if !joined.spread.Keys().Has(v) {
				return e.spreadOf(v)
			}
			rows /= max(joined.spreadOf(v), e.spreadOf(v))
			return min(joined.spreadOf(v), e.spreadOf(v))
		})
		joined = estimate{rows, spread}
	}
	return joined
}

func (d *estimator) ofClosure(n *plan.Closure) estimate {
	step := d.of(n.Step)
	e := estimate{rows: step.rows * stepsOfClosure, spread: plan.MapOf(d.VarsOf(n.Subject, n.Object), func(v sparql.Var) float64 {
		if v == n.Object.Var {
			return step.spreadOf(n.To)
		}
		return step.spreadOf(n.From)
	})}
	if !n.Subject.IsVar() {
		e.rows /= step.spreadOf(n.From)
	}
	if !n.Object.IsVar() {
		e.rows /= step.spreadOf(n.To)
	}
	if n.Nodes != nil {
		e.rows += d.of(n.Nodes).rows
	}
	return e
}

func (d *planner) estimatePattern(pattern *plan.Pattern) estimate {
	var total sizes
	for _, backend := range pattern.Sources {
		own := d.sizesAt(pattern, backend)
		total.rows += own.rows
		for i, spread := range own.spread {
			total.spread[i] += max(min(spread, own.rows), 1)
		}
	}
	return d.estimateOf(pattern, total)
}

func (d *planner) estimateAt(pattern *plan.Pattern, backend int) estimate {
	if !pattern.Has(backend) {
		return estimate{}
	}
	return d.estimateOf(pattern, d.sizesAt(pattern, backend))
}

// sizes is the estimate of one pattern, by position.
type sizes struct {
	rows   float64
	spread [4]float64
}

func (d *planner) estimateOf(pattern *plan.Pattern, s sizes) estimate {
	return estimate{s.rows, plan.MapOf(d.Possible(pattern), func(v sparql.Var) (spread float64) {
		for i, node := range pattern.Nodes() {
			if node.Var == v {
				spread = s.spread[i]
			}
		}
		return spread
	})}
}

func (d *planner) sizesAt(pattern *plan.Pattern, backend int) sizes {
	route := &pattern.Routes[backend]
	switch {
	case !pattern.Has(backend):
		return sizes{}
	case route.Rows > 0:
	case !pattern.S.IsVar():
		return sizes{rows: rowsOfSubject}.completed(pattern)
	case !pattern.O.IsVar() && pattern.P.Term.Value() != rdf.Type:
		return sizes{rows: rowsOfObject}.completed(pattern)
	default:
		return sizes{rows: rowsOfPredicate}.completed(pattern)
	}
	s := sizes{rows: route.Rows}
	if pattern.S.IsVar() && pattern.O.IsVar() {
		for at, terms := range route.Terms {
			s.spread[at] = terms.Distinct()
		}
	}
	return s.completed(pattern)
}

// completed guesses the spreads that are not known: subjects have few triples each, and objects more.
func (s sizes) completed(pattern *plan.Pattern) sizes {
	vars := [...]sparql.Var{pattern.S.Var, pattern.P.Var, pattern.O.Var, pattern.Graph.Var}
	for i, exponent := range [...]float64{0.95, 0.3, 0.8, 0.1} {
		switch {
		case vars[i] == "" || s.spread[i] > 0:
		case slices.ContainsFunc(vars[:], func(v sparql.Var) bool { return v != "" && v != vars[i] }):
			s.spread[i] = math.Pow(s.rows, exponent)
		default:
			s.spread[i] = s.rows
		}
	}
	return s
}

// rowsOfCall guesses the size of a SERVICE. Nothing has counted it and its answer is held whole, so it passes
// for small only by a sign that seldom misleads: a LIMIT, a constant subject, or a search for a text.
func rowsOfCall(pattern sparql.Pattern) float64 {
	switch p := pattern.(type) {
	case *sparql.BGP:
		if slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool {
			magic := backend.IsMagicPredicate(t.P.Term.Value())
			return !t.S.IsVar() && !magic || t.S.IsVar() && magic && (t.O.Term.IsLiteral() || t.P.Term.Value() == "http://jena.apache.org/text#query")
		}) {
			return rowsOfObject
		}
	case *sparql.Slice:
		if p.Limit != sparql.NoLimit {
			return min(float64(p.Limit), rowsOfCall(p.Input))
		}
	case *sparql.Join:
		return min(rowsOfCall(p.Left), rowsOfCall(p.Right))
	case *sparql.Union:
		return min(rowsOfCall(p.Left)+rowsOfCall(p.Right), rowsOfService)
	case *sparql.LeftJoin:
		return rowsOfCall(p.Left)
	case *sparql.Filter:
		return rowsOfCall(p.Input)
	case *sparql.Extend:
		return rowsOfCall(p.Input)
	case *sparql.Service:
		return rowsOfCall(p.Input)
	}
	return rowsOfService
}
