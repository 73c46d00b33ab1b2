package e2e

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

// gzipBomb unpacks to a beginning and then two gibibytes of one character.
func gzipBomb(t *testing.T, beginning string, filler byte) []byte {
	member := func(text []byte) []byte {
		var packed bytes.Buffer
		packer := gzip.NewWriter(&packed)
		if _, err := packer.Write(text); err != nil || packer.Close() != nil {
			t.Fatal("packing failed")
		}
		return packed.Bytes()
	}
	return append(member([]byte(beginning)), bytes.Repeat(member(bytes.Repeat([]byte{filler}, 16<<20)), 128)...)
}

func TestOutsizedInputIsRefusedUnderAMemoryCap(t *testing.T) {
	numbers := func(predicate string) *sparqltest.Server {
		var text strings.Builder
		for i := range 1000 {
			fmt.Fprintf(&text, "<http://%[1]s.example/%[2]d> <http://example.org/%[1]s> %[2]d .\n", predicate, i)
		}
		return sparqltest.ServeTriG(t, text.String())
	}
	left, right := numbers("left"), numbers("right")
	g := startGateway(t, "cache.enabled = false\n"+backendTable("left", left.URL)+backendTable("right", right.URL))
	if err := unix.Prlimit(g.cmd.Process.Pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: 1e9, Max: 1e9}, nil); err != nil {
		t.Fatal(err)
	}
	const (
		prefix  = "PREFIX : <http://example.org/> "
		join    = prefix + "SELECT * { ?a :left ?n . ?b :right ?n }"
		product = " { ?a :left ?x . ?b :right ?y . ?c :left ?z }"
	)
	client := newClient(t)
	post := func(body []byte, encoding string) func() error {
		return func() error { return postBody(client, g.url+"/sparql", body, encoding) }
	}
	ask := func(query string) func() error { return post([]byte(query), "") }
	fromBomb := func(query, beginning string, filler byte) func() error {
		bomb := gzipBomb(t, beginning, filler)
		return func() error {
			left.Intercept(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
				w.Header().Set("Content-Type", "application/sparql-results+json")
				w.Header().Set("Content-Encoding", "gzip")
				_, _ = w.Write(bomb) // The gateway should hang up.
				return true
			})
			defer left.Intercept(nil)
			return ask(query)()
		}
	}
	const head = `{"head":{"vars":["a","n"]},"results":{"bindings":[`
	for _, c := range []struct {
		name    string
		attempt func() error
		// A status of 0 is an aborted connection, after the answer has begun.
		status int
		cause  string
	}{
		{"100,000 nested braces", ask("SELECT * " + strings.Repeat("{", 100_000) + strings.Repeat("}", 100_000)), 422, "limits.depth"},
		{"a body of 100 MB", post(bytes.Repeat([]byte(" "), 100e6), ""), 413, "limits.request_size"},
		{"a billion rows", ask(prefix + "SELECT *" + product), 422, "limits.join_rows"},
		{"a billion rows, sorted", ask(prefix + "SELECT *" + product + " ORDER BY ?z"), 422, "limits."},
		{"a billion rows, counted", ask(prefix + "SELECT (COUNT(CONCAT(STR(?x), STR(?y), STR(?z))) AS ?n)" + product), 422, "limits.join_rows"},
		{"a gzip bomb from a client", post(gzipBomb(t, "ASK {}", ' '), "gzip"), 415, "compressed"},
		{"a gzip bomb of spaces from a backend", fromBomb(join, head, ' '), 502, "left"},
		{"a gzip bomb in one literal", fromBomb(join, head+`{"n":{"type":"literal","value":"`, 'x'), 502, "left"},
		{"a gzip bomb that is passed through", fromBomb(prefix+"SELECT * { ?a :left ?n }", head, ' '), 0, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			err := c.attempt()
			var refused *refusal
			if !errors.As(err, &refused) {
				refused = &refusal{}
			}
			if err == nil || refused.status != c.status || !strings.Contains(refused.text, c.cause) {
				t.Errorf("got %v, want status %d naming %q", err, c.status, c.cause)
			}
			if rows := mustResults(t, g.url+"/sparql", join).Rows; len(rows) != 1000 {
				t.Errorf("the next query got %d rows", len(rows))
			}
		})
	}
}

// postBody sends a query as the body, and discards the answer.
func postBody(client *http.Client, endpoint string, body []byte, encoding string) error {
	request, err := http.NewRequest(http.MethodPost, endpoint, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/sparql-query")
	if encoding != "" {
		request.Header.Set("Content-Encoding", encoding)
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		_, err = io.Copy(io.Discard, response.Body)
		return err
	}
	text, _ := io.ReadAll(response.Body) // The status is enough.
	return &refusal{response.StatusCode, string(text)}
}
