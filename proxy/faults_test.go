package proxy

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

// A fault spoils a response. It gets the right body, and a place inside it.
type fault func(w http.ResponseWriter, r *http.Request, body string, cut int)

func resetConnection(w http.ResponseWriter) {
	if connection, _, err := http.NewResponseController(w).Hijack(); err == nil {
		if tcp, ok := connection.(*net.TCPConn); ok {
			_ = tcp.SetLinger(0)
		}
		connection.Close()
	}
}

func sendNow(w http.ResponseWriter, text string) {
	_, _ = io.WriteString(w, text)
	_ = http.NewResponseController(w).Flush()
}

const stackTrace = "\njava.util.concurrent.TimeoutException\n\tat java.util.concurrent.FutureTask.get(FutureTask.java:205)\n"

var faults = []fault{
	func(w http.ResponseWriter, _ *http.Request, _ string, _ int) { resetConnection(w) },
	func(w http.ResponseWriter, _ *http.Request, _ string, _ int) {
		http.Error(w, "down", http.StatusServiceUnavailable)
	},
	func(w http.ResponseWriter, _ *http.Request, _ string, _ int) {
		w.Header().Set("Retry-After", "0")
		http.Error(w, "slow down", http.StatusServiceUnavailable) // A 429 would also end all concurrency.
	},
	func(_ http.ResponseWriter, r *http.Request, _ string, _ int) { <-r.Context().Done() },
	func(w http.ResponseWriter, r *http.Request, body string, cut int) {
		sendNow(w, body[:cut])
		<-r.Context().Done()
	},
	func(w http.ResponseWriter, _ *http.Request, body string, cut int) {
		sendNow(w, body[:cut])
		resetConnection(w)
	},
	func(w http.ResponseWriter, _ *http.Request, body string, cut int) { sendNow(w, body[:cut]) },
	func(w http.ResponseWriter, _ *http.Request, body string, cut int) { sendNow(w, body[:cut]+stackTrace) },
	func(w http.ResponseWriter, _ *http.Request, body string, _ int) { sendNow(w, body+stackTrace) },
	func(w http.ResponseWriter, _ *http.Request, _ string, _ int) { sendNow(w, "\x00\xff garbage") },
	func(w http.ResponseWriter, _ *http.Request, _ string, _ int) { sendNow(w, "") },
	func(w http.ResponseWriter, _ *http.Request, _ string, _ int) { sendNow(w, `{"error": "busy"}`) },
	func(w http.ResponseWriter, _ *http.Request, _ string, _ int) {
		w.Header().Set("Content-Type", "text/html")
		sendNow(w, "<html><body>Down for maintenance</body></html>")
	},
	func(w http.ResponseWriter, _ *http.Request, body string, _ int) {
		w.Header().Set("Content-Type", "text/plain")
		sendNow(w, body)
	},
}

// flakyBackend spoils one response in six once it is switched on.
type flakyBackend struct {
	url         string
	on          atomic.Bool
	connections atomic.Int64
}

func startFlaky(t *testing.T, predicate string, seed uint64) *flakyBackend {
	var text strings.Builder
	for i := range 60 {
		fmt.Fprintf(&text, "<http://x/%d> <http://v/%s> %[1]d .\n", i, predicate)
	}
	data, err := memory.FromTriG(predicate, text.String())
	if err != nil {
		t.Fatal(err)
	}
	f := &flakyBackend{}
	var requests atomic.Uint64
	sound := sparqltest.New(data)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		random := rand.New(rand.NewPCG(seed, requests.Add(1)))
		if !f.on.Load() || random.IntN(6) > 0 {
			sound.ServeHTTP(w, r)
			return
		}
		right := httptest.NewRecorder()
		sound.ServeHTTP(right, r)
		w.Header().Set("Content-Type", right.Header().Get("Content-Type"))
		body := strings.TrimSpace(right.Body.String())
		faults[random.IntN(len(faults))](w, r, body, random.IntN(len(body)))
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		f.connections.Add(map[http.ConnState]int64{http.StateNew: 1, http.StateClosed: -1, http.StateHijacked: -1}[state])
	}
	server.Start()
	t.Cleanup(server.Close)
	f.url = server.URL + "/sparql"
	return f
}

var faultyQueries = flag.Int("faulty-queries", 10_000, "how many queries to send to backends that fail")

func TestFaultyBackendsNeverCauseAWrongAnswer(t *testing.T) {
	const clients = 32
	queries := *faultyQueries
	left, right := startFlaky(t, "left", 1), startFlaky(t, "right", 2)
	before := goleak.IgnoreCurrent()
	keys := []string{`response_timeout = "500ms"`, `stall_timeout = "500ms"`, `backoff = "1ms"`, `breaker_pause = "10ms"`, "retries = 1"}
	r := startRig(t, noCache+"[limits]\nquery_memory = '1MiB'\n"+backendTable("left", left.url, keys...)+backendTable("right", right.url, keys...))

	type question struct{ path, accept string }
	var questions []question
	var answers [][]string
	for _, query := range []string{
		"SELECT * { ?x v:left ?n }",
		"ASK { ?x v:right 7 }",
		"SELECT * { ?x v:left ?m ; v:right ?n }",
		"SELECT * { ?x v:left 3 OPTIONAL { ?x v:right ?n } }",
		"SELECT * { ?x v:left ?m FILTER NOT EXISTS { ?x v:right ?n FILTER(?n > 9) } }",
		"SELECT * { { ?x v:left ?n } UNION { ?x v:right ?n } }",
		"SELECT (COUNT(*) AS ?n) { ?s ?p ?o }",
		"SELECT * { <http://x/7> v:left ?n FILTER(?n != NUMBER) }",
		"SELECT (COUNT(DISTINCT ?both) AS ?c) { ?x v:left ?m . ?y v:right ?n FILTER(?m < 9) BIND(CONCAT(STR(?x), STR(?y), REPLACE('aaaaaaaaaaaaaaaaaaaa', 'a', '" + strings.Repeat("b", 100) + "')) AS ?both) }",
	} {
		for _, accept := range []string{jsonType, "application/sparql-results+xml", "text/csv"} {
			q := question{queryPath("PREFIX v: <http://v/> " + query), "Accept: " + accept}
			questions, answers = append(questions, q), append(answers, sortedLines(r.get(strings.Replace(q.path, "NUMBER", "100", 1), q.accept).want(200).body))
		}
	}

	left.on.Store(true)
	right.on.Store(true)
	var whole, failed atomic.Int64
	var group sync.WaitGroup
	for client := range clients {
		group.Go(func() {
			for i := client; i < queries && !t.Failed(); i += clients {
				q, want := questions[i%len(questions)], answers[i%len(questions)]
				switch got := r.get(strings.Replace(q.path, "NUMBER", fmt.Sprint(100+i), 1), q.accept); {
				case got.err == nil && got.status == 200 && slices.Equal(sortedLines(got.body), want):
					whole.Add(1)
				case got.err != nil, got.status >= 502 && (strings.Contains(got.body, "left") || strings.Contains(got.body, "right")):
					failed.Add(1)
				default:
					t.Errorf("%v: status %d with %.600q", q, got.status, got.body)
				}
			}
		})
	}
	group.Wait()
	if t.Logf("%d whole answers, %d visible failures", whole.Load(), failed.Load()); whole.Load() < int64(queries/2) || failed.Load() == 0 {
		t.Error("the faults were too many or too few to tell")
	}
	state := r.state.Load()
	r.await("memory and files to be given back", func() bool { return state.Federation.MemoryUsed()+state.Disk.Used() == 0 })
	r.stop()
	r.await("the backends' connections to close", func() bool { return left.connections.Load()+right.connections.Load() == 0 })
	goleak.VerifyNone(t, append(libraryGoroutines(), before)...)
}

// sortedLines makes answers with a line for each row comparable.
func sortedLines(body string) []string {
	lines := strings.Split(body, "\n")
	for i, line := range lines {
		lines[i] = strings.Trim(line, ",\r")
	}
	slices.Sort(lines)
	return lines
}

func TestReloadDuringAnOutageFailsNoOtherQuery(t *testing.T) {
	p := startPair(t, noCache)
	p.films.Intercept(canned(503, "down"))
	p.write("config.toml", p.configuration(noCache, "max_concurrent = 7"))
	if err := p.Reload(); err != nil {
		t.Fatal(err)
	}
	p.query(namesQuery).want(200, "Scott")
	p.query(titlesQuery).want(502, "films")
}
