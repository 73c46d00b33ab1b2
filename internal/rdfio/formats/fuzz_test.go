package formats_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
)

func FuzzDetect(f *testing.F)   { fuzzGraph(f, formats.Detect, formats.NQuads) }
func FuzzTurtle(f *testing.F)   { fuzzGraph(f, formats.Turtle, formats.Turtle) }
func FuzzTriG(f *testing.F)     { fuzzGraph(f, formats.TriG, formats.TriG) }
func FuzzNTriples(f *testing.F) { fuzzGraph(f, formats.NTriples, formats.NTriples) }
func FuzzNQuads(f *testing.F)   { fuzzGraph(f, formats.NQuads, formats.NQuads) }
func FuzzRDFXML(f *testing.F)   { fuzzGraph(f, formats.RDFXML, formats.RDFXML) }
func FuzzJSONLD(f *testing.F)   { fuzzGraph(f, formats.JSONLD, formats.NQuads) }

// fuzzGraph checks that what is read survives being written and read again.
func fuzzGraph(f *testing.F, format, writeAs formats.Format) {
	for _, pair := range graphDocuments {
		for _, text := range pair {
			f.Add([]byte(text[max(0, len(text)-1000):]))
		}
		if text, err := writeGraph(format, mustRead(f, pair[1])); err == nil {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		want, err := readGraph(bytes.NewReader(data), format)
		if err != nil {
			return
		}
		text, err := writeGraph(writeAs, want)
		if errors.Is(err, formats.ErrUnwritable) {
			return
		}
		got, err := readGraph(bytes.NewReader(text), formats.Detect)
		if diff := w3c.DiffQuads(want, got); err != nil || diff != "" {
			t.Fatalf("%v\n%s\n%s", err, diff, text)
		}
	})
}

func FuzzJSONResults(f *testing.F) { fuzzResults(f, formats.JSON) }
func FuzzXMLResults(f *testing.F)  { fuzzResults(f, formats.XML) }

// fuzzResults checks that chunking changes nothing, and that a whole document is no longer whole when cut.
func fuzzResults(f *testing.F, format formats.Format) {
	for _, text := range resultDocuments {
		f.Add([]byte(text))
	}
	boolean, _ := formats.AppendBoolean(nil, format, true)
	f.Add(boolean)
	f.Fuzz(func(t *testing.T, data []byte) {
		want, err := formats.ReadResults(bytes.NewReader(data), format)
		got, chunkedErr := formats.ReadResults(iotest.OneByteReader(bytes.NewReader(data)), format)
		if (err == nil) != (chunkedErr == nil) || errors.Is(err, io.EOF) || !cmp.Equal(want, got) {
			t.Fatalf("whole: %v, %v; in bytes: %v, %v", want, err, got, chunkedErr)
		}
		if whole := bytes.TrimRight(data, " \t\r\n"); err == nil {
			if _, err := formats.ReadResults(bytes.NewReader(whole[:len(whole)-1]), format); err == nil {
				t.Fatal("a cut document passed")
			}
		}
	})
}

func FuzzParseTerm(f *testing.F) {
	for _, seed := range []string{"<a:b>", `"x"@en`, "-1.e3", "_:a.b", `'''\u00e9'''^^<a:t>`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := formats.ParseTerm(text)
		if err != nil || want.IsBlank() {
			return
		}
		if got, err := formats.ParseTerm(want.String()); got != want {
			t.Fatalf("%v came back as %v, %v", want, got, err)
		}
	})
}

// TestTokensAcrossTheBufferEdge slides each document over the point where the reader refills.
func TestTokensAcrossTheBufferEdge(t *testing.T) {
	const edge = 4096
	for _, name := range []string{"Turtle", "keywords as prefixes", "RDF/XML with entities", "JSON-LD"} {
		text := graphDocuments[name][0]
		want, start := mustRead(t, text), 0
		if text[0] == '<' || text[0] == '{' {
			start = strings.IndexByte(text, '\n')
		}
		for shift := range len(text) {
			if got := mustRead(t, fmt.Sprintf("%s%*s%s", text[:start], edge-shift, "", text[start:])); !slices.Equal(want, got) {
				t.Fatalf("%s, shifted by %d: %s", name, shift, w3c.DiffQuads(want, got))
			}
		}
	}
	for name, text := range resultDocuments {
		want, _ := formats.ReadResults(strings.NewReader(text), formats.Detect)
		start := strings.IndexByte(text, '\n')
		for shift := range len(text) {
			got, err := formats.ReadResults(bytes.NewReader(fmt.Appendf(nil, "%s%*s%s", text[:start], edge-shift, "", text[start:])), formats.Detect)
			if err != nil || !cmp.Equal(want, got) {
				t.Fatalf("%s, shifted by %d: %v, %v", name, shift, got, err)
			}
		}
	}
}
