package index

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/graphs"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/labels"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Settings shape and bound an index.
type Settings struct {
	// Naming lists the predicates whose values are names, best first. Empty means to find them from the data.
	Naming []string
	// K makes a pattern frequent if it occurs at least K times as often as the average one.
	K float64
	// MaxTriples bounds the triples read, and with them the index's size. Names and types may each take five times as many.
	MaxTriples int
	// Timeout bounds a build.
	Timeout time.Duration
}

// DefaultSettings returns the settings of an index that is only switched on.
func DefaultSettings() Settings {
	return Settings{MaxTriples: 1_000_000, Timeout: 5 * time.Minute}
}

// builder is the state of one build.
type builder struct {
	Settings
	sources []*source
	graph   *graph
	// refused holds the predicates of which a backend would not give all triples.
	refused map[string]bool
}

// Build reads all graphs of the backends. A backend that fails or a budget
// that runs out leaves a gap, which the Report tells; the only error is that of ctx.
// outage is told why a backend failed, which the Report keeps to itself. extracts may be nil,
// and so may previous, an index of the same backends and settings.
func Build(ctx context.Context, backends []backend.Backend, settings Settings, extracts *Extracts, previous *Index, version string, outage func(error)) (*Index, error) {
	limited, cancel := context.WithTimeout(ctx, settings.Timeout)
	defer cancel()
	b := &builder{Settings: settings, graph: newGraph(), refused: map[string]bool{}}
	b.sources = survey(limited, backends, settings, extracts)
	content := contentOf(b.sources)
	if previous != nil && content != "" && content == previous.Report.Content {
		same := *previous
		same.Report.Built, same.Report.Version = time.Now().UTC().Truncate(time.Second), version
		return &same, nil
	}
	b.graph.reuse(previous)
	cut := allot(b.sources, settings)
	for _, predicate := range b.order() {
		b.read(limited, predicate)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if extracts != nil {
		extracts.sweep(b.sources)
	}
	tables := b.graph.tables(settings)
	tables.Report = b.report(cut, limited.Err() != nil)
	if tables.Report.Version = version; len(tables.Report.Missing)+len(b.refused) == 0 && limited.Err() == nil {
		tables.Report.Content = content
	}
	for _, s := range b.sources {
		if s.failure != nil {
			outage(s.failure)
		}
	}
	holders := b.graph.holders
	b.graph = nil // It is as large as the index.
	x := newIndex(tables)
	for i, s := range b.sources {
		_, merged := s.Backend.(graphs.Merged)
		if x.Report.Named = x.Report.Named || merged; len(x.Report.Gaps) == 0 && i < 64 {
			x.addHolder(s.Name(), func(pattern int) bool { return holders[pattern]>>i&1 == 1 }, s.counts[rdf.Type] > 0)
		}
	}
	return x, nil
}

// order puts types first, since every pattern needs them, and names next, in case time runs out.
func (b *builder) order() []string {
	totals := map[string]int{}
	for _, s := range b.sources {
		for predicate, count := range s.counts {
			totals[predicate] += count
		}
	}
	return slices.SortedFunc(maps.Keys(totals), func(p, q string) int {
		return cmp.Or(b.rank(p)-b.rank(q), totals[q]-totals[p], cmp.Compare(p, q))
	})
}

// The ranks of predicates.
const (
	ofTypes = iota
	ofNames
	ofOthers
)

func (s Settings) rank(predicate string) int {
	switch {
	case predicate == rdf.Type:
		return ofTypes
	case slices.Contains(s.Naming, predicate), len(s.Naming) == 0 && labels.Rank(predicate) != labels.Unconventional:
		return ofNames
	}
	return ofOthers
}

// read gathers one predicate's triples from all backends, so that one held twice counts once.
func (b *builder) read(ctx context.Context, predicate string) {
	size := 0
	for _, s := range b.sources {
		size += s.quotas[predicate]
	}
	batch := b.graph.newBatch(predicate, size, b.copies(predicate))
	whole := true
	for i, s := range b.sources {
		if batch.source = i; s.failure != nil || ctx.Err() != nil {
			whole = whole && s.counts[predicate] == 0
			continue
		}
		complete, err := s.read(ctx, predicate, batch.add)
		whole = whole && complete
		switch {
		case err == nil || ctx.Err() != nil:
		case isOutage(err):
			s.failure = err
		default:
			b.refused[predicate] = true
		}
	}
	batch.close(whole)
}

// isOutage tells a backend that is away from one that will not give these triples.
func isOutage(err error) bool {
	if failed, ok := errors.AsType[*backend.Error](err); ok {
		return failed.Failure == backend.Unavailable
	}
	return !errors.Is(err, context.DeadlineExceeded)
}

func (b *builder) report(cut, late bool) Report {
	report := Report{Built: time.Now().UTC().Truncate(time.Second), Triples: b.graph.triples}
	gap := func(format string, detail string) { report.Gaps = append(report.Gaps, fmt.Sprintf(format, detail)) }
	for _, s := range b.sources {
		if s.failure != nil {
			report.Missing = append(report.Missing, s.Name())
			gap("backend %q could not be read when the index was built, so its names are missing", s.Name())
		} else if s.waiting {
			gap("the catalog of backend %q is still being built, so the index lacks some of its data", s.Name())
		} else if s.uncounted {
			gap("backend %q could not count its triples, so the index has only a sample of them", s.Name())
		}
	}
	if cut {
		gap("the data has more triples than search.max_triples (%s), so the index has only a sample of them", fmt.Sprint(b.MaxTriples))
	}
	if late {
		gap("search.build_timeout (%s) ran out, so the index lacks some of the data", b.Timeout.String())
	}
	if len(b.refused) > 0 {
		gap("the index lacks triples that a backend would not give, such as those of <%s>", slices.Min(slices.Collect(maps.Keys(b.refused))))
	}
	return report
}

func (s Settings) budget(rank int) int {
	const namesFactor = 5
	if rank == ofOthers {
		return s.MaxTriples
	}
	return namesFactor * s.MaxTriples
}

// copies reports whether a predicate's literals may be kept.
func (s Settings) copies(predicate string) bool {
	return len(s.Naming) == 0 || slices.Contains(s.Naming, predicate)
}

// reduce puts a hash in the place of an object that is only to be told from others.
func (s Settings) reduce(predicate string, object rdf.Term) rdf.Term {
	if object.IsTriple() || object.IsLiteral() && (len(object.Value()) > maxNameBytes || !s.copies(predicate)) {
		return rdf.Typed(strconv.FormatUint(xxhash.Sum64String(object.String()), 36), "urn:x-hash")
	}
	return object
}
