package federation

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// cataloged returns a federation with catalogs, and the log of what its members are asked from now on.
func cataloged(t *testing.T, texts ...string) (*Federation, *queryLog) {
	members := wiredMembers(t, texts...)
	f := New(Options{Members: members, Catalogs: catalogsOf(t, members)})
	log := members[0].Backend.(wired).log
	log.take()
	return f, log
}

func prepare(t *testing.T, f *Federation, query string) (*Prepared, error) {
	return f.Prepare(t.Context(), Request{Text: testPrefixes + query})
}

func TestAbsentShapeCostsNoRequest(t *testing.T) {
	const apart, query = ":n1 :p 1 . :n2 :q 2 . :n3 :p 3 . :n4 :q 4 .", "SELECT ?x { ?x :p ?a ; :q ?b }"
	f, log := cataloged(t, apart, ":n5 :r 5 .")
	expect(t, f, query)
	if asked := log.take(); len(asked) > 0 {
		t.Errorf("asked %q", asked)
	}
	if text := must(f.Explain(t.Context(), Request{Text: testPrefixes + query}, false)).String(); !strings.Contains(text, "it has no match for the pattern") {
		t.Errorf("the absent pattern is not named in\n%s", text)
	}

	f, _ = cataloged(t, apart, ":n1 :q 5 .")
	expect(t, f, query, ":n1")
}

func TestBindingsGoOnlyWhereTheyMayMatch(t *testing.T) {
	f, log := cataloged(t, ":x :likes :n7 .", lines(300, ":n%[1]d :name %[1]d ."), lines(300, ":n%[1]d000 :name %[1]d ."))
	expect(t, f, "SELECT ?name { :x :likes ?n . ?n :name ?name }", "7")
	if asked := log.take(); len(asked) != 2 || !strings.Contains(asked[1], "VALUES") {
		t.Errorf("want one request and one bind join, got %q", asked)
	}
}

func TestManyBindingsTurnIntoOneScan(t *testing.T) {
	f, log := cataloged(t, lines(3000, ":x :likes :n%d ."), lines(3100, ":n%[1]d :name %[1]d ."))
	expect(t, f, "SELECT (COUNT(?name) AS ?c) { :x :likes ?n . ?n :name ?name }", "3000")
	if asked := log.take(); len(asked) != 2 || strings.Contains(asked[1], "VALUES") {
		t.Errorf("want two requests without VALUES, got %d", len(asked))
	}
}

func TestAuditsAreTrueAbsences(t *testing.T) {
	f, _ := cataloged(t, ":a :p 1 .", ":b :q 2 .")
	catalogs := f.options.Catalogs.(*fixedCatalogs)
	catalogs.audits = map[string][]*sparql.Query{}
	expect(t, f, "SELECT ?s { ?s :p ?n }", ":a")
	if len(catalogs.audits) != 1 || len(catalogs.audits["m1"]) != 1 {
		t.Fatalf("got %v", catalogs.audits)
	}
	if ask := catalogs.audits["m1"][0]; must(f.members[1].Backend.Ask(t.Context(), ask)) || !must(f.members[0].Backend.Ask(t.Context(), ask)) {
		t.Errorf("%s is not the pruned pattern", ask)
	}
}

func TestPassthrough(t *testing.T) {
	f, _ := cataloged(t, ":a :p :b . :g { :a :p :b } :h { :a :p :b }", ":c :q 2 .")
	for query, want := range map[string]string{
		"SELECT * { ?s :p ?o }":                             "m0",
		"SELECT * { ?s :p ?o OPTIONAL { ?o :unknown ?x } }": "m0",
		"SELECT * { ?s :q ?o FILTER(:vendorFunction(?o)) }": "m1",
		"DESCRIBE :c": "m1",
		"SELECT * { { ?s :p ?o } UNION { ?s :q ?o } }":        "",
		"SELECT * { ?s :p* ?o }":                              "",
		"SELECT * { :c :p* ?o }":                              "",
		"SELECT * FROM :g FROM :h { ?s :p ?o }":               "",
		`SELECT * { ?s :p ?o FILTER(?o != "\u0022 } # \"") }`: "",
	} {
		if p, err := prepare(t, f, query); err != nil || p.forwardedTo() != want {
			t.Errorf("%s: got %+v, %v, want %q", query, p, err, want)
		}
	}
}

func TestPrivateBackendIsNeverPruned(t *testing.T) {
	members := wiredMembers(t, ":a :p 1 .", ":b :q 2 .")
	catalogs := catalogsOf(t, members)
	members[1].Private = true
	p := must(prepare(t, New(Options{Members: members, Catalogs: catalogs}), "SELECT * { ?s :p ?o }"))
	if !slices.Equal(p.Backends, []string{"m0", "m1"}) {
		t.Errorf("got %v", p.Backends)
	}
}

func TestVendorTermsAndDialects(t *testing.T) {
	members := wiredMembers(t, ":a :p 1 .", ":b :q 2 .", ":c :r 3 .")
	members[0].Vendor = Vendor{Predicates: []string{"http://example.org/v#magic*"}, Services: []string{"urn:label"}}
	members[1].Vendor.Functions = []string{"urn:f"}
	members[1].Prefixes = map[string]string{"v": "http://example.org/v#"}
	f := New(Options{Members: members, Catalogs: catalogsOf(t, members), DefaultBackend: "m2"})
	for query, want := range map[string]string{
		"SELECT * { ?s :magicSearch 'x' ; :q ?o }":                              "",
		"SELECT * { ?s :q ?o SERVICE <urn:label> {} }":                          "m0",
		"SELECT * { ?s :p ?o FILTER(<urn:f>(?o)) }":                             "m1",
		"SELECT * { SERVICE <http://www.bigdata.com/rdf#sample> { ?s :p ?o } }": "m2",
		"SELECT COUNT(*) { ?s :p ?o } OPTION (somethingElse)":                   "m2",
		"SELECT * { ?s v:q ?o }":                                                "m1",
		"SELECT * { ?s v:p ?o }":                                                "",
	} {
		if p, err := prepare(t, f, query); err != nil || p.forwardedTo() != want {
			t.Errorf("%s: got %+v, %v, want %q", query, p, err, want)
		}
	}
	expect(t, f, "SELECT ?s { ?s v:p ?o }", ":a")

	var refusal *QueryError
	for _, query := range []string{"SELECT * { ?s :magic ?o FILTER(<urn:f>(?o)) }", "SELECT * { ?s :p|:q ?o FILTER(<urn:unknown>(?o)) }"} {
		if _, err := prepare(t, f, query); !errors.As(err, &refusal) {
			t.Errorf("%s: got %v", query, err)
		}
	}
	f = New(Options{Members: members})
	if _, err := prepare(t, f, "SELECT * { ?s <bif:contains> 'x' }"); !errors.As(err, &refusal) {
		t.Errorf("an undeclared magic predicate: got %v", err)
	}
}

func TestUpdatesAreRefused(t *testing.T) {
	for _, options := range []Options{{Members: wiredMembers(t, "")}, {Members: wiredMembers(t, "", ""), DefaultBackend: "m1"}} {
		for _, text := range []string{"INSERT DATA { :a :p 1 }", "DEFINE sql:log-enable 2 CLEAR GRAPH :g", "SELECT * {} ; DROP ALL"} {
			if _, err := prepare(t, New(options), text); !errors.Is(err, ErrUpdate) {
				t.Errorf("%s: got %v", text, err)
			}
		}
	}
}

func TestServiceTargets(t *testing.T) {
	members := wiredMembers(t, ":a :at <http://other.example/sparql>, <urn:sparqlsieve:backend:m1> ; :p [] .", ":a :q 2 .")
	members[1].URLs = []string{"http://m1.example/sparql"}
	federated, plain := New(Options{Members: members}), New(Options{Members: members[:1]})
	expect(t, federated, "SELECT ?n { ?s :p [] SERVICE <http://m1.example/sparql> { ?s :q ?n } }", "2")
	expect(t, federated, "SELECT ?n { ?s :at ?e FILTER(STRSTARTS(STR(?e), 'urn')) SERVICE ?e { ?s :q ?n } }", "2")
	for _, query := range []string{
		"SELECT * { SERVICE <http://other.example/sparql> { ?s ?p ?o } }",
		"SELECT * { SERVICE SILENT <http://other.example/sparql> { ?s ?p ?o } }",
		"SELECT * { ?s :p ?o FILTER EXISTS { SERVICE <http://other.example/sparql> {} } }",
		"SELECT * { SERVICE <urn:sparqlsieve:backend:m0> { SERVICE <http://other.example/sparql> {} } }",
		"SELECT * { SERVICE <urn:sparqlsieve:backend:m0> { ?s :at ?e SERVICE ?e {} } }",
		"SELECT * { ?s :at ?e SERVICE SILENT ?e { ?s :q ?n } }",
	} {
		for _, f := range []*Federation{federated, plain} {
			_, err := answer(t.Context(), f, Request{Text: testPrefixes + query})
			if forbidden := (*backend.ForbiddenServiceError)(nil); !errors.As(err, &forbidden) {
				t.Errorf("%s: got %v", query, err)
			}
		}
	}
}

func TestDescribeSpansBackends(t *testing.T) {
	f, _ := cataloged(t, ":a :p [ :q [ :r 1 ] ] ; :s :b . :b :p 2 . [] :q 3 .", ":a :s :b ; :t 4 .")
	expect(t, f, "DESCRIBE :a", ":a :p _", ":a :s :b", ":a :t 4", "_ :q _", "_ :r 1")
	expect(t, f, "DESCRIBE ?x :b { :a :p ?x ; :t 4 }", ":b :p 2", "_ :q _", "_ :r 1")
}

func TestDescribeFollowsLongLists(t *testing.T) {
	for _, length := range []int{1, 2, 3, 8, 9, 30} {
		f, _ := cataloged(t, ":a :list ("+lines(length, "%d")+") . :b :list (1 2) .", ":a :p 1 .")
		if rows, err := answer(t.Context(), f, Request{Text: testPrefixes + "DESCRIBE :a"}); err != nil || len(rows) != 2*length+2 {
			t.Errorf("a list of %d: got %d triples, %v", length, len(rows), err)
		}
	}
}

// TestOnlyNeededBlankNodesAreFetched gives the queries too little memory for all blank nodes of a backend.
func TestOnlyNeededBlankNodesAreFetched(t *testing.T) {
	f, _ := cataloged(t, lines(5000, ":n%[1]d :p [ :name %[1]d ] .")+":n7 :p :x .", ":x :name 0 . :n7 :q :x .")
	f.limits.Memory = 100_000
	expect(t, f, "SELECT ?o ?name { :n7 ?p ?o OPTIONAL { ?o :name ?name } }", ":x 0", ":x 0", "_ 7")
	expect(t, f, "DESCRIBE :n7", ":n7 :p :x", ":n7 :p _", ":n7 :q :x", "_ :name 7")
}
