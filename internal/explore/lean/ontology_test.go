package lean

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// ontology generates OWL classes with restrictions, unions and intersections, nested up to three deep.
type ontology struct {
	triples []rdf.Triple
	random  *rand.Rand
	blanks  int
}

func (o *ontology) add(s rdf.Term, p string, object rdf.Term) {
	o.triples = append(o.triples, rdf.Triple{S: s, P: term(p), O: object})
}

func (o *ontology) blank() rdf.Term {
	o.blanks++
	return rdf.Blank(fmt.Sprint(o.blanks))
}

func (o *ontology) some(kind string, among int) rdf.Term {
	return term(fmt.Sprint(kind, o.random.IntN(among)))
}

func (o *ontology) classExpression(depth int) rdf.Term {
	if depth == 0 {
		return o.some("class", 200)
	}
	node := o.blank()
	if o.random.IntN(3) > 0 {
		o.add(node, "type", term("Restriction"))
		o.add(node, "onProperty", o.some("property", 20))
		o.add(node, []string{"someValuesFrom", "allValuesFrom"}[o.random.IntN(2)], o.classExpression(o.random.IntN(depth)))
		return node
	}
	list := term("nil")
	for range 2 + o.random.IntN(4) {
		cell := o.blank()
		o.add(cell, "first", o.classExpression(o.random.IntN(depth)))
		o.add(cell, "rest", list)
		list = cell
	}
	o.add(node, "type", term("Class"))
	o.add(node, []string{"unionOf", "intersectionOf"}[o.random.IntN(2)], list)
	return node
}

// repeatedOntology returns at least size shuffled triples, in which each blank
// structure occurs copies times. With one copy the graph is lean.
func repeatedOntology(size, copies int) (triples []rdf.Triple, redundantBlanks int) {
	var o ontology
	for i := 0; len(o.triples) < size; i++ {
		class := term(fmt.Sprint("class", i))
		o.add(class, "type", term("Class"))
		o.add(class, "label", rdf.String(class.Value()))
		for range copies {
			o.random = rand.New(rand.NewPCG(uint64(i), 1))
			o.add(class, "subClassOf", o.classExpression(1+i%3))
			o.add(class, "equivalentClass", o.classExpression(1))
		}
	}
	o.random.Shuffle(len(o.triples), func(i, j int) { o.triples[i], o.triples[j] = o.triples[j], o.triples[i] })
	return o.triples, o.blanks / copies * (copies - 1)
}

func checkOntology(t testing.TB, input []rdf.Triple, redundantBlanks int) {
	got, err := Graph(t.Context(), input, Options{})
	if err != nil || got.BoundHit || got.BlankNodesRemoved != redundantBlanks {
		t.Fatalf("got %+v, %v; want %d blank nodes removed", got.Stats, err, redundantBlanks)
	}
}

func TestOntologyKeepsOneCopy(t *testing.T) {
	for _, copies := range []int{1, 4} {
		input, redundant := repeatedOntology(25_000, copies)
		checkOntology(t, input, redundant)
	}
}

func BenchmarkOntology(b *testing.B) {
	for _, size := range []int{25_000, 100_000} {
		input, redundant := repeatedOntology(size, 4)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				checkOntology(b, input, redundant)
			}
		})
	}
}
