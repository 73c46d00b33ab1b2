// Package harvest reads a backend once, and sums up what it holds.
//
// Whatever is read is checked against the backend's own counts. A part that
// fails the check, or does not fit the budget, is left unknown.
package harvest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Budget bounds what one harvest asks of a backend. A zero field has its default.
type Budget struct {
	// Triples is how many are read from the backend, 5 million by default.
	Triples int64
	// Time bounds counting and reading, 10 minutes by default. Mining has its own bound.
	Time time.Duration
	// PageRows is the LIMIT of a request, 10,000 by default.
	PageRows int64
	// Rate is the requests a second after the first 64, 10 by default.
	Rate float64
	// PatternSize, PatternRequests and PatternTime default to those of package shapes.
	PatternSize, PatternRequests int
	PatternTime                  time.Duration
}

const burst = 64

func (b Budget) withDefaults() Budget {
	b.Triples = cmp.Or(b.Triples, 5_000_000)
	b.Time = cmp.Or(b.Time, 10*time.Minute)
	b.PageRows = cmp.Or(b.PageRows, 10_000)
	b.Rate = cmp.Or(b.Rate, 10)
	return b
}

// Options steer Take. The zero value gives a full summary of an endpoint.
type Options struct {
	// Level is Full or Schema.
	Level  data.Level
	Budget Budget
	// Static is set for data in our own memory that never changes. It is read whole, in one go.
	Static bool
	// Dump lists RDF files that together hold what the backend does.
	Dump []string
	// Wanted holds patterns from real traffic, the most frequent first.
	Wanted [][]sparql.Triple
	// Resume is a checkpoint, whose predicates are not read again if their counts still hold.
	Resume *data.Summary
	// Checkpoint, if set, gets the work so far now and then, and when the harvest is cut short.
	Checkpoint func(*data.Summary)
	// Progress, if set, is called as the work goes on.
	Progress func(Progress)
}

// Progress says how far a harvest has come.
type Progress struct {
	// Stage is "counting", "reading dump", "reading", "mining" or "verifying".
	Stage string `json:"stage"`
	// Done and Total count triples or, in mining, patterns. Total is 0 if it is not known.
	Done  int64 `json:"done"`
	Total int64 `json:"total"`
}

// ErrChanged says that the backend's counts moved during a harvest, which therefore proves nothing.
var ErrChanged = errors.New("the data changed during the harvest")

var errTimeBudget = errors.New("the time budget ran out")

// run is one harvest.
type run struct {
	Options
	source  backend.Backend
	limiter *rate.Limiter
	scopes  [2]*scope
	// result lacks its scopes until snapshot fills them in.
	result   data.Summary
	progress Progress
	// pageRows shrinks when the backend cannot give a page.
	pageRows       int64
	lastCheckpoint time.Time
	unsaved        bool
}

// Take harvests a backend. It fails if the backend is down, will not count its
// triples, or changes meanwhile. Any other trouble gives a summary that proves
// less, and says why in its Shortfalls.
func Take(ctx context.Context, source backend.Backend, options Options) (*data.Summary, error) {
	began := time.Now()
	r := newRun(source, options, began)
	if err := r.read(ctx); err != nil {
		r.checkpoint()
		return nil, err
	}
	if err := r.mine(ctx); err != nil {
		r.checkpoint()
		return nil, err
	}
	if err := r.verify(ctx); err != nil {
		return nil, err
	}
	result := r.snapshot()
	for i, s := range r.scopes {
		result.Scopes[i].Subjects, result.Scopes[i].Objects = s.unions()
	}
	result.Level, result.Took = r.level(), time.Since(began)
	return result, nil
}

func newRun(source backend.Backend, options Options, began time.Time) *run {
	options.Budget = options.Budget.withDefaults()
	r := &run{
		Options: options, source: source,
		limiter:  rate.NewLimiter(rate.Limit(options.Budget.Rate), burst),
		scopes:   [2]*scope{{}, {named: true}},
		result:   data.Summary{Started: began},
		pageRows: options.Budget.PageRows, lastCheckpoint: began,
	}
	if options.Static {
		r.pageRows = sparql.NoLimit
		r.limiter.SetLimit(rate.Inf)
	}
	return r
}

// read does all that comes before mining. The dump is outside the time budget, as it costs the backend nothing.
func (r *run) read(ctx context.Context) error {
	budgeted, cancel := context.WithTimeoutCause(ctx, r.Budget.Time, errTimeBudget)
	defer cancel()
	r.report(Progress{Stage: "counting"})
	if err := r.countScopes(budgeted); err != nil {
		return err
	}
	for _, s := range r.scopes {
		if err := r.takeCensus(budgeted, s); err != nil {
			return err
		}
	}
	if r.Level == data.Full && len(r.Dump) > 0 {
		deadline, _ := budgeted.Deadline()
		left := time.Until(deadline)
		if err := r.useDump(ctx); err != nil {
			return err
		}
		budgeted, cancel = context.WithTimeoutCause(ctx, left, errTimeBudget)
		defer cancel()
	}
	r.resume()
	if err := r.listGraphs(budgeted); err != nil {
		return err
	}
	if r.Level == data.Full {
		if err := r.scanAll(budgeted); err != nil {
			return err
		}
	}
	for _, s := range r.scopes {
		if !s.whole && s.censusFault != nil {
			r.fallShort("the predicates of the %s are not all known: %v", s, s.censusFault)
		}
		if err := r.listClasses(budgeted, s); err != nil {
			return err
		}
	}
	return nil
}

// tolerate notes that a part is left unknown because of err, or returns err if the harvest cannot go on.
func (r *run) tolerate(ctx context.Context, part string, err error) error {
	if err == nil {
		return nil
	}
	if fatal := r.fatal(ctx, err); fatal != nil {
		return fatal
	}
	r.fallShort("%s: %v", part, cmp.Or(context.Cause(ctx), err))
	return nil
}

// fatal returns an error if the harvest was cancelled, or the backend is down.
func (r *run) fatal(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		if errors.Is(context.Cause(ctx), errTimeBudget) {
			return nil
		}
		return ctx.Err()
	}
	if failure, ok := failureOf(err); ok && failure == backend.Unavailable {
		// One heavy query can draw the same status as an outage.
		if _, askErr := r.source.Ask(ctx, &sparql.Query{Form: sparql.Ask, Pattern: triplesIn(false, nil)}); askErr != nil {
			return err
		}
	}
	return nil
}

func failureOf(err error) (backend.Failure, bool) {
	if failed, ok := errors.AsType[*backend.Error](err); ok {
		return failed.Failure, true
	}
	return 0, false
}

func (r *run) fallShort(format string, args ...any) {
	r.result.Shortfalls = append(r.result.Shortfalls, fmt.Sprintf(format, args...))
}

func (r *run) report(progress Progress) {
	if r.progress = progress; r.Progress != nil {
		r.Progress(progress)
	}
}

// wait keeps to the rate. Unlike Limiter.Wait, it fails only once ctx has ended.
func (r *run) wait(ctx context.Context) error {
	if delay := r.limiter.Reserve().Delay(); delay > 0 {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// level returns the level that was reached.
func (r *run) level() data.Level {
	if main := r.scopes[0]; !main.whole && len(main.predicates) == 0 {
		return data.None
	}
	for _, s := range r.scopes {
		if s.triples != data.Uncounted && (!s.whole || len(s.unscanned()) > 0) {
			return data.Schema
		}
	}
	return r.Level
}
