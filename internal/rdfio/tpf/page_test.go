package tpf

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	server  = "http://inner:3000/films"
	gateway = "https://example.org/backends/films/fragments"

	prefixes = "@prefix hydra: <" + hydra + "> . @prefix rdf: <" + rdf.Namespace + "> . @prefix : <http://example.org/> .\n"
	controls = `<HOME#metadata> <` + primaryTopic + `> <HOME> .
		<INDEX> hydra:member <HOME#dataset> .
		<HOME#dataset> a hydra:Collection ; hydra:search [ hydra:template "HOME{?s,p,o}" ; hydra:mapping
			[ hydra:variable "s" ; hydra:property rdf:subject ], [ hydra:variable "p" ; hydra:property rdf:predicate ] ] .
		<HOME> hydra:totalItems 300 ; hydra:next <HOME?page=2> .
	`
	// The data mentions the server, and describes another.
	data = `:a :seeAlso <` + server + `?page=2> ; :note "` + server + `" .
		<` + server + `#dataset> :curator :b .
		<http://other/x#dataset> hydra:search :form . :form hydra:template "http://other/x{?s}" .
	`
	dataTriples = 5
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func links(address string) Links { return must(NewUpstream(address)).Via(gateway) }

func quadsOf(t *testing.T, body []byte, format formats.Format, base string) (quads []rdf.Quad) {
	t.Helper()
	if err := formats.ReadGraph(bytes.NewReader(body), format, base, func(q rdf.Quad) error {
		quads = append(quads, q)
		return nil
	}); err != nil {
		t.Fatalf("%v in\n%s", err, body)
	}
	return quads
}

func pageQuads(t *testing.T, home, index string, graphs bool) []rdf.Quad {
	text := controls
	if graphs {
		text = "<HOME#metadata> {" + text + "}"
	}
	return quadsOf(t, []byte(prefixes+strings.NewReplacer("HOME", home, "INDEX", index).Replace(text)+data), formats.TriG, "")
}

func TestLinksMoveAndDataStays(t *testing.T) {
	for _, format := range []formats.Format{formats.TriG, formats.NQuads, formats.JSONLD, formats.Turtle, formats.NTriples} {
		for _, home := range []string{server, "https://public.example/films"} {
			t.Run(format.String()+" from "+home, func(t *testing.T) {
				graphs := format != formats.Turtle && format != formats.NTriples
				var body bytes.Buffer
				writer := must(formats.NewGraphWriter(&body, format, map[string]string{"hydra": hydra, "ds": home + "#"}))
				for _, quad := range pageQuads(t, home, "http://inner:3000/#dataset", graphs) {
					must(0, writer.Write(quad))
				}
				must(0, writer.End())
				page := must(Parse(format.MediaType()+"; charset=utf-8", body.Bytes(), server))
				got := quadsOf(t, page.Rewrite(links(server)), format, gateway)
				if diff := w3c.DiffQuads(pageQuads(t, gateway, gateway+"#index", graphs), got); diff != "" {
					t.Error(diff)
				}
				if f := page.Fragment(); len(f.Triples) != dataTriples || !f.More || !page.HasControls() {
					t.Errorf("captured %+v", f)
				}
			})
		}
	}
}

func TestDataKeepsItsBytes(t *testing.T) {
	const odd = `<http://example.org/a"b|c> :p "x"@en-GB, 'y'^^<` + rdf.XSDString + `>, 1.50, """a "long"` + "\n" + `one""" . # comment`
	body := prefixes + strings.NewReplacer("HOME", server, "INDEX", "urn:index").Replace(controls) + odd
	page := must(Parse("text/turtle", []byte(body), server+"?p=http%3A%2F%2Fexample.org%2Fp&page=3"))
	if got := string(page.Rewrite(links(server))); !strings.HasSuffix(got, odd) || strings.Contains(got, "inner") {
		t.Errorf("got %s", got)
	}
	const s, p = `<http://example.org/a\u0022b\u007Cc>`, "<http://example.org/p>"
	want := Fragment{Pattern: [3]string{"", p, ""}, Page: 3, More: true, Triples: [][3]string{
		{s, p, `"x"@en-gb`}, {s, p, `"y"`}, {s, p, `"1.50"^^<` + rdf.XSDDecimal + ">"}, {s, p, `"a \"long\"\none"`},
	}}
	if diff := cmp.Diff(want, page.Fragment()); diff != "" {
		t.Error(diff)
	}
}

func TestPagesThatCannotBeEditedInPlace(t *testing.T) {
	for name, c := range map[string]struct{ mediaType, body, want string }{
		"relative IRIs": {"text/turtle", `<> hydra:next <?page=2> . <a> :p "x"@en-GB .`,
			"<" + gateway + "> <" + hydra + "next> <" + gateway + "?page=2> .\n<http://inner:3000/a> <http://example.org/p> \"x\"@en-GB .\n"},
		"one subject for both": {"text/turtle", `<` + server + `> hydra:next <urn:x> ; :p <urn:y> .`,
			"<" + gateway + "> <" + hydra + "next> <urn:x> .\n<" + server + "> <http://example.org/p> <urn:y> .\n"},
		"graphs": {"application/trig", `<#m> { <#d> hydra:search <urn:x> }`,
			"<" + gateway + "#m> { <" + gateway + "#d> <" + hydra + "search> <urn:x> . }\n"},
	} {
		if got := string(must(Parse(c.mediaType, []byte(prefixes+c.body), server)).Rewrite(links(server))); got != c.want {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
}

func TestJSONKeepsItsContext(t *testing.T) {
	const body = `{"@context": {"h": "` + hydra + `"}, "@id": "HOME", "h:next": {"@id": "HOME?page=2"}}`
	got := must(Parse(jsonLD, []byte(strings.ReplaceAll(body, "HOME", server)), server)).Rewrite(links(server))
	if string(got) != strings.ReplaceAll(body, "HOME", gateway) {
		t.Errorf("got %s", got)
	}
}

func TestBadPages(t *testing.T) {
	for _, c := range [][3]string{
		{"text/html", "<p>", "not a format"},
		{"text/turtle", "<urn:a> <urn:b> <urn:c> .\n<urn:a> <urn:b> \"cut", "line 2: expected the end of the string"},
		{"application/trig", "<urn:g> { <urn:a> <urn:b> <urn:c> .", "line 1: expected"},
		{"text/turtle", "<urn:a> <urn:b> <urn:c>", "expected '.'"},
		{"text/turtle", strings.Repeat("(", 1000), "less nesting"},
		{jsonLD, `{"@context": "urn:example:context", "@id": "urn:a"}`, "not fetched"},
	} {
		if _, err := Parse(c[0], []byte(c[1]), server); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%.40s: got %v", c[1], err)
		}
	}
}

// The lenient reader must agree with the strict one on all that is valid RDF 1.1, which is what fragments hold.
func TestReaderAgreesWithTheW3CSuites(t *testing.T) {
	byExtension := map[string]formats.Format{".ttl": formats.Turtle, ".trig": formats.TriG, ".nt": formats.NTriples, ".nq": formats.NQuads}
	checked := 0
	must(0, filepath.WalkDir(testenv.Shared(t, "w3c"), func(path string, _ os.DirEntry, err error) error {
		format, known := byExtension[filepath.Ext(path)]
		if !known || strings.HasPrefix(filepath.Base(path), "manifest") || strings.Contains(path, "result") || strings.Contains(path, "rdf12") || strings.Contains(path, "sparql12") {
			return err
		}
		body := must(os.ReadFile(path))
		var want, got []rdf.Quad
		if valid := formats.ReadGraph(bytes.NewReader(body), format, server, func(q rdf.Quad) error {
			want = append(want, q)
			return nil
		}) == nil; !valid || len(want) > 200 {
			return nil
		}
		statements, _, err := readTurtle(string(body), server)
		for _, st := range statements {
			got = append(got, rdf.Quad{S: st.s.Term, P: st.p.Term, O: normalised(st.o.Term), G: st.g.Term})
		}
		if diff := w3c.DiffQuads(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", path, err, diff)
		}
		checked++
		return nil
	}))
	if checked < 500 {
		t.Errorf("only %d files were compared", checked)
	}
}

func FuzzParse(f *testing.F) {
	page := strings.NewReplacer("HOME", server, "INDEX", "urn:index").Replace(controls)
	f.Add(prefixes+page+data, false)
	f.Add(prefixes+"<#metadata> {"+page+"} :a :b (1 'c'@d) .", false)
	f.Add(`{"@id": "`+server+`", "`+hydra+`next": {"@id": "?page=2"}, "urn:p": [1, {"urn:q": "x"}]}`, true)
	f.Fuzz(func(t *testing.T, body string, json bool) {
		mediaType := map[bool]string{false: "application/trig", true: jsonLD}[json]
		page, err := Parse(mediaType, []byte(body), server)
		if err != nil {
			return
		}
		rewritten := page.Rewrite(links(server))
		again, err := Parse(mediaType, rewritten, gateway)
		if json || page.relative {
			return // Writing anew is exact only for well-formed RDF.
		}
		if err != nil {
			t.Fatalf("%v in %q", err, rewritten)
		}
		lines := outline(again.statements)
		for _, st := range page.statements {
			if !st.control && !slices.Contains(lines, outline([]statement{st})[0]) {
				t.Fatalf("%v is lost from %q", st, rewritten)
			}
		}
	})
}
