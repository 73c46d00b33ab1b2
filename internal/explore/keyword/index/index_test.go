package index

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	base  = "http://e/"
	types = `:t1 a :Teacher . :t2 a :Teacher . :c1 a :Course . :c2 a :Course . :c3 a :Course . :t1 :teaches :c1 .`
	links = `:t1 :teaches :c1, :c2 . :t2 :teaches :c3; :sitsIn :room; :holds [ a :Degree; :from :school ] .`
	names = `:t1 :called "Zoë Adams"; :grade "senior" . :t2 :called "Adams", "Адамс"@ru; :grade "senior" . :c1 :called "Algebra" .`
)

func turtle(t testing.TB, text string) backend.Backend {
	b, err := memory.FromTriG("data", "@prefix : <"+base+"> .\n"+text)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func buildIndex(t testing.TB, settings Settings, backends ...backend.Backend) *Index {
	x, err := Build(t.Context(), backends, settings, nil, nil, "", func(error) {})
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func school(t testing.TB, settings Settings) *Index {
	return buildIndex(t, settings, turtle(t, types), turtle(t, links), turtle(t, names))
}

func TestTypeGraphSpansBackends(t *testing.T) {
	settings := DefaultSettings()
	settings.K = 1
	x := school(t, settings)
	var got []string
	for i, p := range x.Patterns {
		line := fmt.Sprintf("%s %s %s %d %v", x.KindLabel(p.Subject), x.Predicates[p.Predicate].IRI, x.KindLabel(p.Object), p.Count, x.IsFrequent(int32(i)))
		got = append(got, strings.ReplaceAll(line, base, ""))
	}
	// The average is 12 triples over 7 patterns. The triple that two backends hold counts once.
	want := []string{
		"Course called LITERAL 1 false", "Teacher called LITERAL 3 true", "Teacher grade LITERAL 2 true", "Teacher holds [Degree] 1 false",
		"Teacher sitsIn ANYLABEL 1 false", "Teacher teaches Course 3 true", "[Degree] from ANYLABEL 1 false",
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestInvertedListsDecideOnlyFrequentPatterns(t *testing.T) {
	for k, admitted := range map[float64]bool{0: false, 1: true} {
		settings := DefaultSettings()
		settings.K = k
		x := school(t, settings)
		pattern := int32(slices.IndexFunc(x.Patterns, func(p Pattern) bool { return x.Predicates[p.Predicate].IRI == base+"sitsIn" }))
		t1 := int32(slices.IndexFunc(x.Entities, func(e Entity) bool { return e.IRI == base+"t1" }))
		if x.Admits(pattern, []int32{t1}, true) != admitted || !x.Admits(pattern, []int32{t1, t1 + 1}, true) {
			t.Errorf("k = %v: t1 should be admitted: %v, and t2 always", k, admitted)
		}
	}
}

func lookedUp(x *Index, text string) string {
	var found []string
	for _, hit := range x.Lookup(text, 5) {
		found = append(found, fmt.Sprint(strings.TrimPrefix(hit.IRI, base), " ", hit.Label, " ", hit.Exact))
	}
	return strings.Join(found, "; ")
}

func TestLookup(t *testing.T) {
	x := school(t, DefaultSettings())
	for text, want := range map[string]string{
		"adams": "t2 Adams true; t1 Zoë Adams false", "АДАМС": "t2 Adams true", "zoe ad": "t1 Zoë Adams false", "Alg": "c1 Algebra false",
		"<" + base + "c1>": "c1 Algebra true", "room": "room room true", "senior": "", "Teacher": "", "": "",
	} {
		if got := lookedUp(x, text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestConfiguredNamingCopiesNothingElse(t *testing.T) {
	settings := DefaultSettings()
	settings.Naming = []string{base + "grade"}
	x := school(t, settings)
	data, err := json.Marshal(x.Tables)
	if err != nil || x.Label(base+"t1") != "senior" || strings.Contains(string(data), "Adams") {
		t.Errorf("got the label %q, error %v, in %q", x.Label(base+"t1"), err, data)
	}
}

func TestNumbering(t *testing.T) {
	random, known := rand.New(rand.NewPCG(1, 1)), map[string]int32{}
	var n numbering
	for range 20_000 {
		text := strings.Repeat(strconv.Itoa(random.IntN(3000)), random.IntN(4)*random.IntN(200))
		if _, seen := known[text]; !seen {
			known[text] = int32(len(known))
		}
		if got := n.of(text); got != known[text] || n.texts[got] != text {
			t.Fatalf("%q has the number %d, want %d", text, got, known[text])
		}
	}
}

func TestBudgetIsSharedAndReported(t *testing.T) {
	var many strings.Builder
	for i := range 500 {
		fmt.Fprintf(&many, ":t1 :wrote :paper%d .\n", i)
	}
	settings := DefaultSettings()
	settings.MaxTriples = 60
	x := buildIndex(t, settings, turtle(t, types+links+names+many.String()))
	// The six types and names have budgets of their own.
	if x.Report.Triples != 66 || len(x.Report.Gaps) != 1 || !strings.Contains(x.Report.Gaps[0], "search.max_triples (60)") {
		t.Errorf("got %+v", x.Report)
	}
	if x.Label(base+"c1") != "Algebra" {
		t.Error("the big predicate crowded out the names")
	}
	for i, p := range x.Patterns {
		if x.Predicates[p.Predicate].IRI == base+"wrote" && x.IsFrequent(int32(i)) {
			t.Error("a sample must not rule out entities")
		}
	}
}

// faulty fails some queries, or without an error never answers them.
type faulty struct {
	backend.Backend
	when func(query string) bool
	err  error
}

func (f faulty) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	switch {
	case !f.when(query.String()):
		return f.Backend.Select(ctx, query)
	case f.err != nil:
		return nil, f.err
	}
	<-ctx.Done()
	return nil, ctx.Err()
}

func TestFaultsLeaveNamedGaps(t *testing.T) {
	teaches := func(query string) bool { return strings.Contains(query, "teaches") }
	fullCount := func(query string) bool { return strings.Contains(query, "COUNT") && !strings.Contains(query, "LIMIT") }
	refused := &backend.Error{Failure: backend.Refused, Err: errors.New("no")}
	for want, fault := range map[string]faulty{
		"would not give":    {when: teaches, err: refused},
		"could not count":   {when: fullCount, err: refused},
		"count its triples": {when: fullCount},
		"could not be read": {when: teaches, err: &backend.Error{Failure: backend.Unavailable, Err: errors.New("away")}},
		"build_timeout":     {when: teaches},
	} {
		settings := DefaultSettings()
		settings.Timeout, fault.Backend = 2*time.Second, turtle(t, links)
		x := buildIndex(t, settings, turtle(t, types+names), fault)
		if len(x.Report.Gaps) != 1 || !strings.Contains(x.Report.Gaps[0], want) || x.Label(base+"c1") != "Algebra" {
			t.Errorf("%s: got %+v", want, x.Report)
		}
	}
}
