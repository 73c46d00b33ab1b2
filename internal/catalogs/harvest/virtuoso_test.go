package harvest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func awkwardLiterals() []rdf.Term {
	literals := []rdf.Term{rdf.String("1"), rdf.String("a"), rdf.String("é😀\r\n"), rdf.LangString("a", "en-GB"), rdf.LangString("a", "de"), rdf.Typed("a", "urn:x:type")}
	for datatype, forms := range map[string]string{
		"integer": "0 1 01 1234567 86400 16777217", "int": "1", "boolean": "true false", "token": "a", "anyURI": "a",
		"decimal": "1.0 0.1 1234567.891 0.00000000000000000001", "double": "1e0 0.1 1234567.891 1234567 1e-30", "float": "1 0.1 16777216",
		"date": "2020-01-01 2020-01-01+13:00 1500-03-01", "gYear": "2020", "gYearMonth": "2020-01", "time": "12:00:00Z", "duration": "P1D",
		"dateTime": "2020-01-01T00:00:00 2020-01-01T00:00:00Z 2019-12-31T11:00:00-13:00 2020-01-01T00:00:00.0000001Z",
	} {
		for lexical := range strings.FieldsSeq(forms) {
			literals = append(literals, rdf.Typed(lexical, rdf.XSDNamespace+datatype))
		}
	}
	return literals
}

// Virtuoso caps rows, rounds and rewrites literals, matches them by value, and
// shows a triple once for each graph that has it.
func TestRealVirtuoso(t *testing.T) {
	store, literals := virtuosotest.Start(t, 100), awkwardLiterals()
	var text strings.Builder
	for i, literal := range literals {
		fmt.Fprintf(&text, "%v %v %v . [] %v %v .\n", iri("s"), iri("one%d", i), literal, iri("all"), literal)
	}
	for _, q := range columns(150) {
		fmt.Fprintln(&text, q)
	}
	graphs := []string{"urn:x:one", "urn:x:two"}
	for _, graph := range graphs {
		store.LoadText(t, graph, text.String())
	}
	client, err := remote.New(remote.Options{Name: "virtuoso", URLs: []string{store.URL}, DefaultGraphs: graphs, NamedGraphs: graphs[:1]})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	s, c := take(t, client, Options{Budget: Budget{Rate: 1e9, PageRows: 120, PatternSize: 1}})
	requireOutcome(t, s, data.Full, "")
	requireSound(t, c, columns(150))
	matches := 0
	for _, literal := range literals {
		pattern := &sparql.BGP{Triples: []sparql.Triple{{S: sparql.Node{Var: subjectVar}, P: sparql.Node{Var: predicateVar}, O: sparql.Node{Term: literal}}}}
		err := backend.Each(t.Context(), client, table{pattern: pattern, keys: []sparql.Var{predicateVar}}.query(0, 99), func(row []rdf.Term) error {
			if matches++; verdictOn(c, anything, row[0], literal) == catalog.Absent {
				t.Errorf("Virtuoso finds %v under %v, and the catalog denies it", literal, row[0])
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if matches < 2*len(literals) || verdictOn(c, anything, iri("p0"), integer(151)) != catalog.Absent {
		t.Errorf("%d matches, or a catalog that rules nothing out", matches)
	}
}
