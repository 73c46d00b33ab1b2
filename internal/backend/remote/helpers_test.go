package remote_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	anyRows  = "SELECT ?s { ?s ?p ?o }"
	openRows = `{"head":{"vars":["s"]},"results":{"bindings":[`
	oneRow   = `{"s":{"type":"uri","value":"urn:a"}}`
	twoRows  = openRows + oneRow + "," + oneRow + "]}}"
)

// connect makes a client, and checks at the end that it holds no slot and no connection.
func connect(t testing.TB, options remote.Options, urls ...string) *remote.Client {
	t.Helper()
	options.Unexamined = true
	return examining(t, options, urls...)
}

// examining makes a client that tests its server first.
func examining(t testing.TB, options remote.Options, urls ...string) *remote.Client {
	t.Helper()
	options.Name, options.URLs = "remote", urls
	if options.Backoff == 0 {
		options.Backoff = time.Microsecond
	}
	client, err := remote.New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		client.Close()
		if health := client.Health(); health.InFlight != 0 || health.Connections != 0 {
			t.Errorf("left %d requests in flight and %d connections", health.InFlight, health.Connections)
		}
	})
	return client
}

// server counts what reaches a handler.
type server struct {
	*httptest.Server
	requests, connections atomic.Int64
}

func unstarted(t testing.TB, handler http.HandlerFunc) *server {
	s := &server{}
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.requests.Add(1)
		handler(w, r)
	}))
	s.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			s.connections.Add(1)
		}
	}
	t.Cleanup(s.Close)
	return s
}

func serve(t testing.TB, handler http.HandlerFunc) *server {
	s := unstarted(t, handler)
	s.Start()
	return s
}

// reply answers with a status, a body and pairs of header names and values.
func reply(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Add(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// stall sends the start of a response, if there is one, and then waits for the client to leave.
func stall(start string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if start != "" {
			fmt.Fprint(w, start)
			w.(http.Flusher).Flush()
		}
		<-r.Context().Done()
	}
}

// serveRaw answers each request with bytes of the test's choice, and hangs up if keep is false.
func serveRaw(t testing.TB, answer func() (response string, keep bool)) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var group sync.WaitGroup
	t.Cleanup(func() {
		listener.Close()
		group.Wait()
	})
	group.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			group.Go(func() {
				defer conn.Close()
				for reader, keep := bufio.NewReader(conn), true; keep; {
					request, err := http.ReadRequest(reader)
					if err != nil {
						return
					}
					_, _ = io.Copy(io.Discard, request.Body)
					var response string
					response, keep = answer()
					fmt.Fprint(conn, response)
				}
			})
		}
	})
	return "http://" + listener.Addr().String()
}

func parse(t testing.TB, text string) *sparql.Query {
	t.Helper()
	query, err := sparql.ParseQuery(text, sparql.ParseOptions{Prefixes: map[string]string{
		"": "urn:x:", "xsd": rdf.XSDNamespace, "m": "http://www.semwebtech.org/mondial/10/meta#",
	}})
	if err != nil {
		t.Fatal(err)
	}
	return query
}

func selectAll(t testing.TB, source backend.Backend, text string) ([][]rdf.Term, error) {
	t.Helper()
	return backend.All(t.Context(), source, parse(t, text))
}

func mustSelect(t testing.TB, source backend.Backend, text string) [][]rdf.Term {
	t.Helper()
	rows, err := selectAll(t, source, text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return rows
}

func wantFailure(t testing.TB, err error, kind backend.Failure, text string) {
	t.Helper()
	failure, ok := errors.AsType[*backend.Error](err)
	if !ok || failure.Failure != kind || failure.Backend != "remote" || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v (%#v), want failure %d with %q", err, err, kind, text)
	}
}

func wantCount(t testing.TB, what string, got *atomic.Int64, want int64) {
	t.Helper()
	if got.Load() != want {
		t.Errorf("%d %s, want %d", got.Load(), what, want)
	}
}

// fetched is a forwarded response, read to its end.
type fetched struct {
	status int
	header http.Header
	body   string
}

func forward(ctx context.Context, client *remote.Client, request remote.ForwardRequest) (fetched, error) {
	response, err := client.Forward(ctx, &request)
	if err != nil {
		return fetched{}, err
	}
	defer response.Close()
	header := http.Header{}
	for name, value := range response.Headers() {
		header.Add(string(name), string(value))
	}
	body, err := io.ReadAll(response)
	return fetched{response.Status, header, string(body)}, err
}

func get() remote.ForwardRequest { return remote.ForwardRequest{Method: "GET"} }

func update() remote.ForwardRequest {
	return remote.ForwardRequest{Method: "POST", ContentType: []byte("application/sparql-update"), Body: []byte("CLEAR ALL"), Update: true}
}
