package keyword

import (
	"context"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// restFactor keeps rebuilds to a tenth of the time, however often the data changes.
	restFactor = 9
	// The pause before a backend that failed is tried again doubles between these numbers of polls.
	firstRetry, lastRetry = 2, 128
)

// Run loads or builds the index, and keeps it fresh until ctx ends.
func (s *Service) Run(ctx context.Context) {
	catalogs := s.options.Catalogs
	s.load(ctx)
	if catalogs.WaitReady(ctx) != nil {
		return
	}
	seen, version := catalogs.Generation(), catalogs.Version()
	due := !s.sound() || version == "" || version != s.Index().Report.Version
	for retry := time.Duration(firstRetry); ; {
		began := time.Now()
		if due {
			if seen = catalogs.Generation(); s.build(ctx) != nil {
				return
			}
		}
		s.ready.Store(true)
		pause := s.options.Poll
		if len(s.state.Load().unread) > 0 {
			pause, retry = pause*retry, min(2*retry, lastRetry)
		} else {
			retry = firstRetry
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(max(pause, restFactor*time.Since(began))):
		}
		due = s.due(ctx, catalogs.Generation() != seen)
	}
}

// due decides on a rebuild. While a backend is away, a cheap question spares the others being read in vain.
func (s *Service) due(ctx context.Context, changed bool) bool {
	current := s.state.Load()
	outdated := changed || time.Since(current.index.Report.Built) >= s.options.MaxAge
	return outdated && !current.kept || slices.ContainsFunc(s.options.Backends, func(b backend.Backend) bool {
		return slices.Contains(current.unread, b.Name()) && answers(ctx, b)
	})
}

func answers(ctx context.Context, b backend.Backend) bool {
	const patience = 10 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := b.Ask(ctx, &sparql.Query{Form: sparql.Ask, Pattern: &sparql.BGP{}})
	return err == nil
}
