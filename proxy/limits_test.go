package proxy

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
)

const queryHeader = "Content-Type: application/sparql-query"

// crossProduct has 10 to the power of n rows.
func crossProduct(n int) string {
	var values strings.Builder
	for i := range n {
		fmt.Fprintf(&values, "VALUES ?v%d { 0 1 2 3 4 5 6 7 8 9 } ", i)
	}
	return "SELECT * { " + values.String() + "}"
}

func TestEachLimitIsNamed(t *testing.T) {
	t.Parallel()
	p := startPair(t, "[limits]\npatterns = 10\nquery_memory = '200KiB'\nspill_size = 0\nbackend_requests = 1\njoin_rows = 200_000")
	post := func(text string) reply { return p.do("POST", "/sparql", text, queryHeader) }
	post(strings.Repeat(" ", 20<<20)).want(413, "limits.request_size", "4MiB")
	p.query(strings.Repeat("x", 100<<10)).want(431, "limits.header_size", "POST")
	post("ASK "+strings.Repeat("{", 2000)).want(422, "limits.depth")
	post("ASK {"+strings.Repeat("?s ?p ?o .", 11)+"}").want(422, "limits.patterns")
	post(crossProduct(5)+" ORDER BY ?v1").want(422, "limits.query_memory")
	p.get(queryPath(crossProduct(4))+"&partial=true").want(422, "limits.query_memory")
	post(strings.Replace(crossProduct(9), "*", "(SUM(?v8) AS ?n)", 1)).want(422, "limits.join_rows")
	post(joinQuery).want(422, "limits.backend_requests")
	post(titlesQuery).want(200, "Alien")
	p.get("/metrics").want(200, `limit_refusals_total{limit="limits.depth"} 1`, "query_memory_bytes 0")
}

func TestTimeLimit(t *testing.T) {
	t.Parallel()
	p := startPair(t, "limits.query_timeout = '200ms'")
	held := newGate(t, p.films)
	for _, text := range []string{titlesQuery, joinQuery} {
		// On a busy machine the time can be over before the backend is asked.
		before := len(held.arrived)
		p.await("the backend to be asked", func() bool {
			p.query(text).want(503, "limits.query_timeout", "200ms")
			return len(held.arrived) > before
		})
		p.await("the backend's requests to be cancelled", func() bool { return len(held.cancelled) == len(held.arrived) })
	}
}

func TestQueueIsBounded(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache+"[limits]\nconcurrent_queries = 1\nqueue = 1")
	held := newGate(t, p.films)
	running := inBackground(func() reply { return p.query(titlesQuery) })
	<-held.arrived
	waiting := inBackground(func() reply { return p.query(namesQuery) })
	p.await("a waiting query", func() bool { return strings.Contains(p.get("/metrics").body, "queries_waiting 1") })
	p.query(namesQuery).want(503, "limits.queue").wantHeader("Retry-After", "1")
	p.get("/healthz").want(200)
	held.open()
	(<-running).want(200, "Alien")
	(<-waiting).want(200, "Scott")
}

func TestQueueTimesOut(t *testing.T) {
	t.Parallel()
	p := startPair(t, "[limits]\nconcurrent_queries = 1\nqueue_timeout = '20ms'")
	held := newGate(t, p.films)
	running := inBackground(func() reply { return p.query(titlesQuery) })
	<-held.arrived
	p.query(namesQuery).want(503, "limits.queue_timeout")
	held.open()
	(<-running).want(200)
}

func TestSlowBackendCannotTakeEverySlot(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache+"[limits]\nconcurrent_queries = 4\nqueue = 0", "max_concurrent = 1")
	held := newGate(t, p.films)
	var stuck []<-chan reply
	for range 3 {
		stuck = append(stuck, inBackground(func() reply { return p.query(titlesQuery) }))
	}
	p.await("queries to pile up", func() bool { return p.state.Load().Targets["films"].Client.Health().Waiting == 2 })
	p.query(titlesQuery).want(503, `"films"`, "limits.concurrent_queries")
	p.query(namesQuery).want(200, "Scott")
	held.open()
	for _, replies := range stuck {
		(<-replies).want(200, "Alien")
	}
}

func TestRateIsPerClient(t *testing.T) {
	t.Parallel()
	const limits = "[limits]\nclient_rate = 0.01\nclient_burst = 1\nrate_exempt = []\n"
	direct := startPair(t, limits)
	direct.query(titlesQuery, "X-Forwarded-For: 192.0.2.1").want(200)
	if got := direct.query(titlesQuery, "X-Forwarded-For: 192.0.2.2").want(429, "limits.client_rate"); got.header.Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
	direct.get("/healthz").want(200)

	proxied := startPair(t, "access.trusted_proxies = ['127.0.0.1']\n"+limits)
	proxied.query(titlesQuery, "X-Forwarded-For: 192.0.2.1").want(200)
	proxied.query(titlesQuery, "X-Forwarded-For: 192.0.2.2").want(200)
	proxied.query(titlesQuery, "X-Forwarded-For: 192.0.2.3, 192.0.2.1").want(429)
}

func TestSlowRequestIsRefused(t *testing.T) {
	t.Parallel()
	p := startPair(t, "limits.read_timeout = '1s'")
	for _, start := range []string{"GET /sparql HTTP/1.1\r\nHost: x\r\n", "POST /sparql HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\nq"} {
		conn, err := net.Dial("tcp", strings.TrimPrefix(p.url, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.WriteString(conn, start)
		response, _ := io.ReadAll(conn)
		if _ = conn.Close(); !strings.Contains(string(response), "408") || !strings.Contains(string(response), "limits.read_timeout") {
			t.Errorf("got %q", response)
		}
	}
}

func TestASlowReaderDoesNotHoldItsBackend(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache, "max_concurrent = 1")
	const rows = 300_001
	document := openResults(rows) + "]}}"
	p.films.Intercept(canned(200, document))
	response, err := p.client.Get(p.url + queryPath(titlesQuery))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	p.films.Intercept(nil)
	p.query(joinQuery).want(200, "Scott")
	if body, err := io.ReadAll(response.Body); err != nil || string(body) != document {
		t.Errorf("the slow reader got %d bytes of %d, and %v", len(body), len(document), err)
	}
	p.await("the spool to go", func() bool { return p.state.Load().Disk.Used() == 0 })
}

func TestProbesCountAsRequests(t *testing.T) {
	t.Parallel()
	p := startPair(t, "catalog.level = 'none'\n[limits]\nbackend_requests = 2")
	p.query(joinQuery).want(422, "limits.backend_requests")
	if sent := len(p.films.Queries()) + len(p.people.Queries()); sent > 2 {
		t.Errorf("the backends got %d requests", sent)
	}
}
