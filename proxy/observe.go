package proxy

import (
	"context"
	"log/slog"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

func (x *exchange) count() {
	x.route.metrics.Observe(x.record.Status, x.record.Duration)
	x.countCache()
	if x.record.Operation != capture.Query || x.record.Cache == cacheHit {
		return
	}
	x.gateway.metrics.Asked.Add(float64(len(x.record.Asked)))
	x.gateway.metrics.Pruned.Add(float64(len(x.record.Pruned)))
	for _, name := range x.record.Asked {
		if asked := x.state.Targets[name]; asked != nil {
			asked.Counters.Queries.Inc()
		}
	}
}

func (x *exchange) countCache() {
	switch x.record.Cache {
	case cacheHit:
		x.gateway.metrics.CacheHits.Inc()
	case cacheMiss:
		x.gateway.metrics.CacheMisses.Inc()
	case cacheBypass:
		x.gateway.metrics.CacheBypasses.Inc()
	}
}

func (x *exchange) logAccess() {
	if !x.state.Config.Log.Access || x.route.unmetered {
		return
	}
	r := &x.record
	x.gateway.logger.LogAttrs(context.Background(), slog.LevelInfo, "request",
		slog.String("request_id", r.RequestID), slog.String("method", r.Method), slog.String("path", r.Route),
		slog.Int("status", r.Status), slog.Int64("bytes", r.Bytes), slog.Duration("duration", r.Duration),
		slog.String("address", x.client.Address.String()), slog.String("client", x.client.Name),
		slog.Any("backends", r.Asked), slog.String("cache", r.Cache))
}

func (x *exchange) openBill() {
	origin, limit, name := backend.Origin{RequestID: x.record.RequestID}, int64(0), x.route.path
	if x.record.Operation == capture.Query || x.route.path == "/explain" {
		limit = x.state.Config.Limits.BackendRequests
	}
	if parent := x.http.Request.Header.PeekCanonical([]byte("Traceparent")); x.gateway.spans != nil || len(parent) > 0 {
		x.span = x.gateway.spans.Continue(&origin, parent, x.lists.Tracestate, x.method+" "+name, x.record.Time)
	}
	x.ctx, x.meter = backend.WithBill(x.ctx, origin, limit)
}

func (x *exchange) closeBill() {
	x.costs, x.record.Held, x.record.Spilled = x.meter.Bill().Totals(x.costs[:0])
	x.record.Cost = x.costs
	x.span.End(x.record.Status, x.record.Status >= fasthttp.StatusInternalServerError || x.streaming && x.record.Error != "")
}
