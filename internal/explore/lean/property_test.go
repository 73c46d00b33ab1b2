package lean

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func randomDataset(r *rand.Rand) []rdf.Quad {
	blanks, names, predicates, graphs := 1+r.IntN(7), r.IntN(3), 1+r.IntN(2), 1+r.IntN(4)/3
	node := func() rdf.Term {
		if i := r.IntN(blanks + names); i < blanks {
			return rdf.Blank(fmt.Sprint(i))
		}
		return rdf.IRI(fmt.Sprint("urn:n", r.IntN(names)))
	}
	var all []rdf.Quad
	for range 1 + r.IntN(13) {
		q := rdf.Quad{S: node(), P: rdf.IRI(fmt.Sprint("urn:p", r.IntN(predicates))), O: node()}
		if r.IntN(graphs) > 0 {
			q.G = rdf.IRI("urn:g")
		}
		// Most structures collapse onto a loop, so loops are kept rare.
		if !slices.Contains(all, q) && (q.S != q.O || r.IntN(8) == 0) {
			all = append(all, q)
		}
	}
	return all
}

// eachInstance tries every way to match pattern in data, until visit returns false.
func eachInstance(pattern, data, matched []rdf.Quad, mapping map[rdf.Term]rdf.Term, visit func([]rdf.Quad) bool) bool {
	if len(pattern) == 0 {
		return visit(matched)
	}
	for _, q := range data {
		var bound []rdf.Term
		bind := func(from, to rdf.Term) bool {
			if !from.IsBlank() {
				return from == to
			}
			if mapping[from].IsZero() {
				mapping[from], bound = to, append(bound, from)
			}
			return mapping[from] == to
		}
		p := pattern[0]
		if p.P == q.P && p.G == q.G && bind(p.S, q.S) && bind(p.O, q.O) && !eachInstance(pattern[1:], data, append(matched, q), mapping, visit) {
			return false
		}
		for _, blank := range bound {
			delete(mapping, blank)
		}
	}
	return true
}

func entails(data, pattern []rdf.Quad) bool {
	return !eachInstance(pattern, data, nil, map[rdf.Term]rdf.Term{}, func([]rdf.Quad) bool { return false })
}

// smallestInstance returns the size of the smallest instance of data within itself.
func smallestInstance(data []rdf.Quad) int {
	smallest := len(data)
	eachInstance(data, data, nil, map[rdf.Term]rdf.Term{}, func(instance []rdf.Quad) bool {
		size := 0
		for i, q := range instance {
			if !slices.Contains(instance[:i], q) {
				size++
			}
		}
		smallest = min(smallest, size)
		return true
	})
	return smallest
}

func countBlanks(data []rdf.Quad) int {
	blanks := map[rdf.Term]bool{}
	for _, q := range data {
		for _, t := range []rdf.Term{q.S, q.O} {
			if t.IsBlank() {
				blanks[t] = true
			}
		}
	}
	return len(blanks)
}

func TestAgainstBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	reduced, bounded := 0, 0
	for range 10_000 {
		input := randomDataset(r)
		for _, opts := range []Options{{}, {MaxSteps: 1 + r.IntN(40)}} {
			got, err := Dataset(t.Context(), input, opts)
			inOrder := slices.DeleteFunc(slices.Clone(input), func(q rdf.Quad) bool { return !slices.Contains(got.Quads, q) })
			switch {
			case err != nil || (got.BoundHit && opts == Options{}):
				t.Fatalf("%v gives %+v, %v", input, got, err)
			case !slices.Equal(got.Quads, inOrder) || !entails(input, got.Quads) || !entails(got.Quads, input):
				t.Fatalf("%v gives %v, which is no equivalent subgraph", input, got.Quads)
			case got.TriplesRemoved != len(input)-len(got.Quads) || got.BlankNodesRemoved != countBlanks(input)-countBlanks(got.Quads):
				t.Fatalf("%v gives %+v, with wrong counts", input, got)
			case got.BoundHit:
				bounded++
			case len(got.Quads) != smallestInstance(input):
				t.Fatalf("%v gives %v, but %d statements suffice", input, got.Quads, smallestInstance(input))
			case got.TriplesRemoved > 0:
				reduced++
			}
		}
	}
	if reduced < 1000 || bounded < 1000 {
		t.Errorf("the generator is too tame: %d reduced, %d bounded", reduced, bounded)
	}
}
