// Package mine finds out from logs what clients ask and what is slow, in memory that does not grow with the logs.
package mine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/lift"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Options configures a Miner. Every field may be zero.
type Options struct {
	// Since is the first time that counts, and Until the first that does not.
	Since, Until time.Time
	// Gap is the longest pause between two fragment requests of one query.
	Gap time.Duration
	// Top is the length of the report's lists. The default is 100.
	Top int
	// Workers is how many goroutines parse queries. The default is one.
	Workers int
	// WholeExamples keeps long queries uncut, as far as memory allows.
	WholeExamples bool
	// Fruitless has the Miner gather what its method of that name returns.
	Fruitless bool
}

const (
	defaultTop      = 100
	heavyTallySize  = 4000
	nameTallySize   = 20_000
	maxExampleBytes = 8 << 10
	// maxLongExamples bounds the bytes of all examples that are kept whole although they are longer.
	maxLongExamples = 16 << 20
	maxProblems     = 10
	batchBytes      = 512 << 10
)

type names = tally[struct{}]

// Miner gathers a Report from any number of logs. It is not safe for concurrent use.
type Miner struct {
	opts     Options
	analyser analyser
	lift     *lift.Miner
	// queries waits to be parsed, and has about queryBytes.
	queries      []*capture.Record
	queryBytes   int
	longExamples int

	totals   Totals
	latency  histogram
	timeline timeline
	sources  []Source

	shapes                                       *tally[shapeCounts]
	queryBGPs, liftBGPs, inferredBGPs, fruitless *tally[[][3]string]
	evidence                                     *evidence
	backends                                     *tally[BackendUse]

	predicates, classes, joins, features, errors, clients, agents, cache *names

	// These count requests, for the notes.
	withoutBody, hiddenPosts int64
}

type shapeCounts struct {
	errors, bytes int64
	latency       histogram
	example       string
	parsed, cut   bool

	cost          Cost
	held, spilled int64
	clients       []Count
	repeats       [len(lifetimes)]repeats
	// answered counts the queries that may have had rows, and changed the repeated ones whose answer was not the same size.
	answered, changed int64
}

// New returns a Miner that has read nothing.
func New(opts Options) *Miner {
	if opts.Top <= 0 {
		opts.Top = defaultTop
	}
	m := &Miner{
		opts:      opts,
		analyser:  analyser{recent: map[string]*analysis{}},
		shapes:    newTally[shapeCounts](heavyTallySize),
		queryBGPs: newTally[[][3]string](heavyTallySize), liftBGPs: newTally[[][3]string](heavyTallySize),
		backends: newTally[BackendUse](nameTallySize), fruitless: newTally[[][3]string](heavyTallySize), evidence: newEvidence(),
		inferredBGPs: newTally[[][3]string](heavyTallySize),
	}
	for _, t := range []**names{&m.predicates, &m.classes, &m.joins, &m.features, &m.errors, &m.clients, &m.agents, &m.cache} {
		*t = newTally[struct{}](nameTallySize)
	}
	// Bytes decide only where there are no timings.
	m.shapes.worth = func(s *shapeCounts) float64 {
		return cmp.Or(max(s.latency.total, s.cost.Milliseconds), float64(s.bytes)*1e-15)
	}
	m.lift = lift.New(lift.Options{Gap: opts.Gap, Inferred: func(bgp lift.BGP) { m.addLifted(m.inferredBGPs, bgp) }}, func(bgp lift.BGP) { m.addLifted(m.liftBGPs, bgp) })
	return m
}

// Read takes in one log, and may keep its records until it returns. What is wrong with the log goes into the report; the only error is the context's.
func (m *Miner) Read(ctx context.Context, name, format string, records capture.Records) error {
	source := Source{Name: name, Format: format, Problems: []string{}}
	defer m.addQueries()
	defer func() { m.sources = append(m.sources, source) }()
	earliest, latest := time.Date(1900, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(3000, 1, 1, 0, 0, 0, 0, time.UTC)
	for record, err := range records {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err == nil && (record.Time.Before(earliest) || record.Time.After(latest)) {
			err = &capture.UnreadableError{
				Place: fmt.Sprint("record ", source.Records+source.Unreadable+1), Err: fmt.Errorf("the year %d cannot be right", record.Time.Year()),
			}
		}
		if _, skipped := errors.AsType[*capture.UnreadableError](err); skipped {
			source.Unreadable++
			m.totals.Unreadable++
			source.Problems = first(append(source.Problems, err.Error()), maxProblems)
		} else if err != nil {
			source.Error = err.Error()
		} else {
			source.Records++
			m.add(record)
		}
	}
	return nil
}

func (m *Miner) add(r *capture.Record) {
	if r.Time.Before(m.opts.Since) || !m.opts.Until.IsZero() && !r.Time.Before(m.opts.Until) {
		m.totals.Filtered++
		return
	}
	m.addOutcome(r)
	switch {
	case r.Operation == capture.Update:
		m.totals.Updates++
	case r.Fragment != nil:
		m.addFragment(r)
	case r.Query != "":
		m.queries = append(m.queries, r)
		if m.queryBytes += len(r.Query) + 512; m.queryBytes >= batchBytes {
			m.addQueries()
		}
	default:
		m.totals.Other++
		if r.Method == http.MethodPost && r.ID == "" {
			m.hiddenPosts++
		}
	}
}

func failed(r *capture.Record) bool { return r.Status >= http.StatusBadRequest || r.Error != "" }

func (m *Miner) addOutcome(r *capture.Record) {
	m.totals.Requests++
	m.latency.add(r.Duration)
	m.timeline.add(r)
	if failed(r) {
		m.totals.Errors++
		m.errors.add(errorName(r))
	}
	addIfSet(m.clients, r.Client)
	addIfSet(m.agents, r.UserAgent)
	addIfSet(m.cache, r.Cache)
	for _, name := range r.Asked {
		m.backends.add(name).value.Asked++
	}
	for _, name := range r.Pruned {
		m.backends.add(name).value.Pruned++
	}
	for _, name := range r.Spared {
		m.backends.add(name).value.Spared++
	}
	for _, cost := range r.Cost {
		m.backends.add(cost.Backend).value.Cost.add(costOf(cost))
	}
}

func addIfSet(t *names, name string) {
	if name != "" {
		t.add(name)
	}
}

func errorName(r *capture.Record) string {
	const maxCauseBytes = 160
	name := strings.TrimSpace(fmt.Sprint(r.Status, " ", http.StatusText(r.Status)))
	if r.Error == "" {
		return name
	}
	cause, _, _ := strings.Cut(r.Error, "\n")
	return name + ": " + abridge(cause, maxCauseBytes)
}

func (m *Miner) addQueries() {
	texts := make([]string, len(m.queries))
	for i, r := range m.queries {
		texts[i] = r.Query
	}
	for i, a := range m.analyser.analyse(texts, max(1, m.opts.Workers)) {
		m.addQuery(m.queries[i], a)
	}
	clear(m.queries)
	m.queries, m.queryBytes = m.queries[:0], 0
}

func (m *Miner) addQuery(r *capture.Record, a *analysis) {
	m.totals.Queries++
	if !a.parsed {
		m.totals.Unparsed++
	}
	// The gateway's fingerprint holds also where the text was cut, or relies on configured prefixes.
	shape := &m.shapes.add(cmp.Or(r.Shape, a.shape)).value
	if shape.example == "" || r.Duration > shape.latency.max && (shape.cut || !r.Truncated) {
		limit := maxExampleBytes
		if m.opts.WholeExamples && len(r.Query) > limit && m.longExamples < maxLongExamples {
			limit, m.longExamples = len(r.Query), m.longExamples+max(len(r.Query)-len(shape.example), 0)
		}
		shape.example, shape.parsed = strings.Clone(abridge(r.Query, limit)), a.parsed || r.Shape != ""
		shape.cut = r.Truncated || len(r.Query) > limit
	}
	shape.latency.add(r.Duration)
	shape.bytes += r.Bytes
	if failed(r) {
		shape.errors++
	} else if r.Rows > 0 || r.Rows < 0 && !cameBackEmpty(r) {
		shape.answered++
	}
	shape.cost.add(costOf(r.Cost...))
	shape.held, shape.spilled, shape.clients = max(shape.held, r.Held), shape.spilled+r.Spilled, countClient(shape.clients, r.Client)
	if m.evidence.add(r, cmp.Or(r.Shape, a.shape), shape); m.opts.Fruitless {
		m.addFruitless(r, a)
	}
	m.predicates.addAll(a.predicates)
	m.classes.addAll(a.classes)
	m.joins.addAll(a.joins)
	m.features.addAll(a.features)
	for _, bgp := range a.bgps {
		countBGP(m.queryBGPs, bgp)
	}
}

func (m *Miner) addFragment(r *capture.Record) {
	m.totals.Fragments++
	if t := unspelled([][3]string{r.Fragment.Pattern})[0]; t.P.Term.IsIRI() {
		m.predicates.add(t.P.Term.Value())
		if t.P.Term.Value() == rdf.Type && t.O.Term.IsIRI() {
			m.classes.add(t.O.Term.Value())
		}
	}
	if r.Fragment.Triples != nil {
		// Records are written as responses end, so those times are in order.
		m.lift.Add(lift.Request{Client: r.Client, Dataset: r.Route, Time: r.Time.Add(r.Duration), Fragment: *r.Fragment})
	} else if !failed(r) {
		m.withoutBody++
	}
}

func (m *Miner) addLifted(to *tally[[][3]string], bgp lift.BGP) {
	triples := unspelled(bgp)
	countBGP(to, keyedBGP{bgpKey(triples, anyTriple), bgp})
	m.joins.addAll(joinTypes(&sparql.BGP{Triples: triples}))
}
