package proxy

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func TestOneBackendsQueryAndAnswerPassUntouched(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache)
	const text = "# a comment\nselect ?title   where { ?film <http://v/title> ?title }"
	for _, document := range []string{openResults(1) + "]}  }\n", openResults(20_003) + "]}}"} {
		p.films.Reset()
		p.films.Intercept(canned(200, document, "Set-Cookie: session=1"))
		got := p.query(text).want(200).wantHeader(headerBackends, "films").wantHeader("Set-Cookie", "")
		if got.body != document || !cmp.Equal(p.films.Queries(), []string{text}) {
			t.Errorf("sent %q, got %.100q", p.films.Queries(), got.body)
		}
	}
	wantRequests(t, p.people, 0)
}

const filmsQuery = "SELECT ?o { { <http://f/alien> ?p ?o } UNION { <http://f/heat> ?p ?o } }"

func once(intercept sparqltest.Interceptor) sparqltest.Interceptor {
	var used atomic.Bool
	return func(w http.ResponseWriter, r *http.Request, query string) bool {
		return !used.Swap(true) && intercept(w, r, query)
	}
}

func cutAfter(document string) sparqltest.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, query string) bool {
		canned(200, document)(w, r, query)
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}
}

func TestUnusableResponseFallsBackToTheEngine(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache)
	for name, first := range map[string]sparqltest.Interceptor{
		"another format":   canned(200, "<html>", "Content-Type: text/html"),
		"format refused":   canned(406, "no"),
		"JSON, no results": canned(200, `{"error": {"results": 1}}`),
		"cut early":        cutAfter(openResults(1)),
	} {
		p.films.Intercept(once(first))
		t.Run(name, func(*testing.T) { p.query(titlesQuery).want(200, "Alien", "Heat").wantHeader("Content-Type", jsonType) })
	}
	p.films.Intercept(once(canned(200, `{"head":{"vars":["__ASK_RETVAL"]},"results":{"bindings":[]}}`)))
	p.query("ASK { ?s <http://v/title> ?o }").want(200, `"boolean"`, "true")
	p.films.Intercept(once(canned(200, "<a:s> <a:p> <a:o> .\n## Incomplete results ##\n", "Content-Type: text/turtle")))
	p.query("CONSTRUCT WHERE { ?s <http://v/title> ?o }").want(200, "Alien", "Heat")
	p.films.Intercept(nil)
	p.films.SetRowCap(2)
	p.query(filmsQuery).want(200, "Alien", "Heat", "scott")
}

func TestBackendFailureNamesTheBackend(t *testing.T) {
	t.Parallel()
	p := startPair(t, "", "breaker_failures = 1000", `response_timeout = "2s"`)
	whole := openResults(1) + "]}}"
	for _, text := range []string{titlesQuery, joinQuery} {
		for _, test := range []struct {
			intercept sparqltest.Interceptor
			status    int
		}{
			{canned(500, "out of order"), 502},
			{canned(401, "who?"), 502},
			{canned(200, "garbage"), 502},
			{canned(200, openResults(1)), 502},
			{canned(200, whole+"\njava.util.concurrent.TimeoutException\n\tat X.y(X.java:1)"), 0},
			{cutAfter(openResults(1)), 502},
			{canned(504, "too slow"), 504},
			{canned(200, whole, "X-SQL-State: S1TAT"), 504},
		} {
			p.films.Intercept(test.intercept)
			if got := p.query(text); test.status != 0 {
				got.want(test.status, `backend "films"`)
			} else if got.status != 502 && got.status != 504 {
				t.Errorf("a trailing stack trace gave %d", got.status)
			}
		}
	}
	p.query(namesQuery).want(200, "Scott")
}

func TestLateFailureAbortsAndIsNotCached(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	late := make(chan bool)
	p.films.Intercept(func(w http.ResponseWriter, r *http.Request, query string) bool {
		canned(200, openResults(6000))(w, r, query)
		_ = http.NewResponseController(w).Flush()
		if <-late {
			panic(http.ErrAbortHandler)
		}
		_, _ = io.WriteString(w, "\n## Query cancelled ##")
		return true
	})
	for _, format := range []string{"json", "tsv"} {
		for _, reset := range []bool{true, false} {
			response, err := p.client.Get(p.url + queryPath("SELECT ?title { ?f <http://v/title> ?title }") + "&format=" + format)
			late <- reset
			if err != nil {
				t.Fatal(err)
			}
			_, err = io.Copy(io.Discard, response.Body)
			if _ = response.Body.Close(); response.StatusCode != 200 || err == nil {
				t.Errorf("%s, reset %v: status %d, error %v", format, reset, response.StatusCode, err)
			}
		}
	}
	p.get("/metrics").want(200, "responses_aborted_total 4", `backend_failures_total{backend="films"} 4`, "sparqlsieve_cache_bytes 0")
}

func TestHangUpCancelsTheBackendRequest(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	held := newGate(t, p.films)
	for _, text := range []string{titlesQuery, joinQuery} {
		ctx, hangUp := context.WithCancel(t.Context())
		replies := inBackground(func() reply { return p.doContext(ctx, "GET", queryPath(text), "") })
		<-held.arrived
		hangUp()
		<-held.cancelled
		<-replies
	}
	p.await("both records", func() bool { return strings.Contains(p.get("/metrics").body, `status="499"} 2`) })
	p.get("/metrics").want(200, `backend_failures_total{backend="films"} 0`, "queries_running 0")
}

func TestSingleBackendIsAPlainProxy(t *testing.T) {
	t.Parallel()
	server := sparqltest.ServeTriG(t, filmsData)
	r := startRig(t, backendTable("only", server.URL, `forward_params = ["timeout"]`))
	wantRequests(t, server, 0)
	received := make(chan *http.Request, 1)
	server.Intercept(func(w http.ResponseWriter, request *http.Request, query string) bool {
		received <- request
		return canned(200, "<p>table</p>", "Content-Type: text/html", "X-SPARQL-MaxRows: 10")(w, request, query)
	})
	const vendor = `DEFINE input:inference "x" SELECT * { ?s ?p ?o OPTION (TRANSITIVE) }`
	got := r.get(queryPath(vendor)+"&format=text/html&timeout=5&should-sponge=grab&Update=DROP+ALL", "Cookie: a=b", "X-HTTP-Method-Override: DELETE")
	got.want(200, "<p>table</p>").wantHeader("X-Sparql-Maxrows", "10")
	request := <-received
	if diff := cmp.Diff(url.Values{"query": {vendor}, "timeout": {"5"}}, request.Form); diff != "" {
		t.Error(diff)
	}
	if h := request.Header; h.Get("Accept") != "text/html" || h.Get("Cookie")+h.Get("X-HTTP-Method-Override") != "" {
		t.Errorf("sent %v", h)
	}
	if !strings.HasPrefix(got.header.Get("Content-Security-Policy"), "sandbox") {
		t.Error("a backend's page may run scripts")
	}
	r.query(titlesQuery).want(200)
	if accept := (<-received).Header.Get("Accept"); accept != jsonType {
		t.Errorf("a request without Accept was sent with %q", accept)
	}
	server.Intercept(canned(400, "vendor's own words"))
	r.query(vendor).want(400, "vendor's own words").wantHeader(headerBackends, "only")
}

func TestSingleBackendWithAKnownCapIsPaged(t *testing.T) {
	t.Parallel()
	server := sparqltest.ServeTriG(t, filmsData)
	server.SetRowCap(2)
	startRig(t, backendTable("only", server.URL, "row_cap = 2")).query(filmsQuery).want(200, "Alien", "Heat", "scott")
}

func TestUnknownDialectGoesToTheDefaultBackend(t *testing.T) {
	t.Parallel()
	p := startPair(t, `default_backend = "films"`)
	p.films.Intercept(canned(200, "{}"))
	p.query("SELECT * { { ?s ?p ?o } OPTION (TRANSITIVE) }").want(200, "{}").wantHeader(headerBackends, "films").wantHeader(headerMissing, "people")
	wantRequests(t, p.people, 0)
}

func TestServiceTargets(t *testing.T) {
	t.Parallel()
	allowed, other := sparqltest.ServeTriG(t, `<a:s> <a:p> "allowed" .`), sparqltest.ServeTriG(t, `<a:s> <a:p> "other" .`)
	p := startPair(t, `service.allow = ["`+allowed.URL+`"]`)
	service := func(target string) reply { return p.query("SELECT ?o { SERVICE <" + target + "> { ?s ?p ?o } }") }
	service(allowed.URL).want(200, "allowed").wantHeader(headerCache, cacheBypass)
	service(p.people.URL).want(200, "Scott")
	service(other.URL).want(403, "service.allow")
	service(allowed.URL + "/more").want(403)
	allowed.Intercept(canned(307, "", "Location: "+other.URL))
	service(allowed.URL).want(403, "service.allow")
	wantRequests(t, other, 0)
}
