package connect

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

const (
	ex       = "http://example.org/"
	prefixes = "@prefix : <" + ex + "> . @prefix rdfs: <" + iri.RDFS + "> .\n"
)

func load(t testing.TB, texts ...string) (stores []backend.Backend) {
	t.Helper()
	for i, text := range texts {
		store, err := memory.FromTriG(fmt.Sprint("backend", i), prefixes+text)
		if err != nil {
			t.Fatal(err)
		}
		stores = append(stores, store)
	}
	return stores
}

func dial(t testing.TB, options remote.Options) backend.Backend {
	t.Helper()
	options.Retries = remote.NoRetries
	client, err := remote.New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

// serve puts each store behind HTTP, where blank nodes get new labels in every response.
func serve(t testing.TB, stores []backend.Backend) (clients []backend.Backend, servers []*sparqltest.Server) {
	for _, store := range stores {
		server := sparqltest.Serve(t, store.(*memory.Store))
		clients, servers = append(clients, dial(t, remote.Options{Name: store.Name(), URLs: []string{server.URL}})), append(servers, server)
	}
	return clients, servers
}

// optionsFor federates the members, with the catalogs of those that are given as cataloged.
func optionsFor(t testing.TB, members, cataloged []backend.Backend) Options {
	t.Helper()
	harvesting := manager.Options{Logger: slog.New(slog.DiscardHandler)}
	for _, store := range cataloged {
		harvesting.Sources = append(harvesting.Sources, manager.Source{Backend: store, Static: true})
	}
	catalogs := manager.New(harvesting)
	catalogs.Start(context.Background())
	t.Cleanup(catalogs.Close)
	if err := catalogs.WaitReady(t.Context()); err != nil {
		t.Fatal(err)
	}
	federated := federation.Options{Catalogs: catalogs}
	for _, member := range members {
		federated.Members = append(federated.Members, federation.Member{Backend: member})
	}
	return Options{
		Federation: federation.New(federated), Members: members, Catalogs: catalogs, Prefixes: map[string]string{"ex": ex},
		Limits: Limits{Nodes: 6000, HubDegree: 500, Requests: 1000, Time: 5 * time.Minute},
	}
}

// served returns the options for some Turtle texts, each on an endpoint of its own.
func served(t testing.TB, texts ...string) (Options, []*sparqltest.Server) {
	stores := load(t, texts...)
	clients, servers := serve(t, stores)
	return optionsFor(t, clients, stores), servers
}

func find(t testing.TB, options Options, request Request) *Result {
	t.Helper()
	result, err := New(options).Find(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func sToT(budget int) Request {
	request := NewRequest(ex+"s", ex+"t")
	request.Budget = budget
	return request
}

func short(nodes []string) string { return strings.ReplaceAll(strings.Join(nodes, " "), ex, "") }

func wantNodes(t *testing.T, result *Result, want string) {
	t.Helper()
	if got := short(result.Nodes); got != want || result.Outcome != Connected {
		t.Errorf("got %q (%s), want %q", got, result.Message, want)
	}
}

func wantOutcome(t *testing.T, result *Result, outcome Outcome, words string) {
	t.Helper()
	if result.Outcome != outcome || !strings.Contains(result.Message, words) {
		t.Errorf("got %s: %s; want %s with %q", result.Outcome, result.Message, outcome, words)
	}
}

// repeat fills in a format with each number below n.
func repeat(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format+"\n", i, i+1)
	}
	return text.String()
}

func hasEdge(result *Result, s, p, o string) bool {
	return slices.ContainsFunc(result.Edges, func(e Edge) bool {
		return strings.HasSuffix(e.S, s) && strings.HasSuffix(e.P, p) && strings.HasSuffix(e.O, o)
	})
}
