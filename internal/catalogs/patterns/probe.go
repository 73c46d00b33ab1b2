package patterns

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

type verdict uint8

const (
	unchecked verdict = iota
	unmatched
	matched
)

const (
	firstBatchSize = 48
	// maxFailures in a row is enough to halve a batch down to one pattern, and
	// to try a few of those.
	maxFailures = 8
	// maxTimeouts is lower, and never starts afresh: each cost the backend dearly.
	maxTimeouts = 3
)

// prober puts questions to the backend, within the budgets.
type prober struct {
	source     backend.Backend
	options    Options
	vocabulary vocabulary
	progress   Progress
	batchSize  int
	failures   int
	timeouts   int
	// stopped is why no more requests are made; shortfall is that, or else the
	// first reason why something was left undecided.
	stopped, shortfall error
}

func (p *prober) stop(cause error) { p.stopped, p.shortfall = cause, cause }

func (p *prober) fallShort(cause error) { p.shortfall = cmp.Or(p.shortfall, cause) }

// request runs one query. It sets stopped if no other should follow.
func (p *prober) request(ctx context.Context, query *sparql.Query) ([][]rdf.Term, error) {
	if err := p.admit(ctx); err != nil {
		p.stop(cmp.Or(context.Cause(ctx), err))
		return nil, p.stopped
	}
	p.progress.Requests++
	rows, err := backend.All(ctx, p.source, query)
	if err == nil {
		return rows, nil
	}
	if ctx.Err() != nil {
		p.stop(context.Cause(ctx))
	} else if failure, ok := errors.AsType[*backend.Error](err); ok {
		if failure.Failure == backend.TimedOut {
			p.timeouts++
		}
		if failure.Failure == backend.Unavailable || p.timeouts == maxTimeouts {
			p.stop(err)
		}
	}
	return nil, cmp.Or(p.stopped, err)
}

func (p *prober) admit(ctx context.Context) error {
	switch {
	case p.progress.Requests >= p.options.MaxRequests:
		return errRequestBudget
	case p.options.Wait != nil && ctx.Err() == nil:
		return p.options.Wait(ctx)
	}
	return ctx.Err()
}

// check asks which patterns match, many to a request.
func (p *prober) check(ctx context.Context, patterns []pattern) []verdict {
	verdicts := make([]verdict, len(patterns))
	p.progress.Candidates += len(patterns)
	for done := 0; done < len(patterns) && p.stopped == nil; {
		batch := patterns[done:min(done+p.batchSize, len(patterns))]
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
	return verdicts
}

func (p *prober) checkBatch(ctx context.Context, batch []pattern) ([]verdict, error) {
	rows, err := p.request(ctx, batchQuery(&p.vocabulary, batch))
	if err != nil {
		return nil, err
	}
	return readBatch(rows, len(batch))
}

// retreat halves a batch that failed, and returns how many patterns to pass over.
func (p *prober) retreat(size int, cause error) (skipped int) {
	if p.failures++; p.failures == maxFailures {
		p.stop(cause)
	}
	if size > 1 {
		p.batchSize = size / 2
		return 0
	}
	p.fallShort(fmt.Errorf("a pattern could not be checked: %w", cause))
	// It may be this pattern that the backend cannot take, not the batch's size.
	p.batchSize = firstBatchSize / 4
	return 1
}

// listSymbols takes predicates and classes in turns, so that both are covered
// under a small budget. It leaves out rdf:type as an edge to a variable class:
// joins on a class are quadratic for the backend, and are seldom absent.
func (p *prober) listSymbols(ctx context.Context) ([]symbol, error) {
	predicates, err := p.list(ctx, p.options.Predicates, predicatesQuery())
	if err != nil {
		return nil, err
	}
	classes, err := p.list(ctx, p.options.Classes, classesQuery())
	if err != nil {
		return nil, err
	}
	var symbols []symbol
	for i := range max(len(predicates), len(classes)) {
		if i < len(predicates) && predicates[i] != rdf.Type {
			symbols = append(symbols, symbol{predicates[i], false})
		}
		if i < len(classes) {
			symbols = append(symbols, symbol{classes[i], true})
		}
	}
	return symbols, nil
}

func (p *prober) list(ctx context.Context, known []string, query *sparql.Query) ([]string, error) {
	if known != nil {
		return known, nil
	}
	rows, err := p.request(ctx, query)
	var iris []string
	for _, row := range rows {
		if row[0].IsIRI() {
			iris = append(iris, row[0].Value())
		}
	}
	return iris, err
}
