package planner

import (
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// firstRows says that only some first rows of a node are read.
type firstRows struct {
	count int64
	order []sparql.OrderKey
	// distinct, if not nil, holds the variables in which those rows must differ.
	distinct *plan.VarSet
}

// pushLimits passes LIMIT, with its order, to sorts and subqueries. The first
// rows of the whole are among the first rows of each source.
func (d *planner) pushLimits(node plan.Node, correlated bool) plan.Node {
	if slice, ok := node.(*plan.Slice); ok && slice.Limit > 0 && slice.Offset < math.MaxInt32 && slice.Limit < math.MaxInt32 {
		d.limit(slice.Input, firstRows{count: slice.Offset + slice.Limit}, correlated)
	}
	eachChild(node, correlated, func(child *plan.Node, correlated bool) { d.pushLimits(*child, correlated) })
	return node
}

func (d *planner) limit(node plan.Node, first firstRows, correlated bool) {
	plain := first.order == nil && first.distinct == nil
	switch n := node.(type) {
	case *plan.Remote:
		if !correlated {
			d.limitRemote(n, first)
		}
	case *plan.Union:
		for _, input := range n.Inputs {
			d.limit(input, first, correlated)
		}
	case *plan.Extend, *plan.LeftJoin:
		// Each row of the first input gives at least one, unless a fixed variable disagrees.
		if plain && !correlated {
			d.limit(*n.Children()[0], first, correlated)
		}
	case *plan.Distinct:
		if plain {
			first.distinct = new(d.SetOf(n.Vars...))
			d.limit(n.Input, first, correlated)
		}
	case *plan.Sort:
		if first.order != nil {
			return
		}
		if first.distinct == nil {
			n.Keep = first.count
		}
		first.order = n.Keys
		d.limit(n.Input, first, correlated)
	}
}

// limitRemote leaves a subquery alone that may give blank nodes, because it
// may have to be asked twice and must then give the same rows.
func (d *planner) limitRemote(n *plan.Remote, first firstRows) {
	vars := d.SetOf(n.Vars...)
	if slices.ContainsFunc(n.Sources, func(source plan.Source) bool { return len(source.Blanks) > 0 }) ||
		slices.ContainsFunc(first.order, func(key sparql.OrderKey) bool { return !portable(key.Expr) || !d.ExprVars(key.Expr).Within(vars) }) ||
		first.distinct != nil && !vars.Within(*first.distinct) {
		return
	}
	n.Limit, n.Order, n.Distinct = first.count, first.order, n.Distinct || first.distinct != nil
}
