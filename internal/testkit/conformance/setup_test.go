package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/proxy"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// load reads files into the default graph or, if named, each into the graph of its IRI.
func load(t *testing.T, files []w3c.File, named bool) (all []rdf.Quad) {
	for i, file := range files {
		quads, err := file.Quads()
		check(t, err)
		for _, q := range quads {
			for _, term := range []*rdf.Term{&q.S, &q.O, &q.G} {
				*term = term.Map(func(leaf rdf.Term) rdf.Term {
					if leaf.IsBlank() {
						return rdf.Blank(fmt.Sprintf("%t%d_%s", named, i, leaf.Value()))
					}
					return leaf
				})
			}
			if named {
				q.G = rdf.IRI(file.IRI)
			}
			all = append(all, q)
		}
	}
	return all
}

// layout returns the [[backend]] sections for a gateway over quads.
type layout func(t *testing.T, quads []rdf.Quad) string

func oneStore(t *testing.T, quads []rdf.Quad) string {
	var text strings.Builder
	for _, q := range quads {
		text.WriteString(q.String() + "\n")
	}
	path := filepath.Join(t.TempDir(), "data.nq")
	check(t, os.WriteFile(path, []byte(text.String()), 0o600))
	return fmt.Sprintf("[[backend]]\nname = 'all'\nfiles = [%q]\n", path)
}

// deal gives the quads to three hands in turn. Those that blank nodes connect
// stay together, and every fourth of the others goes to two.
func deal(quads []rdf.Quad) [][]rdf.Quad {
	leaders := map[rdf.Term]rdf.Term{}
	leader := func(node rdf.Term) rdf.Term {
		for !leaders[node].IsZero() {
			node = leaders[node]
		}
		return node
	}
	blanksOf := func(q rdf.Quad) []rdf.Term {
		return slices.DeleteFunc(slices.AppendSeq([]rdf.Term{q.S, q.G}, q.O.Leaves), func(leaf rdf.Term) bool { return !leaf.IsBlank() })
	}
	for _, q := range quads {
		for _, blank := range blanksOf(q) {
			if own, first := leader(blank), leader(blanksOf(q)[0]); own != first {
				leaders[own] = first
			}
		}
	}
	var hands [3][]rdf.Quad
	homes := map[rdf.Term]int{}
	for i, q := range quads {
		hand, blank := i%len(hands), cmp.Or(blanksOf(q)...)
		if blank.IsBlank() {
			if _, dealt := homes[leader(blank)]; !dealt {
				homes[leader(blank)] = len(homes) % len(hands)
			}
			hand = homes[leader(blank)]
		} else if i%4 == 3 {
			hands[(hand+1)%len(hands)] = append(hands[(hand+1)%len(hands)], q)
		}
		hands[hand] = append(hands[hand], q)
	}
	return hands[:]
}

func threeEndpoints(t *testing.T, quads []rdf.Quad) (sections string) {
	for i, hand := range deal(quads) {
		name := "part" + strconv.Itoa(i)
		sections += fmt.Sprintf("[[backend]]\nname = %q\nurl = %q\n", name, sparqltest.Serve(t, memory.FromQuads(name, hand)).URL)
	}
	return sections
}

func listen(t *testing.T) (listener net.Listener, url string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	return listener, "http://" + listener.Addr().String() + "/sparql"
}

// serve starts a gateway, and returns once its catalogs are built.
func serve(t *testing.T, listener net.Listener, backends string, allowed []string) {
	settings := fmt.Sprintf("[capture]\nenabled = false\n[service]\nallow = [%s]\n", strings.Join(allowed, ", "))
	gateway, err := proxy.OpenTOML(settings+backends, t.TempDir(), proxy.Options{Logger: slog.New(slog.DiscardHandler)})
	check(t, err)
	served := make(chan error, 1)
	go func() { served <- gateway.Serve(listener) }()
	t.Cleanup(func() {
		check(t, gateway.Shutdown(context.Background()))
		if err := <-served; !errors.Is(err, proxy.ErrClosed) {
			check(t, err)
		}
	})
	for !gateway.Ready() {
		time.Sleep(time.Millisecond)
	}
}

// services stands in, on loopback, for the endpoints that a test's SERVICE clauses name.
type services struct {
	// outward turns the test's IRIs into the real URLs, and inward back.
	outward, inward *strings.Replacer
	allowed         []string
}

func startServices(t *testing.T, entry w3c.Entry) services {
	const invalid = "http://invalid.endpoint.org/sparql"
	if !strings.HasPrefix(entry.ID, "service/") {
		return services{outward: strings.NewReplacer(), inward: strings.NewReplacer()}
	}
	down := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(down.Close)
	pairs, allowed := []string{invalid, down.URL + "/sparql"}, []string{strconv.Quote(down.URL + "/sparql")}
	listeners := make([]net.Listener, len(entry.Services))
	for i, service := range entry.Services {
		var url string
		listeners[i], url = listen(t)
		pairs, allowed = append(pairs, service.Endpoint, url), append(allowed, strconv.Quote(url))
	}
	for i, service := range entry.Services {
		serve(t, listeners[i], oneStore(t, load(t, service.Data, false)), allowed)
	}
	backwards := slices.Clone(pairs)
	slices.Reverse(backwards)
	return services{strings.NewReplacer(pairs...), strings.NewReplacer(backwards...), allowed}
}
