package patterns

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const shop = `
	:offer a :Offer, :Sale ; :item :i1 ; :price 5 .
	:review a :Review ; :item :i2 ; :rating 5 .
	:i1 :sameAs :product . :i2 :sameAs :product ; :replaces :i1 .`

func TestAbsent(t *testing.T) {
	graph := data(t, shop)
	mined := mine(t, serve(graph), Options{})
	for _, x := range []*Index{mined, build(t, graph)} {
		expect(t, x, true,
			`?x :price ?a ; :rating ?b`, `:offer :price ?a ; :rating ?b`, `[] :price 5 ; :rating 5`,
			`?x a :Offer, :Review`, `?x a :Review ; :price ?a`, `?x :item ?y . ?y :item ?z`,
			`?x :item ?x`, `?x :item ?y ; :sameAs ?y`, `?x :price ?a, ?b, ?c, ?d ; :rating ?e`,
			`?u ?p ?x . ?x :unknown ?v ; :price ?a ; :rating ?b`)
		expect(t, x, false,
			``, `?x :price ?a . ?y :rating ?b`, `?x :price ?a . ?y :rating ?a`, `?x a :Offer, :Sale`,
			`?x :price ?a, ?b`, `?x :price ?a ; ?p ?b`, `?x :price ?a ; :unknown ?b`, `?x a :Unknown ; :price ?a`,
			`?x a ?class ; :price ?a`, `?x :price 5 . ?y :item 5`)
	}
	expect(t, mined, true, `?x :price ?a ; :item ?i . ?i :replaces ?j`)
	expect(t, nil, false, `?x :price ?a ; :rating ?b`)
	name, _ := mined.Absent(bgp(t, `?x :item ?i ; :price 7 ; :rating ?b`))
	if want := `?x <x:price> "7"^^<` + rdf.XSDInteger + `> . ?x <x:rating> ?b`; name != want {
		t.Errorf("named %s, want %s", name, want)
	}
	if got := mined.Summary(); got.Levels != 3 || got.Shortfall != "" {
		t.Errorf("summary %+v", got)
	}
}

func TestFoldingPatternsAddNothing(t *testing.T) {
	var last Progress
	x := mine(t, serve(data(t, `:a :p :b, :c, :d`)), Options{MaxSize: 5, Progress: func(p Progress) { last = p }})
	// An edge, a loop and a path are asked for; every star folds.
	if last.Checked != 3 || x.Summary().Patterns != 1 {
		t.Errorf("progress %+v, summary %+v", last, x.Summary())
	}
}

func TestMaximal(t *testing.T) {
	x := mine(t, serve(data(t, `:a a :C ; :p :b . :b :q 1 . :c :r 2`)), Options{Predicates: []string{"x:p", "x:q", "x:r"}})
	want := "[[?n0 <x:q> ?n1 ?n2 <x:p> ?n0 ?n2 <" + rdf.Type + "> <x:C>] [?n0 <x:r> ?n1]]"
	if got := fmt.Sprint(x.Maximal()); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWantedGoFirstAndBeyondTheSize(t *testing.T) {
	const absent = `?r :rating ?n ; :item ?i . ?j :replaces ?i ; :sameAs ?p`
	const present = `?r :rating ?n ; :item ?i . ?i :replaces ?j . ?j :sameAs ?p`
	const magic = `?r :rating ?n ; <bif:contains> "word"`
	x := mine(t, serve(data(t, shop)), Options{
		Wanted:  [][]sparql.Triple{bgp(t, absent+" . ?s :price ?t"), bgp(t, present), bgp(t, magic)},
		MaxSize: 1, MaxRequests: 1,
	})
	expect(t, x, true, absent, `?b :sameAs :product ; :replaces ?a . ?c :item ?a ; :rating 5 ; a :Review`)
	expect(t, x, false, present, magic, `?x :price ?a ; :rating ?b`)
	if got := x.Summary(); got.Levels != 0 || got.Shortfall != "the request budget ran out" {
		t.Errorf("summary %+v", got)
	}
}

func TestCannotJoinSavesChecks(t *testing.T) {
	graph := data(t, shop)
	var checked []int
	var indexes []Summary
	for _, cannotJoin := range []func(a, b Slot) bool{nil, slotsNeverShared(graph)} {
		var last Progress
		x := mine(t, serve(graph), Options{CannotJoin: cannotJoin, Progress: func(p Progress) { last = p }})
		checked, indexes = append(checked, last.Checked), append(indexes, x.Summary())
	}
	if checked[1] >= checked[0] || indexes[0] != indexes[1] {
		t.Errorf("checked %v, found %+v", checked, indexes)
	}
}

func TestCandidateBudgetCoversTheStartOfTheVocabulary(t *testing.T) {
	var graph []rdf.Triple
	var predicates []string
	for i := range 3000 {
		graph = append(graph, rdf.Triple{S: iri("s%d", i), P: iri("p%d", i), O: iri("o%d", i)})
		predicates = append(predicates, iri("p%d", i).Value())
	}
	var last Progress
	mined := mine(t, serve(graph), Options{Predicates: predicates, MaxCandidates: 300, Progress: func(p Progress) { last = p }})
	if last.Candidates > 300 {
		t.Errorf("progress %+v", last)
	}
	for _, x := range []*Index{mined, build(t, graph)} {
		expect(t, x, true, `?x :p0 ?a ; :p5 ?b`)
		expect(t, x, false, `?x :p0 ?a ; :p2999 ?b`)
		if x.Summary().Shortfall == "" {
			t.Error("no shortfall is reported")
		}
	}
}

func TestBatchesShrink(t *testing.T) {
	const most = 10
	for name, change := range map[string]func([][]rdf.Term) ([][]rdf.Term, error){
		"cut silently": func(rows [][]rdf.Term) ([][]rdf.Term, error) { return rows[:min(len(rows), most)], nil },
		"refused": func(rows [][]rdf.Term) ([][]rdf.Term, error) {
			if len(rows) > most {
				return nil, failure(backend.Refused)
			}
			return rows, nil
		},
	} {
		source := serve(data(t, shop))
		if got, want := mine(t, tampered{source, change}, Options{}).Summary(), mine(t, source, Options{}).Summary(); got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestHopelessBackendsAreLeftAlone(t *testing.T) {
	for name, c := range map[string]struct {
		err      error
		requests int
	}{
		"down":          {failure(backend.Unavailable), 1},
		"refusing":      {failure(backend.Refused), 8},
		"timing out":    {failure(backend.TimedOut), 3},
		"counting zero": {nil, 8},
	} {
		requests := 0
		source := tampered{serve(data(t, shop)), func(rows [][]rdf.Term) ([][]rdf.Term, error) {
			requests++
			for _, row := range rows {
				row[1] = rdf.Typed("0", rdf.XSDInteger)
			}
			return rows, c.err
		}}
		x := mine(t, source, Options{Predicates: []string{"x:price", "x:rating", "x:item", "x:sameAs"}, Classes: []string{"x:Offer"}})
		expect(t, x, false, `?x :price ?a`, `?x :price ?a ; :rating ?b`)
		if requests > c.requests || x.Summary().Shortfall == "" {
			t.Errorf("%s: %d requests, summary %+v", name, requests, x.Summary())
		}
	}
}

func TestTimeBudgetAndCancellation(t *testing.T) {
	source := serve(data(t, shop))
	block := func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
	options := Options{Predicates: []string{"x:price"}, Classes: []string{}, MaxTime: time.Millisecond, Wait: block}
	if got := mine(t, source, options).Summary(); got.Shortfall != "the time budget ran out" {
		t.Errorf("summary %+v", got)
	}
	ctx, cancel := context.WithCancel(t.Context())
	options = Options{Progress: func(Progress) { cancel() }}
	if _, err := Mine(ctx, source, options); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestHugeQueryIsBounded(t *testing.T) {
	x := mine(t, serve(data(t, shop)), Options{})
	var star []string
	for i := range 500 {
		star = append(star, fmt.Sprintf("?x :item ?i%d . ?i%d :sameAs ?p%d .", i, i, i))
	}
	expect(t, x, false, strings.Join(star, " "))
	expect(t, x, true, strings.Join(slices.Insert(star, 0, "?x :price ?a ; :rating ?b ."), " "))
}

func BenchmarkAbsent(b *testing.B) {
	x := mine(b, serve(data(b, shop)), Options{})
	for name, text := range map[string]string{
		"absent2":  `?x :price ?a ; :rating ?b`,
		"present3": `?x :price ?a ; :item ?i . ?i :sameAs ?p`,
		"present8": `?x a :Offer ; :price ?a ; :item ?i . ?i :sameAs ?p . ?j :sameAs ?p . ?r :item ?j ; :rating ?n ; a :Review`,
	} {
		query := bgp(b, text)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				x.Absent(query)
			}
		})
	}
}
