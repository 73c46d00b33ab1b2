// Package proxy is the SPARQL Sieve gateway: an HTTP server that answers the
// SPARQL 1.1 Protocol over many backends as one store would.
//
// Open a [Gateway] from a configuration, call [Gateway.Serve] with a listener,
// and end with [Gateway.Shutdown]. [Gateway.Query] answers a query without HTTP.
package proxy

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/server/httpconn"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
	"github.com/sparqlsieve/sparqlsieve/internal/server/tracing"
)

// Options hold what a configuration cannot. The zero value is ready to use.
type Options struct {
	// Logger replaces the log on standard error that the [log] section describes.
	Logger *slog.Logger
}

// Gateway is safe for concurrent use.
type Gateway struct {
	load func() (*config.Config, error)
	// fixed is the first configuration, for the keys that only a restart changes.
	fixed    *config.Config
	state    atomic.Pointer[app.State]
	logger   *slog.Logger
	logLevel slog.LevelVar

	server   *fasthttp.Server
	monitor  *httpconn.Monitor
	router   *router
	metrics  *metrics.Metrics
	recorder *app.Recorder
	// spans is nil unless they are exported.
	spans *tracing.Exporter

	exchanges sync.Pool
	idPrefix  string
	requests  atomic.Uint64
	wasReady  atomic.Bool
	cuts      cutAnswers

	writes app.Writes
	// mu orders Serve, Reload and Shutdown.
	mu     sync.Mutex
	closed atomic.Bool
}

// Open builds a gateway from a configuration file, and starts building its
// catalogs in the background. A backend that is down is no error.
func Open(path string, options Options) (*Gateway, error) {
	return open(func() (*config.Config, error) { return config.Load(path) }, options)
}

// OpenTOML is [Open] for a configuration's text, whose paths are relative to dir.
func OpenTOML(text, dir string, options Options) (*Gateway, error) {
	return open(func() (*config.Config, error) { return config.Parse(text, dir) }, options)
}

func open(load func() (*config.Config, error), options Options) (*Gateway, error) {
	c, err := load()
	if err != nil {
		return nil, err
	}
	g := &Gateway{load: load, fixed: c, logger: options.Logger, metrics: metrics.New(), idPrefix: strings.ToLower(rand.Text()[:8]) + "-"}
	g.exchanges.New = func() any { return &exchange{} }
	if g.logLevel.Set(c.Log.SlogLevel()); g.logger == nil {
		g.logger = c.Log.NewLogger(os.Stderr, &g.logLevel)
	}
	first, err := app.NewState(c, nil, g.logger, g.metrics)
	if err != nil {
		return nil, err
	}
	if g.recorder, err = app.OpenRecorder(c, g.logger); err != nil {
		first.Close()
		return nil, err
	}
	if g.spans, err = tracing.FromEnvironment(context.Background()); err != nil {
		first.Close()
		return nil, errors.Join(err, g.recorder.Close())
	}
	g.state.Store(first)
	g.router, g.server, g.monitor = newRouter(g.metrics), g.newServer(), httpconn.NewMonitor(c.Limits.WriteTimeout)
	g.metrics.Sample(g.sample)
	first.Start()
	return g, nil
}

// Address returns the configuration's listen key. Listening is left to the caller.
func (g *Gateway) Address() string { return g.fixed.Listen }

// Secure reports whether Serve speaks TLS.
func (g *Gateway) Secure() bool { return g.fixed.TLS.Cert != "" }

// Logger returns the gateway's log.
func (g *Gateway) Logger() *slog.Logger { return g.logger }

// Ready reports whether every backend's first catalog build has ended. Queries
// are answered correctly before that too. A reload does not make it false again.
func (g *Gateway) Ready() bool {
	if !g.wasReady.Load() && g.state.Load().Ready() {
		g.wasReady.Store(true)
	}
	return g.wasReady.Load()
}
