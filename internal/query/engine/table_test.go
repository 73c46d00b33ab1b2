package engine

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// lookalikes have one lexical form, so they share a hash.
func lookalikes() []rdf.Term {
	return []rdf.Term{{}, rdf.IRI("1"), rdf.Blank("1"), rdf.String("1"), rdf.LangString("1", "integer"),
		rdf.Typed("1", rdf.XSDInteger), rdf.Typed("1", "integer"), rdf.String(""), rdf.String("11")}
}

func randomRows(random *rand.Rand, count, width int) []row {
	rows, terms := make([]row, count), lookalikes()
	for i := range rows {
		for range width {
			rows[i] = append(rows[i], terms[random.IntN(len(terms))])
		}
	}
	return rows
}

func TestTableFindsTheRowsThatAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, slots := range [][]int{nil, {1}, {0, 2}, {0, 1, 2}} {
		rows := randomRows(random, 300, 3)
		table := newTable(rows, slots)
		for _, probe := range randomRows(random, 200, 3) {
			var want []int32
			for i, r := range rows {
				if !slices.ContainsFunc(slots, func(slot int) bool { return !r[slot].IsZero() && !slices.Clone(probe).bind(slot, r[slot]) }) {
					want = append(want, int32(i))
				}
			}
			if got := slices.Sorted(slices.Values(table.matches(nil, probe))); !slices.Equal(got, want) {
				t.Fatalf("slots %v, probe %v: got %v, want %v", slots, probe, got, want)
			}
		}
	}
}

func TestRowKeysTellRowsApart(t *testing.T) {
	rows := randomRows(rand.New(rand.NewPCG(5, 6)), 300, 2)
	for _, a := range rows {
		for _, b := range rows {
			if same := slices.Equal(a.appendKey(nil, []int{0, 1}), b.appendKey(nil, []int{0, 1})); same != slices.Equal(a, b) {
				t.Fatalf("%v and %v: same key is %t", a, b, same)
			}
		}
	}
}

func TestRowSetKnowsEveryRowAgain(t *testing.T) {
	set := newRowSet([]int{0})
	for _, want := range []bool{true, false} {
		for i := range 3 * wholeRows {
			if set.add(row{rdf.String(strconv.Itoa(i))}) != want {
				t.Fatalf("row %d: new is %t", i, !want)
			}
		}
	}
}
