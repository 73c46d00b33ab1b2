package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// match returns the plan for a triple pattern in the active graph.
//
// FROM becomes GRAPH, so that no subquery can lose the dataset, and no backend
// tries to fetch a graph from the web.
func (t translator) match(s, p, o sparql.Node) plan.Node {
	triple := sparql.Triple{S: s, P: p, O: o}
	if t.dataset == nil || t.graph != (sparql.Node{}) {
		return t.register(triple, t.graph)
	}
	union := &plan.Union{}
	for _, graph := range distinctIRIs(t.dataset.Default) {
		union.Inputs = append(union.Inputs, t.register(triple, sparql.Node{Term: graph}))
	}
	switch len(union.Inputs) {
	case 0:
		return plan.Empty()
	case 1:
		return union.Inputs[0]
	}
	t.plan.NeedsEngine = true // Many stores count a triple once for each graph that holds it.
	return &plan.Distinct{Input: union, Vars: t.VarsOf(s, p, o).Sorted()}
}

func (t translator) register(triple sparql.Triple, graph sparql.Node) *plan.Pattern {
	pattern := &plan.Pattern{Triple: triple, Graph: graph}
	t.plan.Patterns = append(t.plan.Patterns, pattern)
	return pattern
}

func distinctIRIs(iris []string) []rdf.Term {
	var terms []rdf.Term
	for _, iri := range slices.Compact(slices.Sorted(slices.Values(iris))) {
		terms = append(terms, rdf.IRI(iri))
	}
	return terms
}

// inGraph moves a graph's name into the patterns below it. That is enough if
// each solution comes from a triple of the graph. Otherwise the inside is
// evaluated once for each graph, as the specification defines it.
func (t translator) inGraph(p *sparql.Graph) plan.Node {
	name := t.node(p.Name)
	if !name.IsVar() && t.dataset != nil && !slices.Contains(t.dataset.Named, name.Term.Value()) {
		return plan.Empty()
	}
	// Inside, the name's variable is unbound unless a pattern there binds it.
	inner := name.Var
	if name.IsVar() && !t.outside.Has(name.Var) && !isPlain(p.Input) {
		t.names = t.names.shadowing(p.Name.Var)
		inner = t.names.of(p.Name.Var)
	}
	t.graph = name
	n := t.pattern(p.Input)
	switch {
	case !readsGraph(p.Input):
		t.plan.NeedsEngine = true // Stores differ on this.
		n = &plan.Lateral{Left: t.graphNames(), Right: n}
	case name.IsVar() && t.dataset != nil:
		n = &plan.Join{Inputs: []plan.Node{t.graphNames(), n}}
	}
	if inner != name.Var && t.Possible(n).Has(inner) {
		agrees := build.Call("||", build.Call("!", build.Call("BOUND", inner)), build.Call("SAMETERM", inner, name.Var))
		n = &plan.Filter{Input: n, Condition: plan.Formula{Expr: agrees}}
	}
	return n
}

// graphNames binds the active graph's variable to each name. For a constant
// name it has one solution if that graph exists.
func (t translator) graphNames() plan.Node {
	vars := t.VarsOf(t.graph).Sorted()
	switch {
	case t.dataset == nil:
		n := plan.Node(&plan.Distinct{Input: t.match(t.fresh("s"), t.fresh("p"), t.fresh("o")), Vars: vars})
		if !t.graph.IsVar() {
			n = &plan.Slice{Input: n, Limit: 1}
		}
		return n
	case !t.graph.IsVar():
		return plan.Unit()
	}
	return listOf(t.graph.Var, distinctIRIs(t.dataset.Named))
}

func listOf(v sparql.Var, terms []rdf.Term) *plan.Values {
	return (*plan.Values)(build.Values(v, terms))
}

func isPlain(p sparql.Pattern) bool {
	_, plain := p.(*sparql.BGP)
	return plain
}

// readsGraph reports whether each solution of p rests on a triple of the
// active graph, and no operator in p would notice one more variable.
func readsGraph(pattern sparql.Pattern) bool {
	switch p := pattern.(type) {
	case *sparql.BGP:
		return len(p.Triples) > 0
	case *sparql.PathPattern:
		return !hasClosure(p.Path)
	case *sparql.Join:
		if ignoresGraph(p.Left) {
			return readsGraph(p.Right)
		}
		return readsGraph(p.Left) && (ignoresGraph(p.Right) || readsGraph(p.Right))
	case *sparql.LeftJoin:
		return readsGraph(p.Left) && (ignoresGraph(p.Right) || readsGraph(p.Right))
	case *sparql.Union:
		return readsGraph(p.Left) && readsGraph(p.Right)
	case *sparql.Filter:
		return readsGraph(p.Input)
	case *sparql.Extend:
		return readsGraph(p.Input)
	}
	return false
}

func ignoresGraph(pattern sparql.Pattern) bool {
	switch p := pattern.(type) {
	case *sparql.BGP:
		return len(p.Triples) == 0
	case *sparql.Values, *sparql.Graph, *sparql.Service:
		return true
	}
	return false
}
