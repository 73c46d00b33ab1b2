package proxy

import (
	"bytes"
	"fmt"

	"github.com/valyala/fasthttp"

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
	report("connections", "Open connections of clients.", float64(g.monitor.Connections()))
	g.recorder.Sample(report)
	g.state.Load().Sample(report)
}
