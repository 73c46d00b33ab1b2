package sparql

import (
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// variableMark begins the label of the blank node that holds a variable's place in a triple term. No syntax has such a label.
const variableMark = "?"

// TripleNode returns the node <<( s p o )>>.
func TripleNode(t Triple) Node {
	termOf := func(n Node) rdf.Term {
		if n.IsVar() {
			return rdf.Blank(variableMark + string(n.Var))
		}
		return n.Term
	}
	return Node{Term: rdf.TripleTerm(rdf.Triple{S: termOf(t.S), P: termOf(t.P), O: termOf(t.O)})}
}

func nodeWithin(term rdf.Term) Node {
	if name, ok := strings.CutPrefix(term.Value(), variableMark); ok && term.IsBlank() && name != "" {
		return Node{Var: Var(name)}
	}
	return Node{Term: term}
}

// Triple returns the parts of a triple term, with its variables, and false for any other node.
func (n Node) Triple() (Triple, bool) {
	if n.IsVar() || !n.Term.IsTriple() {
		return Triple{}, false
	}
	t := n.Term.Triple()
	return Triple{nodeWithin(t.S), nodeWithin(t.P), nodeWithin(t.O)}, true
}

// Leaves yields n itself or, for a triple term, all nodes within it that are none.
func (n Node) Leaves(yield func(Node) bool) {
	if n.IsVar() || !n.Term.IsTriple() {
		yield(n)
		return
	}
	n.Term.Leaves(func(leaf rdf.Term) bool { return yield(nodeWithin(leaf)) })
}

// Map returns n with each of its [Node.Leaves] replaced.
func (n Node) Map(replace func(Node) Node) Node {
	if t, ok := n.Triple(); ok {
		return TripleNode(Triple{t.S.Map(replace), t.P.Map(replace), t.O.Map(replace)})
	}
	return replace(n)
}
