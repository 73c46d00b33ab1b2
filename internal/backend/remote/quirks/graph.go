package quirks

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// graph moves GRAPH down to the triples where that is valid, as stores disagree about a subquery inside GRAPH ?g.
func (r *rewriter) graph(p *sparql.Graph, at scope) sparql.Pattern {
	if r.NoGraphs && !at.foreign {
		return nothing()
	}
	name := r.node(p.Name)
	if at.named = true; r.Graphs != nil && !name.IsVar() && !at.foreign && !slices.Contains(r.Graphs, name.Term.Value()) {
		name = build.IRI(NoGraph) // Of a graph outside its dataset, Virtuoso may make a solution that binds nothing.
	}
	if at.graph = name; alwaysMatchesTriple(p.Input) && !mentionsScoped(p.Input, p.Name.Var) {
		return r.pattern(p.Input, at)
	}
	at.graph = sparql.Node{}
	return &sparql.Graph{Name: name, Input: r.pattern(p.Input, at)}
}

// alwaysMatchesTriple reports whether every solution of p, and of each left operand in it, comes from a triple of the active graph.
func alwaysMatchesTriple(p sparql.Pattern) bool {
	switch p := p.(type) {
	case *sparql.BGP:
		return len(p.Triples) > 0
	case *sparql.PathPattern:
		return true
	case *sparql.Join:
		_, inline := p.Left.(*sparql.Values)
		return (inline || alwaysMatchesTriple(p.Left)) && alwaysMatchesTriple(p.Right)
	case *sparql.Union:
		return alwaysMatchesTriple(p.Left) && alwaysMatchesTriple(p.Right)
	case *sparql.LeftJoin:
		return alwaysMatchesTriple(p.Left) && alwaysMatchesTriple(p.Right)
	case *sparql.Filter:
		return alwaysMatchesTriple(p.Input)
	case *sparql.Extend:
		return alwaysMatchesTriple(p.Input)
	}
	return false
}

// mentionsScoped reports whether an expression in p could tell that the graph's variable is bound early.
func mentionsScoped(p sparql.Pattern, graph sparql.Var) bool {
	found := false
	look := func(e sparql.Expr) bool {
		_, exists := e.(*sparql.Exists)
		found = found || exists || e == sparql.Expr(graph)
		return !found
	}
	sparql.Walk(p, func(p sparql.Pattern) bool {
		switch p := p.(type) {
		case *sparql.Filter:
			sparql.WalkExpr(p.Condition, look)
		case *sparql.LeftJoin:
			sparql.WalkExpr(p.Condition, look)
			found = found || slices.Contains(sparql.InScope(p), graph)
		case *sparql.Extend:
			sparql.WalkExpr(p.Expr, look)
			found = found || p.Var == graph
		}
		return !found
	})
	return found
}

// NoGraph is a graph that no backend has.
const NoGraph = "urn:x-sparqlsieve:empty"
