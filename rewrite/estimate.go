package rewrite

import (
	"maps"
	"math"
	"slices"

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
	filterPasses    = 0.5
	stepsOfClosure  = 4
)

// estimate is a node's expected size, and how many values its variables take.
// A variable that is not listed has as many as there are rows.
type estimate struct {
	rows   float64
	spread map[sparql.Var]float64
}

func (e estimate) spreadOf(v sparql.Var) float64 {
	if spread, known := e.spread[v]; known {
		return max(min(spread, e.rows), 1)
	}
	return max(e.rows, 1)
}

// perRow estimates the solutions that agree with one row that binds vars.
func (e estimate) perRow(vars plan.VarSet) float64 {
	rows := e.rows
	for _, v := range vars.Sorted() {
		rows /= e.spreadOf(v)
	}
	return rows
}

// estimator extends the estimates of patterns to whole plans.
type estimator func(*plan.Pattern) estimate

func (pattern estimator) of(node plan.Node) estimate {
	switch n := node.(type) {
	case *plan.Pattern:
		return pattern(n)
	case *plan.Remote:
		if n.Group != nil {
			return pattern.of(n.Group)
		}
		return pattern.of(n.Body)
	case *plan.Values:
		return allDifferent(float64(len(n.Rows)), n.Vars)
	case *plan.Service:
		return allDifferent(rowsOfService, n.Vars)
	case *plan.Scan:
		inputs := make([]plan.Node, len(n.Patterns))
		for i, p := range n.Patterns {
			inputs[i] = p
		}
		return pattern.ofJoin(&plan.Join{Inputs: inputs})
	case *plan.Join, *plan.Product, *plan.Lateral:
		return pattern.ofJoin(n)
	case *plan.Union:
		total := estimate{spread: map[sparql.Var]float64{}}
		for _, input := range n.Inputs {
			total.add(pattern.of(input))
		}
		return total
	case *plan.Closure:
		return pattern.ofClosure(n)
	}
	e := pattern.of(*node.Children()[0])
	switch n := node.(type) {
	case *plan.Filter:
		e.rows *= filterPasses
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

func allDifferent(rows float64, vars []sparql.Var) estimate {
	e := estimate{rows: rows, spread: map[sparql.Var]float64{}}
	for _, v := range vars {
		e.spread[v] = rows
	}
	return e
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
	for v := range other.spread {
		e.spread[v] += other.spreadOf(v)
	}
}

// ofJoin assumes that of two sets of values the smaller lies within the larger.
func (pattern estimator) ofJoin(n plan.Node) estimate {
	joined := allDifferent(1, nil)
	for _, input := range n.Children() {
		e := pattern.of(*input)
		if len(e.spread) > len(joined.spread) {
			joined, e = e, joined
		}
		rows := min(joined.rows*e.rows, math.MaxFloat32)
		for _, v := range slices.Sorted(maps.Keys(e.spread)) {
			spread := e.spreadOf(v)
			if _, shared := joined.spread[v]; shared {
				rows /= max(joined.spreadOf(v), spread)
				spread = min(joined.spreadOf(v), spread)
			}
			joined.spread[v] = spread
		}
		joined.rows = rows
	}
	return joined
}

func (pattern estimator) ofClosure(n *plan.Closure) estimate {
	step := pattern.of(n.Step)
	e := estimate{rows: step.rows * stepsOfClosure, spread: map[sparql.Var]float64{}}
	for _, end := range []struct {
		node   sparql.Node
		spread float64
	}{{n.Subject, step.spreadOf(n.From)}, {n.Object, step.spreadOf(n.To)}} {
		if end.node.IsVar() {
			e.spread[end.node.Var] = end.spread
		} else {
			e.rows /= end.spread
		}
	}
	if n.Nodes != nil {
		e.rows += pattern.of(n.Nodes).rows
	}
	return e
}

func (d *planner) estimatePattern(pattern *plan.Pattern) estimate {
	total := estimate{spread: map[sparql.Var]float64{}}
	for _, backend := range pattern.Sources {
		total.add(d.estimateAt(pattern, backend))
	}
	return total
}

func (d *planner) estimateAt(pattern *plan.Pattern, backend int) estimate {
	route := pattern.Routes[backend]
	switch {
	case !pattern.Has(backend):
		return allDifferent(0, nil)
	case route.Counted:
	case !pattern.S.IsVar():
		return guessSpread(pattern, rowsOfSubject)
	case !pattern.O.IsVar() && pattern.P.Term.Value() != rdf.Type:
		return guessSpread(pattern, rowsOfObject)
	default:
		return guessSpread(pattern, rowsOfPredicate)
	}
	e := guessSpread(pattern, route.Rows)
	occurrencesOf(pattern, func(v sparql.Var, o occurrence) {
		if distinct := d.terms(o, backend).Distinct(); distinct > 0 && pattern.S.IsVar() && pattern.O.IsVar() {
			e.spread[v] = distinct
		}
	})
	return e
}

// guessSpread takes subjects to have few triples each, and objects more.
func guessSpread(pattern *plan.Pattern, rows float64) estimate {
	e := estimate{rows: rows, spread: map[sparql.Var]float64{}}
	for i, exponent := range [...]float64{0.95, 0.3, 0.8, 0.1} {
		if node := pattern.Nodes()[i]; node.IsVar() {
			e.spread[node.Var] = math.Pow(rows, exponent)
		}
	}
	if len(e.spread) == 1 {
		for v := range e.spread {
			e.spread[v] = rows
		}
	}
	return e
}
