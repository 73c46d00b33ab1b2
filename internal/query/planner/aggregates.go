package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// pushAggregates has the backends group a subquery's solutions. No two of them
// give the same solution, so counts and sums add up, and the least of the
// least is the least.
func (d *planner) pushAggregates(node plan.Node, correlated bool) plan.Node {
	eachChild(node, correlated, func(child *plan.Node, correlated bool) { *child = d.pushAggregates(*child, correlated) })
	group, ok := node.(*plan.Group)
	if !ok || correlated {
		return node
	}
	remote, ok := group.Input.(*plan.Remote)
	switch {
	case !ok || remote.Group != nil:
		d.note("An aggregate", "its input is joined or filtered here")
	case !d.SetOf(group.Keys...).Within(d.Possible(remote)), remote.Overlap:
	case slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return !d.portableAggregate(a, remote) }):
		d.note("An aggregate", "only COUNT, and SUM, AVG, MIN and MAX of a variable that is always bound, are sent")
	case !slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return a.Distinct }) && !d.isWholeCount(group, remote):
		return d.splitGroup(group, remote)
	case d.isGuarded(remote.Body) && !d.countsResources(group, remote.Body):
		d.note("An aggregate with DISTINCT", "it needs literals told apart, which a backend does in its own way")
	case len(d.sourcesOf(remote.Body)) > 1:
		if !slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return a.Distinct && !d.countsLocalValues(a, remote) }) {
			return d.splitGroup(group, remote)
		}
		d.note("An aggregate with DISTINCT", "two backends may hold the same value. Counts add up where their IRI prefixes differ")
	// Stores that work as SQL does leave a sum over no rows unbound.
	case len(group.Keys) > 0 || !slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return a.Func == "SUM" || a.Func == "AVG" }):
		group.Input, remote.Group = remote.Body, group
		d.changed(remote)
		return remote
	}
	return node
}

// countsLocalValues reports whether an aggregate counts values of which no two backends give the same.
func (d *planner) countsLocalValues(a sparql.Aggregate, remote *plan.Remote) bool {
	v, _ := a.Expr.(sparql.Var)
	if a.Func != "COUNT" || v == "" {
		return false
	}
	own := d.originsOf(remote.Body).Get(v)
	return slices.ContainsFunc(own, func(required origin) bool { return d.isLocal(required, required) })
}

// portableAggregate is strict about unbound values, on which stores differ.
func (d *planner) portableAggregate(a sparql.Aggregate, remote *plan.Remote) bool {
	v, isVar := a.Expr.(sparql.Var)
	switch a.Func {
	case "COUNT":
		return isVar || a.Expr == nil && !a.Distinct
	case "SUM", "AVG":
		return isVar && d.Certain(remote).Has(v)
	case "MIN", "MAX":
		return isVar && d.Certain(remote).Has(v) &&
			!slices.ContainsFunc(d.sourcesOf(remote.Body), func(backend int) bool { return d.mayBeBlank(remote.Body, v, backend) })
	}
	return false
}

func (d *planner) splitGroup(group *plan.Group, remote *plan.Remote) plan.Node {
	remote.Group = &plan.Group{Input: remote.Body, Keys: group.Keys}
	partial := func(function string, e sparql.Expr, distinct bool) sparql.Var {
		for _, a := range remote.Group.Aggregates {
			if a.Func == function && a.Expr == e && a.Distinct == distinct {
				return a.Var
			}
		}
		v := d.names.claim("part")
		remote.Group.Aggregates = append(remote.Group.Aggregates, sparql.Aggregate{Var: v, Func: function, Expr: e, Distinct: distinct})
		return v
	}
	zero := build.Integer(0)
	// Without keys, a backend that has no solution still sends a row.
	final := &plan.Group{Keys: group.Keys, Input: &plan.Filter{Input: remote, Condition: plan.Formula{Expr: build.Call(">", partial("COUNT", nil, false), zero)}}}
	combine := func(v sparql.Var, function string, part sparql.Var) sparql.Var {
		final.Aggregates = append(final.Aggregates, sparql.Aggregate{Var: v, Func: function, Expr: part})
		return v
	}
	defer d.changed(remote)
	result := plan.Node(final)
	for _, a := range group.Aggregates {
		switch a.Func {
		case "COUNT":
			combine(a.Var, "SUM", partial("COUNT", a.Expr, a.Distinct))
		case "AVG":
			sum := combine(d.names.claim("sum"), "SUM", partial("SUM", a.Expr, false))
			count := combine(d.names.claim("count"), "SUM", partial("COUNT", nil, false))
			mean := build.Call("IF", build.Call("=", count, zero), zero, build.Call("/", sum, count))
			result = &plan.Extend{Input: result, Var: a.Var, Value: plan.Formula{Expr: mean}}
		default:
			combine(a.Var, a.Func, partial(a.Func, a.Expr, false))
		}
	}
	return result
}

// isWholeCount reports whether a guarded backend, which never gets the client's text, can count alone, and so also pick the largest groups.
func (d *planner) isWholeCount(group *plan.Group, remote *plan.Remote) bool {
	return len(d.sourcesOf(remote.Body)) == 1 && d.isGuarded(remote.Body) && d.countsResources(group, remote.Body)
}
