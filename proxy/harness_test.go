package proxy

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

const (
	filmsData  = `<http://f/alien> <http://v/title> "Alien" ; <http://v/director> <http://p/scott> . <http://f/heat> <http://v/title> "Heat" .`
	peopleData = `<http://p/scott> <http://v/name> "Scott" .`

	titlesQuery = `SELECT ?title { ?film <http://v/title> ?title } ORDER BY ?title`
	namesQuery  = `SELECT ?name { ?person <http://v/name> ?name }`
	joinQuery   = `SELECT ?title ?name { ?film <http://v/title> ?title ; <http://v/director> ?d . ?d <http://v/name> ?name }`

	jsonType = "application/sparql-results+json"
	noCache  = "[cache]\nenabled = false\n"
)

// rig is a running gateway with a client.
type rig struct {
	*Gateway
	t        testing.TB
	url, dir string
	log      *lockedBuffer
	client   *http.Client
}

type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func backendTable(name, url string, keys ...string) string {
	return fmt.Sprintf("[[backend]]\nname = %q\nurl = %q\n%s\n", name, url, strings.Join(keys, "\n"))
}

func startRig(t testing.TB, configuration string) *rig {
	return startRigIn(t, t.TempDir(), configuration)
}

func startRigIn(t testing.TB, dir, configuration string) *rig {
	t.Helper()
	(&rig{t: t, dir: dir}).write("config.toml", configuration)
	log := &lockedBuffer{}
	logger := slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	gateway, err := Open(filepath.Join(dir, "config.toml"), Options{Logger: logger})
	if err != nil {
		t.Fatal(err)
	}
	r := serveRig(t, gateway)
	r.dir, r.log = dir, log
	r.await("readiness", r.Ready)
	return r
}

func serveRig(t testing.TB, gateway *Gateway) *rig {
	t.Helper()
	r := &rig{Gateway: gateway, t: t, log: &lockedBuffer{}, client: &http.Client{Transport: &http.Transport{DisableCompression: true}, Timeout: time.Minute}}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r.url = "http://" + listener.Addr().String()
	served := make(chan struct{})
	go func() {
		defer close(served)
		_ = r.Serve(listener)
	}()
	t.Cleanup(func() {
		r.stop()
		<-served
	})
	return r
}

func (r *rig) stop() {
	r.client.CloseIdleConnections()
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	if err := r.Shutdown(ctx); err != nil {
		r.t.Error(err)
	}
}

func (r *rig) write(name, content string) {
	r.t.Helper()
	if err := os.WriteFile(filepath.Join(r.dir, name), []byte(content), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) await(what string, condition func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("waited in vain for %s\n%s", what, r.log)
		}
	}
}

// pair is a gateway over two endpoints whose catalogs are built.
type pair struct {
	*rig
	films, people *sparqltest.Server
}

func startPair(t testing.TB, sections string, filmsKeys ...string) *pair {
	t.Helper()
	p := &pair{films: sparqltest.ServeTriG(t, filmsData), people: sparqltest.ServeTriG(t, peopleData)}
	p.rig = startRig(t, p.configuration(sections, filmsKeys...))
	p.films.Reset()
	p.people.Reset()
	return p
}

func (p *pair) configuration(sections string, filmsKeys ...string) string {
	return "catalog.audit_share = 0\n" + sections + "\n" + backendTable("films", p.films.URL, append(filmsKeys, "retries = 0")...) + backendTable("people", p.people.URL)
}

// reply is a response that has been read as far as it went.
type reply struct {
	t      testing.TB
	status int
	header http.Header
	body   string
	err    error
}

// do sends a request. Headers are written as "Name: value".
func (r *rig) do(method, target, body string, headers ...string) reply {
	return r.doContext(context.Background(), method, target, body, headers...)
}

func (r *rig) doContext(ctx context.Context, method, target, body string, headers ...string) reply {
	request, err := http.NewRequestWithContext(ctx, method, r.url+target, strings.NewReader(body))
	if err != nil {
		return reply{t: r.t, err: err}
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Add(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := r.client.Do(request)
	if err != nil {
		return reply{t: r.t, err: err}
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return reply{r.t, response.StatusCode, response.Header, string(text), err}
}

func (r *rig) get(target string, headers ...string) reply {
	return r.do("GET", target, "", headers...)
}

func queryPath(text string) string { return "/sparql?query=" + url.QueryEscape(text) }

func (r *rig) query(text string, headers ...string) reply {
	return r.get(queryPath(text), headers...)
}

func (r *rig) update(path, text string, headers ...string) reply {
	return r.do("POST", path, text, append(headers, "Content-Type: application/sparql-update")...)
}

// want checks that the response is whole, and has a status and some texts.
func (p reply) want(status int, texts ...string) reply {
	p.t.Helper()
	if p.err != nil || p.status != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(p.body, text) }) {
		p.t.Errorf("got status %d, error %v and body %.400q; want %d with %q", p.status, p.err, p.body, status, texts)
	}
	return p
}

func (p reply) wantHeader(name, value string) reply {
	p.t.Helper()
	if got := strings.Join(p.header.Values(name), " | "); got != value {
		p.t.Errorf("%s is %q, want %q", name, got, value)
	}
	return p
}

func wantRequests(t testing.TB, server *sparqltest.Server, n int) {
	t.Helper()
	if got := server.Queries(); len(got) != n {
		t.Errorf("the backend got %d requests, want %d: %q", len(got), n, got)
	}
}

// canned makes a backend answer everything alike. Headers are written as "Name: value".
func canned(status int, body string, headers ...string) sparqltest.Interceptor {
	return func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.Header().Set("Content-Type", jsonType)
		for _, header := range headers {
			name, value, _ := strings.Cut(header, ": ")
			w.Header().Set(name, value)
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
		return true
	}
}

// gate holds a backend's requests until it is opened.
type gate struct {
	arrived, cancelled chan struct{}
	opened             chan struct{}
	open               func()
}

func newGate(t testing.TB, server *sparqltest.Server) *gate {
	g := &gate{arrived: make(chan struct{}, 1000), cancelled: make(chan struct{}, 1000), opened: make(chan struct{})}
	g.open = sync.OnceFunc(func() { close(g.opened) })
	t.Cleanup(g.open)
	server.Intercept(func(_ http.ResponseWriter, request *http.Request, _ string) bool {
		g.arrived <- struct{}{}
		select {
		case <-g.opened:
			return false
		case <-request.Context().Done():
			g.cancelled <- struct{}{}
			return true
		}
	})
	return g
}

func inBackground(ask func() reply) <-chan reply {
	replies := make(chan reply, 1)
	go func() { replies <- ask() }()
	return replies
}

// openResults is the beginning of a document with that many rows.
func openResults(rows int) string {
	const row = `{"title":{"type":"literal","value":"a title that fills some bytes"}}`
	return `{"head":{"vars":["title"]},"results":{"bindings":[` + row + strings.Repeat(",\n"+row, rows-1)
}
