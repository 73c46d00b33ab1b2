package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// What follows keeps from a backend all that it is not known to get right.

// deepestChecked bounds the nesting of a subquery for a backend with known faults, whose test reads it all.
const deepestChecked = 48

// mishandled reports whether any backend that would get a body may evaluate it wrongly.
func (d *planner) mishandled(body plan.Node) bool {
	return slices.ContainsFunc(d.sourcesOf(body), func(backend int) bool {
		mishandles := d.members[backend].Mishandles
		return mishandles != nil && (d.Height(body) > deepestChecked ||
			mishandles(plan.Unparse(body, backend), func(v sparql.Var) bool { return d.isNeverLiteral(body, v) }))
	})
}

// isGuarded reports whether any backend that would get a body has faults with literals.
func (d *planner) isGuarded(body plan.Node) bool {
	return d.anyGuard && slices.ContainsFunc(d.sourcesOf(body), func(backend int) bool { return d.members[backend].Guard != nil })
}

// mayJoinWrongly reports whether a guarded backend would have to tell if two literals are the same term.
func (d *planner) mayJoinWrongly(a, b *plan.Remote) bool {
	if !d.isGuarded(a.Body) || !d.isGuarded(b.Body) {
		return false
	}
	for v := range d.Possible(a).Intersect(d.Possible(b)).All {
		if !d.isNeverLiteral(a.Body, v) && !d.isNeverLiteral(b.Body, v) {
			d.note("A join on ?"+string(v), "it may be a literal, and a backend compares those in its own way")
			return true
		}
	}
	return false
}

// hint lets a subquery drop rows that a filter right above it would, where that filter cannot be left to it.
func (d *planner) hint(n *plan.Filter) {
	if remote, ok := n.Input.(*plan.Remote); ok && len(n.Condition.Tests) == 0 && (portable(n.Condition.Expr) || isTextSearch(n.Condition.Expr)) && d.isGuarded(remote.Body) &&
		d.Reads(n.Condition).Within(d.Possible(remote)) && !slices.Contains(remote.Hints, n.Condition.Expr) {
		remote.Hints = append(slices.Clip(remote.Hints), n.Condition.Expr)
	}
}

// mostGuardedKeys keeps a sort within the keys that stores allow, since a guard makes several of each.
const mostGuardedKeys = 4

// canOrder reports whether the backends can find the first rows of a subquery in an order.
func (d *planner) canOrder(n *plan.Remote, keys []sparql.OrderKey) bool {
	guarded := d.isGuarded(n.Body)
	return (!guarded || len(keys) <= mostGuardedKeys) && !slices.ContainsFunc(keys, func(key sparql.OrderKey) bool {
		_, isVar := key.Expr.(sparql.Var)
		return !portable(key.Expr) || guarded && !isVar
	})
}

// countsResources reports whether a grouping only counts, and needs no literals told apart.
func (d *planner) countsResources(group *plan.Group, body plan.Node) bool {
	for i, a := range group.Aggregates { // Some stores fail on the same aggregate twice.
		if slices.ContainsFunc(group.Aggregates[:i], func(b sparql.Aggregate) bool { return a.Expr == b.Expr && a.Distinct == b.Distinct }) {
			return false
		}
	}
	return !slices.ContainsFunc(group.Keys, func(v sparql.Var) bool { return !d.isNeverLiteral(body, v) }) &&
		!slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool {
			v, _ := a.Expr.(sparql.Var)
			return a.Func != "COUNT" || a.Distinct && !d.isNeverLiteral(body, v)
		})
}

func (o place) mayBeLiteral() bool {
	return o.position == catalog.Object && slices.ContainsFunc(o.pattern.Sources, func(backend int) bool { return o.terms(backend).MayHoldLiterals() })
}

// isNeverLiteral reports whether no solution of a body binds a variable to a literal.
func (d *planner) isNeverLiteral(body plan.Node, v sparql.Var) bool {
	if own := d.originsOf(body).Get(v); len(own) > 0 {
		return slices.ContainsFunc(own, func(required origin) bool {
			return !slices.ContainsFunc(required, func(o occurrence) bool { return o.mayBeLiteral() })
		})
	}
	literal := false
	plan.Walk(body, func(node plan.Node) bool {
		switch n := node.(type) {
		case *plan.Pattern:
			literal = literal || n.O.Var == v && place{n, catalog.Object}.mayBeLiteral()
		case *plan.Extend, *plan.Closure:
			literal = literal || d.Possible(n).Has(v) && !d.Possible(*n.Children()[0]).Has(v)
		}
		return !literal
	})
	return !literal
}

func isTextSearch(e sparql.Expr) bool {
	search, ok := e.(*sparql.Extension)
	if !ok || search.IRI != expr.TextSearch || len(search.Args) != 2 {
		return false
	}
	_, isVar := search.Args[0].(sparql.Var)
	_, isConstant := search.Args[1].(sparql.Constant)
	return isVar && isConstant
}
