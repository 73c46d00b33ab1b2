package federation

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// metered counts the rows that a backend sends.
type metered struct {
	wired
	rows *atomic.Int64
}

func (m metered) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	// A server sends its whole answer, whether that is read or not.
	all, _ := backend.All(ctx, m.Store, query)
	m.rows.Add(int64(len(all)))
	return m.wired.Select(ctx, query)
}

func repeated(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format+"%.0[1]s\n", "", i, i%5)
	}
	return text.String()
}

// costly is a federation in which each relation is far larger than the answers below.
type costly struct {
	*Federation
	rows *atomic.Int64
	log  *queryLog
}

func newCostly(t *testing.T, catalogs bool, change func(*Member)) costly {
	const shared = "<http://a.test/s1> :kind :k1 ."
	members := wiredMembers(t,
		repeated(3000, `<http://a.test/s%[2]d> :kind :k%[3]d ; :code %[2]d ; :name "n%[2]d"@en-GB ; :maker :m%[2]d ; :size 1 ; :price %[2]d.5 ; :class :k%[3]d . [ :score %[2]d ] .`),
		repeated(3000, `<http://b.test/s%[2]d> :kind :k%[3]d ; :code -%[2]d ; :size 2 . [ :score -%[2]d ] .`)+shared,
		repeated(3000, `:m%[2]d :title "maker %[2]d" .`)+repeated(5, `:k%[2]d :label "kind %[2]d" .`)+
			`:t :refcode 77 ; :refprice 77.5 ; :refname "n77"@en-GB ; :link <http://a.test/s9> ; :list (`+repeated(12, "%[2]d")+") .\n"+repeated(500, ":K%[2]d :part [ :of :K%[3]d ] ."))
	for i := range members {
		change(&members[i])
	}
	if catalogs {
		return costlyOf(members, catalogsOf(t, members))
	}
	return costlyOf(members, nil)
}

func (c costly) expect(t *testing.T, query string, mostRows, mostRequests int, want ...string) {
	t.Helper()
	c.rows.Store(0)
	c.log.take()
	expect(t, c.Federation, query, want...)
	if sent := c.log.take(); int(c.rows.Load()) > mostRows || len(sent) > mostRequests {
		t.Errorf("%s\nmoved %d rows in %d requests: %.300q", query, c.rows.Load(), len(sent), sent)
	}
}

func TestWorkFollowsTheAnswer(t *testing.T) {
	c := newCostly(t, true, func(*Member) {})
	c.expect(t, "SELECT (COUNT(?s) AS ?n) { SELECT * { ?s :score ?o } LIMIT 10 }", 20, 2, "10")
	c.expect(t, "SELECT * { ?s :score ?o } ORDER BY DESC(?o) LIMIT 1", 2, 2, "_ 2999")
	c.expect(t, "SELECT ?s { :t :refcode ?x . ?s :code ?x }", 2, 3, "http://a.test/s77")
	c.expect(t, "SELECT ?s { :t :refname ?x . ?s :name ?x }", 2, 3, "http://a.test/s77")
	c.expect(t, "SELECT ?s { :t :refprice ?x . ?s :price ?x }", 2, 3, "http://a.test/s77")
	c.expect(t, "SELECT ?c { ?s :code ?c FILTER EXISTS { ?t :link ?s } }", 2, 2, "9")
	c.expect(t, "SELECT ?c { :t :link ?x . ?y :code ?c FILTER(?x = ?y) }", 2, 2, "9")
	c.expect(t, "SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s :size ?k }", 2, 2, "6000")
	c.expect(t, "SELECT (COUNT(*) AS ?n) { ?s :kind ?k }", 5, 5, "6000")
	c.expect(t, "SELECT (COUNT(*) AS ?n) { VALUES ?k { :k1 } ?s :kind ?k }", 5, 5, "1200")
	c.expect(t, "SELECT ?l (COUNT(*) AS ?n) { ?s :kind ?k . ?k :label ?l FILTER(?l < 'kind 2') } GROUP BY ?l", 20, 6, "kind 0 1200", "kind 1 1200")
	c.expect(t, "SELECT ?t { ?s :code ?c ; :maker ?m . ?m :title ?t } ORDER BY DESC(?c) LIMIT 2", 100, 3, "maker 2998", "maker 2999")
	c.expect(t, "ASK { ?s :maker ?m . ?m :title ?t }", 200, 2, "true")
	c.expect(t, "SELECT (COUNT(*) AS ?n) { :t :list/<http://www.w3.org/1999/02/22-rdf-syntax-ns#rest>* ?cell }", 20, 2, "13")
	c.rows.Store(0)
	if rows := must(answer(t.Context(), c.Federation, Request{Text: testPrefixes + "DESCRIBE :t"})); len(rows) != 29 || c.rows.Load() > 100 {
		t.Errorf("a description of %d triples moved %d rows", len(rows), c.rows.Load())
	}
}

func TestAggregatesAreComputedBeforeAJoin(t *testing.T) {
	c := newCostly(t, true, func(*Member) {})
	c.expect(t, "SELECT ?l (COUNT(?s) AS ?n) { ?s :kind ?k . ?k :label ?l FILTER(?l < 'kind 2') } GROUP BY ?l", 20, 6, "kind 0 1200", "kind 1 1200")
	c.expect(t, "SELECT (SUM(?c) AS ?sum) (AVG(?c) AS ?mean) (MIN(?p) AS ?least) { ?s :class ?k ; :code ?c ; :price ?p . ?k :label ?l }", 10, 2, "4498500 1499.5 0.5")
	c.expect(t, "SELECT ?l (COUNT(?s) AS ?n) { VALUES ?l { 'kind 0' 'none' } OPTIONAL { ?k :label ?l . ?s :class ?k } } GROUP BY ?l", 10, 2, "kind 0 600", "none 0")
}

func TestAPathEndsWithItsAnswer(t *testing.T) {
	var chain [2]strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&chain[i%2], ":n%d :next :n%d .\n", i, i+1)
	}
	across := costlyOf(wiredMembers(t, chain[0].String(), chain[1].String()), nil)
	across.expect(t, "ASK { :n1 :next+ :n5 }", 10, 10, "true")
	across.expect(t, "SELECT ?x { :n1 :next* ?x } LIMIT 3", 5, 4, ":n1", ":n2", ":n3")
	across.expect(t, "SELECT ?x { VALUES ?start { :n1 :n7 } ?start :next+ ?x FILTER(?x = :n3 || ?x = 1) } LIMIT 1", 10, 10, ":n3")
	// A long walk costs no more than twice the whole relation.
	across.expect(t, "SELECT (COUNT(*) AS ?n) { :n1 :next+ ?x }", 3100, 40, "2999")
	within := costlyOf(wiredMembers(t, chain[0].String()+chain[1].String(), ":other :p 1 ."), nil)
	within.expect(t, "SELECT (COUNT(*) AS ?n) { SELECT * { :n1 :next* ?x } LIMIT 5 }", 200, 3, "5")
}

func TestAggregatesOfOnePatternNeedNoCatalog(t *testing.T) {
	c := newCostly(t, false, func(*Member) {})
	c.expect(t, "SELECT (MAX(?c) AS ?n) { ?s :code ?c }", 2, 5, "2999")
	c.expect(t, "SELECT (SUM(?k) AS ?n) { ?s :size ?k }", 10, 7, "9000")
}

// A firewall ends a long request in many ways but a refusal.
func TestKeysPassAFirewall(t *testing.T) {
	for name, drop := range map[string]func(http.ResponseWriter){
		"reset": func(http.ResponseWriter) { panic(http.ErrAbortHandler) },
		"502":   func(w http.ResponseWriter) { w.WriteHeader(http.StatusBadGateway) },
		"page": func(w http.ResponseWriter) {
			fmt.Fprint(w, "<html><body>The requested URL was rejected.</body></html>")
		},
		"400": func(w http.ResponseWriter) { w.WriteHeader(http.StatusBadRequest) },
	} {
		server := sparqltest.ServeTriG(t, testPrefixes+repeated(5000, ":k%[2]d :has %[2]d.5 ."))
		server.Intercept(func(w http.ResponseWriter, _ *http.Request, query string) bool {
			if len(query) > 1500 && !strings.Contains(query, "COUNT") {
				drop(w)
				return true
			}
			return false
		})
		client := must(remote.New(remote.Options{Name: name, URLs: []string{server.URL}, Backoff: time.Microsecond}))
		f := New(Options{Members: append(wiredMembers(t, repeated(900, ":k%[2]d a :Key .")+repeated(99, ":t :wants %[2]d.5 .")), Member{Backend: client})})
		for query, want := range map[string]int{"?k a :Key ; :has ?v": 900, ":t :wants ?v . ?k :has ?v": 99} {
			if rows, err := answer(t.Context(), f, Request{Text: testPrefixes + "SELECT * { " + query + " }"}); err != nil || len(rows) != want {
				t.Errorf("%s: %s gives %d rows and %v", name, query, len(rows), err)
			}
		}
		client.Close()
	}
}

func TestProbesMakeUpForACatalog(t *testing.T) {
	c := newCostly(t, false, func(*Member) {})
	// One request counts at each backend, one more proves the prefixes, and then the join stays there.
	c.expect(t, "SELECT (COUNT(*) AS ?n) { ?s :code ?c ; :size ?k }", 15, 7, "6000")
	c.expect(t, "SELECT (SUM(?k) AS ?n) { ?s :code ?c ; :size ?k }", 2, 2, "9000")
	// An exception to the guess keeps a join in the gateway.
	c.expect(t, "SELECT ?c { ?s :kind :k1 ; :code ?c FILTER(?c = 1) }", 1300, 12, "1")
	// The join starts at its small end.
	c.expect(t, "SELECT ?t { ?m :title ?t . ?s :maker ?m . ?x :link ?s }", 20, 6, "maker 9")
}

func TestDisjointBackendsCountForThemselves(t *testing.T) {
	const count = "SELECT (COUNT(*) AS ?n) { ?s :kind ?k }"
	explanation := must(newCostly(t, false, func(*Member) {}).Explain(t.Context(), Request{Text: testPrefixes + count}, false))
	if !strings.Contains(explanation.String(), "set disjoint = true") {
		t.Error(explanation)
	}
	newCostly(t, false, func(m *Member) { m.Disjoint = true }).expect(t, "SELECT (COUNT(*) AS ?n) { ?s :size ?k }", 2, 5, "6000")
}

func TestNowTravelsAsAConstantOfOneRequest(t *testing.T) {
	c := newCostly(t, true, func(*Member) {})
	c.expect(t, "SELECT ?s { ?s :code ?c FILTER(?c = YEAR(NOW()) - YEAR(NOW()) + 5) }", 1, 2, "http://a.test/s5")
	request := Request{Text: testPrefixes + "SELECT (NOW() AS ?now) { ?s :size ?k } LIMIT 1"}
	first := must(answer(t.Context(), c.Federation, request))
	time.Sleep(2 * time.Millisecond)
	if second := must(answer(t.Context(), c.Federation, request)); first[0][0] == second[0][0] {
		t.Errorf("the time stands still at %v", first)
	}
}

func costlyOf(members []Member, catalogs Catalogs) costly {
	c := costly{rows: new(atomic.Int64), log: members[0].Backend.(wired).log}
	for i := range members {
		members[i].Backend = metered{members[i].Backend.(wired), c.rows}
	}
	c.Federation = New(Options{Members: members, Catalogs: catalogs})
	return c
}

func TestASmallServiceLeadsItsJoin(t *testing.T) {
	c := newCostly(t, true, func(*Member) {})
	const service = " SERVICE <" + memberScheme + "m2> "
	c.expect(t, "SELECT ?n { ?s :code ?n"+service+"{ :t :link ?s } }", 5, 3, "9")
	c.expect(t, "SELECT ?n { ?s :code ?n"+service+"{ SELECT ?s { ?t :link ?s } LIMIT 30 } }", 5, 3, "9")
}

func TestKeysAreDividedBeforeAnAnswerIsSorted(t *testing.T) {
	const keys, each = 8, 30
	var many strings.Builder
	for i := range keys * each {
		fmt.Fprintf(&many, ":k%d :has :v%d .\n", i%keys, i)
	}
	server := sparqltest.ServeTriG(t, testPrefixes+many.String()+repeated(500, ":other%[2]d :has :w%[2]d ."))
	server.SetRowCap(100)

	server.Intercept(func(w http.ResponseWriter, _ *http.Request, query string) bool {
		if strings.Contains(query, "OFFSET") {
			http.Error(w, "no OFFSET here", http.StatusBadRequest)
		}
		return strings.Contains(query, "OFFSET")
	})
	client, err := remote.New(remote.Options{Name: "capped", URLs: []string{server.URL}, RowCap: 100})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	f := New(Options{Members: append(wiredMembers(t, repeated(keys, ":k%[2]d a :Key .")), Member{Backend: client})})
	rows, err := answer(t.Context(), f, Request{Text: testPrefixes + "SELECT * { ?k a :Key ; :has ?v }"})
	if sorted := slices.ContainsFunc(server.Queries(), func(query string) bool { return strings.Contains(query, "ORDER BY") }); err != nil || len(rows) != keys*each || sorted {
		t.Errorf("got %d rows and %v after %q", len(rows), err, server.Queries())
	}
}
