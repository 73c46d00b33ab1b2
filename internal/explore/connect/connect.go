// Package connect answers "how are X and Y related?" with a small subgraph.
//
// It weighs edges by how informative they are, grows a candidate graph from
// both ends, solves that as an electrical network, and shows the paths that
// deliver the most current.
package connect

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
)

// Limits bound each search. All must be above zero.
type Limits struct {
	// Nodes is the size of the candidate graph.
	Nodes int
	// HubDegree is the number of links above which a node is only sampled.
	HubDegree int
	Requests  int64
	Time      time.Duration
}

// Catalogs gives the catalogs that may be trusted now.
type Catalogs interface {
	// Catalog returns nil if there is none.
	Catalog(name string) *catalog.Catalog
	Generation() uint64
	// Summary returns the counts behind a catalog, or nil.
	Summary(name string) *data.Summary
}

// Options configure a Finder.
type Options struct {
	Federation backend.Backend
	// Members are the federation's backends. They are asked directly for what
	// only they can bound: counts, samples, and walks over their blank nodes.
	Members  []backend.Backend
	Catalogs Catalogs
	// Private is set if a backend answers each client differently, so that nothing may be cached.
	Private bool
	// Names, if set, returns the keyword index, or nil while there is none.
	Names func() *index.Index
	// Prefixes expand ends such as "dbr:Tirana".
	Prefixes map[string]string
	// Ignore lists predicates that are no links.
	Ignore []string
	Limits Limits
}

// Finder finds connections. It is safe for concurrent use.
type Finder struct {
	options    Options
	statistics statisticsCache
	widened    widenedCache
}

// New returns a Finder. It asks nothing until it is used.
func New(options Options) *Finder {
	if options.Names == nil {
		options.Names = func() *index.Index { return nil }
	}
	return &Finder{options: options}
}

// search is the work on one request.
type search struct {
	*Options
	request    Request
	meter      *backend.Meter
	tally      tally
	names      *index.Index
	statistics *statistics
	graph      *candidate
	// pairedHubs have been checked for links to each other.
	pairedHubs []*node
}

// Find answers a request. A budget that runs out is told in the Result. A
// backend that fails is an error, and so is a bad request: an *InputError.
func (f *Finder) Find(ctx context.Context, request Request) (*Result, error) {
	if err := request.Check(); err != nil {
		return nil, err
	}
	s := &search{Options: &f.options, request: request, names: f.options.Names()}
	ctx, s.meter = backend.WithMeter(ctx)
	// The last fifth of the time is kept for the labels.
	growing, stopGrowing := context.WithTimeout(ctx, s.Limits.Time*4/5)
	defer stopGrowing()
	labelling, stopLabelling := context.WithTimeout(ctx, s.Limits.Time)
	defer stopLabelling()

	s.Options = f.widened.get(growing, &f.options)
	from, to, err := s.resolveEnds(growing)
	if err != nil && ctx.Err() == nil && growing.Err() != nil {
		err = &backend.LimitError{Limit: string(ByTime), Detail: fmt.Sprintf("the ends were not found within %v", s.Limits.Time)}
	}
	if err != nil {
		return nil, err
	}
	s.graph = newCandidate(from, to, s.Limits.Nodes)
	s.statistics = f.statistics.get(growing, s)
	stop, err := s.grow(growing)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil && growing.Err() != nil:
		stop = ByTime
	case errors.Is(err, errRequestsSpent):
		stop = ByRequests
	case err != nil:
		return nil, err
	}
	result := s.result(stop)
	s.label(labelling, result)
	result.Searched.Requests, result.Asked = s.spent(), s.tally.names()
	return result, ctx.Err()
}
