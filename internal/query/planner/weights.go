package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Counting pays for a subquery of at least fewestCounted rows that shrinks by leastShrinking.
const fewestCounted, leastShrinking = 1000, 4

// countBeforeJoins has a subquery below a grouping send each row once, with the number of its copies.
// Copies join alike, so a solution stands for the product of those numbers, and a count is their sum.
func (d *planner) countBeforeJoins(node plan.Node, correlated bool) plan.Node {
	eachChild(node, correlated, func(child *plan.Node, correlated bool) { d.countBeforeJoins(*child, correlated) })
	group, ok := node.(*plan.Group)
	if !ok || correlated || !slices.ContainsFunc(group.Aggregates, isPlainCount) ||
		slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return !ignoresCopies(a) && !isPlainCount(a) }) {
		return node
	}
	var weight sparql.Expr
	d.eachFactor(&group.Input, func(remote *plan.Remote, at *plan.Node) {
		counted, copies := d.counted(remote, d.SetOf(group.Keys...))
		switch *at = counted; {
		case copies == "" && remote.Overlap:
			d.note("COUNT", ReasonOverlap)
		case copies == "":
		case weight == nil:
			weight = copies
		default:
			weight = build.Call("*", weight, copies)
		}
	})
	for i, a := range group.Aggregates {
		switch {
		case weight == nil || !isPlainCount(a):
		case a.Expr == nil:
			group.Aggregates[i] = sparql.Aggregate{Var: a.Var, Func: "SUM", Expr: weight}
		default:
			group.Aggregates[i] = sparql.Aggregate{Var: a.Var, Func: "SUM", Expr: build.Call("IF", build.Call("BOUND", a.Expr), weight, build.Integer(0))}
		}
	}
	return node
}

// counted returns what takes a subquery's place, and the variable with the number of copies, or else the subquery itself.
func (d *planner) counted(remote *plan.Remote, groupKeys plan.VarSet) (plan.Node, sparql.Var) {
	keys, e := d.used[remote].Sorted(), d.estimator(d.estimatePattern).of(remote)
	if remote.Distinct || remote.Group != nil || !d.pays(e.rows >= max(fewestCounted, leastShrinking*e.combinations(keys))) ||
		// Some stores group literals by value, which a join would notice.
		slices.ContainsFunc(keys, func(v sparql.Var) bool { return !d.isNeverLiteral(remote.Body, v) && !groupKeys.Has(v) }) || !d.used[remote].Within(d.Certain(remote)) {
		return remote, ""
	}
	copies := d.names.claim("copies")
	counted := countOf(remote.Body, keys, copies)
	if remote.Overlap {
		shared := d.sharedCopies(remote, copies)
		if shared == nil {
			return remote, ""
		}
		total := d.names.claim("copies")
		counted = &plan.Group{Input: &plan.Union{Inputs: []plan.Node{counted, shared}}, Keys: keys, Aggregates: []sparql.Aggregate{{Var: total, Func: "SUM", Expr: copies}}}
		copies = total
	}
	// Without keys there is a row even where there is no solution.
	counted = &plan.Filter{Input: counted, Condition: plan.Formula{Expr: build.Call(">", copies, build.Integer(0))}}
	d.project(counted, demand{vars: d.used[remote].Union(d.SetOf(copies))})
	return counted, copies
}

func countOf(body plan.Node, keys []sparql.Var, count sparql.Var) plan.Node {
	return &plan.Remote{Body: body, Group: &plan.Group{Input: body, Keys: keys, Aggregates: []sparql.Aggregate{{Var: count, Func: "COUNT"}}}}
}

func ignoresCopies(a sparql.Aggregate) bool {
	return (a.Distinct || a.Func == "MIN" || a.Func == "MAX" || a.Func == "SAMPLE") && portable(a.Expr)
}

func isPlainCount(a sparql.Aggregate) bool {
	_, isVar := a.Expr.(sparql.Var)
	return a.Func == "COUNT" && !a.Distinct && (isVar || a.Expr == nil)
}

// ReasonOverlap ends the note on a plan that would move fewer rows if its backends were declared disjoint.
const ReasonOverlap = "two backends may hold the same triple. If none do, set disjoint = true"
