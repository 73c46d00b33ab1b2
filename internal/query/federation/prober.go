package federation

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// mostInProbe bounds the questions that share a request.
	mostInProbe = 24
	// asksAtOnce bounds the requests to a backend that takes one question at a time.
	asksAtOnce = 4
	// backOff is how long a backend is spared counts of a kind that it has refused, or not finished in time.
	backOff = 15 * time.Minute
)

// prober asks backends whether patterns have matches, and remembers it for a while.
type prober struct {
	ttl      time.Duration
	outcomes *boundedCache[probeOutcome]
	flights  singleflight.Group
}

// question asks for the matches of a pattern.
type question struct {
	body     sparql.Pattern
	selector backend.Selector
	// ends names subject and object, unless they are constants.
	ends [2]sparql.Var
	// most, if positive, is how far to count. Otherwise an ASK will do.
	most int64
}

type probeOutcome struct {
	// answered is false if the backend failed, which proves nothing. Unless counted, rows is 0 or 1.
	answered, counted bool
	rows              int64
	// examples holds a subject and an object, where they are IRIs.
	examples [2]string
	asked    time.Time
}

// inquiry puts one query's questions to one backend.
type inquiry struct {
	*prober
	source    backend.Backend
	version   uint64
	notBefore time.Time
	// fresh bypasses all that is remembered.
	fresh bool
}

func (in inquiry) keyOf(q question) string {
	return fmt.Sprintf("%d %q %d %v", in.version, in.source.Name(), q.most, build.Ask(q.body))
}

func (in inquiry) answer(ctx context.Context, probes []*probe) {
	waiting := map[string][]*probe{}
	for _, p := range probes {
		key := in.keyOf(p.question)
		if outcome, found := in.outcomes.get(key); found && !in.fresh && !outcome.asked.Before(in.notBefore) {
			p.outcome = outcome
		} else {
			waiting[key] = append(waiting[key], p)
		}
	}
	for keys := range slices.Chunk(slices.Sorted(maps.Keys(waiting)), mostInProbe) {
		questions := make([]question, len(keys))
		for i, key := range keys {
			questions[i] = waiting[key][0].question
		}
		for i, outcome := range in.share(ctx, keys, questions) {
			for _, p := range waiting[keys[i]] {
				p.outcome = outcome
			}
		}
	}
}

// share lets queries that have the same questions at once wait for one request.
func (in inquiry) share(ctx context.Context, keys []string, questions []question) []probeOutcome {
	if in.fresh {
		return in.ask(ctx, questions)
	}
	shared, _, _ := in.flights.Do(strings.Join(keys, "\n"), func() (any, error) {
		outcomes := in.ask(ctx, questions)
		for i, outcome := range outcomes {
			if outcome.answered {
				in.outcomes.set(keys[i], outcome, int64(len(keys[i])+len(outcome.examples[0])+len(outcome.examples[1]))+192, in.lifeOf(questions[i], outcome)-time.Since(outcome.asked))
			}
		}
		return outcomes, nil
	})
	if outcomes := shared.([]probeOutcome); !outcomes[0].asked.Before(in.notBefore) {
		return outcomes
	}
	return in.ask(ctx, questions)
}

// ask takes questions that all count equally far.
func (in inquiry) ask(ctx context.Context, questions []question) []probeOutcome {
	outcomes, most := slices.Repeat([]probeOutcome{{asked: time.Now()}}, len(questions)), questions[0].most
	spare := fmt.Sprintf("spare %q %d", in.source.Name(), most)
	if _, spared := in.outcomes.get(spare); most > 0 && !spared {
		err := guarded(func() error { return in.count(ctx, questions, outcomes) })
		failure, _ := errors.AsType[*backend.Error](err)
		if errors.Is(err, context.Canceled) || errors.As(err, new(*backend.LimitError)) || failure != nil && failure.Failure == backend.Unavailable && !failure.Crashed() {
			return outcomes
		}
		if err != nil {
			in.outcomes.set(spare, probeOutcome{}, int64(len(spare))+192, backOff)
		}
	}
	var group errgroup.Group
	group.SetLimit(asksAtOnce)
	for i, q := range questions {
		// A search for an exception costs as much by ASK, and gives no example.
		if !outcomes[i].answered && most != 1 {
			group.Go(func() error {
				return guarded(func() error {
					matches, err := in.source.Ask(ctx, build.Ask(q.body))
					if outcomes[i].answered = err == nil; matches {
						outcomes[i].rows = 1
					}
					return err
				})
			})
		}
	}
	_ = group.Wait() // The outcomes say what failed.
	return outcomes
}

// guarded keeps a panic from ending the process. The query itself will meet it again and fail alone.
func guarded(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return work()
}

// count gets a row for each question, so that an answer that was silently cut proves nothing.
func (in inquiry) count(ctx context.Context, questions []question, outcomes []probeOutcome) error {
	if fragments := in.source.Capabilities().Fragments; fragments != nil {
		return measureFragments(ctx, fragments, questions, outcomes)
	}
	columns := []sparql.Var{"question", "count", "subject", "object"}
	branches := make([]sparql.Pattern, len(questions))
	for i, q := range questions {
		group, selected := &sparql.Group{Aggregates: []sparql.Aggregate{{Var: "count", Func: "COUNT"}}}, []sparql.Var{"question", "count"}
		for at, v := range q.ends {
			if v != "" {
				group.Aggregates, selected = append(group.Aggregates, sparql.Aggregate{Var: columns[2+at], Func: "SAMPLE", Expr: v}), append(selected, columns[2+at])
			}
		}
		group.Input = build.First(q.most, q.body, sparql.InScope(q.body)...)
		branches[i] = &sparql.Project{Input: &sparql.Extend{Input: group, Var: "question", Expr: build.Integer(i)}, Vars: selected}
	}
	rows, err := backend.All(ctx, in.source, build.Select(build.Union(branches...), columns...))
	if err != nil {
		return err
	}
	for _, row := range rows {
		i, badNumber := strconv.Atoi(row[0].Value())
		count, badCount := strconv.ParseInt(row[1].Value(), 10, 64)
		if badNumber != nil || badCount != nil || i < 0 || i >= len(outcomes) || count < 0 {
			return errors.New("a row is not a count")
		}
		outcomes[i].answered, outcomes[i].counted, outcomes[i].rows = true, true, count
		for at, example := range row[2:] {
			if example.IsIRI() {
				outcomes[i].examples[at] = example.Value()
			}
		}
	}
	return nil
}

// lifeOf is long for what can only make a plan slower, and longer than ttl for a proof that has read all matches.
func (p *prober) lifeOf(q question, outcome probeOutcome) time.Duration {
	const estimates, proofs = 60, 12
	switch {
	case outcome.rows > 0:
		return estimates * p.ttl
	case outcome.answered && q.most == 1:
		return proofs * p.ttl
	}
	return p.ttl
}

// measureFragments takes the counts that first pages state. Counting would read them all.
func measureFragments(ctx context.Context, source backend.Fragments, questions []question, outcomes []probeOutcome) error {
	var group errgroup.Group
	group.SetLimit(asksAtOnce)
	for i, q := range questions {
		group.Go(func() error {
			return guarded(func() error {
				extent, err := source.Extent(ctx, q.selector)
				outcomes[i].answered, outcomes[i].counted, outcomes[i].rows = err == nil, err == nil, extent.Quads
				return err
			})
		})
	}
	return group.Wait()
}
