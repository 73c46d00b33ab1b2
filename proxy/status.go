package proxy

import (
	"bytes"
	"fmt"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
)

func serveHealth(x *exchange) error {
	setText(x.http, fasthttp.StatusOK, "ok")
	return nil
}

func serveReadiness(x *exchange) error {
	if x.gateway.Ready() {
		setText(x.http, fasthttp.StatusOK, "ready")
	} else {
		setText(x.http, fasthttp.StatusServiceUnavailable, "catalogs or the search index are being built; queries are answered meanwhile, more slowly")
	}
	return nil
}

func serveIndex(x *exchange) error {
	setText(x.http, fasthttp.StatusOK, fmt.Sprintf("SPARQL Sieve\n\nQueries: %[1]s/sparql\nPlans:   %[1]s/explain?query=", x.baseURL()))
	return nil
}

func serveMetrics(x *exchange) error {
	var text bytes.Buffer
	if err := x.gateway.metrics.Write(&text); err != nil {
		return err
	}
	x.http.SetContentType(metrics.ContentType)
	x.sendBody(text.Bytes())
	return nil
}

// sample reports the values that are kept elsewhere, at each scrape.
func (g *Gateway) sample(report metrics.Report) {
	s := g.state.Load()
	running, waiting := s.admission.Load()
	report("queries_running", "Queries that are running.", float64(running))
	report("queries_waiting", "Queries in the queue.", float64(waiting))
	report("connections", "Open connections of clients.", float64(g.monitor.Connections()))
	report("query_memory_bytes", "Memory charged to running queries.", float64(s.system.Federation.MemoryUsed()+s.system.Buffers.Used()))
	if s.cache != nil {
		report("cache_bytes", "Memory charged to the result cache.", float64(s.cache.Used()))
	}
	g.recorder.sample(report)
	g.sampleCluster(report, s.system.Cluster)
	for _, status := range s.system.Catalogs.Status() {
		sampleCatalog(report, status)
	}
	for _, b := range s.system.Members {
		if b.Client != nil {
			sampleHealth(report, b.Name, b.Client.Health())
		}
	}
}

func sampleHealth(report metrics.Report, name string, health remote.Health) {
	var requests, failures int64
	for _, replica := range health.Replicas {
		requests, failures = requests+replica.Requests, failures+replica.Failures
	}
	report("backend_available", "1 unless every replica has an open breaker or has asked for a pause.", oneIf(health.Available), "backend", name)
	report("backend_requests_total", "Requests sent, for queries and catalogs.", float64(requests), "backend", name)
	report("backend_request_failures_total", "Requests that failed by the backend's fault.", float64(failures), "backend", name)
	report("backend_retries_total", "Requests that were sent again.", float64(health.Retries), "backend", name)
	report("backend_requests_running", "Requests in flight.", float64(health.InFlight), "backend", name)
	report("backend_requests_waiting", "Requests that wait because of max_concurrent.", float64(health.Waiting), "backend", name)
}

func sampleCatalog(report metrics.Report, status manager.Status) {
	label := []string{"backend", status.Name}
	report("catalog_active", "1 while the catalog may prune.", oneIf(status.State == manager.Active), label...)
	report("catalog_builds_total", "Catalogs built or loaded.", float64(status.Builds), label...)
	report("catalog_audits_total", "Pruning decisions checked by ASK.", float64(status.Audits), label...)
	report("catalog_audit_misses_total", "Pruning decisions that the backend contradicted.", float64(status.AuditMisses), label...)
	if status.State == manager.Active {
		report("catalog_age_seconds", "Time since the active catalog's harvest began.", status.Age.Seconds(), label...)
		report("catalog_bytes", "Size of the active catalog.", float64(status.Bytes), label...)
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
