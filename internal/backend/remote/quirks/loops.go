package quirks

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// In some joins, Virtuoso forgets that two places of one triple must hold the same term.

func repeatsUnknown(nodes ...sparql.Node) bool {
	for i, node := range nodes {
		if (node.IsVar() || node.Term.IsBlank()) && slices.Contains(nodes[:i], node) {
			return true
		}
	}
	return false
}

// equatesWithinTriple reports whether a comparison makes a loop of one of the pattern's triples.
func equatesWithinTriple(c *sparql.Call, pattern sparql.Pattern) bool {
	if c.Func != "=" && c.Func != "SAMETERM" {
		return false
	}
	left, _ := c.Args[0].(sparql.Var)
	right, _ := c.Args[1].(sparql.Var)
	if left == "" || right == "" {
		return false
	}
	holdsBoth := func(nodes ...sparql.Node) bool {
		return slices.Contains(nodes, sparql.Node{Var: left}) && slices.Contains(nodes, sparql.Node{Var: right})
	}
	return anyOperator(pattern, func(p sparql.Pattern) bool {
		switch p := p.(type) {
		case *sparql.BGP:
			return slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool { return holdsBoth(t.S, t.P, t.O) })
		case *sparql.PathPattern:
			return holdsBoth(p.Subject, p.Object)
		}
		return false
	})
}

// joinsOnPredicateToo reports whether a triple shares its predicate's variable, and another, with one of some triples.
// Below a DISTINCT, Virtuoso may then give any of the rows that the other variable allows.
func joinsOnPredicateToo(t sparql.Triple, others []sparql.Triple) bool {
	return t.P.IsVar() && slices.ContainsFunc(others, func(other sparql.Triple) bool {
		isShared := func(end sparql.Node) bool { return repeatsUnknown(other.S, end) || repeatsUnknown(other.O, end) }
		return other.P == t.P && (isShared(t.S) || isShared(t.O))
	})
}

func anyOperator(pattern sparql.Pattern, test func(sparql.Pattern) bool) (found bool) {
	sparql.Walk(pattern, func(p sparql.Pattern) bool {
		found = found || test(p)
		return !found
	})
	return found
}

// unlooped gives each repeated variable among the nodes a new name, builds the pattern, and tests that the two are equal.
func (r *rewriter) unlooped(at scope, nodes []sparql.Node, pattern func([]sparql.Node) sparql.Pattern) sparql.Pattern {
	var tests []sparql.Expr
	for i, node := range nodes {
		if r.Dialect == Virtuoso && !at.foreign && node.IsVar() && (node == at.graph || slices.Contains(nodes[:i], node)) {
			nodes[i] = sparql.Node{Var: r.fresh()}
			tests = append(tests, opaquelyEqual(nodes[i].Var, node.Var))
		}
	}
	matched := at.inGraph(pattern(nodes))
	if len(tests) == 0 {
		return matched
	}
	return &sparql.Filter{Input: matched, Condition: build.All(tests...)}
}

func oneTriple(nodes []sparql.Node) sparql.Pattern {
	return &sparql.BGP{Triples: []sparql.Triple{{S: nodes[0], P: nodes[1], O: nodes[2]}}}
}

// opaquelyEqual is a test that Virtuoso does not turn back into one variable.
func opaquelyEqual(a, b sparql.Var) sparql.Expr { return build.Call("COALESCE", build.Call("=", a, b)) }
