package proxy

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	httpVocabulary     = "http://www.w3.org/2011/http#"
	contentVocabulary  = "http://www.w3.org/2011/content#"
	manifestVocabulary = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
	updateVocabulary   = "http://www.w3.org/2009/sparql/tests/test-update#"
)

// TestW3CProtocol runs each test over one backend, and with its graphs dealt over two. Updates
// go to a mock that applies none: what is checked is that it gets them unchanged, with their
// dataset, and so the value of an ASK that follows an update is not compared.
func TestW3CProtocol(t *testing.T) {
	t.Parallel()
	entries, err := w3c.LoadManifest(testenv.Shared(t, "w3c", "sparql", "sparql11", "protocol", "manifest.ttl"))
	if err != nil || len(entries) < 34 {
		t.Fatalf("%d tests, error %v", len(entries), err)
	}
	for _, entry := range entries {
		for _, backends := range []int{1, 2} {
			t.Run(entry.ID+" over "+strconv.Itoa(backends), func(t *testing.T) {
				t.Parallel()
				runProtocolTest(t, entry, backends)
			})
		}
	}
}

func runProtocolTest(t *testing.T, entry w3c.Entry, backends int) {
	g := entry.Graph
	var configuration string
	var updates *updateLog
	for i, quads := range dealGraphs(t, entry, backends) {
		server := sparqltest.Serve(t, memory.FromQuads("data", quads))
		if configuration += backendTable("b"+strconv.Itoa(i), withBase(t, server)); i == 0 {
			configuration += "writable = true\n"
			updates = recordUpdates(server, func() {})
		}
	}
	r := startRig(t, configuration)
	requests := g.Lists(g.Object(entry.Node, manifestVocabulary+"action"), httpVocabulary+"requests")
	if len(requests) == 0 {
		t.Fatal("no requests")
	}
	var wantUpdates []url.Values
	for _, request := range requests {
		path, body, headers := requestParts(g, request)
		got := r.do(g.Object(request, httpVocabulary+"methodName").Value(), path, body, headers...)
		checkProtocolReply(t, g, g.Object(request, httpVocabulary+"resp"), got, len(wantUpdates) == 0)
		if update := updateOf(path, body, headers); update != nil && got.status < 400 {
			wantUpdates = append(wantUpdates, update)
		}
	}
	if diff := cmp.Diff(wantUpdates, updates.all()); diff != "" {
		t.Error(diff)
	}
}

// withBase returns the URL of the server with a default base IRI, as real endpoints have.
func withBase(t *testing.T, server *sparqltest.Server) string {
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if query := r.FormValue("query"); query != "" {
			r.Form.Set("query", "BASE <"+server.URL+"> "+query)
		}
		server.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	return front.URL
}

func dealGraphs(t *testing.T, entry w3c.Entry, backends int) [][]rdf.Quad {
	dealt := make([][]rdf.Quad, backends)
	for i, data := range entry.Graph.Objects(entry.Node, updateVocabulary+"graphData") {
		file, _ := w3c.FileNamed(entry.Graph.Object(data, updateVocabulary+"graph").Value())
		quads, err := file.Quads()
		if err != nil {
			t.Fatal(err)
		}
		for _, quad := range quads {
			quad.G = rdf.IRI(entry.Graph.Object(data, "http://www.w3.org/2000/01/rdf-schema#label").Value())
			dealt[i%backends] = append(dealt[i%backends], quad)
		}
	}
	return dealt
}

func requestParts(g *w3c.Graph, request rdf.Term) (path, body string, headers []string) {
	content := g.Object(request, httpVocabulary+"body")
	body = g.Object(content, contentVocabulary+"chars").Value()
	if g.Object(content, contentVocabulary+"characterEncoding").Value() == "UTF-16" {
		var wide []byte
		for _, unit := range utf16.Encode([]rune("\ufeff" + body)) {
			wide = append(wide, byte(unit>>8), byte(unit))
		}
		body = string(wide)
	}
	for _, header := range g.Lists(request, httpVocabulary+"headers") {
		headers = append(headers, g.Object(header, httpVocabulary+"fieldName").Value()+": "+g.Object(header, httpVocabulary+"fieldValue").Value())
	}
	return g.Object(request, httpVocabulary+"absolutePath").Value(), body, headers
}

func updateOf(path, body string, headers []string) url.Values {
	_, parameters, _ := strings.Cut(path, "?")
	if strings.Contains(strings.Join(headers, ""), "sparql-update") {
		body = "update=" + url.QueryEscape(body)
	}
	if values, _ := url.ParseQuery(parameters + "&" + body); values.Has("update") {
		return values
	}
	return nil
}

func checkProtocolReply(t *testing.T, g *w3c.Graph, expected rdf.Term, got reply, compareBoolean bool) {
	class := "StatusCode" + strconv.Itoa(got.status/100) + "xx"
	if !slices.ContainsFunc(g.Objects(expected, manifestVocabulary+"expectedStatus"), func(status rdf.Term) bool { return strings.HasSuffix(status.Value(), class) }) {
		t.Fatalf("status %d, error %v: %s", got.status, got.err, got.body)
	}
	switch kind := g.Object(expected, manifestVocabulary+"expectedFormat").Value(); kind {
	case "RDF":
		format, ok := formats.Lookup(got.header.Get("Content-Type"), formats.GraphFormats())
		if err := formats.ReadGraph(strings.NewReader(got.body), format, "", func(rdf.Quad) error { return nil }); !ok || err != nil {
			t.Errorf("not RDF: %v in %q", err, got.body)
		}
	case "boolean", "tabular":
		format, _ := formats.Lookup(got.header.Get("Content-Type"), formats.TableFormats())
		results, err := formats.ReadResults(strings.NewReader(got.body), format)
		if err != nil || (results.Boolean != nil) != (kind == "boolean") {
			t.Fatalf("not %s: %v in %q", kind, err, got.body)
		}
		if want := g.Object(expected, manifestVocabulary+"expectedBoolean"); compareBoolean && !want.IsZero() && strconv.FormatBool(*results.Boolean) != want.Value() {
			t.Errorf("got %v", *results.Boolean)
		}
	}
}
