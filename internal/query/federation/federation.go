// Package federation answers queries as one store would that held the data of
// all its members. It ties parsing, catalogs, planning and the engine together.
package federation

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/spill"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Member is one backend of a federation.
type Member struct {
	Backend backend.Backend
	// URLs are the addresses by which a SERVICE clause may name the backend.
	URLs []string
	// Prefixes are those that the backend knows without a declaration.
	Prefixes map[string]string
	Vendor   Vendor
	// Private is set if the backend answers each client by its own credentials,
	// so that nothing learnt from one request may decide another.
	Private bool
	// Optional lets queries go on without the backend while it fails.
	Optional bool
	// Disjoint is the operator's word that the backend shares no triple with another.
	Disjoint bool
	// Repair has the gateway evaluate even a query for this backend alone.
	Repair bool
	// Confined is Repair, and keeps from the backend all that the gateway cannot evaluate, which could name another dataset.
	Confined bool
	// AllLive and Live name the predicates that others may write at any time.
	AllLive bool
	Live    []string
}

// Vendor lists what only one backend understands: IRIs, or namespaces that end in "*".
type Vendor struct{ Predicates, Functions, Services []string }

// Catalogs gives the catalogs that may be trusted now.
type Catalogs interface {
	// Catalog returns nil if there is none.
	Catalog(name string) *catalog.Catalog
	// Version changes whenever a backend's catalog does, or a write to it begins or ends. Generation does so for any backend.
	Version(name string) uint64
	Generation() uint64
	// Writing reports whether a write to a backend is under way.
	Writing(name string) bool
	// Audit offers an ASK query that a backend's catalog says is false, and Audited gives the backend's answer to one.
	Audit(name string, ask *sparql.Query)
	Audited(name string, ask *sparql.Query, found bool)
	// Need says that a query had to do without what a catalog could know of a predicate.
	Need(name, predicate string)
}

// Limits bound each query. Zero is no limit, and for Depth the parser's default.
type Limits struct {
	Depth, Patterns                              int
	Requests, QueryMemory, TotalMemory, JoinRows int64
}

// Options configure a Federation.
type Options struct {
	Members []Member
	// Catalogs may be nil: every pattern is then probed with ASK.
	Catalogs Catalogs
	// Base resolves the relative IRIs of a query that has no BASE.
	Base string
	// DefaultBackend gets the queries that cannot be parsed.
	DefaultBackend string
	// Strict leaves dialects unread, and all undeclared prefixes but the configured ones.
	Strict bool
	// Service returns the client for a SERVICE target that is no member, or a
	// *backend.ForbiddenServiceError. Nil forbids all.
	Service func(url string) (backend.Backend, error)
	// AskTTL is how long the outcome of a probe is used. Zero means 10 seconds.
	AskTTL time.Duration
	Limits Limits
	// Disk, if not nil, takes what does not fit in memory.
	Disk *spill.Disk
}

const (
	defaultAskTTL = 10 * time.Second
	// planTTL makes sure that a repeated query is offered for audit now and then.
	planTTL         = time.Minute
	planCacheBytes  = 32 << 20
	probeCacheBytes = 8 << 20
)

// Federation is safe for concurrent use.
type Federation struct {
	options Options
	members []*engine.Member
	// services are the members as targets of SERVICE.
	services []*engine.Member
	limits   engine.Limits
	// namespaces holds what each member has said of a prefix.
	namespaces *boundedCache[string]
	plans      *boundedCache[*Prepared]
	probes     *prober
	// skeletons and templates route a query by what is left without its constants.
	skeletons *boundedCache[*skeleton]
	templates *boundedCache[*template]
	// hanging has the backends that have lately answered nothing at all.
	hanging *boundedCache[*backend.Error]
}

// New returns a federation of the given members.
func New(options Options) *Federation {
	if options.AskTTL <= 0 {
		options.AskTTL = defaultAskTTL
	}
	if options.Catalogs == nil {
		options.Catalogs = noCatalogs{}
	}
	limits := options.Limits
	f := &Federation{
		options:    options,
		limits:     engine.Limits{Requests: limits.Requests, Memory: limits.QueryMemory, JoinRows: limits.JoinRows, Pool: &engine.Pool{Limit: limits.TotalMemory}, Disk: options.Disk},
		namespaces: newBoundedCache[string](probeCacheBytes),
		hanging:    newBoundedCache[*backend.Error](probeCacheBytes),
		plans:      newBoundedCache[*Prepared](planCacheBytes),
		skeletons:  newBoundedCache[*skeleton](probeCacheBytes),
		templates:  newBoundedCache[*template](planCacheBytes),
		probes:     &prober{ttl: options.AskTTL, outcomes: newBoundedCache[probeOutcome](probeCacheBytes)},
	}
	for i, member := range options.Members {
		f.members = append(f.members, &engine.Member{Backend: member.Backend})
		f.services = append(f.services, &engine.Member{Backend: repaired{member.Backend, f, i}})
	}
	return f
}

// Among returns the federation of some members. It shares the limits of f, and nothing that f has learnt.
func (f *Federation) Among(names []string) *Federation {
	options := f.options
	options.Members = slices.DeleteFunc(slices.Clone(options.Members), func(m Member) bool { return !slices.Contains(names, m.Backend.Name()) })
	part := New(options)
	part.limits = f.limits
	return part
}

type noCatalogs struct{}

func (noCatalogs) Catalog(string) *catalog.Catalog { return nil }

func (noCatalogs) Version(string) uint64 { return 0 }

func (noCatalogs) Generation() uint64 { return 0 }

func (noCatalogs) Writing(string) bool { return false }

func (noCatalogs) Audit(string, *sparql.Query) {}

func (noCatalogs) Audited(string, *sparql.Query, bool) {}

func (noCatalogs) Need(string, string) {}

// isLive reports whether others may write a predicate at any time. A variable is the empty one.
func (m *Member) isLive(predicate string) bool {
	return m.AllLive || len(m.Live) > 0 && (predicate == "" || backend.Listed(m.Live, predicate))
}

// ErrUpdate is returned for a query that is an update, or that a backend might take for one.
var ErrUpdate = errors.New("the text is an update, or a backend could take it for one")

// QueryError is a well-formed query that cannot be answered as it is written.
type QueryError struct{ Err error }

func (e *QueryError) Error() string { return e.Err.Error() }
func (e *QueryError) Unwrap() error { return e.Err }

// none is the index of no member.
const none = -1

func (f *Federation) indexOf(name string) int {
	return slices.IndexFunc(f.members, func(member *engine.Member) bool { return member.Backend.Name() == name })
}

func (f *Federation) nameOf(member int) string { return f.members[member].Backend.Name() }

// MemoryUsed returns the bytes that running queries hold.
func (f *Federation) MemoryUsed() int64 { return f.limits.Pool.Used() }

// Name is the name of the federation as a backend.
func (f *Federation) Name() string { return "federation" }

// Capabilities implements backend.Backend.
func (f *Federation) Capabilities() backend.Capabilities { return backend.Capabilities{} }

// Run answers a query of any form.
func (f *Federation) Run(ctx context.Context, query *sparql.Query) (*Result, error) {
	prepared := f.newPrepared(Request{})
	if err := prepared.route(ctx, query); err != nil {
		return nil, err
	}
	return prepared.Run(ctx)
}

// Select answers a SELECT query.
func (f *Federation) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	result, err := f.Run(ctx, query)
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Ask answers an ASK query.
func (f *Federation) Ask(ctx context.Context, query *sparql.Query) (bool, error) {
	result, err := f.Run(ctx, query)
	if err != nil {
		return false, err
	}
	defer result.Close()
	return result.Boolean, nil
}
