package rewrite

import (
	"maps"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

type feeders = map[sparql.Var]*plan.Remote

// findFeeders tells each subquery which earlier subqueries its rows must agree
// with. It follows the way of a bind join's keys, so it is right where they are.
func findFeeders(node plan.Node, known feeders) {
	if len(known) > 0 {
		restrictable := plan.Restrictable(node)
		known = maps.Clone(known)
		maps.DeleteFunc(known, func(v sparql.Var, _ *plan.Remote) bool { return !restrictable[v] })
	}
	children := node.Children()
	switch n := node.(type) {
	case *plan.Remote:
		n.SemiJoins = known
	case *plan.Join:
		for _, input := range n.Inputs {
			findFeeders(input, known)
			known = feedersIn(input, known)
		}
	case *plan.Union, *plan.Product, *plan.Distinct, *plan.Group:
		for _, input := range children {
			findFeeders(*input, known)
		}
	case *plan.LeftJoin, *plan.Minus, *plan.Filter, *plan.Extend:
		findFeeders(*children[0], known)
		for _, other := range children[1:] {
			findFeeders(*other, feedersIn(*children[0], nil))
		}
	default:
		for _, input := range children {
			findFeeders(*input, nil)
		}
	}
}

// feedersIn adds, to a copy of known, the subqueries on which every solution of a node rests.
func feedersIn(node plan.Node, known feeders) feeders {
	all := feeders{}
	maps.Copy(all, known)
	var collect func(plan.Node)
	collect = func(node plan.Node) {
		remote, ok := node.(*plan.Remote)
		if !ok {
			for _, input := range enterable(node) {
				collect(*input)
			}
			return
		}
		for v := range plan.Restrictable(remote) {
			if all[v] == nil {
				all[v] = remote
			}
		}
	}
	collect(node)
	return all
}
