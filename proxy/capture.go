package proxy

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

// recorder captures requests. It is nil while capture is off.
type recorder struct {
	writer     *capture.Writer
	pseudonyms pseudonyms
	// spool is nil unless records go to a cluster.
	spool *cluster.Spool
}

type pseudonyms interface {
	Address(netip.Addr) string
	Name(identity string) string
}

func openRecorder(c *config.Config, logger *slog.Logger) (*recorder, error) {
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
		r := &recorder{pseudonyms: pseudonyms}
		return r, r.openSpool(c, keyFile, logger)
	}
	writer, err := capture.Open(capture.Options{
		Dir: c.CaptureDir(), RotateBytes: int64(settings.RotateSize), RotateAfter: settings.RotateAfter,
		RetainBytes: int64(settings.RetainSize), RetainFor: settings.RetainFor, MaxQueryBytes: int(settings.MaxQuerySize), Logger: logger,
	})
	if err != nil {
		return nil, err
	}
	return &recorder{writer: writer, pseudonyms: pseudonyms}, nil
}

func (r *recorder) append(record *capture.Record, client *access.Client) {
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

func (r *recorder) sample(report metrics.Report) {
	if r != nil {
		stats := r.writer.Stats()
		report("capture_records_total", "Capture records written.", float64(stats.Written))
		report("capture_dropped_total", "Capture records that could not be written.", float64(stats.Dropped))
	}
}

func (r *recorder) close() error {
	if r == nil {
		return nil
	}
	return r.writer.Close()
}
