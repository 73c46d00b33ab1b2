package app

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// HarvestOptions returns the options of a manager for the system's catalogs, to adjust and pass to harvest.New.
// A backend whose level is "auto" gets the level given.
func (s *System) HarvestOptions(auto data.Level) manager.Options {
	settings := s.Config.Catalog
	options := manager.Options{
		Store: manager.Dir(s.Config.CatalogDir()), Parallel: settings.Parallel, Logger: s.Logger,
		WriteLimit: s.Config.Limits.QueryTimeout, AuditShare: settings.AuditShare,
		TrustWhileDown: settings.TrustWhileDown, Wanted: (&traffic{system: s}).fruitless,
	}
	if s.Config.Sets("catalog.probe_interval") {
		options.ProbeInterval = settings.ProbeInterval
	}
	if s.Config.Sets("catalog.max_age") {
		options.MaxAge = settings.MaxAge
	}
	if s.Cluster != nil {
		options.Cluster = s.Cluster
	}
	for _, b := range s.Members {
		if b.Source == nil {
			continue
		}
		source := manager.Source{
			Backend: b.Source, Identity: b.identity(), Static: b.Client == nil,
			Dump: pathStrings(b.Dump), Budget: budgetOf(b.Harvest, settings.Budget), AllLive: b.Live.All, Live: b.Live.Predicates,
		}
		source.VersionQuery, _ = b.ParseVersionQuery() // The configuration has been checked.
		var err error
		if source.Level, err = data.ParseLevel(cmp.Or(b.Catalog, settings.Level)); err != nil {
			source.Level = auto
		}
		if b.ForwardCredentials || b.Public {
			source.Level = data.None
		}
		if s.Config.Search.Enabled && !source.Static {
			source.Tap = s.extracts().Tap(b.Name)
		}
		options.Sources = append(options.Sources, source)
	}
	return options
}

// autoLevel spares an endpoint the harvest where there is no other backend to choose.
func (s *System) autoLevel() data.Level {
	federated := slices.DeleteFunc(slices.Clone(s.Members), func(b *Member) bool { return b.Source == nil })
	if len(federated) == 1 && federated[0].Client != nil {
		return data.None
	}
	return data.Full
}

func budgetOf(own, general config.Budget) harvest.Budget {
	return harvest.Budget{
		Triples: cmp.Or(own.MaxTriples, general.MaxTriples), Time: cmp.Or(own.MaxTime, general.MaxTime),
		PageRows: cmp.Or(own.PageRows, general.PageRows), Rate: cmp.Or(own.Rate, general.Rate),
		PatternSize: cmp.Or(own.PatternSize, general.PatternSize), PatternTime: cmp.Or(own.PatternTime, general.PatternTime),
		PatternRequests: cmp.Or(own.PatternRequests, general.PatternRequests),
	}
}

// identity lists what decides the data that a backend shows. A token or a header may name
// a user or a tenant; a password does not, and its digest would be open to guessing.
func (b *Member) identity() []string {
	identity := []string{fmt.Sprintf("%q", [][]string{b.DefaultGraphs, b.NamedGraphs}), b.Username, string(b.Token), string(b.Cert)}
	for _, target := range b.URLs {
		if u, err := url.Parse(target); err == nil {
			identity = append(identity, u.Redacted())
		}
	}
	for name, value := range b.Headers {
		identity = append(identity, name+": "+string(value))
	}
	slices.Sort(identity[4:])
	return identity
}

// traffic mines the capture for the patterns that clients ask, once for a whole round of harvests.
type traffic struct {
	system *System

	mu       sync.Mutex
	read     time.Time
	patterns map[string][][]sparql.Triple
}

func (t *traffic) fruitless(backend string) [][]sparql.Triple {
	const limit, budget, keepFor = 200, 2 * time.Second, 5 * time.Minute
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.read) > keepFor {
		var err error
		if t.patterns, err = t.system.fruitlessPatterns(limit, budget); err != nil {
			t.system.Logger.Debug("no patterns from captured traffic", "error", err)
		}
		t.read = time.Now()
	}
	return t.patterns[backend]
}

// catalogService keeps the catalogs built and fresh.
type catalogService struct {
	*manager.Manager
	system *System
}

func (c catalogService) Run(ctx context.Context) {
	c.system.Follow(ctx, c.Manager)
	c.Start(ctx)
	<-ctx.Done()
	c.Stop()
}

// LoadStored starts a system opened with StoredOnly, and waits a short while for each stored catalog to be confirmed.
func (s *System) LoadStored(ctx context.Context) {
	const patience = 5 * time.Second
	s.Start()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_ = s.Catalogs.WaitReady(ctx) // Answers are right without catalogs.
}
