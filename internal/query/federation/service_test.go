package federation

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// TestServiceMeansTheSameEverywhere asks a member by SERVICE in all its forms, and compares with one store
// that has the member's data in a graph.
func TestServiceMeansTheSameEverywhere(t *testing.T) {
	const target = "<" + memberScheme + "m1>"
	for seed := *firstSeed; seed < *firstSeed+*federations; seed++ {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 2)), members: 2}
		texts := g.data()
		texts[1] = regexp.MustCompile(`_:[xyz]`).ReplaceAllString(texts[1], ":named") // A service's blank nodes are its own in each call.
		merged := mergedQuads(t, texts)
		for _, q := range quadsOf(t, texts[1]) {
			if q.G.IsZero() {
				q.G = rdf.IRI("urn:service")
				merged = append(merged, q)
			}
		}
		members := wiredMembers(t, texts...)
		f := New(Options{Members: members, Catalogs: catalogsOf(t, members)})
		f.limits.ChunkRows = 3 * g.IntN(2)
		for range 20 {
			inner := g.variable() + " " + g.link() + " " + g.end() + " . " + g.pick("", "", "?a :num ?n . ", "?a :num ?n OPTIONAL { ?a :name ?w } ")
			frame := "?a " + g.link() + " ?b . " + g.pick("%s", "OPTIONAL { %s }", "FILTER EXISTS { %s }", "FILTER NOT EXISTS { %s }", "MINUS { %s }", "{ SELECT ?a ?b { %s } }", "{ %s } UNION { ?b :p ?c }")
			same := parse(t, testPrefixes+"SELECT ?a ?b ?c ?n { "+fmt.Sprintf(frame, "GRAPH <urn:service> { "+inner+"}")+" }")
			for _, call := range []string{"SERVICE " + target, "SERVICE SILENT " + target, "VALUES ?e { " + target + " } SERVICE ?e", "VALUES ?e { " + target + " } SERVICE SILENT ?e"} {
				text := testPrefixes + "SELECT ?a ?b ?c ?n { " + fmt.Sprintf(frame, call+" { "+inner+"}") + " }"
				got, err := answer(t.Context(), f, Request{Text: text})
				if diff := w3c.DiffRows(referenceRows(merged, same), got, false); diff != "" || err != nil {
					t.Fatalf("seed %d: %v\n%s\n%s", seed, err, text, diff)
				}
			}
		}
	}
}

func TestServiceGetsItsKeysAndOnlyItsRows(t *testing.T) {
	const target = "<" + memberScheme + "m1>"
	members := wiredMembers(t, ":a :born :x ; :at "+target+" . :b :born :y .", ":x :size 1 . :y :size 2 .")
	f := New(Options{Members: members, Catalogs: catalogsOf(t, members)})
	for _, call := range []string{"SERVICE SILENT " + target, "VALUES ?e { " + target + " } SERVICE ?e"} {
		expect(t, f, "SELECT ?n { :a :born ?c "+call+" { ?c :size ?n } }", "1")
		if sent := members[0].Backend.(wired).log.take(); !strings.Contains(sent[len(sent)-1], "VALUES ?c") {
			t.Errorf("%s: sent %q", call, sent)
		}
	}
	expect(t, f, "SELECT ?p ?n { ?p :born ?c OPTIONAL { ?p :at ?e } SERVICE SILENT ?e { ?c :size ?n } }", ":a 1", ":b -")
}

func TestWhatIsMatchedButNotListedIsNotPruned(t *testing.T) {
	listed := wiredMembers(t, ":bag :p :x .", ":o :p 1 .")
	f := New(Options{Catalogs: catalogsOf(t, listed), Members: wiredMembers(t, ":bag <http://www.w3.org/2000/01/rdf-schema#member> :x . <urn:x-arq:UnionGraph> { :s :in :g }", ":o :p 1 .")})
	expect(t, f, "SELECT ?m { :bag <http://www.w3.org/2000/01/rdf-schema#member> ?m }", ":x")
	expect(t, f, "SELECT ?o FROM <urn:x-arq:UnionGraph> { :s :in ?o }", ":g")
}

func TestOddIRIsAreNoKeys(t *testing.T) {
	many := ""
	for i := range 500 {
		many += fmt.Sprintf(":f%d :n %d . ", i, i)
	}
	members := wiredMembers(t, ":s :link <http://e/a[]>, <http://e/50%>, :f1 .", many+"<http://e/a[]> :n -1 . <http://e/50%> :n -2 .")
	expect(t, New(Options{Members: members, Catalogs: catalogsOf(t, members)}), "SELECT ?n { :s :link ?o . ?o :n ?n }", "-1", "-2", "1")
	if sent := strings.Join(members[0].Backend.(wired).log.take(), ""); strings.Contains(sent, "<http://e/") || !strings.Contains(sent, "#f1>") {
		t.Error(sent)
	}
}
