package app

import (
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"

	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// Recorder captures requests. It is nil while capture is off.
type Recorder struct {
	writer     *capture.Writer
	pseudonyms pseudonyms
	// spool is nil unless records go to a cluster.
	spool *cluster.Spool
}

type pseudonyms interface {
	Address(netip.Addr) string
	Name(identity string) string
}

// OpenRecorder opens the capture that a configuration asks for.
func OpenRecorder(c *config.Config, logger *slog.Logger) (*Recorder, error) {
	settings := c.Capture
	if !settings.Enabled {
		return nil, nil
	}
	keyFile := filepath.Join(string(c.DataDir), "pseudonym.key")
	pseudonyms, err := capture.NewPseudonyms(capture.PseudonymOptions{
		Mode: capture.ClientMode(settings.Client), Key: string(settings.Key), KeyFile: keyFile,
	})
	if err != nil {
		return nil, fmt.Errorf("%w (data_dir must be writable)", err)
	}
	if c.Cluster.Enabled() {
		r := &Recorder{pseudonyms: pseudonyms}
		return r, r.openSpool(c, keyFile, logger)
	}
	writer, err := capture.Open(capture.Options{
		Dir: c.CaptureDir(), RotateBytes: int64(settings.RotateSize), RotateAfter: settings.RotateAfter,
		RetainBytes: int64(settings.RetainSize), RetainFor: settings.RetainFor, MaxQueryBytes: int(settings.MaxQuerySize), Logger: logger,
	})
	if err != nil {
		return nil, err
	}
	return &Recorder{writer: writer, pseudonyms: pseudonyms}, nil
}

// Append records a request under its client's pseudonym.
func (r *Recorder) Append(record *capture.Record, client *access.Client) {
	if r == nil {
		return
	}
	if client.Name != "" {
		record.Client = r.pseudonyms.Name(client.Name)
	} else {
		record.Client = r.pseudonyms.Address(client.Address)
	}
	r.writer.Append(record)
}

// Sample reports the recorder's metrics.
func (r *Recorder) Sample(report metrics.Report) {
	if r != nil {
		stats := r.writer.Stats()
		report("capture_records_total", "Capture records written.", float64(stats.Written))
		report("capture_dropped_total", "Capture records that could not be written.", float64(stats.Dropped))
	}
	if r != nil && r.spool != nil {
		report("capture_spool_bytes", "Capture that has not reached NATS yet.", float64(r.spool.Backlog()))
	}
}

// Close stores the records that are still held.
func (r *Recorder) Close() error {
	if r == nil {
		return nil
	}
	return r.writer.Close()
}

// openSpool has the records go to the cluster's stream. Unless the configuration has a key, all gateways agree on one.
func (r *Recorder) openSpool(c *config.Config, keyFile string, logger *slog.Logger) (err error) {
	settings := cluster.SpoolOptions{
		Dir: c.SpoolDir(), Limit: int64(c.Cluster.SpoolSize), RetainBytes: int64(c.Capture.RetainSize), RetainFor: c.Capture.RetainFor,
	}
	if capture.ClientMode(c.Capture.Client) == capture.ClientHash && c.Capture.Key == "" {
		if settings.Pseudonyms, err = cluster.NewPseudonyms(keyFile); err != nil {
			return err
		}
		r.pseudonyms = settings.Pseudonyms
	}
	options := cluster.OptionsOf(&c.Cluster)
	options.Logger = logger
	if r.spool, err = cluster.OpenSpool(options, settings); err == nil {
		r.writer = capture.NewWriter(r.spool, capture.Options{MaxQueryBytes: int(c.Capture.MaxQuerySize), Logger: logger})
	}
	return err
}
