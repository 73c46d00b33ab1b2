// Package fingerprint gives graph patterns a canonical name, their minimum DFS
// code, and keeps sets of such codes in Bloom filters.
//
// Two patterns have the same code exactly when one can be turned into the
// other by renumbering its nodes and reordering its edges.
package fingerprint

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Wildcard labels a node of any or no class, or an edge of any predicate.
// In a code it is a label like any other, and sorts first.
const Wildcard = ""

// Graph is a directed graph with labels of the caller's choice. It may have
// cycles, self-loops, parallel or repeated edges, and several components.
type Graph struct {
	// Nodes holds the label of each node.
	Nodes []string
	Edges []Edge
}

// Edge links two nodes, given as indexes into Graph.Nodes.
type Edge struct {
	From, To int
	Label    string
}

// FromTriples returns the shape of a basic graph pattern.
//
// Each distinct subject or object, variable or constant, is one node. Its label
// is the classes that rdf:type triples give it, or Wildcard. Each other distinct
// triple is an edge, labelled with its predicate, or Wildcard for a variable.
func FromTriples(triples []sparql.Triple) Graph {
	var graph Graph
	var classes [][]string
	numbers := make(map[sparql.Node]int)
	number := func(node sparql.Node) int {
		n, known := numbers[node]
		if !known {
			n = len(classes)
			numbers[node] = n
			classes = append(classes, nil)
		}
		return n
	}
	seen := make(map[sparql.Triple]bool, len(triples))
	for _, triple := range triples {
		if seen[triple] {
			continue
		}
		seen[triple] = true
		subject := number(triple.S)
		if triple.P.Term == rdf.IRI(rdf.Type) && triple.O.Term.IsIRI() {
			classes[subject] = append(classes[subject], triple.O.String())
			continue
		}
		graph.Edges = append(graph.Edges, Edge{subject, number(triple.O), triple.P.Term.String()})
	}
	for _, ofNode := range classes {
		slices.Sort(ofNode)
		graph.Nodes = append(graph.Nodes, strings.Join(ofNode, " "))
	}
	return graph
}
