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
		// Each row of the first input gives at least one, in its place in the order, unless a fixed variable disagrees.
		left := *n.Children()[0]
		known := d.Certain(left)
		if extend, ok := n.(*plan.Extend); ok {
			first.order, known = withoutAlias(first.order, extend), d.Possible(left)
		}
		if !correlated && first.distinct == nil && d.orderVars(first.order).Within(known) {
			d.limit(left, first, correlated)
		} else {
			d.note("LIMIT", "its order or DISTINCT depends on a BIND or OPTIONAL that is evaluated here")
		}
	case *plan.Distinct:
		if first.order == nil && first.distinct == nil {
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
	case *plan.Join, *plan.Filter, *plan.Minus:
		d.note("LIMIT", "a join or filter that is evaluated here may drop rows, so the backends are read in growing steps")
	}
}

func (d *planner) orderVars(keys []sparql.OrderKey) (vars plan.VarSet) {
	for _, key := range keys {
		vars = vars.Union(d.ExprVars(key.Expr))
	}
	return vars
}

// limitRemote holds with blank nodes too. If their rows must be fetched anew, the
// first of those rows take the place of the ones in the first response, and are no worse.
func (d *planner) limitRemote(n *plan.Remote, first firstRows) {
	switch vars := d.SetOf(n.Vars...); {
	case !d.canOrder(n, first.order):
		d.note("LIMIT", "its order has an expression on which backends may not agree")
	case !d.orderVars(first.order).Within(vars):
		d.note("LIMIT", "its order reads a variable that a subquery lacks")
	case first.distinct != nil && !vars.Within(*first.distinct):
		d.note("LIMIT", "DISTINCT drops a variable that is needed here. Select the variables that are sorted by")
	default:
		n.Limit, n.Order, n.Distinct = first.count, first.order, n.Distinct || first.distinct != nil
	}
}

// withoutAlias sorts by the variable that a BIND only gives another name, as SELECT does to an aggregate.
func withoutAlias(keys []sparql.OrderKey, n *plan.Extend) []sparql.OrderKey {
	keys = slices.Clone(keys)
	for i, key := range keys {
		if original, isAlias := n.Value.Expr.(sparql.Var); isAlias && len(n.Value.Tests) == 0 && key.Expr == sparql.Expr(n.Var) {
			keys[i].Expr = original
		}
	}
	return keys
}
