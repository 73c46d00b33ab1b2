package proxy

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	insertName = `INSERT DATA { <http://p/mann> <http://v/name> "Mann" }`
	formHeader = "Content-Type: application/x-www-form-urlencoded"
)

// updateLog is the updating half of a mock backend: it parses updates, and notes them with their other parameters.
type updateLog struct {
	mu       sync.Mutex
	received []url.Values
}

func recordUpdates(server *sparqltest.Server, apply func()) *updateLog {
	log := &updateLog{}
	server.Intercept(func(w http.ResponseWriter, r *http.Request, _ string) bool {
		if r.Header.Get("Content-Type") == "application/sparql-update" {
			body, _ := io.ReadAll(r.Body)
			r.Form.Add("update", string(body))
		}
		if !r.Form.Has("update") {
			return false
		}
		if _, err := sparql.ParseUpdate(r.Form.Get("update"), sparql.ParseOptions{Base: server.URL}); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return true
		}
		log.mu.Lock()
		log.received = append(log.received, r.Form)
		log.mu.Unlock()
		apply()
		w.WriteHeader(http.StatusNoContent)
		return true
	})
	return log
}

func (l *updateLog) all() []url.Values {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.received)
}

func TestUpdatesAreOffByDefault(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	p.update("/sparql", insertName).want(403, "writable")
	p.update("/backends/films/sparql", insertName).want(403, `"films"`, "writable")
	wantRequests(t, p.films, 0)
}

func TestWrittenTripleIsInTheNextAnswer(t *testing.T) {
	t.Parallel()
	p := startPair(t, "", "writable = true")
	changed, err := memory.FromTriG("films", filmsData+`<http://p/mann> <http://v/name> "Mann" .`)
	if err != nil {
		t.Fatal(err)
	}
	updates := recordUpdates(p.films, func() {
		// The catalog has the triple before the backend does. This answer must not outlive the write.
		p.query(namesQuery).want(200).wantHeader(headerBackends, "films, people")
		p.films.SetData(changed)
	})
	p.query(namesQuery).want(200).wantHeader(headerBackends, "people")
	p.update("/sparql?using-graph-uri=urn:g&other=1", insertName).want(204).wantHeader(headerBackends, "films")
	p.query(namesQuery).want(200, "Scott", "Mann")
	p.do("POST", "/backends/films/sparql", "update="+url.QueryEscape(insertName), formHeader).want(204)
	p.update("/backends/people/sparql", insertName).want(403)
	if diff := cmp.Diff([]url.Values{{"update": {insertName}, "using-graph-uri": {"urn:g"}}, {"update": {insertName}}}, updates.all()); diff != "" {
		t.Error(diff)
	}
}

func TestUpdateIsSentOnceToOneBackend(t *testing.T) {
	t.Parallel()
	reader, writer := sparqltest.ServeTriG(t, ""), sparqltest.ServeTriG(t, "")
	r := startRig(t, "catalog.level = 'none'\n"+backendTable("a", reader.URL, "writable = true", fmt.Sprintf("update_url = %q", writer.URL))+backendTable("b", reader.URL, "writable = true"))
	writer.Intercept(canned(503, "busy"))
	r.update("/sparql", insertName).want(400, "/backends/NAME/sparql")
	r.update("/backends/a/sparql", "INSERT { ?s ?p ?o } WHERE { SERVICE <"+writer.URL+"> { ?s ?p ?o } }").want(403, "service.allow")
	r.update("/backends/a/sparql", insertName).want(503, "busy")
	wantRequests(t, writer, 1)
	wantRequests(t, reader, 0)
}

func TestWriteOutlivesItsClient(t *testing.T) {
	t.Parallel()
	p := startPair(t, "", "writable = true")
	held := newGate(t, p.films)
	ctx, hangUp := context.WithCancel(t.Context())
	replies := inBackground(func() reply { return p.doContext(ctx, "POST", "/sparql", "update=CLEAR+ALL", formHeader) })
	<-held.arrived
	hangUp()
	<-replies
	other := newGate(t, p.people)
	ctx, hangUp = context.WithCancel(t.Context())
	inBackground(func() reply { return p.doContext(ctx, "GET", "/backends/people"+queryPath(namesQuery), "") })
	<-other.arrived
	hangUp()
	<-other.cancelled // By now the first hang-up has been noticed too.
	if len(held.cancelled) > 0 {
		t.Error("the update was cancelled")
	}
	held.open()
}

func TestNoUpdateSlipsThroughAsAQuery(t *testing.T) {
	t.Parallel()
	server := sparqltest.ServeTriG(t, filmsData)
	r := startRig(t, backendTable("only", server.URL))
	const drop, ask = "DROP+ALL", "ASK+%7B%7D"
	for i, got := range []reply{
		r.query(insertName),
		r.query(`DEFINE sql:log-enable 2 INSERT INTO <urn:g> { <a:s> <a:p> <a:o> }`),
		r.query(`ASK {} ; DROP ALL`),
		r.query(`\u0044ROP ALL`),
		r.query(`SELECT (<bif:exec>("delete from x") AS ?x) {}`),
		r.get("/backends/only/sparql?query=" + drop),
		r.get("/sparql?query=" + ask + "&query=" + drop),
		r.get("/sparql?query=" + ask + "&update=" + drop),
		r.do("POST", "/sparql?query="+ask, "query="+drop, formHeader),
		r.do("POST", "/sparql?query="+ask, "update="+drop, formHeader),
		r.do("POST", "/sparql?update="+drop, "ASK {}", "Content-Type: application/sparql-query"),
		r.do("POST", "/sparql?query="+ask, "DROP ALL", "Content-Type: application/sparql-update"),
		r.do("POST", "/sparql?query="+ask, "--b\r\nContent-Disposition: form-data; name=\"update\"\r\n\r\nDROP ALL\r\n--b--\r\n", "Content-Type: multipart/form-data; boundary=b"),
		r.do("POST", "/sparql?query="+ask, "<a:s> <a:p> <a:o> .", "Content-Type: text/turtle"),
		r.do("POST", "/sparql", "+AEQAUgBPAFA- ALL", "Content-Type: application/sparql-query; charset=utf-7"),
		r.do("POST", "/sparql", strings.Join(strings.Split("DROP ALL", ""), "\x00"), "Content-Type: application/sparql-query"),
		r.do("DELETE", "/sparql?query="+ask, ""),
	} {
		if got.status/100 != 4 {
			t.Errorf("request %d got %d %q", i, got.status, got.body)
		}
	}
	wantRequests(t, server, 0)
}

func TestReloadWaitsForNoUpdate(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache, "writable = true")
	held := newGate(t, p.films)
	slow := inBackground(func() reply { return p.update("/sparql", insertName) })
	<-held.arrived
	if err := p.Reload(); err != nil {
		t.Fatal(err)
	}
	recordUpdates(p.films, func() {})
	if p.update("/sparql", insertName).want(204); len(slow) != 0 {
		t.Error("the slow update has ended")
	}
	held.open()
	<-slow
}
