package mine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/logs"
)

// Report sums up what has been read. It ends the queries that LIFT is following, so call it last.
func (m *Miner) Report() *Report {
	m.lift.Flush()
	top := m.opts.Top
	r := &Report{
		Version: ReportVersion, BGPs: m.bgps(),
		From: m.timeline.from.UTC(), To: m.timeline.to.UTC(),
		Totals: m.totals, Latency: m.latency.summary(), Timeline: m.timeline.report(),
		Shapes:     m.topShapes(byCount),
		SlowShapes: m.topShapes(func(e *entry[shapeCounts]) float64 { return e.value.latency.percentile(0.95) }),
		Predicates: m.predicates.counts(top), Classes: m.classes.counts(top),
		Joins: m.joins.counts(top), Features: m.features.counts(max(top, defaultTop)), Errors: m.errors.counts(top),
		Clients: m.clients.counts(top), UserAgents: m.agents.counts(top), Cache: m.cache.counts(top),
		Backends: []BackendUse{}, Sources: append([]Source{}, m.sources...),
	}
	r.Advice, r.CostMeasure, r.CostlyShapes = m.advice(), ByBackendTime, m.topShapes(func(e *entry[shapeCounts]) float64 { return e.value.cost.Milliseconds })
	if len(r.CostlyShapes) == 0 {
		r.CostMeasure, r.CostlyShapes = "time", m.topShapes(func(e *entry[shapeCounts]) float64 { return e.value.latency.total })
	}
	if len(r.CostlyShapes) == 0 {
		r.CostMeasure, r.CostlyShapes = "bytes", m.topShapes(func(e *entry[shapeCounts]) float64 { return float64(e.value.bytes) })
	}
	if len(r.CostlyShapes) == 0 {
		r.CostMeasure = ""
	}
	for _, e := range m.backends.sorted(func(e *entry[BackendUse]) float64 { return float64(e.value.Asked) }) {
		r.Backends = append(r.Backends, BackendUse{e.key, e.value.Asked, e.value.Pruned, e.value.Spared, e.value.Cost.times(1)})
	}
	r.Notes = append([]string{}, slices.Concat(m.liftNotes(), m.coverageNotes(r.CostMeasure), m.approximationNotes())...)
	return r
}

// topShapes leaves out the shapes of rank zero, which have not been measured.
func (m *Miner) topShapes(rank func(*entry[shapeCounts]) float64) []Shape {
	shapes := []Shape{}
	for _, e := range first(m.shapes.sorted(rank), m.opts.Top) {
		if s := &e.value; rank(e) > 0 {
			shapes = append(shapes, Shape{e.key, e.count, s.errors, s.bytes, s.latency.summary(), s.example, s.cut, s.parsed, s.cost.times(1), s.held, s.spilled, append([]Count{}, s.clients...)})
		}
	}
	return shapes
}

// bgps takes the top of either source, so that neither hides the other.
func (m *Miner) bgps() []BGP {
	bgps := []BGP{}
	for _, e := range first(m.liftBGPs.sorted(byCount), m.opts.Top) {
		bgps = append(bgps, BGP{e.count, e.value, FromLIFT, false})
	}
	for _, e := range first(m.inferredBGPs.sorted(byCount), m.opts.Top) {
		bgps = append(bgps, BGP{e.count, e.value, FromLIFT, true})
	}
	for _, e := range first(m.queryBGPs.sorted(byCount), m.opts.Top) {
		bgps = append(bgps, BGP{e.count, e.value, FromQueries, false})
	}
	slices.SortStableFunc(bgps, func(a, b BGP) int { return cmp.Compare(b.Count, a.Count) })
	return bgps
}

func (m *Miner) liftNotes() []string {
	var notes []string
	fromAccessLog := slices.ContainsFunc(m.sources, func(s Source) bool { return s.Format == string(logs.AccessLog) })
	switch {
	case fromAccessLog:
		notes = append(notes, "LIFT cannot run on access logs: they have no response bodies. It needs capture files, or HAR files with content.")
	case m.withoutBody > 0:
		notes = append(notes, fmt.Sprintf("LIFT cannot run on %d of %d fragment requests: the log has no response bodies for them.", m.withoutBody, m.totals.Fragments))
	case m.totals.Fragments == 0:
		notes = append(notes, "LIFT cannot run: the logs have no fragment requests with response bodies.")
	}
	if cuts := m.lift.Cuts(); cuts > 0 {
		notes = append(notes, fmt.Sprintf("To stay within its memory, LIFT stopped following a query or a client before the gap had passed (%d times), so some BGPs may be split. A shorter gap avoids that.", cuts))
	}
	return notes
}

func (m *Miner) coverageNotes(costMeasure string) []string {
	var notes []string
	if m.totals.Requests == 0 && m.totals.Filtered > 0 {
		notes = append(notes, fmt.Sprintf("The time filter excludes all records (%d).", m.totals.Filtered))
	}
	if m.totals.Queries > 0 && costMeasure == "bytes" {
		notes = append(notes, "The logs have no timings, so a shape's cost is the size of its responses.")
	}
	if m.totals.Queries > 0 && costMeasure == "" {
		notes = append(notes, "The logs have neither timings nor sizes, so they do not say which shapes are costly.")
	}
	if costMeasure == "time" && m.latency.count < m.totals.Requests {
		notes = append(notes, fmt.Sprintf("Timings cover %d of %d requests.", m.latency.count, m.totals.Requests))
	}
	if m.totals.Unparsed > 0 {
		notes = append(notes, fmt.Sprintf("%d of %d queries cannot be parsed as SPARQL 1.1. They are grouped by their words, and add nothing to predicates, classes, joins, features and BGPs.", m.totals.Unparsed, m.totals.Queries))
	}
	if m.hiddenPosts > 0 {
		notes = append(notes, fmt.Sprintf("POST requests whose body is not in the log count as other requests (%d).", m.hiddenPosts))
	}
	return notes
}

func (m *Miner) approximationNotes() []string {
	var notes []string
	for _, list := range []struct {
		name  string
		slack int64
	}{
		{"shapes", m.shapes.slack}, {"BGPs", max(m.queryBGPs.slack, m.liftBGPs.slack)},
		{"predicates", m.predicates.slack}, {"classes", m.classes.slack}, {"errors", m.errors.slack},
		{"clients", m.clients.slack}, {"user agents", m.agents.slack}, {"backends", m.backends.slack},
	} {
		if list.slack > 0 {
			notes = append(notes, fmt.Sprintf("There are too many %s to keep them all, so their figures are approximate: each may leave out up to %d occurrences.", list.name, list.slack))
		}
	}
	return notes
}

// ByBackendTime is the CostMeasure of logs that have costs.
const ByBackendTime = "backend time"
