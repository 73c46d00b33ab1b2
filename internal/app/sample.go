package app

import (
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
)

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
	report("catalog_upkeep_seconds_total", "Time that the backend has spent on checks and harvests.", status.Busy.Seconds(), label...)
	report("catalog_upkeep_bytes_total", "Bytes that checks and harvests have read.", float64(status.Transferred), label...)
	report("backend_writing", "1 while an update is under way, so that none of the backend's answers is cached.", oneIf(status.Writing), label...)
	if status.State == manager.Active {
		for state, parts := range map[string]int{"proved": status.Proved, "moving": status.Moving, "unproved": status.Parts - status.Proved - status.Moving} {
			report("catalog_parts", "Parts of the catalog. Only proved ones prune.", float64(parts), "backend", status.Name, "state", state)
		}
		report("catalog_count_window_seconds", "How long a change to a count can be missed.", status.CountWindow.Seconds(), label...)
		report("catalog_window_seconds", "How long any other change can be missed.", status.Window.Seconds(), label...)
		report("catalog_upkeep_share", "Share of the backend's time that keeping those windows takes.", status.Share, label...)
		report("catalog_age_seconds", "Age of the oldest proof in use.", status.Age.Seconds(), label...)
		report("catalog_bytes", "Size of the active catalog.", float64(status.Bytes), label...)
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// Sample reports the values that are kept by the parts of a state.
func (s *State) Sample(report metrics.Report) {
	running, waiting := s.Admission.Load()
	report("queries_running", "Queries that are running.", float64(running))
	report("queries_waiting", "Queries in the queue.", float64(waiting))
	report("query_memory_bytes", "Memory charged to running queries.", float64(s.Federation.MemoryUsed()))
	if s.Cache != nil {
		report("cache_bytes", "Memory charged to the result cache.", float64(s.Cache.Used()))
	}
	if node := s.Cluster; node != nil {
		report("cluster_in_touch", "1 while the gateway has its lease, and so may use catalogs and caches.", oneIf(node.Fresh()))
		report("cluster_gateways", "Gateways that are known to be alive.", float64(node.Gateways()))
	}
	for _, status := range s.Catalogs.Status() {
		sampleCatalog(report, status)
	}
	for _, b := range s.Members {
		if b.Client != nil {
			sampleHealth(report, b.Name, b.Client.Health())
		}
	}
}
