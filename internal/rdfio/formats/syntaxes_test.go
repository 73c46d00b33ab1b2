package formats_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestOtherSyntaxesAreRefusedByName(t *testing.T) {
	for name, text := range map[string]string{
		"TriX":      `<?xml version="1.0"?><TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph/></TriX>`,
		"RDF/JSON":  `{"http://e/a": {"http://e/p": [{"type": "literal", "value": "x"}]}}`,
		"OWL/XML":   `<Ontology xmlns="http://www.w3.org/2002/07/owl#" ontologyIRI="urn:o"/>`,
		"HDT":       "$HDT",
		"OBO":       "format-version: 1.2\n",
		"HexTuples": `["urn:s", "urn:p", "o", "", "", ""]`,
		"results":   `<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head/></sparql>`,
	} {
		err := formats.ReadGraph(strings.NewReader(text), formats.Detect, "urn:base", func(q rdf.Quad) error { return fmt.Errorf("read %v", q) })
		if err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

const xml11 = `<?xml version="1.1"?><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:"><r:Description r:about="urn:s" %s</r:Description></r:RDF>`

func TestXML11HasControlCharacters(t *testing.T) {
	for rest, want := range map[string]string{
		`><p>1&#1;_&#x1F;&#0031;&amp;&#65;</p>`: "1\x01_\x1f\x1f&A", `><p><![CDATA[&#1;]]></p>`: "&#1;", `xmlns:e="urn:" e:p="&#x2;1">`: "\x021",
	} {
		var got string
		err := formats.ReadGraph(strings.NewReader(fmt.Sprintf(xml11, rest)), formats.Detect, "", func(q rdf.Quad) error {
			got = q.O.Value()
			return nil
		})
		if err != nil || got != want {
			t.Errorf("%s: got %q and %v", rest, got, err)
		}
	}
}

func FuzzXML11(f *testing.F) {
	f.Add("a\x01_\x1f<&")
	f.Fuzz(func(t *testing.T, text string) {
		var escaped strings.Builder
		for _, r := range text {
			if r == 0 || r >= 0xFFFD {
				t.Skip()
			}
			if fmt.Fprintf(&escaped, "&#%d;", r); r == '_' {
				escaped.WriteString("<!-- -->")
			}
		}
		err := formats.ReadGraph(strings.NewReader(fmt.Sprintf(xml11, "><p>"+escaped.String()+"</p>")), formats.Detect, "", func(q rdf.Quad) error {
			if q.O.Value() != text {
				return fmt.Errorf("got %q", q.O.Value())
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	})
}
