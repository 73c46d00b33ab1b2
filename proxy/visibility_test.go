package proxy

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// TestRestrictedClientSeesAGatewayOfItsOwn lets a client who sees everything ask first, to fill every cache.
func TestRestrictedClientSeesAGatewayOfItsOwn(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 0))
		const common = "catalog.audit_share = 0\nsearch.enabled = true\npublic_url = 'http://gateway.example'\n[[client]]\nname = 'all'\ntoken = 'all-token'\n[[client]]\nname = 'some'\ntoken = 'some-token'\n"
		var tables, urls []string
		for i := range 4 {
			data := fmt.Sprintf(`<a:s%d> <http://www.w3.org/2000/01/rdf-schema#label> "word%[1]d" ; <a:own%[1]d> 1 . <a:g%[1]d> { <a:s> <a:p> %[1]d }`, i)
			for range 8 {
				data += fmt.Sprintf(" <a:s%d> <a:p%d> <a:s%d> .", random.IntN(5), random.IntN(3), random.IntN(5))
			}
			urls = append(urls, sparqltest.ServeTriG(t, data).URL)
			tables = append(tables, backendTable(fmt.Sprint("b", i), urls[i], "catalog = 'full'"))
		}
		var names, own []string
		for _, i := range slices.Sorted(slices.Values(random.Perm(4)[:1+seed])) {
			names, own = append(names, fmt.Sprintf("'b%d'", i)), append(own, tables[i])
		}
		shared := startRig(t, common+"backends = ["+strings.Join(names, ",")+"]\n"+strings.Join(tables, ""))
		alone := startRig(t, common+strings.Join(own, ""))
		const some, all = "Authorization: Bearer some-token", "Authorization: Bearer all-token"
		shared.await("the client's index", func() bool { return shared.get("/search?q=word", some).status == 200 })
		targets := []string{"/.well-known/void", "/sparql", "/console/setup", "/console/terms?text=own", "/console/entities?text=word", "/metrics"}
		for i := range 4 {
			targets = append(targets, fmt.Sprintf("/backends/b%d%s", i, queryPath("ASK {}")), fmt.Sprint("/data?graph=a:g", i), fmt.Sprint("/search?q=word", i),
				fmt.Sprintf("/connect?format=ntriples&from=a:s%d&to=a:s4", i),
				queryPath(fmt.Sprintf("SELECT * { SERVICE <%s> { ?s <a:own%d> ?o } }", urls[i], i)),
				queryPath(fmt.Sprintf("SELECT * { SERVICE <urn:sparqlsieve:part:b%d> { ?s <a:own%[1]d> ?o } }", i)),
				queryPath(fmt.Sprintf("SELECT * { VALUES ?at { <urn:sparqlsieve:backend:b%d> } SERVICE ?at { ?s <a:own%[1]d> ?o } }", i)))
		}
		for range 15 {
			text := fmt.Sprintf("SELECT * { ?a <a:p%d> ?b %s { ?b <a:p%d> ?c } } ORDER BY ?a ?b ?c", random.IntN(3), []string{"", "OPTIONAL", "MINUS", "UNION"}[random.IntN(3)], random.IntN(3))
			targets = append(targets, queryPath(text), "/explain?query="+url.QueryEscape(text))
		}
		timings := regexp.MustCompile(`"\w*(ms|seconds)":[\d.e-]+`)
		for _, target := range targets {
			shared.get(target, all)
			got, want := shared.get(target, some), alone.get(target, some)
			if got.status != want.status || timings.ReplaceAllString(got.body, "") != timings.ReplaceAllString(want.body, "") {
				t.Errorf("seed %d, %s:\n%d %s\nwant %d %s", seed, target, got.status, got.body, want.status, want.body)
			}
		}
		if page := shared.get("/console/backends", some).want(200).body; len(regexp.MustCompile(`name=b\d`).FindAllString(page, -1)) == 0 || slices.ContainsFunc(
			regexp.MustCompile(`name=(b\d)`).FindAllStringSubmatch(page, -1), func(match []string) bool { return !slices.Contains(names, "'"+match[1]+"'") }) {
			t.Errorf("the console shows other backends than %v:\n%s", names, page)
		}
	}
}

func TestConfinedBackendShowsOnlyItsGraphs(t *testing.T) {
	t.Parallel()
	server := sparqltest.ServeTriG(t, `<a:open> { <a:s> <a:p> "open" } <a:closed> { <a:s> <a:p> "secret" }`)
	r := startRig(t, backendTable("b", server.URL, `default_graphs = ["a:open"]`, `named_graphs = ["a:open"]`, "confine = true"))
	for _, path := range []string{"", "/backends/b"} {
		r.get(path+queryPath("SELECT * { ?s ?p ?o }")).want(200, "open")
		r.get(path+queryPath("SELECT * FROM <a:open> { ?s ?p ?o }")).want(200, "open")
		for _, target := range []string{
			queryPath("SELECT * FROM <a:closed> { ?s ?p ?o }"), queryPath("SELECT * FROM NAMED <a:closed> { GRAPH ?g { ?s ?p ?o } }"),
			queryPath("SELECT * { GRAPH <a:closed> { ?s ?p ?o } }"), queryPath("SELECT * { ?s ?p ?o }") + "&default-graph-uri=a:closed",
			queryPath("DESCRIBE <a:s> FROM <a:closed>"), queryPath("SELECT * FROM <a:closed> { ?s ?p ?o FILTER(COALESCE(<a:f>(?o), true)) }"),
			queryPath("SELECT * FROM <a:closed> { SERVICE <urn:sparqlsieve:part:b> { ?s ?p ?o } }"), "/data?graph=a:closed",
		} {
			if got := r.get(path + target); strings.Contains(got.body, "secret") || got.status >= 500 {
				t.Errorf("%s: %d %s", path+target, got.status, got.body)
			}
		}
		r.get(path + queryPath("SELECT * FROM <a:closed> { ?s ?p ?o } OPTION (ANYTHING GOES")).want(400)
	}
}

func TestVoID(t *testing.T) {
	t.Parallel()
	films := sparqltest.ServeTriG(t, `<a:f> a <a:Film> ; <a:title> "x" . <a:p> a <a:Person> ; <a:name> "y" . <a:g> { <a:f> <a:rating> 1, 2 }`)
	r := startRig(t, backendTable("films", films.URL)+backendTable("more", sparqltest.ServeTriG(t, `<a:h> a <a:Film> ; <a:title> "z" .`).URL))
	for _, path := range []string{"/.well-known/void", "/sparql"} {
		text := r.get(path, "Accept: text/turtle").want(200).body
		description, err := memory.FromTriG("void", text)
		if err != nil || strings.Contains(text, films.URL) || strings.Contains(text, "films") {
			t.Fatalf("%v\n%s", err, text)
		}
		for pattern, want := range map[string]bool{
			"?s sd:defaultDataset/sd:defaultGraph [ void:triples 6 ; void:propertyPartition [ void:property <a:title> ; void:triples 2 ] ]": true,
			"[ void:class <a:Film> ; void:entities 2 ; void:propertyPartition/void:property <a:title> ]":                                    true,
			"[ void:class <a:Film> ; void:propertyPartition/void:property <a:name> ]":                                                       false,
			"[ sd:name <a:g> ; sd:graph/void:triples 2 ]":                                                                                   true,
		} {
			ask, _ := sparql.ParseQuery("ASK { "+pattern+" }", sparql.ParseOptions{Prefixes: map[string]string{"sd": report.SD, "void": report.VoID}})
			if got, err := description.Ask(t.Context(), ask); got != want || err != nil {
				t.Errorf("%s: %s is %v, %v\n%s", path, pattern, got, err, text)
			}
		}
	}
}
