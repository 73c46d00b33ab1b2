package mine

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	maxBGPTriples = 64
	// maxBGPBytes bounds the text that is kept of one BGP.
	maxBGPBytes = 16 << 10
)

type keyedBGP struct {
	key     string
	triples [][3]string
}

// bgpKey is the same for BGPs that are equal up to variable names, triple
// order, and the constants of those triples for which matters is false.
func bgpKey(triples []sparql.Triple, matters func(sparql.Triple) bool) string {
	labelled := slices.Clone(triples)
	for i, t := range labelled {
		if matters(t) {
			labelled[i].P.Term = rdf.IRI(constantOf(t.S) + " " + constantOf(t.P) + " " + constantOf(t.O))
		}
	}
	return digest.Shape(&sparql.Query{Pattern: &sparql.BGP{Triples: labelled}})
}

func constantOf(n sparql.Node) string {
	if n.Term.IsBlank() {
		return ""
	}
	return n.Term.Value()
}

func isClass(t sparql.Triple) bool {
	return t.P.Term.Value() == rdf.Type && t.O.Term.IsIRI() && constantOf(t.S) == ""
}

func anyTriple(sparql.Triple) bool { return true }

// spelled writes a blank node as the variable that it is.
func spelled(triples []sparql.Triple) [][3]string {
	var space [1024]byte
	var fewEnds [3 * 8]int
	text, ends := space[:0], fewEnds[:0]
	for _, t := range triples {
		for _, n := range [...]sparql.Node{t.S, t.P, t.O} {
			switch {
			case n.IsVar():
				text = append(append(text, '?'), n.Var...)
			case n.Term.IsBlank():
				text = append(append(text, "?_"...), n.Term.Value()...)
			default:
				text = n.Term.Append(text)
			}
			ends = append(ends, len(text))
		}
	}
	all, start := string(text), 0
	texts := make([][3]string, len(triples))
	for i, end := range ends {
		texts[i/3][i%3], start = all[start:end], end
	}
	return texts
}

// unspelled is exact for variables and plain IRIs. Any other term becomes a string of its spelling.
func unspelled(texts [][3]string) []sparql.Triple {
	node := func(text string) sparql.Node {
		if name, ok := strings.CutPrefix(text, "?"); ok {
			return sparql.Node{Var: sparql.Var(name)}
		}
		if len(text) > 2 && text[0] == '<' && !strings.Contains(text, `\`) {
			return sparql.Node{Term: rdf.IRI(text[1 : len(text)-1])}
		}
		return sparql.Node{Term: rdf.String(text)}
	}
	triples := make([]sparql.Triple, len(texts))
	for i, t := range texts {
		triples[i] = sparql.Triple{S: node(t[0]), P: node(t[1]), O: node(t[2])}
	}
	return triples
}

// countBGP keeps the first BGP of a group, with a variable in place of each constant that has varied since.
func countBGP(t *tally[[][3]string], bgp keyedBGP) {
	size := 0
	for _, triple := range bgp.triples {
		size += len(triple[0]) + len(triple[1]) + len(triple[2])
	}
	if size > maxBGPBytes {
		return
	}
	e := t.add(bgp.key)
	if e.value == nil {
		e.value = slices.Clone(bgp.triples)
		return
	}
	for i, kept := range e.value {
		for _, position := range [...]int{0, 2} {
			if !strings.HasPrefix(kept[position], "?") && !slices.ContainsFunc(bgp.triples, func(other [3]string) bool {
				return other[position] == kept[position] && (other[1] == kept[1] || strings.HasPrefix(kept[1], "?"))
			}) {
				e.value[i][position] = unusedVariable(e.value)
			}
		}
	}
}

func unusedVariable(triples [][3]string) string {
	for n := 1; ; n++ {
		name := "?const" + strconv.Itoa(n)
		if !slices.ContainsFunc(triples, func(t [3]string) bool { return slices.Contains(t[:], name) }) {
			return name
		}
	}
}
