package conformance

import (
	"io"
	"math/big"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// respelt lists the exceptions. Their expected results spell a stored number
// otherwise than the data does, which makes it another RDF term. We return the
// stored term, so all their numbers are compared by value.
var respelt = map[string]string{
	"sparql11/cast/cast-decimal": "the data has 0E1 and 1E0, the result 0.0 and 1.0",
	"sparql11/csv-tsv-res/tsv03": "the data has 1.0E6, the result 1.0e6",
}

// superseded lists the tests of SPARQL 1.2 that contradict 1.1, whose answer a query without VERSION keeps.
var superseded = map[string]string{
	"sparql12/expression/not-not": `1.1 gives "a"@en and "z"^^xsd:boolean an effective boolean value, and 1.2 makes that an error`,
}

func TestOnOneStore(t *testing.T)         { runSuites(t, oneStore, nil) }
func TestOverThreeEndpoints(t *testing.T) { runSuites(t, threeEndpoints, nil) }

// runSuites asks excused, if that is set, about a test that has just failed.
func runSuites(t *testing.T, backends layout, excused func(t *testing.T, id string) bool) {
	seen := map[string]bool{}
	for _, manifest := range []string{
		"sparql10/manifest-evaluation.ttl", "sparql11/manifest-sparql11-query.ttl",
		"sparql11/manifest-sparql11-results.ttl", "sparql11/manifest-sparql11-fed.ttl", "sparql12/manifest.ttl",
	} {
		entries, err := w3c.LoadManifest(testenv.Shared(t, "w3c", "sparql", manifest))
		check(t, err)
		for _, entry := range entries {
			id := filepath.Dir(manifest) + "/" + entry.ID
			if seen[id] || superseded[id] != "" || excused != nil && strings.HasPrefix(id, "sparql12/") || entry.Type != "QueryEvaluationTest" && entry.Type != "CSVResultFormatTest" {
				continue
			}
			seen[id] = true
			t.Run(id, func(t *testing.T) {
				if diff := evaluate(t, entry, backends, respelt[id] != ""); diff != "" && (excused == nil || !excused(t, id)) {
					t.Error(diff)
				}
			})
		}
	}
	if t.Logf("%d tests, %d exceptions", len(seen), len(respelt)+len(superseded)); len(seen) < 500 {
		t.Errorf("the manifests gave only %d tests", len(seen))
	}
}

// evaluate returns how the gateway's answer differs from the expected one.
func evaluate(t *testing.T, entry w3c.Entry, backends layout, byValue bool) string {
	source, err := os.ReadFile(entry.Query.Path)
	check(t, err)
	peers := startServices(t, entry)
	text := "BASE <" + entry.Query.IRI + ">\n" + peers.outward.Replace(string(source))
	query, err := sparql.ParseQuery(text, sparql.ParseOptions{})
	check(t, err)
	quads := append(load(t, entry.Data, false), load(t, graphFiles(entry, query), true)...)
	for i, q := range quads {
		if q.O.IsIRI() {
			quads[i].O = rdf.IRI(peers.outward.Replace(q.O.Value()))
		}
	}
	listener, endpoint := listen(t)
	serve(t, listener, backends(t, quads), peers.allowed)

	if query.Form == sparql.Construct || query.Form == sparql.Describe {
		want, err := entry.Result.Quads()
		check(t, err)
		var got []rdf.Quad
		check(t, formats.ReadGraph(strings.NewReader(post(t, endpoint, text, formats.Turtle)), formats.Turtle, "", func(q rdf.Quad) error {
			got = append(got, q)
			return nil
		}))
		return w3c.DiffQuads(want, got)
	}
	format, known := formats.Lookup(map[string]string{".srx": "xml", ".csv": "csv", ".tsv": "tsv"}[filepath.Ext(entry.Result.Path)], formats.TableFormats())
	if !known {
		format = formats.TableFormats()[0]
	}
	want, err := entry.Result.Results()
	check(t, err)
	got, err := w3c.ParseResults([]byte(peers.inward.Replace(post(t, endpoint, text, format))), format)
	check(t, err)
	return diffTables(query, want, got, byValue)
}

// graphFiles lists the files that are named graphs: those of the manifest, and those that FROM names.
func graphFiles(entry w3c.Entry, query *sparql.Query) []w3c.File {
	files := slices.Clone(entry.GraphData)
	if query.Dataset != nil {
		for _, iri := range slices.Concat(query.Dataset.Default, query.Dataset.Named) {
			if file, ok := w3c.FileNamed(iri); ok && !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	return files
}

func post(t *testing.T, endpoint, query string, format formats.Format) string {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, endpoint, strings.NewReader(url.Values{"query": {query}}.Encode()))
	check(t, err)
	request.Close = true
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Accept", format.MediaType())
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(t, err)
	if response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s", response.Status, body)
	}
	return string(body)
}

func diffTables(query *sparql.Query, want, got *formats.Results, byValue bool) string {
	ordered, reduced, computed := false, false, map[string]bool{}
	sparql.Walk(query.Pattern, func(pattern sparql.Pattern) bool {
		switch p := pattern.(type) {
		case *sparql.Reduced:
			reduced = true
		case *sparql.Extend:
			computed[string(p.Var)] = true
		}
		return true
	})
	sparql.Walk(query.Pattern, func(pattern sparql.Pattern) bool {
		switch pattern.(type) {
		case *sparql.OrderBy:
			ordered = true
		case *sparql.Slice, *sparql.Distinct, *sparql.Reduced, *sparql.Project:
			return true
		}
		return false
	})
	for _, name := range want.Vars {
		computed[name] = computed[name] || byValue
	}
	for _, results := range []*formats.Results{want, got} {
		respellNumbers(results, computed)
		if reduced {
			results.Rows = withoutDuplicates(results.Rows)
		}
	}
	return w3c.DiffResults(want, got, ordered)
}

// respellNumbers writes computed numbers one way, keeping their datatypes. The
// specification fixes only their values, and the suites spell them in several ways.
func respellNumbers(results *formats.Results, computed map[string]bool) {
	for _, row := range results.Rows {
		for i, term := range row {
			if computed[results.Vars[i]] && slices.Contains([]string{rdf.XSDDecimal, rdf.XSDFloat, rdf.XSDDouble}, term.Datatype()) {
				if value, ok := new(big.Rat).SetString(term.Value()); ok {
					row[i] = rdf.Typed(value.String(), term.Datatype())
				}
			}
		}
	}
}

// withoutDuplicates is for REDUCED, which may keep any number of each row.
func withoutDuplicates(rows [][]rdf.Term) (distinct [][]rdf.Term) {
	for _, row := range rows {
		if !slices.ContainsFunc(distinct, func(other []rdf.Term) bool { return slices.Equal(row, other) }) {
			distinct = append(distinct, row)
		}
	}
	return distinct
}
