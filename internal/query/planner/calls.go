package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// sendCall moves the BIND of a function that only backends have into the subquery that gives its arguments,
// if all its sources know the function. A row then has the value before it is joined, and not after.
func (d *planner) sendCall(n *plan.Extend) (plan.Node, bool) {
	call, ok := n.Value.Expr.(*sparql.Extension)
	if !ok || expr.Supports(call.IRI) || len(n.Value.Tests) > 0 || slices.ContainsFunc(call.Args, func(arg sparql.Expr) bool { return !portable(arg) }) {
		return nil, false
	}
	reads := d.Reads(n.Value).Intersect(d.Possible(n.Input))
	var into func(at *plan.Node) bool
	into = func(at *plan.Node) bool {
		defer d.changed(*at)
		if remote, ok := (*at).(*plan.Remote); ok {
			if slices.ContainsFunc(d.sourcesOf(remote.Body), func(i int) bool { return !backend.Listed(d.members[i].Extensions, call.IRI) }) {
				return false
			}
			*at = &plan.Remote{Body: &plan.Extend{Input: remote.Body, Var: n.Var, Value: n.Value}, Overlap: remote.Overlap, Hints: remote.Hints}
			return true
		}
		if filter, ok := (*at).(*plan.Filter); ok {
			return into(&filter.Input)
		}
		return slices.ContainsFunc(enterable(*at), func(input *plan.Node) bool { return reads.Within(d.Certain(*input)) && into(input) })
	}
	if plan.IsEmpty(n.Input) || d.Mentioned(n.Input).Has(n.Var) || !into(&n.Input) {
		return nil, false
	}
	return n.Input, true
}
