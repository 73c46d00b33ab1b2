package console

import (
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestCoinedPrefixes(t *testing.T) {
	n := newNames()
	n.addAll(iri.WellKnownPrefixes())
	for _, c := range [][2]string{
		{"http://www.semwebtech.org/mondial/10/meta#name", "mondial:name"},
		{"http://example.org/mondial/ethnicInfo-", "mondial2:ethnicInfo-"},
		{"https://www.shop.example/ontology/price", "shop:price"},
		{"http://xmlns.com/foaf/0.1/name", "foaf:name"},
		{"http://example.org/ends/in/a.dot.", "http://example.org/ends/in/a.dot."},
		{"http://example.org/a b/c", "http://example.org/a b/c"},
	} {
		if n.coin(c[0]); n.short(c[0]) != c[1] {
			t.Errorf("%s is shown as %s, want %s", c[0], n.short(c[0]), c[1])
		}
	}
	if got := n.declaredIn("prefix foaf: <urn:mine:> ASK {}").brief("<urn:mine:a> <http://xmlns.com/foaf/0.1/name>"); got != "foaf:a <http://xmlns.com/foaf/0.1/name>" {
		t.Errorf("with a prefix declared anew: %s", got)
	}
}

// FuzzTidy checks that prefixes and line breaks never change what a query means.
func FuzzTidy(f *testing.F) {
	f.Add("http://example.org/shop#price", "a . { <http://example.org/shop#price> }  \\\" b")
	f.Add("urn:x:1.a-", "")
	f.Add("javascript:void(0)", "\"\n")
	f.Fuzz(func(t *testing.T, iri, text string) {
		printed := selectFirst(1, build.BGP(sparql.Triple{S: build.Var("s"), P: build.IRI(iri), O: sparql.Node{Term: rdf.String(text)}})).String()
		want, err := sparql.ParseQuery(printed, sparql.ParseOptions{})
		if err != nil {
			return
		}
		n := newNames()
		n.coin(iri)
		got, err := sparql.ParseQuery(n.tidy(printed), sparql.ParseOptions{})
		if err != nil || got.String() != want.String() {
			t.Errorf("%s became %s: %v", printed, n.tidy(printed), err)
		}
	})
}
