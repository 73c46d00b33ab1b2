package planner

import (
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// reducers names, for some variables, a subquery that gives all their values that matter.
type reducers = plan.VarMap[*plan.Remote]

// findSemiJoins tells each subquery which earlier subqueries its rows must agree
// with. It follows the way of a bind join's keys, so it is right where they are.
func (d *planner) findSemiJoins(node plan.Node, known reducers, found map[plan.Node]reducers) {
	known = known.Only(d.Restrictable(node))
	children := node.Children()
	switch n := node.(type) {
	case *plan.Remote:
		n.SemiJoins = map[sparql.Var]*plan.Remote{}
		for v := range known.Keys().All {
			n.SemiJoins[v] = known.Get(v)
		}
	case *plan.Join:
		for _, input := range n.Inputs {
			d.findSemiJoins(input, known, found)
			known = known.Merge(d.reducersIn(input, found), earlier)
		}
	case *plan.Union, *plan.Product, *plan.Distinct, *plan.Group:
		for _, input := range children {
			d.findSemiJoins(*input, known, found)
		}
	case *plan.LeftJoin, *plan.Minus, *plan.Filter, *plan.Extend:
		d.findSemiJoins(*children[0], known, found)
		for _, other := range children[1:] {
			d.findSemiJoins(*other, d.reducersIn(*children[0], found), found)
		}
	default:
		for _, input := range children {
			d.findSemiJoins(*input, reducers{}, found)
		}
	}
}

func earlier(first, _ *plan.Remote) *plan.Remote { return first }

// reducersIn returns the subqueries on which every solution of a node rests.
func (d *planner) reducersIn(node plan.Node, found map[plan.Node]reducers) reducers {
	if remote, ok := node.(*plan.Remote); ok {
		return plan.MapOf(d.Restrictable(remote), func(sparql.Var) *plan.Remote { return remote })
	}
	all, known := found[node]
	if !known {
		for _, input := range enterable(node) {
			all = all.Merge(d.reducersIn(*input, found), earlier)
		}
		found[node] = all
	}
	return all
}
