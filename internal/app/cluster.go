package app

import (
	"context"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func (s *System) clusterOptions() cluster.Options {
	options := cluster.OptionsOf(&s.Config.Cluster)
	options.Logger = s.Logger
	return options
}

// Follow ties a manager to the cluster, if there is one. Call it before the manager is started.
func (s *System) Follow(ctx context.Context, manager *manager.Manager) {
	if s.Cluster != nil {
		s.Cluster.Follow(ctx, manager)
	}
}

// recentRecords reads the end of the cluster's capture. A gateway sends at most two messages a second, unless they are full.
func (s *System) recentRecords(ctx context.Context, since time.Time, skipped func()) capture.Records {
	const messages = 2000
	return cluster.Records(ctx, s.clusterOptions(), cluster.Range{Since: since, Newest: messages, Skipped: skipped})
}

// readTraffic gives a miner the newest captured requests, of all gateways. It reports whether those are all from since on.
func (s *System) readTraffic(ctx context.Context, miner *mine.Miner, since time.Time, budget time.Duration) (complete bool, err error) {
	if s.Cluster == nil {
		return miner.ReadRecent(ctx, s.Config.CaptureDir(), budget)
	}
	limited, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	complete = true
	records := s.recentRecords(limited, since, func() { complete = false })
	err = miner.Read(ctx, "NATS", "capture", func(yield func(*capture.Record, error) bool) {
		records(func(record *capture.Record, fault error) bool {
			complete = complete && fault == nil
			return yield(record, fault)
		})
	})
	return complete, err
}

func (s *System) fruitlessPatterns(limit int, budget time.Duration) (map[string][][]sparql.Triple, error) {
	miner := mine.New(mine.Options{Fruitless: true})
	if s.Cluster != nil && !s.Config.Capture.Enabled {
		return nil, nil
	}
	_, err := s.readTraffic(context.Background(), miner, time.Time{}, budget)
	return miner.Fruitless(limit), err
}

// SparedRequests counts, for each backend, the requests that its pattern index has saved in the newest captured traffic, and says from when that is.
func (s *System) SparedRequests(ctx context.Context) (spared map[string]int64, since time.Time) {
	const budget = 3 * time.Second
	miner, spared := mine.New(mine.Options{}), map[string]int64{}
	if s.Cluster == nil { // A description must not wait for NATS.
		_, _ = miner.ReadRecent(ctx, s.Config.CaptureDir(), budget) // What cannot be read is not counted.
	}
	report := miner.Report()
	for _, use := range report.Backends {
		spared[use.Name] = use.Spared
	}
	return spared, report.From
}

// updateLedger brings running totals up to date with the capture.
func (s *System) updateLedger(ctx context.Context, ledger *mine.Ledger, budget time.Duration) error {
	if s.Cluster == nil {
		return ledger.Follow(s.Config.CaptureDir(), time.Now(), budget)
	}
	limited, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	whole := true
	ledger.Replace(s.recentRecords(limited, time.Now().Add(-mine.LedgerSpan), func() { whole = false }), func() bool { return whole })
	return ctx.Err()
}
