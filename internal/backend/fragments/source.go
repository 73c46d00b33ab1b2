// Package fragments makes a backend of a Triple or Quad Pattern Fragments server.
package fragments

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/tpf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Source answers SPARQL from fragments.
type Source struct {
	client   *remote.Client
	upstream tpf.Upstream
	gzip     bool
	// skolems are the beginnings of the IRIs that stand for the server's blank nodes.
	skolems [2]string
	form    atomic.Pointer[datedForm]
}

// New returns the source of the dataset at address, which client asks.
func New(client *remote.Client, address string, gzip bool) (*Source, error) {
	upstream, err := tpf.NewUpstream(address)
	if err != nil {
		return nil, err
	}
	u, _ := url.Parse(address) // NewUpstream has checked it.
	return &Source{client: client, upstream: upstream, gzip: gzip, skolems: [2]string{"genid:", u.Scheme + "://" + u.Host + "/.well-known/genid/"}}, nil
}

// Name returns the backend's name.
func (s *Source) Name() string { return s.client.Name() }

// Capabilities offers the fragments.
func (s *Source) Capabilities() backend.Capabilities {
	return backend.Capabilities{Fragments: s, KnowsTriples: true}
}

func (s *Source) run(ctx context.Context, query *sparql.Query) (*engine.Result, error) {
	ctx, _ = backend.WithLimit(ctx, 0) // Planning and running share their first pages.
	p := planner.Translate(query)
	var failure error
	err := planner.Localize(ctx, p, func(pattern *plan.Pattern) int {
		var extent backend.Extent
		if failure == nil {
			extent, failure = s.Extent(ctx, pattern.Selector())
		}
		return int(extent.Quads)
	})
	if err = cmp.Or(err, failure); err != nil {
		return nil, err
	}
	program, err := engine.Compile(ctx, p)
	if err != nil {
		return nil, err
	}
	return program.Run(ctx, engine.Setting{Fragments: s})
}

// Select answers a SELECT query.
func (s *Source) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	result, err := s.run(ctx, query)
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Ask answers an ASK query.
func (s *Source) Ask(ctx context.Context, query *sparql.Query) (bool, error) {
	result, err := s.run(ctx, query)
	return err == nil && result.Boolean, err
}

func (s *Source) broken(format string, args ...any) error {
	return &backend.Error{Backend: s.Name(), Failure: backend.Broken, Err: fmt.Errorf(format, args...)}
}
