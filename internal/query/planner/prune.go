package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// pruneByJoins drops a backend from a pattern when none of its matches can
// agree with what the pattern is joined to. Each drop may allow others, so it
// runs to a fixed point.
//
// The context of a node holds origins that a solution's variable, if bound,
// must have for the solution to matter. It never crosses a LIMIT, and enters
// the right side of OPTIONAL, MINUS and EXISTS only for variables that the
// left side certainly binds: otherwise a lost row would let another one through.
func (d *planner) pruneByJoins(p *plan.Plan) {
	for before := -1; before != countSources(p) && !d.cancelled(); {
		before = countSources(p)
		d.prune(p.Root, origins{}, false)
		if p.Description != nil {
			d.prune(p.Description.Lookup, d.targetOrigins(p), false)
		}
	}
}

func countSources(p *plan.Plan) (count int) {
	for _, pattern := range p.Patterns {
		count += len(pattern.Sources)
	}
	return count
}

// prune is told whether the context includes the node's own origins already.
func (d *planner) prune(node plan.Node, context origins, included bool) {
	switch n := node.(type) {
	case *plan.Pattern:
		d.prunePattern(n, context)
	case *plan.Join:
		if !included {
			context = together(d.originsOf(n), context)
		}
		for _, input := range n.Inputs {
			d.prune(input, context, true)
		}
	case *plan.Union, *plan.Distinct, *plan.Sort, *plan.Lateral:
		for _, input := range n.Children() {
			d.prune(*input, context, false)
		}
	case *plan.LeftJoin, *plan.Minus, *plan.Filter, *plan.Extend:
		left, others := *n.Children()[0], n.Children()[1:]
		d.prune(left, context, included)
		for _, other := range others {
			read := d.Mentioned(*other)
			d.prune(*other, together(d.originsOf(left).Only(read), context.Only(d.Certain(left).Intersect(read))), false)
		}
	case *plan.Group:
		d.prune(n.Input, context.Only(d.SetOf(n.Keys...)), false)
	default:
		for _, input := range n.Children() {
			d.prune(*input, origins{}, false)
		}
	}
}

func (d *planner) prunePattern(pattern *plan.Pattern, context origins) {
	occurrencesOf(pattern, func(v sparql.Var, here occurrence) {
		for _, required := range context.Get(v) {
			if d.cancelled() || len(required) == 1 && required[0].place == here.place {
				continue
			}
			tests := make([]func(int) bool, len(required))
			for i, there := range required {
				tests[i] = d.meets(here.place, there)
			}
			pattern.PruneIf("none of its values for ?"+string(v)+" can join with the rest of the query", func(backend int) bool {
				return !slices.ContainsFunc(tests, func(meets func(int) bool) bool { return meets(backend) })
			})
		}
	})
}

// targetOrigins gives the origins of the nodes that a DESCRIBE looks up. The
// blank nodes in a description are on the backend of the triple that led to them.
func (d *planner) targetOrigins(p *plan.Plan) origins {
	solutions := d.originsOf(p.Root)
	var targets origin
	for _, target := range p.Description.Targets {
		switch {
		case !target.IsVar():
			targets = append(targets, occurrence{keys: []catalog.Key{catalog.KeyOf(target.Term)}})
		case len(solutions.Get(target.Var)) == 0:
			return origins{}
		default:
			targets = append(targets, solutions.Get(target.Var)[0]...)
		}
	}
	if _, simple := p.Description.Lookup.(*plan.Pattern); !simple {
		return origins{} // With several graphs, a description may go on in another.
	}
	return d.originsFor(p.Description.S, []origin{targets})
}
