package app

import (
	"context"
	"crypto/tls"
	"log/slog"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/console"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
	"github.com/sparqlsieve/sparqlsieve/internal/server/resultcache"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

// State is all that a server's reload replaces. A request keeps the one that it began with.
type State struct {
	*System
	// View hides that of the System. See For.
	*View
	// Config is newer than that of the System if a reload has changed only keys of the server.
	Config      *config.Config
	Certificate *tls.Certificate
	Guard       *access.Guard
	Rates       *access.Rates
	Admission   *access.Admission
	Rules       map[string]*access.Rule
	// Cache and Console are nil while they are off.
	Cache   *resultcache.Cache[CachedAnswer]
	Console *console.Console

	Targets    map[string]*Target
	Writable   []*Target
	AnyPrivate bool
	// Generation is that of all catalogs.
	Generation func() uint64

	ledger *mine.Ledger

	// whole is the state with all backends. restricted has those with fewer, by the keys of their views.
	whole      *State
	restricted *sync.Map
}

// For returns the state as it is for a client who may see only some backends, in sorted order. Nil is all.
func (s *State) For(backends []string) *State {
	if s = s.whole; backends == nil || len(backends) == len(s.Members) {
		return s
	}
	if known, found := s.restricted.Load(strings.Join(backends, " ")); found {
		return known.(*State)
	}
	part := *s
	part.show(s.viewOf(backends), func(b *Member) *Target { return s.Targets[b.Name] })
	s.restricted.Store(part.Key, &part)
	return &part
}

// show sets all that depends on which backends there are.
func (s *State) show(view *View, targetOf func(*Member) *Target) {
	s.View, s.Targets, s.Writable, s.AnyPrivate = view, map[string]*Target{}, nil, false
	for _, b := range s.Members {
		s.Targets[b.Name] = targetOf(b)
		s.AnyPrivate = s.AnyPrivate || b.ForwardCredentials
		if b.Writable {
			s.Writable = append(s.Writable, s.Targets[b.Name])
		}
	}
	if s.Config.Console.Enabled {
		s.Console = console.New(s.Config, s.shown())
	}
}

// CachedAnswer describes a body in the result cache.
type CachedAnswer struct {
	ContentType, Shape string
	Asked              []string
	Rows               int64
	Hash               uint64
}

// Target is a member with what a server keeps about it.
type Target struct {
	*Member
	Counters metrics.BackendCounters
	// Warnings keeps an outage from flooding the log.
	Warnings *rate.Limiter
	// Version is that of the backend's catalog.
	Version func() uint64
}

const warningsPerSecond, warningBurst = 1, 10

// NewState builds on what previous has, if that is not nil and the configuration allows. It starts nothing.
func NewState(c *config.Config, previous *State, logger *slog.Logger, counters *metrics.Metrics) (s *State, err error) {
	s = &State{Config: c, Guard: access.NewGuard(c), Rates: access.NewRates(c.Limits), Admission: access.NewAdmission(c.Limits), Rules: access.NewRules(c.Rules), restricted: &sync.Map{}}
	s.whole, s.ledger = s, &mine.Ledger{}
	if previous != nil {
		s.ledger = previous.ledger
		s.Certificate, s.Admission = previous.Certificate, previous.Admission.Resized(c.Limits)
	}
	if c.TLS.Cert != "" {
		certificate, err := config.LoadKeyPair(c.TLS.Cert, c.TLS.Key)
		if err != nil {
			return nil, err
		}
		s.Certificate = &certificate
	}
	if previous != nil && previous.fits(c) {
		s.System = previous.System
	} else if s.System, err = Open(c, Options{Logger: logger, Latency: counters.BackendLatency}); err != nil {
		return nil, err
	}
	s.Generation = s.Catalogs.Generation
	if c.Cache.Enabled {
		s.Cache = resultcache.New[CachedAnswer](resultcache.Options{
			TTL: c.Cache.TTL, Size: int64(c.Cache.Size), MaxEntry: int64(c.Cache.MaxEntry),
		})
	}
	s.show(&s.System.View, func(b *Member) *Target {
		return &Target{b, counters.Backend(b.Name), rate.NewLimiter(warningsPerSecond, warningBurst), func() uint64 { return s.Catalogs.Version(b.Name) }}
	})
	return s, nil
}

func (s *State) shown() console.System {
	shown := console.System{Catalogs: s.Catalogs, Federation: s.Federation, Keywords: s.Keywords, Connections: s.Connections, ReadTraffic: s.readTraffic}
	shown.Ledger = func(ctx context.Context, budget time.Duration) (*mine.Ledger, error) {
		return s.ledger, s.updateLedger(ctx, s.ledger, budget)
	}
	shown.Explain = func(ctx context.Context, request federation.Request, analyze bool) (*federation.Explanation, error) {
		return s.Explain(ctx, s.Config, request, analyze)
	}
	for _, b := range s.Members {
		member := console.Member{BackendSection: &b.BackendSection}
		if b.Client != nil {
			member.Health = b.Client.Health
		}
		if b.Client != nil && b.Type != config.TypeTPF {
			member.Recheck = b.Client.Recheck
		}
		shown.Members = append(shown.Members, member)
	}
	return shown
}
