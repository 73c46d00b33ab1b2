package planner

import (
	"cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// formula translates an expression that is evaluated on the rows of input.
func (t translator) formula(e sparql.Expr, input plan.Node) plan.Formula {
	var f plan.Formula
	f.Expr = plan.MapExpr(e, func(leaf sparql.Expr) sparql.Expr {
		switch leaf := leaf.(type) {
		case sparql.Var:
			return t.names.of(leaf)
		case *sparql.Call:
			if leaf.Func == "NOW" { // As a constant it can be sent.
				t.plan.Now = cmp.Or(t.plan.Now, expr.Now())
				return build.Constant(t.plan.Now)
			}
		case *sparql.Exists:
			test := t.exists(leaf.Pattern, t.Possible(input))
			f.Tests = append(f.Tests, test)
			return test.Var
		}
		return leaf
	})
	return f
}

// plainExpr translates an expression for a place that takes no EXISTS, by
// binding it to a variable in the input if it has one.
func (t translator) plainExpr(e sparql.Expr, input *plan.Node) sparql.Expr {
	f := t.formula(e, *input)
	if len(f.Tests) == 0 {
		return f.Expr
	}
	v := t.fresh("value").Var
	*input = &plan.Extend{Input: *input, Var: v, Value: f}
	return v
}

// exists makes a semi-join of an EXISTS where that gives what substituting
// the tested row into the pattern would give.
func (t translator) exists(pattern sparql.Pattern, outer plan.VarSet) *plan.Exists {
	t.outside = outer.Union(t.outside)
	whole := t.pattern(pattern)
	test := &plan.Exists{Var: t.fresh("exists").Var, Input: whole}
	// A filter on top sees the tested row as a condition of the join does.
	for filter, ok := whole.(*plan.Filter); ok && len(filter.Condition.Tests) == 0; filter, ok = test.Input.(*plan.Filter) {
		test.Input, test.Condition = filter.Input, both(filter.Condition.Expr, test.Condition)
	}
	if !t.joinsLikeSubstitution(test.Input, outer) {
		test.Input, test.Condition, test.Correlated = whole, nil, true
	}
	return test
}

func both(a, b sparql.Expr) sparql.Expr {
	if b == nil {
		return a
	}
	return build.Call("&&", a, b)
}

// joinsLikeSubstitution reports whether fixing any of the outer variables
// inside n merely selects among its solutions.
func (d *planner) joinsLikeSubstitution(node plan.Node, outer plan.VarSet) bool {
	settled := func(reads plan.VarSet, input plan.Node) bool {
		return reads.Intersect(outer).Within(d.Certain(input)) && d.joinsLikeSubstitution(input, outer)
	}
	switch n := node.(type) {
	case *plan.Pattern, *plan.Values, *plan.Service:
		return true
	case *plan.Join, *plan.Union:
		for _, input := range n.Children() {
			if !d.joinsLikeSubstitution(*input, outer) {
				return false
			}
		}
		return true
	case *plan.Filter:
		return settled(d.Reads(n.Condition), n.Input)
	case *plan.Extend:
		return settled(d.Reads(n.Value).Union(d.SetOf(n.Var)), n.Input)
	case *plan.LeftJoin:
		return settled(d.Reads(n.Condition).Union(d.Mentioned(n.Right)), n.Left) && d.joinsLikeSubstitution(n.Right, outer)
	case *plan.Distinct:
		return d.Mentioned(n.Input).Intersect(outer).Within(d.SetOf(n.Vars...)) && d.joinsLikeSubstitution(n.Input, outer)
	case *plan.Closure:
		if n.Nodes == nil && !outer.Has(n.Graph.Var) {
			return true
		}
	}
	return !d.Mentioned(node).Meets(outer)
}

// existsGain is how many times fewer rows the pattern of an EXISTS must promise than the query would otherwise start with.
const existsGain = 10

// startFromExists turns a selective FILTER EXISTS into a join with the distinct values that its pattern has
// for the shared variables, which can then come first. Both sides always bind those, so a row that passes meets exactly one.
func (d *planner) startFromExists(node plan.Node, correlated bool) plan.Node {
	eachChild(node, correlated, func(child *plan.Node, correlated bool) { *child = d.startFromExists(*child, correlated) })
	n, ok := node.(*plan.Filter)
	if !ok || correlated || len(n.Condition.Tests) != 1 {
		return node
	}
	test := n.Condition.Tests[0]
	shared := d.Possible(test.Input).Intersect(d.Possible(n.Input))
	if n.Condition.Expr != sparql.Expr(test.Var) || test.Correlated || !shared.Meets(d.Restrictable(n.Input)) || d.Nondeterministic(n) || !d.ServiceTargets(n).IsEmpty() ||
		!shared.Within(d.Certain(test.Input).Intersect(d.Certain(n.Input))) || !portable(test.Condition) || !d.ExprVars(test.Condition).Within(d.Certain(test.Input)) {
		return node
	}
	if e := d.estimator(d.estimatePattern); !d.pays(existsGain*e.of(test.Input).rows < e.smallestStart(n.Input)) {
		return node
	}
	matches := test.Input
	if test.Condition != nil {
		matches = d.sink(&plan.Filter{Input: matches, Condition: plan.Formula{Expr: test.Condition}}, func(filter *plan.Filter) (plan.Node, bool) { return d.absorb(filter) })
	}
	return joinOf([]plan.Node{&plan.Distinct{Input: matches, Vars: shared.Sorted()}, n.Input})
}
