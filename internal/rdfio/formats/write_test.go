package formats_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

var testPrefixes = map[string]string{"e": "http://e/", "same": "http://e/", "go": "http://e/GO_", "xsd": rdf.XSDNamespace, "not legal": "http://f/"}

func writeAll[Item any](writer *formats.Writer[Item], items []Item) error {
	for _, item := range items {
		if err := writer.Write(item); err != nil {
			return err
		}
	}
	return writer.End()
}

func writeGraph(format formats.Format, quads []rdf.Quad) ([]byte, error) {
	var text bytes.Buffer
	writer, err := formats.NewGraphWriter(&text, format, testPrefixes)
	if err == nil {
		err = writeAll(writer, quads)
	}
	return text.Bytes(), err
}

func encodeRows(t rapid.TB, format formats.Format, vars []string, rows [][]rdf.Term) []byte {
	var text bytes.Buffer
	writer, err := formats.NewResultWriter(&text, format, vars)
	if err == nil {
		err = writeAll(writer, rows)
	}
	if err != nil {
		t.Fatal(err)
	}
	return text.Bytes()
}

// termGenerators make terms that stress escaping. Only XML needs the control characters left out.
type termGenerators struct{ node, term *rapid.Generator[rdf.Term] }

func generators(format formats.Format) termGenerators {
	alphabet := "ab1_-.:/#%<>&\"'\\,; \t\r\n]é😀\ufffd\u2028\x7f"
	if format != formats.XML && format != formats.RDFXML {
		alphabet += "\x00\x1b\uffff"
	}
	text := rapid.StringOfN(rapid.RuneFrom([]rune(alphabet)), 0, 6, -1)
	iri := rapid.Map(rapid.StringMatching(`http://e/(GO_)?[a1_./#%&'é~-]{0,3}`), rdf.IRI)
	node := rapid.OneOf(iri, rapid.Map(text, rdf.Blank), rapid.SampledFrom([]rdf.Term{rdf.Blank("1"), rdf.Blank("_1"), rdf.Blank("anon1"), rdf.IRI("a:s")}))
	literal := rapid.Custom(func(t *rapid.T) rdf.Term {
		if rapid.Bool().Draw(t, "string") {
			return rdf.LangString(text.Draw(t, "text"), rapid.SampledFrom([]string{"", "en", "de-1996"}).Draw(t, "language"))
		}
		datatypes := []string{rdf.XSDInteger, rdf.XSDDecimal, rdf.XSDDouble, rdf.XSDBoolean, rdf.XSDDate, "http://e/a&b"}
		return rdf.Typed(rapid.StringMatching(`true|[+-]?[01]{0,2}\.?[01]?([eE]-?1?)?`).Draw(t, "lexical"), rapid.SampledFrom(datatypes).Draw(t, "datatype"))
	})
	directed := rapid.Map(text, func(text string) rdf.Term { return rdf.DirLangString(text, "ar", "rtl") })
	term := rapid.OneOf(node, literal, directed)
	for range 2 {
		if object := term; format != formats.JSONLD {
			term = rapid.OneOf(object, rapid.Custom(func(t *rapid.T) rdf.Term {
				return rdf.TripleTerm(rdf.Triple{S: node.Draw(t, "s"), P: rdf.IRI("http://e/p"), O: object.Draw(t, "o")})
			}))
		}
	}
	return termGenerators{node, term}
}

func TestGraphsRoundTrip(t *testing.T) {
	predicates := rapid.Map(rapid.SampledFrom([]string{rdf.Type, rdf.Namespace + "_1", "http://e/p", "http://e/1é.x", "urn:a&b:q"}), rdf.IRI)
	for _, format := range formats.GraphFormats() {
		terms, graphs := generators(format), []rdf.Term{{}}
		if format == formats.NQuads || format == formats.TriG || format == formats.JSONLD {
			graphs = append(graphs, rdf.IRI("http://e/g"), rdf.Blank("1"))
		}
		t.Run(format.Name(), rapid.MakeCheck(func(t *rapid.T) {
			var want []rdf.Quad
			for _, subject := range rapid.SliceOfN(terms.node, 0, 5).Draw(t, "subjects") {
				for _, object := range rapid.SliceOfN(terms.term, 1, 5).Draw(t, "objects") {
					want = append(want, rdf.Quad{S: subject, P: predicates.Draw(t, "p"), O: object, G: rapid.SampledFrom(graphs).Draw(t, "g")})
				}
			}
			text, err := writeGraph(format, want)
			if err != nil {
				t.Fatal(err)
			}
			for _, readAs := range []formats.Format{format, formats.Detect} {
				got, err := readGraph(bytes.NewReader(text), readAs)
				if diff := w3c.DiffQuads(want, got); err != nil || diff != "" {
					t.Fatalf("%v\n%s\n%s", err, diff, text)
				}
			}
		}))
	}
}

func TestResultsRoundTrip(t *testing.T) {
	for _, format := range []formats.Format{formats.JSON, formats.XML, formats.TSV} {
		cell := rapid.OneOf(generators(format).term, rapid.Just(rdf.Term{}))
		t.Run(format.Name(), rapid.MakeCheck(func(t *rapid.T) {
			want := &formats.Results{Vars: []string{"a", "é", "_1"}[:rapid.IntRange(0, 3).Draw(t, "width")]}
			want.Rows = rapid.SliceOf(rapid.SliceOfN(cell, len(want.Vars), len(want.Vars))).Draw(t, "rows")
			text := encodeRows(t, format, want.Vars, want.Rows)
			got, err := w3c.ParseResults(text, format)
			if err != nil || format == formats.JSON && !json.Valid(text) {
				t.Fatalf("%v\n%s", err, text)
			}
			if diff := w3c.DiffResults(want, got, true); diff != "" {
				t.Fatalf("%s\n%s", diff, text)
			}
		}))
	}
}

func TestCSVAndTSVAreExact(t *testing.T) {
	rows := [][]rdf.Term{
		{rdf.IRI("http://e/a,b"), rdf.LangString("say \"hi\"\n\t", "en")},
		{rdf.Blank("7_nodeID://b1"), rdf.Typed("4", rdf.XSDInteger)},
		{{}, rdf.Typed(" =1", "a:t")},
	}
	for format, want := range map[formats.Format]string{
		formats.CSV: "x,y\r\n\"http://e/a,b\",\"say \"\"hi\"\"\n\t\"\r\n_:_7_nodeID-3A-2F-2Fb1,4\r\n, =1\r\n",
		formats.TSV: "?x\t?y\n<http://e/a,b>\t\"say \\\"hi\\\"\\n\\t\"@en\n_:_7_nodeID-3A-2F-2Fb1\t4\n\t\" =1\"^^<a:t>\n",
	} {
		if got := string(encodeRows(t, format, []string{"x", "y"}, rows)); got != want {
			t.Errorf("%v: got %q, want %q", format, got, want)
		}
	}
}

func TestBooleans(t *testing.T) {
	for _, want := range []bool{true, false} {
		for _, format := range []formats.Format{formats.JSON, formats.XML} {
			text, _ := formats.AppendBoolean(nil, format, want)
			if got, err := formats.ReadResults(bytes.NewReader(text), format); err != nil || got.Boolean == nil || *got.Boolean != want {
				t.Errorf("%s: got %v, %v", text, got, err)
			}
		}
	}
	csv, _ := formats.AppendBoolean(nil, formats.CSV, true)
	if both, _ := formats.AppendBoolean(csv, formats.TSV, false); string(both) != "_askResult\r\ntrue\r\n?_askResult\nfalse\n" {
		t.Errorf("got %q", both)
	}
}

func TestTurtleIsReadable(t *testing.T) {
	const want = `@prefix e: <http://e/> .
@prefix go: <http://e/GO_> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .

e:s a go:1 ;
    e:p 1 ,
        "2000-01-01"^^xsd:date .

_:b e:p <http://e/a/b> .
`
	if got, err := writeGraph(formats.Turtle, mustRead(t, want)); err != nil || string(got) != want {
		t.Errorf("%v\n%s", err, got)
	}
}

func TestWhatAFormatCannotHoldIsAnError(t *testing.T) {
	s := rdf.IRI("a:s")
	for _, c := range []struct {
		format formats.Format
		quad   rdf.Quad
		want   string
	}{
		{formats.RDFXML, rdf.Quad{S: s, P: rdf.IRI("http://e/1"), O: s}, "no XML name"},
		{formats.RDFXML, rdf.Quad{S: s, P: rdf.IRI(rdf.Namespace + "li"), O: s}, "no XML name"},
		{formats.RDFXML, rdf.Quad{S: s, P: s, O: rdf.String("\x01")}, "U+0001"},
		{formats.RDFXML, rdf.Quad{S: rdf.IRI("a:\uffff"), P: s, O: s}, "U+FFFF"},
		{formats.Turtle, rdf.Quad{S: s, P: s, O: s, G: s}, "named graph"},
		{formats.Turtle, rdf.Quad{S: s, P: s, O: rdf.LangString("x", "en . <a> <b> <c>")}, "not a language tag"},
		{formats.NTriples, rdf.Quad{S: rdf.String("x"), P: s, O: s}, "not an RDF statement"},
		{formats.NQuads, rdf.Quad{S: s, P: s, O: rdf.String("\xff")}, "UTF-8"},
		{formats.JSONLD, rdf.Quad{S: s, P: rdf.IRI("@id"), O: s}, "relative IRI"},
	} {
		encoder, _ := formats.NewGraphEncoder(c.format, nil)
		text, err := encoder.Append([]byte("kept"), c.quad)
		if !errors.Is(err, formats.ErrUnwritable) || !strings.Contains(err.Error(), c.want) || string(text) != "kept" {
			t.Errorf("%v, %v: got %q, %v", c.format, c.quad, text, err)
		}
		if _, err := encoder.End(nil); err == nil {
			t.Errorf("%v: the document was closed without its quad", c.format)
		}
	}
	encoder, _ := formats.NewResultEncoder(formats.XML, []string{"a"})
	if _, err := encoder.Append(nil, []rdf.Term{rdf.String("\x00")}); !errors.Is(err, formats.ErrUnwritable) {
		t.Errorf("NUL in XML results: %v", err)
	}
	if _, err := formats.NewResultEncoder(formats.JSON, []string{`a"`}); err == nil {
		t.Error("a quote passed as a variable name")
	}
}

func TestOnlyEndClosesADocument(t *testing.T) {
	for _, format := range []formats.Format{formats.JSON, formats.XML} {
		var text bytes.Buffer
		writer, _ := formats.NewResultWriter(&text, format, []string{"a"})
		if err := errors.Join(writer.Write([]rdf.Term{rdf.IRI("a:s")}), writer.Flush()); err != nil {
			t.Fatal(err)
		}
		rows, err := drain(formats.NewResultReader(&text, format, formats.ResultOptions{AllVars: true}))
		if len(rows) != 1 || !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%v: %v, %v", format, rows, err)
		}
	}
}

func TestLookup(t *testing.T) {
	for name, want := range map[string][2]formats.Format{
		"JSON":                            {formats.JSON, formats.JSONLD},
		"text/xml; charset=UTF-8":         {formats.XML, formats.RDFXML},
		"application/sparql-results json": {formats.JSON, formats.Detect},
		"text/n3":                         {formats.Detect, formats.Turtle},
		"text/plain":                      {formats.Detect, formats.NTriples},
		"html":                            {},
	} {
		table, isTable := formats.Lookup(name, formats.TableFormats())
		graph, isGraph := formats.Lookup(name, formats.GraphFormats())
		if [2]formats.Format{table, graph} != want || isTable != table.IsTable() || isGraph != graph.IsGraph() {
			t.Errorf("%q: got %v and %v", name, table, graph)
		}
	}
}

func TestTriplesThatRDF4JHidesInIRIs(t *testing.T) {
	hide := func(text string) rdf.Term {
		return rdf.IRI(formats.EncodedTriplePrefix + base64.URLEncoding.EncodeToString([]byte(text)))
	}
	inner := rdf.TripleTerm(rdf.Triple{S: rdf.IRI("a:s"), P: rdf.IRI("a:p"), O: rdf.LangString("é", "fr")})
	want := map[rdf.Term]rdf.Term{
		hide(`<<<a:s> <a:p> "é"@fr>>`):                 inner,
		hide(`<<<a:t> <a:q> <<<a:s> <a:p> "é"@fr>>>>`): rdf.TripleTerm(rdf.Triple{S: rdf.IRI("a:t"), P: rdf.IRI("a:q"), O: inner}),
		hide(`<<<a:s> <a:p>`):                          hide(`<<<a:s> <a:p>`),
	}
	for _, format := range []formats.Format{formats.JSON, formats.XML} {
		for hidden, term := range want {
			got, err := w3c.ParseResults(encodeRows(t, format, []string{"x"}, [][]rdf.Term{{hidden}}), format)
			if err != nil || got.Rows[0][0] != term {
				t.Errorf("%v: got %v, %v, want %v", format, got, err, term)
			}
		}
	}
}
