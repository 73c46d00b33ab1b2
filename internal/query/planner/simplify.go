package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// simplify flattens joins and unions, and drops what has no solutions.
func (d *planner) simplify(n plan.Node) plan.Node {
	for _, child := range n.Children() {
		*child = d.simplify(*child)
	}
	if filter, ok := n.(*plan.Filter); ok {
		if join, ok := d.asLookup(filter); ok {
			n = join
		} else if join, ok := d.asJoin(filter); ok {
			n = join
		}
	}
	return d.simplifyTop(n)
}

// simplifyTop simplifies a node whose inputs are simple already.
func (d *planner) simplifyTop(node plan.Node) plan.Node {
	switch n := node.(type) {
	case *plan.Join:
		return joinOf(n.Inputs)
	case *plan.Union:
		return unionOf(n.Inputs)
	case *plan.LeftJoin:
		if plan.IsEmpty(n.Left) || plan.IsEmpty(n.Right) {
			return n.Left
		}
	case *plan.Minus:
		if plan.IsEmpty(n.Left) || !d.Possible(n.Right).Meets(d.Possible(n.Left)) {
			return n.Left
		}
	case *plan.Slice:
		if n.Limit == 0 || plan.IsEmpty(n.Input) {
			return plan.Empty()
		}
	case *plan.Closure:
		if plan.IsEmpty(n.Step) && !n.Reflexive {
			return plan.Empty()
		}
	case *plan.Filter, *plan.Extend, *plan.Distinct, *plan.Sort, *plan.Lateral:
		if plan.IsEmpty(*n.Children()[0]) {
			return plan.Empty()
		}
	}
	return node
}

func joinOf(inputs []plan.Node) plan.Node {
	var flat []plan.Node
	for _, input := range inputs {
		if join, ok := input.(*plan.Join); ok {
			flat = append(flat, join.Inputs...)
		} else if !plan.IsUnit(input) {
			flat = append(flat, input)
		}
	}
	switch {
	case slices.ContainsFunc(flat, plan.IsEmpty):
		return plan.Empty()
	case len(flat) == 0:
		return plan.Unit()
	case len(flat) == 1:
		return flat[0]
	}
	return &plan.Join{Inputs: flat}
}

func unionOf(inputs []plan.Node) plan.Node {
	var flat []plan.Node
	for _, input := range inputs {
		if union, ok := input.(*plan.Union); ok {
			flat = append(flat, union.Inputs...)
		} else if !plan.IsEmpty(input) {
			flat = append(flat, input)
		}
	}
	switch len(flat) {
	case 0:
		return plan.Empty()
	case 1:
		return flat[0]
	}
	return &plan.Union{Inputs: flat}
}
