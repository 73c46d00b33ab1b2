package federation

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

// TestFaultsOfOtherFederators has a case for each wrong answer that users of other federators have reported.
func TestFaultsOfOtherFederators(t *testing.T) {
	for _, c := range []struct {
		name  string
		data  []string
		query string
		want  []string
	}{
		{"optional with a single left row", []string{":a :p 1 .", ":b :q 2 .", ":c :q 3 ."},
			"SELECT ?s ?o { ?s :p ?n OPTIONAL { ?s :q ?o } }", []string{":a -"}},
		{"filter inside a one-source group", []string{":a :p 1 ; :q :x . :b :p 2 ; :q :x .", ":x :r 9 ."},
			"SELECT ?s { ?s :p ?n ; :q ?x FILTER(?n > 1) ?x :r ?v }", []string{":b"}},
		{"filter is not pushed into a union past its scope", []string{":a :p 1 . :a :q 2 .", ":a :r 3 ."},
			"SELECT ?v { ?s :p ?n { ?s :q ?v } UNION { ?s :r ?v FILTER(BOUND(?n)) } FILTER(?n = 1) }", []string{"2"}},
		{"filter is not pushed into minus", []string{":a :p 1 . :b :p 1 .", ":a :q 2 ."},
			"SELECT ?s { ?s :p ?n MINUS { ?s :q ?v } FILTER(!BOUND(?v)) }", []string{":b"}},
		{"star path", []string{":a :p :b .", ":b :p :c ."},
			"SELECT ?o { :a :p* ?o }", []string{":a", ":b", ":c"}},
		{"dataset in a subquery", []string{":a :p 0 . :g { :a :p 1 }", ":g { :a :q 2 } :h { :a :p 3 }"},
			"SELECT ?n ?v FROM :g { { SELECT ?s ?n { ?s :p ?n } } ?s :q ?v }", []string{"1 2"}},
		{"limit in construct", []string{":a :p 1 . :b :p 2 .", ":c :p 3 ."},
			"CONSTRUCT { ?s :q ?n } { ?s :p ?n } ORDER BY DESC(?n) LIMIT 2", []string{":b :q 2", ":c :q 3"}},
		{"blank node is not substituted", []string{":a :p [ :q 1 ] . [] :q 2 .", ":b :q 3 . :b :p :a ."},
			"SELECT ?n { :a :p ?x . ?x :q ?n }", []string{"1"}},
		{"literal is not substituted for a predicate", []string{`:a :p "text", :q .`, ":b :q 1 ."},
			"SELECT ?o { :a :p ?p . :b ?p ?o }", []string{"1"}},
		{"substitution stays out of a subquery", []string{":a :p 1 .", ":a :q 2 ."},
			"SELECT ?s { ?s :p ?n FILTER EXISTS { { SELECT ?s { ?s :q ?n } LIMIT 5 } } }", []string{":a"}},
		{"subquery without a needed variable", []string{":a :p 1, 2 .", ":b :q 3 ."},
			"SELECT ?n { :b :q ?n . :a :p [] }", []string{"3", "3"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			members := wiredMembers(t, c.data...)
			for _, catalogs := range []Catalogs{nil, catalogsOf(t, members)} {
				expect(t, New(Options{Members: members, Catalogs: catalogs}), c.query, c.want...)
			}
		})
	}
}

func TestStaleSourceSelectionIsNotUsed(t *testing.T) {
	members := wiredMembers(t, ":a :p 1 .", ":b :q 2 .")
	catalogs := &fixedCatalogs{}
	f := New(Options{Members: members, Catalogs: catalogs, AskTTL: time.Hour})
	expect(t, f, "SELECT ?s { ?s :p ?n }", ":a")

	f.members[1].Backend = wiredMembers(t, "", ":b :p 2 .")[1].Backend
	fresh, err := answer(t.Context(), f, Request{Text: testPrefixes + "SELECT ?s { ?s :p ?n }", Fresh: true})
	if err != nil || len(fresh) != 2 {
		t.Errorf("without caches: got %v, %v", fresh, err)
	}
	catalogs.generation++
	expect(t, f, "SELECT ?s { ?s :p ?n }", ":a", ":b")
}

func lines(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format+"\n", i)
	}
	return text.String()
}

func remoteMember(t *testing.T, name, data string, concurrent int) (Member, *sparqltest.Server) {
	server := sparqltest.Serve(t, memory.FromQuads(name, quadsOf(t, data)))
	client := must(remote.New(remote.Options{Name: name, URLs: []string{server.URL}, MaxConcurrent: concurrent, Retries: remote.NoRetries}))
	t.Cleanup(client.Close)
	return Member{Backend: client, URLs: []string{server.URL}}, server
}

func TestNestedJoinsShareOneConnection(t *testing.T) {
	const count = 12_000
	first, _ := remoteMember(t, "first", lines(count, ":s%[1]d :p :o%[1]d . :o%[1]d :q :t%[1]d ."), 1)
	second, _ := remoteMember(t, "second", ":s0 :p :x . :x :q :y .", 1)
	f := New(Options{Members: []Member{first, second}})
	f.limits.ChunkRows = 2000 // The left response is still open when the right side is asked.
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	rows, err := answer(ctx, f, Request{Text: testPrefixes + "SELECT * { ?s :p ?o . ?o :q ?t }"})
	if err != nil || len(rows) != count+1 {
		t.Errorf("got %d rows, %v", len(rows), err)
	}
}

func TestDistinctWithLimitStopsEarly(t *testing.T) {
	members := wiredMembers(t, lines(20_000, ":s%[1]d :p :o%[1]d ."), lines(20_000, ":o%[1]d :q %[1]d ."))
	explanation := must(New(Options{Members: members}).Explain(t.Context(), Request{Text: testPrefixes + "SELECT DISTINCT ?n { ?s :p ?o . ?o :q ?n } LIMIT 100"}, true))
	if explanation.Total.Rows != 100 || explanation.Total.Requests > 3 {
		t.Errorf("want 100 rows from at most 3 requests, got\n%s", explanation)
	}
}

func TestErrorNamesTheBackend(t *testing.T) {
	sound, _ := remoteMember(t, "sound", ":a :p 1 .", 0)
	broken, server := remoteMember(t, "broken", ":b :p 2 .", 0)
	server.Intercept(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.WriteHeader(http.StatusServiceUnavailable)
		return true
	})
	f := New(Options{Members: []Member{sound, broken}})
	request := Request{Text: testPrefixes + "SELECT ?s { ?s :p ?n }"}
	_, err := answer(t.Context(), f, request)
	if failure := (*backend.Error)(nil); !errors.As(err, &failure) || failure.Backend != "broken" {
		t.Errorf("got %v", err)
	}
	request.Without = []string{"broken"}
	if rows, err := answer(t.Context(), f, request); err != nil || !slices.Equal(short(rows), []string{":a"}) {
		t.Errorf("without it: got %v, %v", rows, err)
	}
}
