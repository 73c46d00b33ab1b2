package e2e

import (
	"math/big"
	"os/exec"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const mondialPrefixes = "PREFIX : <http://www.semwebtech.org/mondial/10/meta#> PREFIX owl: <http://www.w3.org/2002/07/owl#>\n"

func mondialFile(t *testing.T, part string) string {
	t.Helper()
	return testenv.Shared(t, "mondial", "mondial-"+part+".n3")
}

func TestServeJoinsFilesWithoutAConfiguration(t *testing.T) {
	address := testenv.ReservePort(t).String()
	serve := exec.Command(binary, "serve", "--listen", address, "--data-dir", t.TempDir(), mondialFile(t, "europe"), mondialFile(t, "meta"), mondialFile(t, "sameas"))
	startProcess(t, serve, "http://"+address+"/readyz")
	got := mustResults(t, "http://"+address+"/sparql", mondialPrefixes+`SELECT ?link { ?c a :Country ; :name "Albania" ; owl:sameAs ?link }`)
	if diff := w3c.DiffRows([][]rdf.Term{{rdf.IRI("http://www.wikidata.org/entity/Q222")}}, got.Rows, false); diff != "" {
		t.Error(diff)
	}
}

func TestVirtuosoWithARowCap(t *testing.T) {
	europe, links := mondialFile(t, "europe"), mondialFile(t, "sameas")
	virtuoso := virtuosotest.Start(t, 1000)
	virtuoso.Load(t, virtuosotest.Graph, europe)
	g := startGateway(t, backendTable("europe", virtuoso.URL, `default_graphs = "`+virtuosotest.Graph+`"`)+backendTable("links", serveFiles(t, links).URL))
	merged := serveFiles(t, europe, links)
	for _, c := range []struct {
		name, query string
		leastRows   int
	}{
		{"one link", `SELECT ?link { ?c :carCode "GR" ; owl:sameAs ?link }`, 1},
		{"names and links", `SELECT ?name ?link { ?x :name ?name ; owl:sameAs ?link }`, 1001},
		{"over 10,000 rows", `SELECT ?s ?p ?o ?link { ?s ?p ?o OPTIONAL { ?s owl:sameAs ?link } FILTER(isIRI(?o)) }`, 10_001},
		{"through blank nodes", `SELECT ?link ?count ?year ?value { ?x owl:sameAs ?link ; :hadPopulation ?count . ?count :year ?year ; :value ?value }`, 1001},
		{"one backend, past its cap", `SELECT ?x ?name { ?x :name ?name }`, 1001},
		{"without a link", `SELECT ?x { ?x :name ?name FILTER NOT EXISTS { ?x owl:sameAs ?link } }`, 1},
		{"grouped", `SELECT ?type (COUNT(?link) AS ?n) { ?x a ?type ; owl:sameAs ?link } GROUP BY ?type`, 5},
		{"path", `SELECT ?link { ?sea :name "Black Sea" . ?river :flowsInto+ ?sea ; owl:sameAs ?link }`, 10},
		{"sorted", `SELECT ?link ?people { ?c a :City ; :population ?people ; owl:sameAs ?link } ORDER BY DESC(?people) ?link LIMIT 20 OFFSET 5`, 20},
		{"union and minus", `SELECT ?x { { ?x a :Lake } UNION { ?x owl:sameAs ?link } MINUS { ?x a :City } }`, 1001},
	} {
		t.Run(c.name, func(t *testing.T) {
			want, got := mustResults(t, merged.URL, mondialPrefixes+c.query), mustResults(t, g.url+"/sparql", mondialPrefixes+c.query)
			if len(want.Rows) < c.leastRows {
				t.Fatalf("the merged data gives only %d rows", len(want.Rows))
			}
			if diff := w3c.DiffResults(withDecimalsByValue(want), withDecimalsByValue(got), strings.Contains(c.query, "ORDER BY")); diff != "" {
				t.Errorf("%.2000s", diff)
			}
		})
	}
}

// withDecimalsByValue drops the zeros that end a decimal, which Virtuoso does not store.
func withDecimalsByValue(results *formats.Results) *formats.Results {
	for _, row := range results.Rows {
		for i, term := range row {
			if term.Datatype() != rdf.XSDDecimal {
				continue
			}
			if number, ok := new(big.Rat).SetString(term.Value()); ok {
				row[i] = rdf.Typed(number.RatString(), rdf.XSDDecimal)
			}
		}
	}
	return results
}
