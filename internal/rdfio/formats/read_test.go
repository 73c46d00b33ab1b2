package formats_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	base    = "http://example.org/base/"
	rdfOpen = `<rdf:RDF xmlns:rdf="` + rdf.Namespace + `" xmlns:e="http://e/">`
)

func readGraph(source io.Reader, format formats.Format) ([]rdf.Quad, error) {
	var quads []rdf.Quad
	err := formats.ReadGraph(source, format, base, func(quad rdf.Quad) error {
		quads = append(quads, quad)
		return nil
	})
	return quads, err
}

func mustRead(t testing.TB, text string) []rdf.Quad {
	t.Helper()
	quads, err := readGraph(strings.NewReader(text), formats.Detect)
	if err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return quads
}

// graphDocuments pair a document with the same data in plain TriG.
var graphDocuments = map[string][2]string{
	"Turtle": {
		"# é\n@prefix e: <http://e/>.\n@base <b/>.\n<s> a e:C; e:p 1, -.5, 1e3, true, 'é😀'@EN-gb, ( e:a\\~b%20.c ), [ e:q '''x'y''' ].",
		`PREFIX x: <` + rdf.XSDNamespace + `> PREFIX r: <` + rdf.Namespace + `> <b/s> r:type <http://e/C>; <http://e/p> "1"^^x:integer, "-.5"^^x:decimal,
		"1e3"^^x:double, "true"^^x:boolean, "\u00e9\U0001F600"@en-GB, _:l, _:b. _:l r:first <http://e/a~b%20.c>; r:rest r:nil. _:b <http://e/q> "x'y".`,
	},
	"keywords as prefixes": {
		"prefix base: <http://e/> prefix a: <http://e/> prefix true: <http://e/> prefix graph: <http://e/> base:s a:p true:o. graph:s a true.",
		"<http://e/s> <http://e/p> <http://e/o>; a true.",
	},
	"generated and written labels": {"[] <p> _:anon1, _:anon_1, _:anon2, [].", "_:a <p> _:b, _:c, _:d, _:e."},
	"N-Quads after many triples": {
		strings.Repeat("<a:s> <a:p> <a:o> .\n", 1000) + "<a:s> <a:p> \"é\" <a:g> .\n_:s <a:p> <a:o> _:s .\n",
		`<a:s> <a:p> <a:o>. <a:g> { <a:s> <a:p> "é" } GRAPH _:x { _:x <a:p> <a:o> }`,
	},
	"Turtle after many triples": {strings.Repeat("<a:s> <a:p> <a:o> .\n", 1000) + "<a:s> <a:p> 1, 2 .", "{ <a:s> <a:p> <a:o>, 1, 2 }"},
	"RDF/XML with entities": {
		"<?xml version=\"1.0\"?>\n<!DOCTYPE rdf:RDF [\n<!-- <!ENTITY e 'no'> -->\n<!ENTITY x '&e;x&#38;#35;'>\n<!ENTITY e \"http://e/\">]>\n" + rdfOpen +
			"<e:C rdf:about='&x;s' e:a='one\ntwo&#10;'><e:p xml:lang='fr'>é<![CDATA[<]]></e:p>" +
			"<e:x rdf:parseType='Literal'><e:b z='1' a='&lt;'><e:c/><i xmlns='http://h/'/></e:b></e:x></e:C></rdf:RDF>",
		`<http://e/x#s> a <http://e/C>; <http://e/a> "one two\n"; <http://e/p> "é<"@fr; <http://e/x>
		'<e:b xmlns:e="http://e/" a="&lt;" z="1"><e:c></e:c><i xmlns="http://h/"></i></e:b>'^^<` + rdf.Namespace + `XMLLiteral>.`,
	},
	"JSON-LD": {
		`{"@context": {"@version": 1.1, "@vocab": "http://e/", "of": {"@reverse": "has"}, "j": {"@type": "@json"}, "l": {"@container": "@list"}},
		"@id": "s", "@type": "C", "n": [1, 2.5, 1e21, 12345678901234567891, false], "t": {"@value": "é", "@language": "FR"},
		"of": {"@id": "http://localhost/a_b|c"}, "j": {"b": [1, null], "a": "<"}, "l": [[1], {"@id": "_:anon1"}], "@graph": [{"@id": "_:anon1", "p": {}}]}`,
		`PREFIX : <http://e/> <s> a :C; :n 1, 2.5E0, 1.0E21, 12345678901234567891, false; :t "é"@fr; :l ((1) _:x);
		:j '{"a":"<","b":[1,null]}'^^<` + rdf.Namespace + `JSON>. <http://localhost/a_b\u007Cc> :has <s>. <s> { _:x :p [] }`,
	},
	"empty":         {"", ""},
	"empty JSON-LD": {" [ ]\n", ""},
}

func TestGraphsReadTheSameHoweverSaved(t *testing.T) {
	for name, pair := range graphDocuments {
		text, want := pair[0], mustRead(t, pair[1])
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		for variant, source := range map[string]io.Reader{
			"plain":    strings.NewReader(text),
			"bytewise": iotest.OneByteReader(strings.NewReader(text)),
			"BOM":      strings.NewReader("\ufeff" + text),
			"CRLF":     strings.NewReader(strings.ReplaceAll(text, "\n", "\r\n")),
			"UTF-16":   strings.NewReader(wide),
		} {
			got, err := readGraph(source, formats.Detect)
			if diff := w3c.DiffQuads(want, got); err != nil || diff != "" {
				t.Errorf("%s, %s: %v\n%s", name, variant, err, diff)
			}
		}
	}
}

func TestGraphErrorsNameCauseAndPlace(t *testing.T) {
	bomb := `<!DOCTYPE r [<!ENTITY a0 "aaaaaaaaaa">`
	for i := range 12 {
		bomb += fmt.Sprintf(`<!ENTITY a%d "%s">`, i+1, strings.Repeat(fmt.Sprintf("&a%d;", i), 10))
	}
	property := func(content string) string { return rdfOpen + "<e:C><e:p>" + content + "</e:p></e:C></rdf:RDF>" }
	for _, c := range [][2]string{
		{"<s> <p> 1 .\n<é> <p> x:o .", `line 2, column 9: the prefix "x:" is not declared`},
		{strings.Repeat("<s> <p> 1 .\n", 20_000) + "<s> <p> .", "line 20001, column 9: expected an object"},
		{"@prefix : <http://e/> .\n:s :p <a:1> <a:2> .", `line 2, column 13: expected ".", ";" or ","`},
		{"<a:s> <a:p> 'x'\n<a:o> .", `line 2, column 1: expected ".", ";" or ","`},
		{"<s> <p> <o>", "found the end of the input"},
		{"<s> <p> '''open\n\n", "the string that starts at line 1, column 9"},
		{"<s> <p> <a b> .", "line 1, column 11: expected"},
		{"<s> <p> 1 .\n<s> <p> \"caf\xe9\" .", "line 2, column 13: the text is not valid UTF-8"},
		{"<<( <s> <p> <o> )>> <p> 1 .", "a triple cannot stand here"},
		{"<s> <p> " + strings.Repeat("(", 100_000), "nested more than"},
		{"<!DOCTYPE html>\n<html></html>", "HTML page"},
		{rdfOpen + "\n<e:C>\n</e:D>", `line 3, column 1: expected "</e:C>"`},
		{rdfOpen + "<e:C>", `expected "</e:C>", found the end of the input`},
		{rdfOpen + "</rdf:RDF><more/>", "nothing after the root"},
		{rdfOpen + "<x:C/></rdf:RDF>", `the prefix "x" is not declared`},
		{`<?xml version="1.0"?><project/>`, "not RDF/XML"},
		{rdfOpen + strings.Repeat("<e:C><e:p>", 100_000), "nested more than"},
		{bomb + "]>" + property("&a12;"), "entities expand"},
		{`<!DOCTYPE r [<!ENTITY a "` + strings.Repeat("a", 50_000) + `">]>` + property(strings.Repeat("&a;", 50_000)), "entities expand"},
		{`<!DOCTYPE r [<!ENTITY a "&a;">]>` + property("&a;"), "refers to itself"},
		{`<!DOCTYPE r [<!ENTITY a SYSTEM "other.txt">]>` + property("&a;"), "entity &a;"},
		{"{\"@id\": \"a:s\",\n \"a:p\": }", "line 2, column 9: expected a JSON value"},
		{`{"a:p": 1, "a:p": 2}`, `the key "a:p" is repeated`},
		{`{"head": {"vars": []}}`, "not JSON-LD"},
		{`{"@id": 5}`, "invalid @id value"},
		{`{"a:p": ` + strings.Repeat("[", 100_000), "nested more than"},
	} {
		_, err := readGraph(strings.NewReader(c[0]), formats.Detect)
		if err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.60q: got %v, want %q", c[0], err, c[1])
		}
	}
}

func TestRemoteContextsAreNotFetched(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer server.Close()
	for _, context := range []string{`%q`, `[{}, %q]`, `{"@version": 1.1, "@import": %q}`, `{"@version": 1.1, "p": {"@id": "a:p", "@context": %q}}`} {
		_, err := readGraph(strings.NewReader(fmt.Sprintf(`{"@context": `+context+`, "p": {"a:q": 1}}`, server.URL)), formats.Detect)
		if err == nil || !strings.Contains(err.Error(), "never fetched") || requests.Load() > 0 {
			t.Errorf("%s: %v after %d requests", context, err, requests.Load())
		}
	}
}

func TestFailuresOfSourceAndVisitorArePassedOn(t *testing.T) {
	failure := errors.New("failure")
	for name, pair := range graphDocuments {
		source := io.MultiReader(strings.NewReader(pair[0]+strings.Repeat(" ", 5000)), iotest.ErrReader(failure))
		if _, err := readGraph(source, formats.Detect); !errors.Is(err, failure) {
			t.Errorf("%s: the source's failure came as %v", name, err)
		}
		err := formats.ReadGraph(strings.NewReader(pair[0]), formats.Detect, base, func(rdf.Quad) error { return failure })
		if pair[1] != "" && !errors.Is(err, failure) {
			t.Errorf("%s: the visitor's failure came as %v", name, err)
		}
	}
}

func TestReadFileIgnoresTheNameButForTheBase(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	fmt.Fprint(packer, "<#s> <a:p> 1 .\n<cut")
	packer.Close()
	path := filepath.Join(t.TempDir(), "my data.RDF")
	if err := os.WriteFile(path, packed.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	var subject string
	err := formats.ReadFile(path, func(quad rdf.Quad) error {
		subject = quad.S.Value()
		return nil
	})
	if !strings.HasPrefix(subject, "file:///") || !strings.HasSuffix(subject, "/my%20data.RDF#s") {
		t.Errorf("the subject is %q", subject)
	}
	if !errors.Is(err, io.ErrUnexpectedEOF) || !strings.HasPrefix(err.Error(), path+": line 2, column 5") {
		t.Errorf("got %v", err)
	}
}

func TestParseTerm(t *testing.T) {
	for text, want := range map[string]rdf.Term{
		"<a:b>": rdf.IRI("a:b"), " _:x ": rdf.Blank("x"), `"a\tb"@en`: rdf.LangString("a\tb", "en"), "1.5": rdf.Typed("1.5", rdf.XSDDecimal),
		"": {}, "[]": {}, "(1)": {}, "1 2": {}, "<relative>": {}, "\"\xff\"": {},
	} {
		if got, err := formats.ParseTerm(text); want.IsZero() != (err != nil) || err == nil && got != want {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
