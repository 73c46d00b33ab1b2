package keyword

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
)

// fakeCatalogs are catalogs that change when a test says so.
type fakeCatalogs struct{ generation atomic.Uint64 }

func (*fakeCatalogs) WaitReady(context.Context) error { return nil }
func (c *fakeCatalogs) Generation() uint64            { return c.generation.Load() }
func (c *fakeCatalogs) Version() string               { return fmt.Sprint(c.Generation()) }

func optionsFor(catalogs federation.Catalogs, backends ...backend.Backend) Options {
	var members []federation.Member
	for _, b := range backends {
		members = append(members, federation.Member{Backend: b})
	}
	return Options{
		Backends: backends, Federation: federation.New(federation.Options{Members: members, Catalogs: catalogs, AskTTL: time.Nanosecond}),
		Settings: index.DefaultSettings(), Catalogs: &fakeCatalogs{}, Timeout: time.Minute, MaxAge: time.Hour, Poll: time.Millisecond,
		Logger: slog.New(slog.DiscardHandler),
	}
}

func prepared(t testing.TB, options Options) *Service {
	t.Helper()
	s := New(options)
	if err := s.Prepare(t.Context(), false); err != nil {
		t.Fatal(err)
	}
	return s
}

// catalogued returns a service whose federation has catalogs, as a gateway's has.
func catalogued(t testing.TB, backends ...backend.Backend) *Service {
	t.Helper()
	var sources []manager.Source
	for _, b := range backends {
		sources = append(sources, manager.Source{Backend: b, Static: true})
	}
	catalogs := manager.New(manager.Options{Sources: sources, Logger: slog.New(slog.DiscardHandler)})
	catalogs.Start(t.Context())
	t.Cleanup(catalogs.Close)
	if err := catalogs.WaitReady(t.Context()); err != nil {
		t.Fatal(err)
	}
	return prepared(t, optionsFor(catalogs, backends...))
}

const (
	base     = "http://e/"
	prefixes = "@prefix : <" + base + "> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
)

func turtle(t testing.TB, name, text string) *memory.Store {
	t.Helper()
	b, err := memory.FromTriG(name, prefixes+text)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func ask(t testing.TB, s *Service, request Request) *Answer {
	t.Helper()
	answer, err := s.Search(t.Context(), request)
	if err != nil {
		t.Fatalf("%q: %v", request.Keywords, err)
	}
	return answer
}

// brief writes each result's entities, and then its literals.
func brief(answer *Answer) string {
	var results []string
	for _, result := range answer.Results {
		parts := append([]string{}, result.Entities...)
		for _, triple := range result.Triples {
			if text, ok := strings.CutPrefix(triple[2], `"`); ok {
				parts = append(parts, text[:strings.LastIndex(text, `"`)])
			}
		}
		results = append(results, strings.ReplaceAll(strings.Join(parts, " "), base, ""))
	}
	return strings.Join(results, "; ")
}
