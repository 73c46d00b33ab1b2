package report

import (
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const awkward = "http://x.example/a\"b> \\\x1b[31m"

func written(t *testing.T, format string) string {
	t.Helper()
	x := func(name string) rdf.Term { return rdf.IRI("http://x.example/" + name) }
	source := memory.FromQuads("shop", []rdf.Quad{
		{S: x("offer1"), P: rdf.IRI(rdf.Type), O: x("Offer")},
		{S: x("offer1"), P: x("price"), O: rdf.String("1")},
		{S: x("offer2"), P: x("price"), O: rdf.Blank("b")},
		{S: x("offer2"), P: rdf.IRI(awkward), O: rdf.IRI(awkward)},
		{S: x("offer1"), P: x("note"), O: rdf.String("new"), G: x("g")},
	})
	var all []Description
	for _, level := range []data.Level{data.Full, data.Schema} {
		s, err := harvest.Take(t.Context(), source, harvest.Options{Level: level})
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, Describe(level.String(), s))
	}
	all[0].Endpoint = "http://x.example/sparql"
	var out strings.Builder
	if err := Write(&out, format, append(all, Describe("down", nil))); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTable(t *testing.T) {
	table := strings.Join(strings.Fields(written(t, "table")), " ")
	for _, want := range []string{
		"full: level full", "2 http://x.example/price http://x.example/offer* literals, blank nodes", "1 http://x.example/Offer",
		"?n0 a Offer", "Triples in the named graphs: 1", "IRIs (not read)", "down: no catalog",
	} {
		if !strings.Contains(table, want) {
			t.Errorf("no %q in %s", want, table)
		}
	}
	if strings.Contains(table, "\x1b") {
		t.Error("an escape character reached the table")
	}
}

func TestJSON(t *testing.T) {
	var document struct {
		Catalogs []struct {
			Level   string
			Default *Scope `json:"default_graph"`
		}
	}
	if err := json.Unmarshal([]byte(written(t, "json")), &document); err != nil {
		t.Fatal(err)
	}
	all := document.Catalogs
	if all[1].Level != "schema" || all[2].Default != nil || !slices.ContainsFunc(all[0].Default.Predicates, func(p Predicate) bool { return p.IRI == awkward }) {
		t.Errorf("got %+v", all)
	}
}

func TestVoID(t *testing.T) {
	void, err := memory.FromTriG("void", written(t, "void"))
	if err != nil {
		t.Fatal(err)
	}
	query, err := sparql.ParseQuery(`PREFIX void: <http://rdfs.org/ns/void#> PREFIX : <http://x.example/> ASK {
		[] void:sparqlEndpoint :sparql ; void:triples 4 ; void:properties 3 ;
			void:propertyPartition [ void:property :price ; void:triples 2 ] ; void:classPartition [ void:class :Offer ; void:entities 1 ] }`, sparql.ParseOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if found, err := void.Ask(t.Context(), query); !found {
		t.Errorf("the figures are not there: %v", err)
	}
}

func TestGraphviz(t *testing.T) {
	dot := exec.CommandContext(t.Context(), testenv.Program(t, "dot"), "-Tsvg")
	dot.Stdin = strings.NewReader(written(t, "dot"))
	svg, err := dot.CombinedOutput()
	for _, want := range []string{">Offer<", ">price<", ">note<", ">nothing known<"} {
		if err != nil || !strings.Contains(string(svg), want) {
			t.Fatalf("no %q in %s: %v", want, svg, err)
		}
	}
}

func TestUnknownFormat(t *testing.T) {
	if err := Write(&strings.Builder{}, "csv", nil); err == nil || !strings.Contains(err.Error(), "table, json") {
		t.Errorf("got %v", err)
	}
}
