package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// pushAggregates has the backends group a subquery's solutions. No two of them
// give the same solution, so counts and sums add up. The least of the least is the least even where they do.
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
	case !d.SetOf(group.Keys...).Within(d.Possible(remote)):
	case remote.Overlap && (len(group.Aggregates) == 0 || slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return !isExtreme(a) })):
	case slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return !d.portableAggregate(a, remote) }):
		d.note("An aggregate", "only COUNT, and SUM, AVG, MIN and MAX of a variable that is always bound, are sent")
	case !slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return a.Distinct }) && !d.isWholeCount(group, remote):
		return d.splitGroup(group, remote)
	case remote.Overlap:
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

func isExtreme(a sparql.Aggregate) bool { return a.Func == "MIN" || a.Func == "MAX" }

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
		return isVar && d.Certain(remote).Has(v) && (d.isOnlyLeaf(remote) ||
			!slices.ContainsFunc(d.sourcesOf(remote.Body), func(backend int) bool { return d.mayBeBlank(remote.Body, v, backend) }))
	}
	return false
}

// isOnlyLeaf reports whether a subquery is all that the plan reads, so that its blank nodes need match those of no other response.
func (d *planner) isOnlyLeaf(remote *plan.Remote) bool {
	inputs := d.roots
	for len(inputs) == 1 && *inputs[0] != plan.Node(remote) {
		if _, rereads := (*inputs[0]).(*plan.Closure); rereads {
			return false
		}
		inputs = (*inputs[0]).Children()
	}
	return len(inputs) == 1
}

// partialOf returns the variable in which a backend's grouping has an aggregate, which it adds if need be.
func (d *planner) partialOf(group *plan.Group, function string, e sparql.Expr, distinct bool) sparql.Var {
	for _, a := range group.Aggregates {
		if a.Func == function && a.Expr == e && a.Distinct == distinct {
			return a.Var
		}
	}
	v := d.names.claim("part")
	group.Aggregates = append(group.Aggregates, sparql.Aggregate{Var: v, Func: function, Expr: e, Distinct: distinct})
	return v
}

// withRows drops the row that a grouping without keys has even where there is no solution.
func withRows(groups plan.Node, count sparql.Var) plan.Node {
	return &plan.Filter{Input: groups, Condition: plan.Formula{Expr: build.Call(">", count, build.Integer(0))}}
}

func withMean(groups plan.Node, mean, sum, count sparql.Var) plan.Node {
	zero := build.Integer(0)
	return &plan.Extend{Input: groups, Var: mean, Value: plan.Formula{Expr: build.Call("IF", build.Call("=", count, zero), zero, build.Call("/", sum, count))}}
}

func (d *planner) splitGroup(group *plan.Group, remote *plan.Remote) plan.Node {
	remote.Group, remote.Overlap = &plan.Group{Input: remote.Body, Keys: group.Keys}, false
	final := &plan.Group{Keys: group.Keys, Input: withRows(remote, d.partialOf(remote.Group, "COUNT", nil, false))}
	combine := func(v sparql.Var, function string, partial sparql.Aggregate) sparql.Var {
		part := d.partialOf(remote.Group, partial.Func, partial.Expr, partial.Distinct)
		final.Aggregates = append(final.Aggregates, sparql.Aggregate{Var: v, Func: function, Expr: part})
		return v
	}
	defer d.changed(remote)
	result := plan.Node(final)
	for _, a := range group.Aggregates {
		switch a.Func {
		case "COUNT":
			combine(a.Var, "SUM", a)
		case "AVG":
			sum := combine(d.names.claim("sum"), "SUM", sparql.Aggregate{Func: "SUM", Expr: a.Expr})
			result = withMean(result, a.Var, sum, combine(d.names.claim("count"), "SUM", sparql.Aggregate{Func: "COUNT"}))
		default:
			combine(a.Var, a.Func, a)
		}
	}
	return result
}

// isWholeCount reports whether a guarded backend, which never gets the client's text, can count alone, and so also pick the largest groups.
func (d *planner) isWholeCount(group *plan.Group, remote *plan.Remote) bool {
	return len(d.sourcesOf(remote.Body)) == 1 && d.isGuarded(remote.Body) && d.countsResources(group, remote.Body)
}
