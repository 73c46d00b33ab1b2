package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
)

func newClient(t testing.TB) *http.Client {
	client := &http.Client{Timeout: patience, Transport: &http.Transport{MaxIdleConnsPerHost: 512}}
	t.Cleanup(client.CloseIdleConnections)
	return client
}

// refusal is a response other than 200.
type refusal struct {
	status int
	text   string
}

func (r *refusal) Error() string { return fmt.Sprintf("status %d: %.500s", r.status, r.text) }

// resultsOf posts a query to an endpoint and reads the whole answer.
func resultsOf(client *http.Client, endpoint, query string) (*formats.Results, error) {
	response, err := client.PostForm(endpoint, url.Values{"query": {query}})
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		return nil, &refusal{response.StatusCode, string(body)}
	}
	return w3c.ParseResults(body, formats.JSON)
}

func mustResults(t testing.TB, endpoint, query string) *formats.Results {
	t.Helper()
	results, err := resultsOf(newClient(t), endpoint, query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return results
}

// serveFiles starts an endpoint that holds the merge of RDF files.
func serveFiles(t testing.TB, files ...string) *sparqltest.Server {
	t.Helper()
	data, err := memory.Load("files", files...)
	if err != nil {
		t.Fatal(err)
	}
	return sparqltest.Serve(t, data)
}

func backendTable(name, url string, keys ...string) string {
	return fmt.Sprintf("[[backend]]\nname = %q\nurl = %q\n%s\n", name, url, strings.Join(keys, "\n"))
}

// metric returns the value of the series with that name and those labels.
func (g *gateway) metric(t testing.TB, client *http.Client, series string) float64 {
	t.Helper()
	response, err := client.Get(g.url + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(text), "\n"+series+" ")
	number, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(number, 64)
	if err != nil {
		t.Fatalf("no metric %s: %v", series, err)
	}
	return value
}
