package federation

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
)

func TestAJoinThatMeetsAHubStartsAgainElsewhere(t *testing.T) {
	const residents, winners = 30_000, 200
	members := wiredMembers(t,
		lines(residents, ":s%d :in :hub .")+lines(residents, ":t%[1]d :in :village%[1]d ."),
		lines(residents, ":s%[1]d :name 'Item %[1]d' ."),
		lines(winners, ":s%d :won :prize .")+":t7 :won :prize .")
	f := New(Options{Members: members, Catalogs: catalogsOf(t, members)})
	explain := func(place string) *Explanation {
		text := testPrefixes + "SELECT * { ?s :in " + place + " ; :name ?name ; :won :prize }"
		return must(f.Explain(t.Context(), Request{Text: text}, true))
	}
	inputRows := func(e *Explanation) (rows []int64) {
		for _, input := range e.Plan.Inputs {
			rows = append(rows, input.Measures.Rows)
		}
		return rows
	}
	e := explain(":hub")
	if rows := inputRows(e); e.Total.Rows != winners || len(rows) != 3 || slices.Max(rows) > residents/5 || !strings.Contains(e.String(), "starts again") {
		t.Errorf("want %d rows without reading all residents, got\n%s", winners, e)
	}
	if e := explain(":village7"); e.Total.Rows != 0 || e.Total.Requests > 3 {
		t.Errorf("a small first input should keep its order, got\n%s", e)
	}
}

func TestJoinsThatStartAgainKeepTheirAnswer(t *testing.T) {
	const shapes = 30
	retried := 0
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 1))
		texts := make([]string, 3)
		for range 60 {
			texts[random.IntN(len(texts))] += fmt.Sprintf(":n%d :p%d :n%d .\n", random.IntN(8), random.IntN(3), random.IntN(8))
		}
		members, merged := wiredMembers(t, texts...), mergedQuads(t, texts)
		f := New(Options{Members: members, Catalogs: catalogsOf(t, members)})
		f.limits.ChunkRows = 1 + random.IntN(3)
		for range shapes {
			text := testPrefixes + "SELECT * {"
			for i := range 2 + random.IntN(3) {
				text += fmt.Sprintf(" ?v%d :p%d ?v%d .", random.IntN(i+1), random.IntN(3), random.IntN(i+2))
			}
			text += " }"
			got, err := answer(t.Context(), f, Request{Text: text})
			e := must(f.Explain(t.Context(), Request{Text: text}, false))
			if diff := w3c.DiffRows(referenceRows(merged, parse(t, text)), got, false); diff != "" || err != nil || f.MemoryUsed() != 0 {
				t.Fatalf("seed %d: %v, %d bytes held\n%s\n%s\n%s", seed, err, f.MemoryUsed(), text, diff, e)
			}
			retried += strings.Count(e.String(), "starts again")
		}
	}
	if retried < shapes {
		t.Errorf("only %d plans had a second order", retried)
	}
}
