package proxy

import (
	"fmt"
	"log/slog"
	"path/filepath"

	"github.com/sparqlsieve/sparqlsieve/internal/access"
	"github.com/sparqlsieve/sparqlsieve/internal/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/metrics"
)

// recorder captures requests. It is nil while capture is off.
type recorder struct {
	writer     *capture.Writer
	pseudonyms *capture.Pseudonyms
}

func openRecorder(c *config.Config, logger *slog.Logger) (*recorder, error) {
	settings := c.Capture
	if !settings.Enabled {
		return nil, nil
	}
	pseudonyms, err := capture.NewPseudonyms(capture.PseudonymOptions{
		Mode: capture.ClientMode(settings.Client), Key: string(settings.Key), KeyFile: filepath.Join(string(c.DataDir), "pseudonym.key"),
	})
	if err != nil {
		return nil, fmt.Errorf("%w (data_dir must be writable)", err)
	}
	writer, err := capture.Open(capture.Options{
		Dir: c.CaptureDir(), RotateBytes: int64(settings.RotateSize), RotateAfter: settings.RotateAfter,
		RetainBytes: int64(settings.RetainSize), RetainFor: settings.RetainFor, MaxQueryBytes: int(settings.MaxQuerySize), Logger: logger,
	})
	if err != nil {
		return nil, err
	}
	return &recorder{writer, pseudonyms}, nil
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
