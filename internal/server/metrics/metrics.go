// Package metrics holds the gateway's Prometheus series. Labels are resolved
// once, when a route or a backend is set up, and never for a request.
package metrics

import (
	"io"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/common/expfmt"
)

const namespace = "sparqlsieve"

// ContentType is that of the text that Write gives.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

// Metrics belongs to one gateway, and lasts across its reloads.
type Metrics struct {
	Asked, Pruned, Forwarded, Evaluated            prometheus.Counter
	CacheHits, CacheMisses, CacheBypasses          prometheus.Counter
	Aborted, Panics, ReloadsApplied, ReloadsFailed prometheus.Counter

	registry                        *prometheus.Registry
	requests, limits                *prometheus.CounterVec
	backendQueries, backendFailures *prometheus.CounterVec
	rules                           *prometheus.CounterVec
	latency, backendLatency         *prometheus.HistogramVec
}

// New returns metrics with a registry of their own.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(registry)
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, labels)
	}
	routing := counters("routing_decisions_total", "Backends asked and pruned, summed over queries.", "decision")
	queries := counters("queries_total", "Queries passed through to one backend, or evaluated here.", "mode")
	cache := counters("cache_lookups_total", "Queries by what the result cache did for them.", "outcome")
	reloads := counters("reloads_total", "Reloads of the configuration.", "outcome")
	histograms := func(name, help, label string) *prometheus.HistogramVec {
		buckets := []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60, 300}
		return factory.NewHistogramVec(prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: buckets}, []string{label})
	}
	return &Metrics{
		Asked: routing.WithLabelValues("asked"), Pruned: routing.WithLabelValues("pruned"),
		Forwarded: queries.WithLabelValues("forwarded"), Evaluated: queries.WithLabelValues("evaluated"),
		CacheHits: cache.WithLabelValues("hit"), CacheMisses: cache.WithLabelValues("miss"), CacheBypasses: cache.WithLabelValues("bypass"),
		ReloadsApplied: reloads.WithLabelValues("applied"), ReloadsFailed: reloads.WithLabelValues("failed"),
		Aborted: counters("responses_aborted_total", "Responses that failed after their status was sent.").WithLabelValues(),
		Panics:  counters("panics_total", "Requests that failed by a panic.").WithLabelValues(),

		registry:        registry,
		requests:        counters("requests_total", "HTTP requests.", "route", "status"),
		limits:          counters("limit_refusals_total", "Requests refused by a limit.", "limit"),
		backendQueries:  counters("backend_queries_total", "Client queries that needed a backend.", "backend"),
		backendFailures: counters("backend_failures_total", "Client queries in which a backend failed.", "backend"),
		rules:           counters("rule_matches_total", "Queries that a rule applied to.", "shape", "outcome"),
		latency:         histograms("request_duration_seconds", "Time to a response's last byte.", "route"),
		backendLatency:  histograms("backend_request_duration_seconds", "Time to the last byte of a backend's response.", "backend"),
	}
}

// Route counts the requests of one route.
type Route struct {
	name     string
	requests *prometheus.CounterVec
	latency  prometheus.Observer
	byStatus [600]atomic.Pointer[prometheus.Counter]
}

// Route returns the series of a route.
func (m *Metrics) Route(name string) *Route {
	return &Route{name: name, requests: m.requests, latency: m.latency.WithLabelValues(name)}
}

// Observe counts one request.
func (r *Route) Observe(status int, duration time.Duration) {
	status = min(max(status, 0), len(r.byStatus)-1)
	counter := r.byStatus[status].Load()
	if counter == nil {
		counter = new(r.requests.WithLabelValues(r.name, strconv.Itoa(status)))
		r.byStatus[status].Store(counter)
	}
	(*counter).Inc()
	r.latency.Observe(duration.Seconds())
}

// BackendCounters holds the series of one backend.
type BackendCounters struct{ Queries, Failures prometheus.Counter }

// Backend returns the series of a configured backend.
func (m *Metrics) Backend(name string) BackendCounters {
	return BackendCounters{m.backendQueries.WithLabelValues(name), m.backendFailures.WithLabelValues(name)}
}

// Refused counts a refusal by the limit with that configuration key.
func (m *Metrics) Refused(limit string) { m.limits.WithLabelValues(limit).Inc() }

// Write gives every series in the text format.
func (m *Metrics) Write(w io.Writer) error {
	families, err := m.registry.Gather()
	if err != nil {
		return err
	}
	for _, family := range families {
		if _, err := expfmt.MetricFamilyToText(w, family); err != nil {
			return err
		}
	}
	return nil
}

// BackendLatency returns what notes the time of each request to a backend.
func (m *Metrics) BackendLatency(name string) func(time.Duration) {
	observer := m.backendLatency.WithLabelValues(name)
	return func(took time.Duration) { observer.Observe(took.Seconds()) }
}

// Ruled counts a query that a rule has "denied", "throttled" or "passed", or that was "cached" under it.
func (m *Metrics) Ruled(shape, outcome string) { m.rules.WithLabelValues(shape, outcome).Inc() }
