package proxy

import (
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// Reload reads the configuration again, with the files, secrets and certificates that it
// names. Running requests finish under the old one. After an error, nothing has changed.
func (g *Gateway) Reload() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed.Load() {
		return ErrClosed
	}
	if err := g.reload(); err != nil {
		g.metrics.ReloadsFailed.Inc()
		g.logger.Error("reload failed: keeping the old configuration", "error", err)
		return err
	}
	g.metrics.ReloadsApplied.Inc()
	g.logger.Info("configuration reloaded", "backends", len(g.state.Load().Targets))
	return nil
}

func (g *Gateway) reload() error {
	c, err := g.load()
	if err != nil {
		return err
	}
	ignored := g.needRestart(c)
	c.DataDir, c.Cluster = g.fixed.DataDir, g.fixed.Cluster
	old := g.state.Load()
	next, err := app.NewState(c, old, g.logger, g.metrics)
	if err != nil {
		return err
	}
	if len(ignored) > 0 {
		g.logger.Warn("some changes take effect only after a restart", "keys", ignored)
	}
	g.logLevel.Set(c.Log.SlogLevel())
	g.Ready() // Readiness that has been reached must outlast the old system.
	g.writes.Handover.Lock()
	defer g.writes.Handover.Unlock()
	if next.System != old.System {
		// In a cluster, a write that outlasts its node cannot be confirmed to its client.
		for began := time.Now(); old.Cluster != nil && g.writes.Running() > 0 && time.Since(began) < time.Second; {
			time.Sleep(5 * time.Millisecond)
		}
		next.Succeed(old.System, &g.writes)
		defer old.Release()
	}
	g.state.Store(next)
	return nil
}

// needRestart names the changed keys that a reload cannot apply.
func (g *Gateway) needRestart(c *config.Config) []string {
	f := g.fixed
	changed := map[string]bool{
		"listen":               c.Listen != f.Listen,
		"data_dir":             c.DataDir != f.DataDir,
		"tls":                  (c.TLS.Cert == "") != (f.TLS.Cert == ""),
		"log.format":           c.Log.Format != f.Log.Format,
		"cluster":              !reflect.DeepEqual(c.Cluster, f.Cluster),
		"capture":              c.Capture != f.Capture,
		"limits.header_size":   c.Limits.HeaderSize != f.Limits.HeaderSize,
		"limits.connections":   c.Limits.Connections != f.Limits.Connections,
		"limits.read_timeout":  c.Limits.ReadTimeout != f.Limits.ReadTimeout,
		"limits.write_timeout": c.Limits.WriteTimeout != f.Limits.WriteTimeout,
		"limits.idle_timeout":  c.Limits.IdleTimeout != f.Limits.IdleTimeout,
	}
	maps.DeleteFunc(changed, func(_ string, differs bool) bool { return !differs })
	return slices.Sorted(maps.Keys(changed))
}

// acquireState returns the current state, which the caller must release.
func (g *Gateway) acquireState() *app.State {
	for {
		if current := g.state.Load(); current.Acquire() {
			return current
		}
	}
}
