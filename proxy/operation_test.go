package proxy

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, libraryGoroutines()...) }

// libraryGoroutines are no leak: one sleeps for a while after a server has stopped, and the other is fasthttp's clock for the whole process.
func libraryGoroutines() []goleak.Option {
	return []goleak.Option{
		goleak.IgnoreAnyFunction("github.com/valyala/fasthttp.(*workerPool).Start.func2"),
		goleak.IgnoreAnyFunction("github.com/valyala/fasthttp.updateServerDate.func1"),
	}
}

// captured stops the gateway and returns its capture.
func (r *rig) captured() string {
	r.t.Helper()
	r.stop()
	files, _ := filepath.Glob(filepath.Join(r.dir, "data", "capture", "*.jsonl*"))
	var all []byte
	for _, file := range files {
		text, err := textfile.ReadFile(file)
		if err != nil {
			r.t.Fatal(err)
		}
		all = append(all, text...)
	}
	return string(all)
}

func TestEachRequestIsCapturedAndCounted(t *testing.T) {
	t.Parallel()
	p := startPair(t, "log.access = true")
	first := p.query(joinQuery, "User-Agent: tester")
	p.query(titlesQuery)
	p.query(titlesQuery)
	p.query("broken")
	p.get("/metrics").want(200,
		`requests_total{route="/sparql",status="200"} 3`, `requests_total{route="/sparql",status="400"} 1`, `request_duration_seconds_count{route="/sparql"} 4`,
		`routing_decisions_total{decision="pruned"} 1`, `backend_queries_total{backend="films"} 2`, `cache_lookups_total{outcome="hit"} 1`,
		`queries_total{mode="forwarded"} 1`, `catalog_age_seconds{backend="films"}`, "capture_dropped_total 0")
	lines := strings.Split(strings.TrimSpace(p.captured()), "\n")
	if len(lines) != 4 {
		t.Fatalf("captured %q", lines)
	}
	id := first.header.Get(headerRequestID)
	for i, wanted := range [][]string{
		{id, `"tester"`, `["films","people"]`, `"rows":1,`, `"status":200`, `"miss"`},
		{`"pruned":["people"]`, "ORDER BY ?title"}, {`"hit"`, "ORDER BY ?title"}, {`"status":400`, "syntax error"},
	} {
		for _, text := range wanted {
			if !strings.Contains(lines[i], text) || strings.Contains(lines[i], "127.0.0.1") || !json.Valid([]byte(lines[i])) {
				t.Errorf("no %s in %s", text, lines[i])
			}
		}
	}
	if !strings.Contains(p.log.String(), "request_id="+id) {
		t.Errorf("no access log in %s", p.log)
	}
}

func TestQueriesAreAnsweredBeforeReadiness(t *testing.T) {
	t.Parallel()
	p := &pair{films: sparqltest.ServeTriG(t, filmsData), people: sparqltest.ServeTriG(t, peopleData)}
	held := newGate(t, p.people)
	gateway, err := OpenTOML("log.level = 'error'\n"+p.configuration(""), t.TempDir(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	p.rig = serveRig(t, gateway)
	<-held.arrived
	p.people.Intercept(nil)
	p.get("/readyz").want(503)
	p.get("/healthz").want(200)
	p.query(joinQuery).want(200, "Alien", "Scott")
	held.open()
	p.await("readiness", func() bool { return p.get("/readyz").status == 200 })
}

func TestPanicFailsOneRequest(t *testing.T) {
	t.Parallel()
	gateway, err := OpenTOML(backendTable("films", sparqltest.ServeTriG(t, filmsData).URL), t.TempDir(), Options{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	for path, serve := range map[string]func(*exchange) error{
		"/handler": func(*exchange) error { panic("boom") },
		"/body":    func(x *exchange) error { return x.stream(func(io.Writer) error { panic("boom") }) },
	} {
		gateway.router.exact[path] = &route{methods: get, metrics: gateway.metrics.Route(path), serve: func(x *exchange) error {
			return errors.Join(x.admit(), serve(x))
		}}
	}
	r := serveRig(t, gateway)
	for _, path := range []string{"/handler", "/body"} {
		got := r.get(path)
		got.want(500, "internal error", got.header.Get(headerRequestID))
	}
	r.query(titlesQuery).want(200, "Alien")
	r.get("/metrics").want(200, "panics_total 2", "queries_running 0")
}

func TestReload(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	reload := func(configuration string) error {
		p.write("config.toml", configuration)
		return p.Reload()
	}
	if err := reload(p.configuration("limits.client_rate = 5000")); err != nil {
		t.Fatal(err)
	}
	wantRequests(t, p.films, 0) // The catalogs were kept.

	withFile := p.configuration("listen = '127.0.0.1:1'") + "[[backend]]\nname = 'file'\nfiles = 'more.ttl'"
	p.write("more.ttl", "not Turtle")
	for _, bad := range []string{"lisen = 1", withFile} {
		if reload(bad) == nil {
			t.Errorf("accepted %q", bad)
		}
		p.query(joinQuery).want(200, "Alien")
	}
	for _, title := range []string{"Ran", "Brazil"} {
		p.write("more.ttl", `<http://f/x> <http://v/title> "`+title+`" .`)
		if err := reload(withFile); err != nil {
			t.Fatal(err)
		}
		p.query(titlesQuery).want(200, "Alien", title)
		p.get("/readyz").want(200)
	}
	p.get("/metrics").want(200, `reloads_total{outcome="failed"} 2`, `reloads_total{outcome="applied"} 3`)
	if !strings.Contains(p.log.String(), `restart" keys=[listen]`) {
		t.Errorf("no warning in %s", p.log)
	}
}

func TestReloadsUnderLoadFailNoRequest(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache, "writable = true")
	recordUpdates(p.films, func() {})
	var clients sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	for _, ask := range []func(){
		func() { p.query(joinQuery).want(200, "Alien", "Scott") },
		func() { p.query(titlesQuery).want(200, "Heat") },
		func() { p.update("/sparql", insertName).want(204) },
	} {
		clients.Go(func() {
			for ctx.Err() == nil && !t.Failed() {
				ask()
			}
		})
	}
	for i := range 20 {
		p.write("config.toml", p.configuration(noCache, "writable = true", "user_agent = 'v"+strings.Repeat("1", i)+"'"))
		if err := p.Reload(); err != nil {
			t.Error(err)
		}
		time.Sleep(5 * time.Millisecond)
	}
	stop()
	clients.Wait()
}

func TestShutdownDrains(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	held := newGate(t, p.films)
	running := inBackground(func() reply { return p.query(joinQuery) })
	<-held.arrived
	stopped := make(chan error)
	go func() { stopped <- p.Shutdown(t.Context()) }()
	p.await("the listener to close", func() bool { return p.get("/healthz").err != nil })
	held.open()
	(<-running).want(200, "Alien")
	if err := <-stopped; err != nil || !strings.Contains(p.captured(), `"status":200`) {
		t.Errorf("error %v, captured %q", err, p.captured())
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if !errors.Is(p.Serve(listener), ErrClosed) || !errors.Is(p.Reload(), ErrClosed) {
		t.Error("the gateway is still usable")
	}
}

func TestShutdownCutsOffAfterItsTime(t *testing.T) {
	t.Parallel()
	p := startPair(t, "limits.drain_timeout = '50ms'")
	held := newGate(t, p.films)
	running := inBackground(func() reply { return p.query(titlesQuery) })
	<-held.arrived
	if err := p.Shutdown(t.Context()); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	if got := <-running; got.status == 200 || !strings.Contains(p.captured(), "shutting down") {
		t.Errorf("status %d, captured %q", got.status, p.captured())
	}
}

func TestUnusableDataFolderIsReported(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "data"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := OpenTOML(backendTable("films", sparqltest.ServeTriG(t, "").URL), dir, Options{})
	if err == nil || !strings.Contains(err.Error(), "data_dir") {
		t.Errorf("got %v", err)
	}
}

func TestAStoredProfileOpens(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "data", "catalogs"), os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	const down = "http://127.0.0.1:1/sparql"
	r := startRigIn(t, dir, "data_dir = 'data'\n"+backendTable("films", down, "repair = true", "retries = 0"))
	want := quirks.Profile{Dialect: quirks.Virtuoso, ShortDoubles: true, RepeatsTriples: true, Method: quirks.Get, RowCap: 10_000, Uncapped: 9_999}
	if got := r.state.Load().Targets["films"].Client.Profile(); got != want {
		t.Errorf("got %+v", got)
	}
}
