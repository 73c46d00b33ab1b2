package planner

import "github.com/sparqlsieve/sparqlsieve/internal/query/plan"

// gatherScans makes one Scan of the connected patterns in each join, and sinks the filters.
func (d *planner) gatherScans(node plan.Node) plan.Node {
	if pattern, ok := node.(*plan.Pattern); ok {
		return &plan.Scan{Patterns: []*plan.Pattern{pattern}}
	}
	if join, ok := node.(*plan.Join); ok {
		return d.gatherJoin(join)
	}
	for _, child := range node.Children() {
		*child = d.gatherScans(*child)
	}
	if filter, ok := node.(*plan.Filter); ok {
		return d.sink(filter, func(*plan.Filter) (plan.Node, bool) { return nil, false })
	}
	return node
}

func (d *planner) gatherJoin(n *plan.Join) plan.Node {
	var patterns []*plan.Pattern
	var inputs []plan.Node
	for _, input := range n.Inputs {
		if pattern, ok := input.(*plan.Pattern); ok {
			patterns = append(patterns, pattern)
		} else {
			inputs = append(inputs, d.gatherScans(input))
		}
	}
	for _, connected := range components(patterns, func(p *plan.Pattern) plan.VarSet { return d.Possible(p) }, plan.VarSet{}) {
		inputs = append(inputs, &plan.Scan{Patterns: connected})
	}
	return joinOf(inputs)
}
