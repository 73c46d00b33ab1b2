package rewrite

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
	for before := -1; before != countSources(p); {
		before = countSources(p)
		d.prune(p.Root, origins{})
		if p.Description != nil {
			d.prune(p.Description.Lookup, targetOrigins(p))
		}
	}
}

func countSources(p *plan.Plan) (count int) {
	for _, pattern := range p.Patterns {
		count += len(pattern.Sources)
	}
	return count
}

func (d *planner) prune(node plan.Node, context origins) {
	switch n := node.(type) {
	case *plan.Pattern:
		d.prunePattern(n, context)
	case *plan.Join:
		context = originsOf(n).add(context)
		for _, input := range n.Inputs {
			d.prune(input, context)
		}
	case *plan.Union, *plan.Distinct, *plan.Sort, *plan.Lateral:
		for _, input := range n.Children() {
			d.prune(*input, context)
		}
	case *plan.LeftJoin, *plan.Minus, *plan.Filter, *plan.Extend:
		left, others := *n.Children()[0], n.Children()[1:]
		d.prune(left, context)
		if len(others) > 0 {
			context = originsOf(left).add(context.among(plan.Certain(left)))
		}
		for _, other := range others {
			d.prune(*other, context)
		}
	case *plan.Group:
		d.prune(n.Input, context.among(plan.SetOf(n.Keys...)))
	default:
		for _, input := range n.Children() {
			d.prune(*input, origins{})
		}
	}
}

func (d *planner) prunePattern(pattern *plan.Pattern, context origins) {
	occurrencesOf(pattern, func(v sparql.Var, here occurrence) {
		for _, required := range context[v] {
			if len(required) == 1 && required[0].pattern == pattern && required[0].position == here.position {
				continue
			}
			for _, backend := range slices.Clone(pattern.Sources) {
				if !slices.ContainsFunc(required, func(there occurrence) bool { return d.mayMeet(here, backend, there) }) {
					pattern.Prune(backend, "none of its values for ?"+string(v)+" can join with the rest of the query")
				}
			}
		}
	})
}

// targetOrigins gives the origins of the nodes that a DESCRIBE looks up. The
// blank nodes in a description are on the backend of the triple that led to them.
func targetOrigins(p *plan.Plan) origins {
	solutions := originsOf(p.Root)
	var targets origin
	for _, target := range p.Description.Targets {
		switch {
		case !target.IsVar():
			targets = append(targets, occurrence{keys: []catalog.Key{catalog.KeyOf(target.Term)}})
		case len(solutions[target.Var]) == 0:
			return origins{}
		default:
			targets = append(targets, solutions[target.Var][0]...)
		}
	}
	if _, simple := p.Description.Lookup.(*plan.Pattern); !simple {
		return origins{} // With several graphs, a description may go on in another.
	}
	return origins{p.Description.S: {targets}}
}
