package e2e

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

// fleet is gateways on NATS servers, in front of two endpoints and a fragments server.
type fleet struct {
	// test outlasts the parts, and so do the processes.
	test     *testing.T
	nats     []*natstest.Server
	gateways []*gateway
	notes    *watchedEndpoint
	people   *watchedEndpoint
	fragment string
	// written is the number of notes whose writing has been acknowledged.
	written atomic.Int64

	mu sync.Mutex
	// sent has the tag of each request that must be in the capture.
	sent []string
}

func newFleet(t *testing.T, nats ...*natstest.Server) *fleet {
	fragments := httptest.NewServer(http.HandlerFunc(serveFilmFragments))
	t.Cleanup(fragments.Close)
	return &fleet{
		test: t, nats: nats, fragment: fragments.URL + "/films",
		notes: newWatchedEndpoint(t, "<urn:note0> <urn:about> <urn:ada> ."), people: newWatchedEndpoint(t, `<urn:ada> <urn:name> "Ada" .`),
	}
}

func (f *fleet) natsURLs() (urls []string) {
	for _, server := range f.nats {
		urls = append(urls, server.URL)
	}
	return urls
}

// config has caches that would outlast the test, and no probes or audits that could make up for a missed write.
func (f *fleet) config(number int) string {
	return fmt.Sprintf(`
[cluster]
nats = ["%s"]
[cache]
ttl = "1h"
[catalog]
ask_ttl = "1h"
probe_interval = "1h"
audit_share = 0
[[backend]]
name = "notes"
url = %[3]q
writable = true
user_agent = "gateway-%[2]d"
[[backend]]
name = "people"
url = %[4]q
user_agent = "gateway-%[2]d"
[[backend]]
name = "films"
type = "tpf"
url = %[5]q
`, strings.Join(f.natsURLs(), `", "`), number, f.notes.URL, f.people.URL, f.fragment)
}

// watchedEndpoint takes INSERT DATA, and knows which gateways have harvested it.
type watchedEndpoint struct {
	*sparqltest.Server

	mu         sync.Mutex
	data       string
	harvesters map[string]bool
	// stalled, if set, is told the next harvester, whose request then hangs.
	stalled chan string
}

func newWatchedEndpoint(t *testing.T, data string) *watchedEndpoint {
	e := &watchedEndpoint{Server: sparqltest.ServeTriG(t, data), data: data, harvesters: map[string]bool{}}
	e.Intercept(func(w http.ResponseWriter, r *http.Request, query string) bool {
		if update := r.FormValue("update"); update != "" {
			e.insert(t, strings.TrimSuffix(strings.TrimPrefix(update, "INSERT DATA {"), "}"))
			w.WriteHeader(http.StatusNoContent)
			return true
		}
		// Of all queries, only a harvest's ask for checksums.
		if strings.Contains(query, "MD5(") && e.noteHarvest(r.UserAgent()) {
			<-r.Context().Done()
			return true
		}
		return false
	})
	return e
}

func (e *watchedEndpoint) insert(t *testing.T, triples string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.data += triples
	data, err := memory.FromTriG("test", e.data)
	if err != nil {
		t.Error(err)
		return
	}
	e.SetData(data)
}

func (e *watchedEndpoint) noteHarvest(gateway string) (stall bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.harvesters[gateway] = true
	if stall = e.stalled != nil; stall {
		e.stalled <- gateway
		e.stalled = nil
	}
	return stall
}

func (e *watchedEndpoint) stallNextHarvest() <-chan string {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stalled = make(chan string, 1)
	return e.stalled
}

// takeHarvesters returns those since the last call.
func (e *watchedEndpoint) takeHarvesters() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	defer clear(e.harvesters)
	return slices.Sorted(maps.Keys(e.harvesters))
}

func serveFilmFragments(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/turtle")
	if subject := r.FormValue("subject"); subject != "" {
		fmt.Fprintf(w, "<%s> <urn:born> \"born %[1]s\" .\n", subject)
		return
	}
	for i := range 6 {
		fmt.Fprintf(w, "<urn:film%d> <urn:director> <urn:person%[1]d> .\n", i)
	}
}

type clusterReply struct {
	status      int
	body, cache string
}

// send tags a request by its user agent, to find it in the capture.
func (f *fleet) send(t *testing.T, g *gateway, method, path string, form url.Values) clusterReply {
	f.mu.Lock()
	tag := fmt.Sprint("request-", len(f.sent))
	f.sent = append(f.sent, tag)
	f.mu.Unlock()
	target, body := g.url+path+"?"+form.Encode(), ""
	if method == http.MethodPost {
		target, body = g.url+path, form.Encode()
	}
	request, _ := http.NewRequest(method, target, strings.NewReader(body))
	request.Header = http.Header{"User-Agent": {tag}, "Accept": {"text/csv, text/turtle"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	request.Close = true
	response, err := (&http.Client{Timeout: patience}).Do(request)
	if err != nil {
		t.Error(err)
		return clusterReply{}
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Error(err)
	}
	return clusterReply{response.StatusCode, string(text), response.Header.Get("Sieve-Cache")}
}

// readNote joins both endpoints. Each note has a predicate of its own, which an older catalog or ASK rules out.
func (f *fleet) readNote(t *testing.T, g *gateway, number int64) (found bool, cache string) {
	query := fmt.Sprintf("SELECT ?name { ?note <urn:note%d> ?person . ?person <urn:name> ?name }", number)
	reply := f.send(t, g, http.MethodGet, "/sparql", url.Values{"query": {query}})
	if found = reply.body == "name\r\nAda\r\n"; !found && reply.body != "name\r\n" {
		t.Errorf("note %d: %+v", number, reply)
	}
	return found, reply.cache
}

// writeNote has every gateway cache that the next note is missing, writes it, and
// reads it through all. It reports false if the gateway refused, and nothing was written.
func (f *fleet) writeNote(t *testing.T, through *gateway) bool {
	number := f.written.Load() + 1
	f.wantNote(t, number, false)
	reply := f.send(t, through, http.MethodPost, "/sparql", url.Values{"update": {fmt.Sprintf("INSERT DATA { <urn:note> <urn:note%d> <urn:ada> . }", number)}})
	accepted := reply.status == http.StatusNoContent
	if accepted {
		f.written.Store(number)
	} else if reply.status != http.StatusServiceUnavailable {
		t.Fatalf("writing note %d: %+v", number, reply)
	}
	f.wantNote(t, number, accepted)
	return accepted
}

func (f *fleet) wantNote(t *testing.T, number int64, want bool) {
	for i, g := range f.gateways {
		if found, _ := f.readNote(t, g, number); found != want {
			t.Errorf("gateway %d finds note %d: %v", i, number, found)
		}
	}
}

func waitUntil(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(50 * time.Millisecond) {
		if t.Failed() || time.Since(began) > patience {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// awaitMetrics waits until each gateway shows all the lines.
func awaitMetrics(t *testing.T, gateways []*gateway, lines ...string) {
	t.Helper()
	for _, g := range gateways {
		waitUntil(t, fmt.Sprint(g.url, " shows ", lines), func() bool {
			response, err := http.Get(g.url + "/metrics")
			if err != nil {
				t.Fatal(err)
			}
			defer response.Body.Close()
			text, _ := io.ReadAll(response.Body)
			return !slices.ContainsFunc(lines, func(line string) bool { return !strings.Contains(string(text), "\nsparqlsieve_"+line+"\n") })
		})
	}
}

func awaitCatalogs(t *testing.T, gateways []*gateway) {
	t.Helper()
	awaitMetrics(t, gateways, `catalog_parts{backend="notes",state="unproved"} 0`, `catalog_parts{backend="people",state="unproved"} 0`, "cluster_in_touch 1")
}

// awaitShipped lets the records of the last requests reach the stream, which a kill would not.
func (f *fleet) awaitShipped(t *testing.T) {
	waitUntil(t, "capture is in the stream", func() bool {
		count := 0
		for _, err := range cluster.Records(t.Context(), cluster.Options{URLs: f.natsURLs()}, cluster.Range{}) {
			if err == nil {
				count++
			}
		}
		return count >= len(f.sent)
	})
}
