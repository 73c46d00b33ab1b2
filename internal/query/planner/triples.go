package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// isNewIn12 reports whether SPARQL 1.1 cannot write a term.
func isNewIn12(term rdf.Term) bool { return term.IsTriple() || term.Direction() != "" }

// between matches two ends. One that SPARQL 1.1 cannot write becomes a variable, which any backend can
// narrow down, and which filters and BINDs then take apart: it has that value exactly when each part has its own.
func (t translator) between(s, o sparql.Node, match func(s, o sparql.Node) plan.Node) plan.Node {
	if !isNewIn12(s.Term) && !isNewIn12(o.Term) {
		return match(t.node(s), t.node(o))
	}
	written, ends := [2]sparql.Node{s, o}, [2]sparql.Node{}
	for i, end := range written {
		if ends[i] = t.node(end); isNewIn12(end.Term) {
			ends[i] = t.fresh("term")
		}
	}
	before := len(t.plan.Patterns)
	node := match(ends[0], ends[1])
	for _, pattern := range t.plan.Patterns[before:] {
		pattern.WantsTriple = o.Term.IsTriple() && pattern.O == ends[1]
	}
	for i, end := range written {
		if end.Term.IsTriple() {
			node = withCondition(node, build.MayBeTriple(ends[i].Var))
		} else if isNewIn12(end.Term) {
			node = withCondition(node, build.Call("=", build.Call("STR", ends[i].Var), build.Text(end.Term.Value())))
		}
	}
	for i, end := range written {
		if isNewIn12(end.Term) {
			node = t.takeApart(node, ends[i].Var, end)
		}
	}
	t.plan.NeedsEngine = true
	return node
}

func withCondition(input plan.Node, condition sparql.Expr) plan.Node {
	return &plan.Filter{Input: input, Condition: plan.Formula{Expr: condition}}
}

// takeApart keeps the solutions in which a value matches a node, and binds the node's variables.
func (t translator) takeApart(input plan.Node, value sparql.Expr, node sparql.Node) plan.Node {
	if parts, ok := node.Triple(); ok {
		input = withCondition(input, build.Call("ISTRIPLE", value))
		for i, part := range [...]sparql.Node{parts.S, parts.P, parts.O} {
			input = t.takeApart(input, build.Call([...]string{"SUBJECT", "PREDICATE", "OBJECT"}[i], value), part)
		}
		return input
	}
	switch node = t.node(node); {
	case !node.IsVar():
		return withCondition(input, build.Call("SAMETERM", value, build.Constant(node.Term)))
	case t.Possible(input).Has(node.Var):
		return withCondition(input, build.Call("SAMETERM", value, node.Var))
	}
	return &plan.Extend{Input: input, Var: node.Var, Value: plan.Formula{Expr: value}}
}

// portableTo is portable, but lets the functions for triple terms go to backends that all have them.
func (d *planner) portableTo(sources []int, e sparql.Expr) bool {
	return portable(e) || portableWith(e, true) && !slices.ContainsFunc(sources, func(i int) bool { return !d.members[i].KnowsTriples })
}
