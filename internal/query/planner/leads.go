package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// leadGain is how many times fewer rows a lead must promise than the join would otherwise start with.
const leadGain = 50

// findLeads lets a top-k over a join start from the subquery that it is sorted by. Each solution extends
// a row of that subquery and sorts as the row does, so the first solutions come from the first rows.
func (d *planner) findLeads(node plan.Node, correlated bool) plan.Node {
	eachChild(node, correlated, func(child *plan.Node, correlated bool) { d.findLeads(*child, correlated) })
	n, ok := node.(*plan.Sort)
	if !ok || n.Keep == 0 || correlated || d.Nondeterministic(n.Input) || !d.ServiceTargets(n.Input).IsEmpty() {
		return node
	}
	e := d.estimator(d.estimatePattern)
	d.eachFactor(&n.Input, func(remote *plan.Remote, _ *plan.Node) {
		keys := slices.IndexFunc(n.Keys, func(key sparql.OrderKey) bool {
			return !d.canOrder(remote, []sparql.OrderKey{key}) || !d.ExprVars(key.Expr).Within(d.Certain(remote))
		})
		if keys < 0 {
			keys = len(n.Keys)
		}
		if keys == 0 || !d.canOrder(remote, n.Keys[:keys]) || n.Lead != nil || remote.Limit > 0 || remote.Group != nil || !d.Certain(remote).Meets(d.Restrictable(n.Input)) {
			return
		}
		// Estimates of large joins fall short by any factor, so only a small start counts against a lead.
		if needed := float64(n.Keep) * max(e.of(remote).rows/max(e.of(n.Input).rows, 1), 1); d.pays(leadGain*min(needed, 10*float64(n.Keep)) < e.smallestStart(n.Input)) {
			lead := *remote
			lead.Order, lead.Vars = n.Keys[:keys], d.Certain(remote).Sorted()
			n.Lead = &lead
		}
	})
	return node
}

// smallestStart estimates the rows of the input with which a join can begin.
func (d *estimator) smallestStart(node plan.Node) float64 {
	rows := d.of(node).rows
	for i, input := range factorsOf(node) {
		if own := d.smallestStart(*input); i == 0 || own < rows {
			rows = own
		}
	}
	return rows
}

// factorsOf returns the inputs of n of which each solution of n extends one solution.
func factorsOf(n plan.Node) []*plan.Node {
	if filter, ok := n.(*plan.Filter); ok {
		return []*plan.Node{&filter.Input}
	}
	return enterable(n)
}

// eachFactor visits the subqueries of which each solution of a node extends one row, whose copies all fare alike.
func (d *planner) eachFactor(node *plan.Node, visit func(remote *plan.Remote, at *plan.Node)) {
	if remote, ok := (*node).(*plan.Remote); ok {
		visit(remote, node)
	} else if !d.Varies(plan.FormulaOf(*node)) {
		for _, input := range factorsOf(*node) {
			d.eachFactor(input, visit)
		}
	}
}
