package proxy

import (
	"compress/gzip"
	"encoding/json"
	"io"
	"net/url"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestEveryWayToSendAQuery(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache)
	form := "query=" + url.QueryEscape(joinQuery)
	for _, got := range []reply{
		p.query(joinQuery),
		p.get("/sparql/?" + form),
		p.query(joinQuery + " #" + strings.Repeat("x", 64<<10)),
		p.do("POST", "/sparql", form, "Content-Type: application/x-www-form-urlencoded"),
		p.do("POST", "/sparql", joinQuery, "Content-Type: application/sparql-query; charset=utf-8"),
	} {
		got.want(200, "Alien", "Scott").wantHeader("Content-Type", jsonType).wantHeader(headerBackends, "films, people")
	}
	p.query(titlesQuery+" #"+strings.Repeat("x", 64<<10)).want(200, "Heat")
	if head := p.do("HEAD", queryPath(joinQuery), "").want(200); head.body != "" || head.header.Get("Content-Length") == "0" {
		t.Errorf("HEAD gave %+v", head)
	}
}

func TestEveryFormatReadsBack(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	for _, text := range []string{joinQuery, namesQuery} {
		for _, format := range formats.TableFormats() {
			for _, got := range []reply{p.query(text, "Accept: "+format.MediaType()), p.get(queryPath(text) + "&output=" + format.Name())} {
				got.want(200, "Scott").wantHeader("Content-Type", format.ContentType())
			}
		}
	}
	for _, text := range []string{"CONSTRUCT WHERE { ?s <http://v/name> ?o }", "CONSTRUCT WHERE { ?s <http://v/name> ?o . ?f ?p ?s }", "DESCRIBE <http://p/scott>"} {
		for _, format := range formats.GraphFormats() {
			got := p.query(text, "Accept: "+format.MediaType()).want(200).wantHeader("Content-Type", format.ContentType())
			found := false
			err := formats.ReadGraph(strings.NewReader(got.body), format, "", func(quad rdf.Quad) error {
				found = found || quad.O == rdf.String("Scott")
				return nil
			})
			if err != nil || !found {
				t.Errorf("%s as %v: %v in %q", text, format, err, got.body)
			}
		}
	}
	p.query("ASK { ?s <http://v/name> ?o }").want(200, "true")
}

func TestRefusalsSayWhy(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	p.query("SELECT * {\n ?s ?p }").want(400, "line 2, column 8", "expected")
	p.query(joinQuery, "Accept: image/png").want(406, "text/csv")
	p.get(queryPath(joinQuery)+"&format=pdf").want(406, `"pdf"`)
	p.do("POST", "/sparql", joinQuery, "Content-Type: text/plain").want(415, "application/sparql-query")
	p.do("POST", "/sparql", "x", "Content-Type: application/sparql-query", "Content-Encoding: gzip").want(415, "gzip")
	p.do("PUT", queryPath(joinQuery), "").want(405).wantHeader("Allow", "GET, HEAD, POST, QUERY, OPTIONS")
	p.get("/nothing").want(404, "/sparql")
	p.get("/backends/nobody/sparql").want(404, `"nobody"`)
	p.get("/backends//sparql").want(404)
	wantRequests(t, p.films, 0)
}

func TestOneBackendByName(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	const everything = "SELECT * { ?s ?p ?o }"
	p.query(everything).want(200, "Scott", "Alien")
	if got := p.get("/backends/people"+queryPath(everything)).want(200, "Scott").wantHeader(headerBackends, "people"); strings.Contains(got.body, "Alien") {
		t.Error(got.body)
	}
}

func TestGzip(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	p.query(joinQuery, "Accept-Encoding: gzip").want(200, "Alien").wantHeader("Content-Encoding", "")
	for _, rows := range []int{100, 10_000} {
		document := openResults(rows) + "]}}"
		p.films.Intercept(canned(200, document))
		for _, outcome := range []string{cacheMiss, cacheHit} {
			got := p.query(titlesQuery+strings.Repeat(" ", rows), "Accept-Encoding: br, gzip").want(200)
			got.wantHeader("Content-Encoding", "gzip").wantHeader(headerCache, outcome)
			unzipped, err := gzip.NewReader(strings.NewReader(got.body))
			if err != nil {
				t.Fatal(err)
			}
			if text, err := io.ReadAll(unzipped); err != nil || string(text) != document {
				t.Errorf("%d rows: %d bytes, %v", rows, len(text), err)
			}
		}
	}
}

func TestServiceDescription(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	got := p.get("/sparql", "Accept: application/n-triples").want(200, "#endpoint> <"+p.url+"/sparql>", "SPARQL11Query", "SPARQL_Results_CSV")
	if strings.Contains(got.body, "Update") {
		t.Error("updates are advertised")
	}
	p.get("/sparql", "Accept: "+jsonType).want(400, `"query"`)
	startPair(t, `public_url = "https://example.org/sieve/"`, "writable = true").get("/sparql").want(200, "<https://example.org/sieve/sparql>", "SPARQL11Update")
}

func TestExplain(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	path := "/explain?query=" + url.QueryEscape(titlesQuery)
	p.get(path).want(200, "films", "people").wantHeader("Content-Type", "text/plain; charset=utf-8")
	wantRequests(t, p.films, 0)
	var plan federation.Explanation
	if err := json.Unmarshal([]byte(p.get(path+"&analyze=true", "Accept: application/json").want(200).body), &plan); err != nil {
		t.Fatal(err)
	}
	if plan.Backend != "films" || len(plan.Pruned) != 1 || plan.Total == nil || plan.Total.Rows != 2 {
		t.Errorf("got %+v", plan)
	}
	p.get("/explain?query=SELECT").want(400, "line 1")
	p.get("/explain?format=json&query="+url.QueryEscape("ASK { SERVICE <"+p.films.URL+"/other> {} }")).want(200, `"refused"`)
}

func TestLeanAnswer(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	path := queryPath(`CONSTRUCT { <http://x/s> <http://x/p> [] } { ?s ?p ?o }`) + "&format=ntriples"
	whole := p.get(path).want(200)
	lean := p.get(path+"&lean=true").want(200).wantHeader(headerLean, "blank-nodes-removed=3, triples-removed=3, bound-hit=false")
	if strings.Count(whole.body, "\n") != 4 || strings.Count(lean.body, "\n") != 1 {
		t.Errorf("whole:\n%slean:\n%s", whole.body, lean.body)
	}
}

func TestPartialAnswer(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	path := queryPath("SELECT ?title ?name { { ?f <http://v/title> ?title } UNION { ?p <http://v/name> ?name } }")
	p.get(path+"&partial=true").want(200, "Alien", "Scott").wantHeader(headerMissing, "")
	p.films.Intercept(canned(200, openResults(5000)))
	if got := p.get(path); got.status != 502 && got.err == nil {
		t.Errorf("a cut answer passed as whole: %d", got.status)
	}
	got := p.get(path+"&partial=true&format=csv").want(200).wantHeader(headerMissing, "films").wantHeader("Cache-Control", "no-store")
	if got.body != "title,name\r\n,Scott\r\n" {
		t.Errorf("got %.200q", got.body)
	}
	p.get(queryPath(titlesQuery)+"&partial=true").want(200).wantHeader(headerMissing, "films")
	p.people.Intercept(canned(400, "no"))
	p.get(path+"&partial=true").want(502, "backend")
	p.films.Intercept(nil)
	p.people.Intercept(nil)
	p.get(path+"&partial=true&format=csv").want(200, "Alien").wantHeader(headerMissing, "")
	if used := p.state.Load().Federation.MemoryUsed(); used != 0 {
		t.Errorf("%d bytes are still charged", used)
	}
}

func TestABrowserGetsATable(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	const browser, java = "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "Accept: text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"
	p.query(`SELECT * { ?f <http://v/title> "Heat" VALUES ?x { "<b>" <javascript:go()> } }`, browser).
		want(200, `<a rel="noreferrer" href="http://f/heat">`, "<td>&lt;b&gt;</td>", "<td>javascript:go()</td>").wantHeader("Content-Type", "text/html; charset=utf-8")
	p.get(queryPath("DESCRIBE <http://p/scott>")+"&format=text/html").want(200, "<th>predicate</th>", "<td>Scott</td>")
	p.query("ASK {}", "Accept: text/html").want(200, "<td>true</td>")
	p.query(titlesQuery, java).want(200).wantHeader("Content-Type", jsonType)
}

func TestParametersOfOtherEndpoints(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	if got := p.get(queryPath(titlesQuery)+"&maxrows=1&timeout=30000").want(200, "Alien"); strings.Contains(got.body, "Heat") {
		t.Error("maxrows is ignored")
	}
	p.get(queryPath(titlesQuery)+"&maxrows=&timeout=0").want(200, "Heat")
	p.get(queryPath(titlesQuery)+"&timeout=soon").want(400, "timeout")
	newGate(t, p.films)
	p.get(queryPath(titlesQuery)+"&timeout=0.1").want(503, "100ms (timeout)")
}

func TestLabelsFollowAcceptLanguage(t *testing.T) {
	t.Parallel()
	const label = "<urn:a> <http://www.w3.org/2000/01/rdf-schema#label> "
	r := startRig(t, backendTable("de", sparqltest.ServeTriG(t, label+`"Haus"@de .`).URL)+backendTable("fr", sparqltest.ServeTriG(t, label+`"maison"@fr .`).URL))
	const query = `SELECT ?xLabel { VALUES ?x { <urn:a> } SERVICE wikibase:label { bd:serviceParam wikibase:language "[AUTO_LANGUAGE],en" } }`
	r.query(query, "Accept-Language: fr;q=0.5, de-CH").want(200, "Haus").wantHeader("Vary", "Accept, Accept-Encoding, Origin, Accept-Language")
	r.query(query, "Accept-Language: fr").want(200, "maison")
}

func TestQueryMethod(t *testing.T) {
	t.Parallel()
	p := startPair(t, "", "writable = true")
	const asQuery = "Content-Type: application/sparql-query"
	first := p.do("QUERY", "/sparql", joinQuery, asQuery).want(200, "Scott").wantHeader(headerCache, "miss")
	p.query(joinQuery).want(200, "Scott").wantHeader(headerCache, "hit")
	p.do("QUERY", "/sparql", titlesQuery, asQuery).want(200, "Heat").wantHeader(headerCache, "miss")
	p.do("QUERY", "/sparql", joinQuery, asQuery, "If-None-Match: "+first.header.Get("ETag")).want(304)
	p.do("QUERY", "/backends/people/sparql", "query="+url.QueryEscape(namesQuery), formHeader).want(200, "Scott")
	p.do("QUERY", "/sparql", insertName, "Content-Type: application/sparql-update").want(400, "POST")
	p.do("QUERY", "/sparql", joinQuery, "Content-Type: text/plain").want(415)
	p.do("OPTIONS", "/sparql", "", "Origin: http://editor.example", "Access-Control-Request-Method: QUERY").want(204).
		wantHeader("Access-Control-Allow-Methods", "GET, HEAD, POST, QUERY").wantHeader("Accept-Query", "application/sparql-query, application/x-www-form-urlencoded")
}
