groups:
  - name: sparqlsieve
    rules:
      - alert: SieveBackendFailing
        expr: rate(sparqlsieve_backend_failures_total[5m]) > 0.1 * rate(sparqlsieve_backend_queries_total[5m])
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Backend {{ $labels.backend }} fails more than a tenth of its queries."}
      - alert: SieveBackendUnavailable
        expr: sparqlsieve_backend_available == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Backend {{ $labels.backend }} has an open breaker, or has asked for a pause."}
      - alert: SieveCatalogLapsed
        expr: sparqlsieve_catalog_active == 0 and sparqlsieve_catalog_builds_total > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "The catalog of {{ $labels.backend }} has stopped pruning."}
      - alert: SieveCatalogContradicted
        expr: increase(sparqlsieve_catalog_audit_misses_total[1h]) > 0
        for: 0m
        labels: {severity: warning}
        annotations: {summary: "Others write to {{ $labels.backend }}: announce their changes, or set live."}
      - alert: SieveQueriesQueueing
        expr: sparqlsieve_queries_waiting > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Queries are waiting for limits.concurrent_queries."}
      - alert: SieveCaptureDropping
        expr: increase(sparqlsieve_capture_dropped_total[10m]) > 0
        for: 0m
        labels: {severity: warning}
        annotations: {summary: "Capture records could not be written."}
      - alert: SieveReloadFailed
        expr: increase(sparqlsieve_reloads_total{outcome="failed"}[15m]) > 0
        for: 0m
        labels: {severity: warning}
        annotations: {summary: "A reload failed, and the old configuration still holds."}
      - alert: SievePanic
        expr: increase(sparqlsieve_panics_total[1h]) > 0
        for: 0m
        labels: {severity: warning}
        annotations: {summary: "A request failed by a panic: see the log."}
