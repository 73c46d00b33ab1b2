package proxy

import (
	"net/url"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func TestGraphsAreReadFromAllBackends(t *testing.T) {
	t.Parallel()
	a := sparqltest.ServeTriG(t, `<a:s> <a:p> 0 . <a:g> { <a:s> <a:p> 1, 2 }`)
	b := sparqltest.ServeTriG(t, `<a:g> { <a:s> <a:p> 2, 3 } <a:h> { <a:s> <a:p> 4 }`)
	r := startRig(t, backendTable("a", a.URL)+backendTable("b", b.URL))
	for target, triples := range map[string]int{"/data?graph=a:g": 3, "/data?default": 1, "/backends/b/data?graph=a:g": 2, "/backends/b/data?default": 0} {
		if got := r.get(target, "Accept: application/n-triples").want(200); strings.Count(got.body, "\n") != triples {
			t.Errorf("%s: got %q", target, got.body)
		}
	}
	r.get("/data?graph=a:none").want(404, "<a:none>")
	r.get("/backends/a/data?graph=a:h").want(404)
	r.get("/data").want(400, "?default")
	r.get("/data?graph="+url.QueryEscape("a:g> { ?s ?p ?o } }")).want(400, "absolute IRI")
	r.get("/sparql?graph=a:g").want(400, "/data")
	r.do("POST", "/sparql?default", "<a:s> <a:p> 1 .", "Content-Type: text/turtle").want(400, "/backends/NAME/data")
	r.do("PUT", "/data?default", "").want(405)
	r.do("DELETE", "/backends/a/data?graph=a:g", "").want(403, "writable")
}

func TestGraphWritesAreUpdates(t *testing.T) {
	t.Parallel()
	server := sparqltest.ServeTriG(t, `<a:g> { <a:s> <a:p> 1 }`)
	r := startRig(t, backendTable("a", server.URL, "writable = true"))
	updates := recordUpdates(server, func() {})
	const turtle, at = "Content-Type: text/turtle", "/backends/a/data?"
	r.do("PUT", at+"graph=a:g", `<a:s> <a:p> "} ; DROP ALL" .`, turtle).want(204)
	r.do("POST", at+"graph=http://e/new", `<#s> <a:p> [] .`, turtle).want(201)
	r.do("DELETE", at+"default", "").want(204)
	r.do("DELETE", at+"graph=a:none", "").want(404)
	r.do("PUT", at+"graph=a:g", "<a:s> <a:p> 1 .\n<a:s> <a:p>", turtle).want(400, "line 2")
	r.do("PUT", at+"graph=a:g", "<a:h> { <a:s> <a:p> 1 }", "Content-Type: application/trig").want(400, "<a:h>")
	r.do("PUT", at+"graph=a:g", "", "Content-Type: image/png").want(415)
	r.do("PUT", at+"graph=a:g", "", turtle, "Origin: http://other.example").want(403)
	var got []string
	for _, form := range updates.all() {
		got = append(got, form.Get("update"))
	}
	want := []string{
		`DROP SILENT GRAPH <a:g> ; INSERT DATA { GRAPH <a:g> { <a:s> <a:p> "} ; DROP ALL" . } }`,
		`INSERT { GRAPH <http://e/new> { <http://e/new#s> <a:p> _:anon1 . } } WHERE { }`,
		`DROP SILENT DEFAULT`,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
