package quirks_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const upper = "-x-upper"

var queries = []string{
	`{ ?s :p "a"@en-gb }`, `{ [] :p "a"@en-gb ; :q ?o }`, `{ :s0 :p "a"@en-gb . ?s :r ?t }`, `{ ?s :r/:p "b" }`, `{ ?s :r*/(:p|:q) "a"@en-gb }`,
	`{ "b" ^(!:q) ?s }`, `{ ?s (:r|:p)+ "a"@en-gb }`, `{ VALUES ?o { "a"@en-gb "a"@en-gb "b" :s1 "c"@zh-hant } ?s :p ?o }`,
	`{ VALUES (?s ?o) { (:s0 "a"@en-gb) (UNDEF "b") (:s1 "b") } ?s ?p ?o }`, `{ VALUES ?o { "a"@en-gb "b" } OPTIONAL { ?s :p ?o } }`,
	`{ VALUES ?o { "a"@en-gb "b" } ?s :r ?t }`, `{ ?s :r ?t MINUS { ?s :p "a"@en-gb } }`, `{ ?s :r ?t FILTER NOT EXISTS { ?s :p "b" } }`,
	`{ GRAPH ?g { ?s :p "a"@en-gb OPTIONAL { ?s :q "b" } } }`, `{ ?s :p ?o FILTER(sameTerm(?o, "a"@en-gb)) }`,
	`{ ?s :r ?s . ?t :p ?o }`, `{ _:x :r _:x . ?t ^:r ?t }`, `{ GRAPH ?g { ?g :r ?t } }`,
	`{ SELECT (COUNT(DISTINCT *) AS ?é) { ?s :r [ :p "a"@en-gb ] } }`,
}

// The store in memory folds the case of tags. With another tag standing for the
// upper-case spelling, it also plays a store that tells them apart.
func TestAdaptedQueriesFindEachSpellingOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	standIn := strings.NewReplacer("@en-GB", "@en-gb"+upper, "@zh-Hant", "@zh-hant"+upper, `= "en-gb"`, `= "en-gb`+upper+`"`)
	for range 20 {
		quads := randomQuads(random)
		odd := slices.Clone(quads)
		for i, quad := range odd {
			if tag := quad.O.Language(); tag != "" {
				odd[i].O = rdf.LangString(quad.O.Value(), tag+upper)
			}
		}
		folding, exact := memory.FromQuads("folding", quads), memory.FromQuads("exact", odd)
		for _, text := range queries {
			query := parse(t, "SELECT * "+text)
			before, want := query.String(), answer(t, folding, query)
			check := func(store backend.Backend, adapted string) {
				if diff := w3c.DiffRows(want, answer(t, store, parse(t, adapted)), false); diff != "" || query.String() != before {
					t.Fatalf("%s store: %s\n%s", store.Name(), adapted, diff)
				}
			}
			check(exact, standIn.Replace(quirks.Profile{Dialect: quirks.Standard}.Adapt(query, quirks.Setting{}).Query.String()))
			check(folding, quirks.Profile{Dialect: quirks.Standard}.Adapt(query, quirks.Setting{}).Query.String())
			check(folding, quirks.Profile{Dialect: quirks.Virtuoso}.Adapt(query, quirks.Setting{}).Query.String())
			check(folding, quirks.Profile{Dialect: quirks.Standard, NoValues: true, RepeatsTriples: true}.Adapt(query, quirks.Setting{}).Query.String())
		}
	}
}

func TestACastAmongHintsIsAFilter(t *testing.T) {
	cast := &sparql.Extension{IRI: rdf.XSDBoolean, Args: []sparql.Expr{sparql.Var("o")}}
	triple := sparql.Triple{S: sparql.Node{Var: "s"}, P: sparql.Node{Var: "p"}, O: sparql.Node{Var: "o"}}
	subquery := backend.Subquery{Input: &sparql.BGP{Triples: []sparql.Triple{triple}}, Vars: []sparql.Var{"s"}, Hints: []sparql.Expr{cast}}
	if text := subquery.Query().String(); !strings.Contains(text, "FILTER") {
		t.Errorf("the hint is lost: %s", text)
	}
}

func randomQuads(random *rand.Rand) []rdf.Quad {
	node := func() rdf.Term { return rdf.IRI(fmt.Sprint("urn:x:s", random.IntN(4))) }
	literals := []rdf.Term{rdf.LangString("a", "en-gb"), rdf.LangString("c", "zh-hant"), rdf.String("b")}
	var quads []rdf.Quad
	for range 12 {
		graph := []rdf.Term{{}, {}, node()}[random.IntN(3)]
		quads = append(quads, rdf.Quad{S: node(), P: rdf.IRI("urn:x:r"), O: node()},
			rdf.Quad{S: node(), P: rdf.IRI([]string{"urn:x:p", "urn:x:q"}[random.IntN(2)]), O: literals[random.IntN(3)], G: graph})
	}
	return quads
}

func parse(t *testing.T, text string) *sparql.Query {
	t.Helper()
	query, err := sparql.ParseQuery("PREFIX : <urn:x:> "+text, sparql.ParseOptions{})
	if err != nil {
		t.Fatal(text, err)
	}
	return query
}

func answer(t *testing.T, source backend.Backend, query *sparql.Query) [][]rdf.Term {
	t.Helper()
	rows, err := backend.All(t.Context(), source, query)
	if err != nil {
		t.Fatal(query, err)
	}
	for _, row := range rows {
		for i, term := range row {
			if term.Language() != "" {
				row[i] = rdf.LangString(term.Value(), strings.TrimSuffix(term.Language(), upper))
			}
		}
	}
	return rows
}
