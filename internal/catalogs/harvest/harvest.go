// Package harvest asks a backend what a ledger needs to know: its counts, its checksums and its terms.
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
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Budget bounds what one round asks of a backend. A zero field has its default.
type Budget struct {
	// Triples is how many are read from the backend, 5 million by default.
	Triples int64
	// Time bounds counting and reading, 10 minutes by default. Mining has its own bound.
	Time time.Duration
	// PageRows is the LIMIT of a request, 10,000 by default.
	PageRows int64
	// Rate is the requests a second after the first 64, 10 by default.
	Rate float64
	// PatternSize, PatternRequests and PatternTime default to those of package patterns.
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

// Options steer a round. The zero value gives a full summary of an endpoint.
type Options struct {
	// Level is Full or Schema.
	Level  data.Level
	Budget Budget
	// Static is set for data in our own memory that never changes. It is read whole, in one go.
	Static bool
	// RenewalsOnly leaves out the parts that prune nothing at present.
	RenewalsOnly bool
	// Dump lists RDF files that together hold what the backend does.
	Dump []string
	// Wanted holds patterns for which the backend was asked in vain, the most frequent first. Their predicates are read before others.
	Wanted [][]sparql.Triple
	// Needed counts the queries that have lately had to do without each predicate's part.
	Needed map[string]int
	// Rest, if set, is called when the budget runs out within one large part, which then goes on with a new budget.
	Rest func(ctx context.Context) error
	// Progress, if set, is called as the work goes on.
	Progress func(Progress)
	// Tap, if set, is called for each part that is about to be read.
	Tap func(scope int, predicate string) Tap
}

// Tap is shown those triples of a part that have no blank node, which spares others the reading.
type Tap interface {
	Add(subject, object rdf.Term)
	// Close is given the part if it has been read whole, and otherwise nil.
	Close(part *data.Predicate)
}

// Progress says how far a round has come.
type Progress struct {
	// Stage is "counting", "reading dump", "reading" or "mining".
	Stage string `json:"stage"`
	// Done and Total count triples or, in mining, patterns. Total is 0 if it is not known.
	Done  int64 `json:"done"`
	Total int64 `json:"total"`
}

// Outcome says how a round went.
type Outcome struct {
	// Unfinished is set if the budget ran out before all that was due had been done.
	Unfinished bool
	// Read is set if terms were read, and Moved if a part was found to have been changed by others.
	Read, Moved bool
}

// run is one round or one check.
type run struct {
	Options
	Outcome
	source  backend.Backend
	ledger  *ledger.Ledger
	limiter *rate.Limiter
	scopes  [2]*scope
	// ticket was taken before the scopes were counted.
	ticket ledger.Ticket

	// dumped is the pattern index of a dump that has been adopted for the default graph.
	dumped *patterns.Index
	// builder has the triples of the default graph that this round has read, and built the predicates that it has in full.
	builder    *patterns.Builder
	built      map[string]bool
	shortfalls []string
	progress   Progress
	// pageRows shrinks when the backend cannot give a page.
	pageRows int64
	// paged is set for a fragments server, where any count costs a reading.
	paged bool
	// methods are the ways to get a checksum that the backend has not refused.
	methods []checksumMethod
	// failures counts the predicates that failed since the last success.
	failures int
	// spent is the rows read since the budget began, which ends at deadline at the latest.
	spent    int64
	deadline time.Time
}

func newRun(source backend.Backend, book *ledger.Ledger, options Options) *run {
	options.Budget = options.Budget.withDefaults()
	r := &run{
		Options: options, source: source, ledger: book, ticket: book.Ticket(),
		limiter:  rate.NewLimiter(rate.Limit(options.Budget.Rate), burst),
		scopes:   [2]*scope{{}, {index: 1}},
		pageRows: options.Budget.PageRows, deadline: time.Now().Add(options.Budget.Time),
	}
	if r.paged = source.Capabilities().Fragments != nil; r.paged {
		r.pageRows = sparql.NoLimit // An OFFSET would read the pages before it again.
	}
	if options.Static {
		r.pageRows = sparql.NoLimit
		r.limiter.SetLimit(rate.Inf)
	}
	return r
}

// Take sums a backend up from nothing, in one round.
func Take(ctx context.Context, source backend.Backend, options Options) (*data.Summary, error) {
	book := ledger.New(ledger.Options{Level: options.Level})
	if _, err := Round(ctx, source, book, options); err != nil {
		return nil, err
	}
	return book.Snapshot(), nil
}

// Round does what is due in a ledger, as far as one budget goes. It fails if the backend is
// down or will not count its triples. Any other trouble leaves parts unproved, and a note of why.
func Round(ctx context.Context, source backend.Backend, book *ledger.Ledger, options Options) (Outcome, error) {
	r := newRun(source, book, options)
	err := r.round(ctx)
	if err == nil && (!r.RenewalsOnly || len(r.shortfalls) > 0) {
		book.FellShort(r.shortfalls)
	}
	return r.Outcome, err
}

func (r *run) round(ctx context.Context) error {
	r.report(Progress{Stage: "counting"})

	if err := r.countScopes(ctx, true); err != nil {
		return err
	}
	if err := r.takeCensus(ctx); err != nil {
		return err
	}
	r.methods = checksumMethods(r.source.Capabilities(), r.Static) // The counts have shown the dialect.
	if r.Level == data.Full && len(r.Dump) > 0 {
		// The dump is outside the time budget, as it costs the backend nothing.
		left := time.Until(r.deadline)
		if err := r.useDump(ctx); err != nil {
			return err
		}
		r.deadline = time.Now().Add(left)
	}
	if err := r.listGraphs(ctx); err != nil {
		return err
	}
	if err := r.proveAll(ctx); err != nil {
		return err
	}
	for _, s := range r.scopes {
		if !s.whole && s.censusFault != nil {
			r.fallShort("the predicates of the %s are not all known: %v", s, s.censusFault)
		}
	}
	return r.mine(ctx)
}

// tolerate notes that something is left unknown because of err, or returns err if the round cannot go on.
func (r *run) tolerate(ctx context.Context, what string, err error) error {
	if err == nil {
		return nil
	}
	if fatal := r.fatal(ctx, err); fatal != nil {
		return fatal
	}
	r.fallShort("%s: %v", what, err)
	return nil
}

// fatal returns an error if the round was cancelled, or the backend is down.
func (r *run) fatal(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if failure, ok := failureOf(err); ok && failure == backend.Unavailable {
		// One heavy query can draw the same status as an outage.
		if _, askErr := r.source.Ask(ctx, build.Ask(build.AnyTriple())); askErr != nil {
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
	r.shortfalls = append(r.shortfalls, fmt.Sprintf(format, args...))
}

func (r *run) report(progress Progress) {
	r.progress = progress
	if r.Progress != nil {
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

// budgetError says that the work must wait for the next round.
type budgetError struct{ error }

// afford fails if the budget does not allow so many more rows.
func (r *run) afford(rows int64) error {
	switch {
	case r.Static:
	case !time.Now().Before(r.deadline):
		return budgetError{errors.New("the time budget ran out")}
	case r.spent+rows > r.Budget.Triples:
		return budgetError{fmt.Errorf("they do not fit the budget of %d triples", r.Budget.Triples)}
	}
	return nil
}
