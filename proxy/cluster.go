package proxy

import (
	"errors"
	"log/slog"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// announceWrite returns once the other gateways, if there are any, distrust what they know of
// a backend. Once the backend has answered, confirm says whether the client may be told so.
func (x *exchange) announceWrite(name string) (confirm func() error, err error) {
	node, c := x.state.system.Cluster, x.state.config
	if node == nil {
		return func() error { return nil }, nil
	}
	// Announcing takes two leases at worst.
	write, err := node.BeginWrite(x.ctx, name, c.Limits.QueryTimeout+2*c.Cluster.Lease)
	if err != nil {
		x.gateway.logger.Warn("update refused", "request_id", x.record.RequestID, "backend", name, "error", err)
		return nil, protocol.Refuse(fasthttp.StatusServiceUnavailable, "the update was not sent: this gateway is cut off from the others. It is safe to send it again")
	}
	x.atEnd(write.End)
	return func() error {
		if write.Overdue() {
			return &backend.Error{Backend: name, Failure: backend.TimedOut, Err: errors.New("it answered after limits.query_timeout: the update may have been applied")}
		}
		return nil
	}, nil
}

// openSpool has the records go to the cluster's stream. Unless the configuration has a key, all gateways agree on one.
func (r *recorder) openSpool(c *config.Config, keyFile string, logger *slog.Logger) (err error) {
	settings := cluster.SpoolOptions{
		Dir: c.SpoolDir(), Limit: int64(c.Cluster.SpoolSize), RetainBytes: int64(c.Capture.RetainSize), RetainFor: c.Capture.RetainFor,
	}
	if capture.ClientMode(c.Capture.Client) == capture.ClientHash && c.Capture.Key == "" {
		if settings.Pseudonyms, err = cluster.NewPseudonyms(keyFile); err != nil {
			return err
		}
		r.pseudonyms = settings.Pseudonyms
	}
	options := c.Cluster.Options()
	options.Logger = logger
	if r.spool, err = cluster.OpenSpool(options, settings); err == nil {
		r.writer = capture.NewWriter(r.spool, capture.Options{MaxQueryBytes: int(c.Capture.MaxQuerySize), Logger: logger})
	}
	return err
}

func (g *Gateway) sampleCluster(report metrics.Report, node *cluster.Node) {
	if node == nil {
		return
	}
	report("cluster_in_touch", "1 while the gateway has its lease, and so may use catalogs and caches.", oneIf(node.Fresh()))
	report("cluster_gateways", "Gateways that are known to be alive.", float64(node.Gateways()))
	if g.recorder != nil {
		report("capture_spool_bytes", "Capture that has not reached NATS yet.", float64(g.recorder.spool.Backlog()))
	}
}
