package proxy

import (
	"crypto/tls"
	"sync/atomic"

	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/console"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
	"github.com/sparqlsieve/sparqlsieve/internal/server/resultcache"
)

// state is all that a reload replaces. A request keeps the one that it began with.
type state struct {
	config      *config.Config
	system      *sharedSystem
	certificate *tls.Certificate
	guard       *access.Guard
	rates       *access.Rates
	admission   *access.Admission
	// cache is nil while the result cache is off.
	cache *resultcache.Cache[cachedAnswer]
	// console is nil while the console is off.
	console *console.Console

	members    map[string]*member
	writable   []*member
	anyPrivate bool
}

type member struct {
	*app.Member
	metrics metrics.BackendCounters
	// warnings keeps an outage from flooding the log.
	warnings *rate.Limiter
}

const warningsPerSecond, warningBurst = 1, 10

// sharedSystem closes a system when it has been replaced and its last request has ended.
type sharedSystem struct {
	*app.System
	// users counts requests, and one more until the system is replaced.
	users atomic.Int64
}

func share(system *app.System) *sharedSystem {
	shared := &sharedSystem{System: system}
	shared.users.Store(1)
	return shared
}

func (s *sharedSystem) acquire() bool {
	for users := s.users.Load(); users > 0; users = s.users.Load() {
		if s.users.CompareAndSwap(users, users+1) {
			return true
		}
	}
	return false
}

func (s *sharedSystem) release() {
	if s.users.Add(-1) == 0 {
		s.Close()
	}
}

// acquireState returns the current state, whose system the caller must release.
func (g *Gateway) acquireState() *state {
	for {
		if current := g.state.Load(); current.system.acquire() {
			return current
		}
	}
}

// refreshState moves a request to the current state.
func (x *exchange) refreshState() {
	if x.state == x.gateway.state.Load() {
		return
	}
	x.state.system.release()
	x.state = x.gateway.acquireState()
	x.client = x.state.guard.Identify(&x.http.Request.Header, x.conn.Peer)
	if x.member == nil {
		return
	}
	name := x.member.Name
	if x.member = x.state.members[name]; x.member == nil {
		// A backend that is gone must not stand for "any backend".
		x.member = &member{Member: &app.Member{BackendSection: config.BackendSection{Name: name}}}
	}
}

// newState builds on what previous has, if that is not nil and the configuration allows. It starts nothing.
func (g *Gateway) newState(c *config.Config, previous *state) (*state, error) {
	s := &state{
		config: c, guard: access.NewGuard(c), rates: access.NewRates(c.Limits), admission: access.NewAdmission(c.Limits),
		members: map[string]*member{},
	}
	if previous != nil {
		s.certificate, s.admission = previous.certificate, previous.admission.Resized(c.Limits)
	}
	if c.TLS.Cert != "" {
		certificate, err := config.LoadKeyPair(c.TLS.Cert, c.TLS.Key)
		if err != nil {
			return nil, err
		}
		s.certificate = &certificate
	}
	if previous != nil && previous.system.Fits(c) {
		s.system = previous.system
	} else {
		system, err := app.Open(c, app.Options{Logger: g.logger})
		if err != nil {
			return nil, err
		}
		s.system = share(system)
	}
	if c.Console.Enabled {
		s.console = console.New(c, s.system.System)
	}
	if c.Cache.Enabled {
		s.cache = resultcache.New[cachedAnswer](resultcache.Options{
			TTL: c.Cache.TTL, Size: int64(c.Cache.Size), MaxEntry: int64(c.Cache.MaxEntry), Generation: s.system.Trusted().Generation,
		})
	}
	for _, b := range s.system.Members {
		s.members[b.Name] = &member{b, g.metrics.Backend(b.Name), rate.NewLimiter(warningsPerSecond, warningBurst)}
		if s.anyPrivate = s.anyPrivate || b.ForwardCredentials; b.Writable {
			s.writable = append(s.writable, s.members[b.Name])
		}
	}
	return s, nil
}

// beginWrite suspends all that could hide a write to a backend, until end is called.
func (s *state) beginWrite(name string) (end func()) {
	resumeCatalog := s.system.Catalogs.BeginWrite(name)
	if s.cache == nil {
		return resumeCatalog
	}
	resumeCache := s.cache.Suspend()
	return func() {
		resumeCatalog()
		resumeCache()
	}
}
