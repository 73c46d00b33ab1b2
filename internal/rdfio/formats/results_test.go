package formats_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// resultDocuments hold the same two rows.
var resultDocuments = map[string]string{
	"JSON": `{"head":{"vars":["a","b","c"]},"results":{"bindings":[
		{"a":{"type":"uri","value":"http://e/a"},"b":{"type":"literal","value":"é😀\n","xml:lang":"EN"},"c":{"type":"literal","value":"x"}},
		{"a":{"type":"bnode","value":"nodeID://b1"},"c":{"type":"literal","value":"01","datatype":"` + rdf.XSDInteger + `"}}]}}`,
	"odd JSON": "\ufeff\n" + `{ "meta" : [1, -2.5e3, {"x": [true, null]}], "results" : { "distinct" : false, "bindings" : [
		{ "c" : {"value": "x", "datatype": "` + rdf.XSDString + `", "type": "typed-literal"}, "\u0061": {"value": "http:\/\/e\/a", "type": "uri", "x": {}},
		  "b" : {"xml:lang": "en", "type": "literal", "value": "\u00e9\ud83d\ude00\u000A"} } ,
		{ "b": null, "a": {"type": "bnode", "value": "nodeID://b1"}, "c": {"type": "typed-literal", "datatype": "` + rdf.XSDInteger + `", "value": "01"} }
		], "ordered": true }, "head" : { "link" : [], "vars" : [ "a", "b", "c" ] } }`,
	"XML": `<?xml version="1.0"?><!-- hello --><s:sparql xmlns:s="http://www.w3.org/2005/sparql-results#">
		<s:head><s:variable name="a"/><s:variable name="b"/><s:variable name="c"/><s:link href="x"/></s:head><s:results ordered="true">
		<s:result><s:binding name="c"><s:literal><![CDATA[x]]></s:literal></s:binding><s:binding name="a"> <s:uri>http://e/a</s:uri> </s:binding>
		<s:binding name="b"><s:literal xml:lang="en">é&#x1F600;&#10;</s:literal></s:binding></s:result>
		<s:result><s:binding name="a"><s:bnode>nodeID://b1</s:bnode></s:binding><s:binding name="b"><s:unbound/></s:binding>
		<s:binding name="c"><s:literal datatype="` + rdf.XSDInteger + `">01</s:literal></s:binding></s:result></s:results></s:sparql>`,
}

func drain(reader *formats.ResultReader) (rows [][]rdf.Term, err error) {
	for {
		row, err := reader.Next()
		if err == io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
			return rows, nil
		}
		if err != nil {
			return rows, err
		}
		rows = append(rows, slices.Clone(row))
	}
}

func TestRowsComeInTheWantedOrder(t *testing.T) {
	first, second := rdf.IRI("http://e/a"), rdf.Blank("7_nodeID://b1")
	want := [][]rdf.Term{{rdf.LangString("é😀\n", "en"), {}, first, first}, {{}, {}, second, second}}
	for name, text := range resultDocuments {
		text += "\r\n "
		for _, source := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text)), iotest.DataErrReader(strings.NewReader(text))} {
			reader := formats.NewResultReader(source, formats.Detect, formats.ResultOptions{Vars: []string{"b", "absent", "a", "a"}, BlankPrefix: "7_"})
			got, err := drain(reader)
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Errorf("%s: %v\n%s", name, err, diff)
			}
			if _, isBoolean := reader.Boolean(); isBoolean || !slices.Equal(reader.Head(), []string{"a", "b", "c"}) {
				t.Errorf("%s: head %v, boolean %v", name, reader.Head(), isBoolean)
			}
		}
	}
}

func TestReadResultsFollowsTheHead(t *testing.T) {
	want := &formats.Results{Vars: []string{"a", "b", "c"}, Rows: [][]rdf.Term{
		{rdf.IRI("http://e/a"), rdf.LangString("é😀\n", "en"), rdf.String("x")},
		{rdf.Blank("nodeID://b1"), {}, rdf.Typed("01", rdf.XSDInteger)},
	}}
	for name, text := range resultDocuments {
		got, err := formats.ReadResults(strings.NewReader(text), formats.Detect)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestACutIsNeverTheEnd(t *testing.T) {
	reset := fmt.Errorf("reset: %w", io.EOF)
	for name, text := range resultDocuments {
		for size := range len(text) {
			if _, err := formats.ReadResults(strings.NewReader(text[:size]), formats.Detect); err == nil || errors.Is(err, io.EOF) {
				t.Fatalf("%s cut at %d: %v", name, size, err)
			}
		}
		for size := range len(text) + 1 {
			source := io.MultiReader(strings.NewReader(text[:size]), iotest.ErrReader(reset))
			if _, err := formats.ReadResults(source, formats.Detect); !errors.Is(err, reset) {
				t.Fatalf("%s failing at %d: %v", name, size, err)
			}
		}
	}
}

func TestTrailingTextIsQuoted(t *testing.T) {
	for name, text := range resultDocuments {
		between := strings.Index(text, "\n\t\t<s:result>")
		if between < 0 {
			between = strings.LastIndex(text, ",\n") + 1
		}
		for _, trailer := range []string{"java.util.concurrent.TimeoutException", "## Query cancelled due to timeout", "!!!!>># An error has occurred"} {
			for _, start := range []string{text, text[:between]} {
				_, err := formats.ReadResults(strings.NewReader(start+"\n"+trailer+"\n"+strings.Repeat("\tat frame\n", 1000)), formats.Detect)
				if err == nil || !strings.Contains(err.Error(), trailer) || len(err.Error()) > 200 {
					t.Errorf("%s: %v", name, err)
				}
			}
		}
	}
}

func TestBadResultsAreRefused(t *testing.T) {
	row := func(term string) string { return `{"results":{"bindings":[{"a":` + term + `}]}}` }
	for _, c := range [][2]string{
		{"", "found the end of the input"},
		{"Service unavailable", `found "Service unavailable"`},
		{"<html><body>Sign in</body></html>", "expected <sparql>"},
		{`{"head":{"vars":[]}}`, "neither results nor a boolean"},
		{`{"results":{}}`, "neither results nor a boolean"},
		{`<sparql><head/></sparql>`, "neither results nor a boolean"},
		{`<sparql><results/></sparql><!-- timeout -->`, "nothing after the results"},
		{`<sparql><results><error>late</error></results></sparql>`, "late"},
		{`{"results":{"bindings":[]},"exception":"out of time"}`, "out of time"},
		{`{"results":{"bindings":[]},"boolean":true}`, "second result"},
		{`{"results":{"bindings":[{},]}}`, `expected "{"`},
		{`{"boolean":"yes"}`, "true or false"},
		{`{"x":` + strings.Repeat("[", 100_000), "nested more than"},
		{`<sparql><x>` + strings.Repeat("<x>", 100_000), "nested more than"},
		{`<sparql` + strings.Repeat(` a=""`, 200_000), "too many attributes"},
		{`{"head":{"vars":[` + strings.Repeat(`"a",`, 100_000), "too many variables"},
		{row(`{"type":"uri"}`), `needs a "type" and a "value"`},
		{row(`{"type":"triple","value":{}}`), "needs a subject"},
		{row(`{"type":"literal","value":"\ud83d"}`), "escape of a Unicode character"},
		{row("{\"type\":\"literal\",\"value\":\"\xe9\"}"), "not valid UTF-8"},
		{row(`{"type":"uri","value":"x"},"a":{"type":"uri","value":"y"}`), "two values"},
	} {
		var syntax *formats.SyntaxError
		if _, err := formats.ReadResults(strings.NewReader(c[0]), formats.Detect); !errors.As(err, &syntax) || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.60q: got %v, want %q", c[0], err, c[1])
		}
	}
}

// endless repeats one character for ever.
type endless string

func (e endless) Read(p []byte) (n int, err error) {
	for n+len(e) <= len(p) {
		n += copy(p[n:], e)
	}
	return n, nil
}

func TestTokensAreBounded(t *testing.T) {
	const literal = `<sparql><results><result><binding name="a"><literal>`
	for _, start := range []string{`{"results":{"bindings":[{"a":{"value":"`, `{"`, literal, `<sparql a="`, `<sparql><!--`} {
		reader := formats.NewResultReader(io.MultiReader(strings.NewReader(start), endless("x")), formats.Detect, formats.ResultOptions{AllVars: true, MaxToken: 100_000})
		if _, err := drain(reader); !errors.Is(err, formats.ErrTokenTooLarge) {
			t.Errorf("%s: %v", start, err)
		}
	}
	pieces := literal + strings.Repeat("<![CDATA[0123456789]]>", 200)
	if _, err := drain(formats.NewResultReader(strings.NewReader(pieces), formats.XML, formats.ResultOptions{AllVars: true, MaxToken: 1000})); !errors.Is(err, formats.ErrTokenTooLarge) {
		t.Errorf("in pieces: %v", err)
	}
}

func TestRowsArriveBeforeTheDocumentEnds(t *testing.T) {
	for _, start := range []string{`{"results":{"bindings":[{"a":{"type":"uri","value":"x"}}`, `<sparql><results><result><binding name="a"><uri>x</uri></binding></result>`} {
		source := strings.NewReader("more")
		row, err := formats.NewResultReader(io.MultiReader(strings.NewReader(start), source), formats.Detect, formats.ResultOptions{Vars: []string{"a"}}).Next()
		if err != nil || row[0] != rdf.IRI("x") || source.Len() == 0 {
			t.Errorf("%s: %v, %v, %d bytes unread", start, row, err, source.Len())
		}
	}
}

func TestJSONAllocatesOnceForANewTerm(t *testing.T) {
	const rows = 2000
	document := encodeRows(t, formats.JSON, sampleVars, sampleRows(rows))
	if got := testing.AllocsPerRun(3, func() { countRows(t, document) }); got > rows*float64(len(sampleVars)) {
		t.Errorf("%v allocations for %d rows", got, rows)
	}
}
