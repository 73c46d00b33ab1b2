// Package patternmine builds the pattern index of a backend, by putting the questions of a search to it.
package patternmine

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Mine builds the index of a backend's default graph. A budget that runs out, or a backend
// that fails, gives an index that proves less and says why. It is an error only if ctx ends.
func Mine(ctx context.Context, source backend.Backend, options patterns.Options) (*patterns.Index, error) {
	o := &oracle{source: source, options: options.WithDefaults(), batchSize: firstBatchSize}
	budgeted, cancel := context.WithTimeoutCause(ctx, o.options.MaxTime, errTimeBudget)
	defer cancel()
	index := patterns.Search(budgeted, o.check, options)
	return index, ctx.Err()
}

var (
	errTimeBudget    = errors.New("the time budget ran out")
	errRequestBudget = errors.New("the request budget ran out")
)

// oracle puts questions to the backend, within the budgets.
type oracle struct {
	source   backend.Backend
	options  patterns.Options
	progress patterns.Progress

	batchSize, failures, timeouts int
	// stopped is why no more requests are made, and skipped why a pattern was passed over.
	stopped, skipped error
}

const (
	firstBatchSize = 48
	// maxFailures in a row is enough to halve a batch down to one pattern, and
	// to try a few of those.
	maxFailures = 8
	// maxTimeouts is lower, and never starts afresh: each cost the backend dearly.
	maxTimeouts = 3
)

// request runs one query. It sets stopped if no other should follow.
func (p *oracle) request(ctx context.Context, query *sparql.Query) ([][]rdf.Term, error) {
	if err := p.admit(ctx); err != nil {
		p.stopped = cmp.Or(context.Cause(ctx), err)
		return nil, p.stopped
	}
	p.progress.Requests++
	rows, err := backend.All(ctx, p.source, query)
	if err == nil {
		return rows, nil
	}
	if ctx.Err() != nil {
		p.stopped = context.Cause(ctx)
	} else if failure, ok := errors.AsType[*backend.Error](err); ok {
		if failure.Failure == backend.TimedOut {
			p.timeouts++
		}
		if failure.Failure == backend.Unavailable || p.timeouts == maxTimeouts {
			p.stopped = err
		}
	}
	return nil, cmp.Or(p.stopped, err)
}

func (p *oracle) admit(ctx context.Context) error {
	switch {
	case p.progress.Requests >= p.options.MaxRequests:
		return errRequestBudget
	case p.options.Wait != nil && ctx.Err() == nil:
		return p.options.Wait(ctx)
	}
	return ctx.Err()
}

// check asks which patterns match, many to a request.
func (p *oracle) check(ctx context.Context, level int, open [][]sparql.Triple) (verdicts []patterns.Verdict, final bool, err error) {
	verdicts = make([]patterns.Verdict, len(open))
	p.progress.Level, p.progress.Candidates = level, p.progress.Candidates+len(open)
	for done := 0; done < len(open) && p.stopped == nil; {
		batch := open[done:min(done+p.batchSize, len(open))]
		answers, err := p.checkBatch(ctx, batch)
		if err == nil {
			done += copy(verdicts[done:], answers)
			p.progress.Checked += len(batch)
			p.failures = 0
		} else if p.stopped == nil {
			done += p.retreat(len(batch), err)
		}
		if p.options.Progress != nil {
			p.options.Progress(p.progress)
		}
	}
	return verdicts, p.stopped != nil, cmp.Or(p.stopped, p.skipped)
}

func (p *oracle) checkBatch(ctx context.Context, batch [][]sparql.Triple) ([]patterns.Verdict, error) {
	rows, err := p.request(ctx, batchQuery(batch))
	if err != nil {
		return nil, err
	}
	return readBatch(rows, len(batch))
}

// retreat halves a batch that failed, and returns how many patterns to pass over.
func (p *oracle) retreat(size int, cause error) (skipped int) {
	if p.failures++; p.failures == maxFailures {
		p.stopped = cause
	}
	if size > 1 {
		p.batchSize = size / 2
		return 0
	}
	p.skipped = cmp.Or(p.skipped, fmt.Errorf("a pattern could not be checked: %w", cause))
	// It may be this pattern that the backend cannot take, not the batch's size.
	p.batchSize = firstBatchSize / 4
	return 1
}
