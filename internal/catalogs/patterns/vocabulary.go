package patterns

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// symbol is a predicate or a class.
type symbol struct {
	iri     string
	isClass bool
}

// symbolOf returns what a triple pattern is about, unless that is a variable.
func symbolOf(triple sparql.Triple) (symbol, bool) {
	predicate, object := triple.P.Term, triple.O.Term
	switch {
	case triple.P.IsVar() || !predicate.IsIRI():
		return symbol{}, false
	case predicate.Value() == rdf.Type && !triple.O.IsVar() && object.IsIRI():
		return symbol{object.Value(), true}, true
	}
	return symbol{predicate.Value(), false}, true
}

// maxSymbols bounds a vocabulary.
const maxSymbols = 2048

// vocabulary numbers symbols, the most useful first: when a budget runs out,
// it is the start of the vocabulary that has been covered.
type vocabulary struct {
	symbols []symbol
	numbers map[symbol]uint16
}

func newVocabulary(symbols []symbol) vocabulary {
	v := vocabulary{numbers: make(map[symbol]uint16)}
	for _, s := range symbols {
		v.add(s)
	}
	return v
}

// add returns the number of s, unless it is new and the vocabulary is full.
func (v *vocabulary) add(s symbol) (uint16, bool) {
	number, known := v.numbers[s]
	if known || len(v.symbols) == maxSymbols {
		return number, known
	}
	number = uint16(len(v.symbols))
	v.symbols, v.numbers[s] = append(v.symbols, s), number
	return number, true
}

// abstract returns a pattern that matches wherever triples do, and the triple
// behind each of its atoms. It leaves out what the vocabulary cannot say.
//
// An IRI becomes one variable wherever it stands. Each literal becomes a
// variable of its own, because a store may match one constant with two terms
// that it would not join.
func (v *vocabulary) abstract(triples []sparql.Triple) (p pattern, origins []int) {
	p, origins = make(pattern, 0, 8), make([]int, 0, 8)
	nodes := make([]sparql.Node, 0, 8)
	number := func(node sparql.Node) uint8 {
		i := slices.Index(nodes, node)
		if i < 0 || !node.IsVar() && (node.Term.IsLiteral() || node.Term.IsTriple()) {
			i, nodes = len(nodes), append(nodes, node)
		}
		return uint8(i)
	}
	for i, triple := range triples {
		s, constant := symbolOf(triple)
		n, known := v.numbers[s]
		if !constant || !known {
			continue
		}
		a := atom{n, number(triple.S), noNode}
		if !s.isClass {
			a.to = number(triple.O)
		}
		if !slices.Contains(p, a) {
			p, origins = append(p, a), append(origins, i)
		}
		if len(p) == maxAtoms {
			break
		}
	}
	return p, origins
}

// maxAtoms is what a subset can tell apart.
const maxAtoms = 64

// triples writes p out, with the variable that name gives each node.
func (v *vocabulary) triples(p pattern, name func(node uint8) sparql.Var) []sparql.Triple {
	triples := make([]sparql.Triple, len(p))
	for i, a := range p {
		subject, iri := sparql.Node{Var: name(a.from)}, sparql.Node{Term: rdf.IRI(v.symbols[a.symbol].iri)}
		if a.isClass() {
			triples[i] = sparql.Triple{S: subject, P: sparql.Node{Term: rdf.IRI(rdf.Type)}, O: iri}
		} else {
			triples[i] = sparql.Triple{S: subject, P: iri, O: sparql.Node{Var: name(a.to)}}
		}
	}
	return triples
}
