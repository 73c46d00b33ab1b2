package engine

import (
	"cmp"
	"slices"
)

// A subquery of which few rows may be read is asked for few. If more are wanted it is asked
// again for more, since only a sort would let it go on where it stopped.
const (
	firstStep, stepGrowth, largestStep = 128, 8, 10_000
	// fewestStepped is the answer that is cheaper to fetch whole.
	fewestStepped = 1000
)

// stepper keeps a gather from giving a row again that an earlier step gave.
type stepper struct {
	// limited holds the requests of this step that have a limit.
	limited map[*request]*partial
	// numbers numbers the rows that such requests have had.
	numbers *rowSet
	// given counts the copies of a row that earlier steps had, and seen those of this step.
	given, seen map[sourceRow]int
}

type sourceRow struct{ source, number int }

// partial is a response that may stop short of the answer. Its rows with blank nodes
// are held back, since the next response would have them under other labels.
type partial struct {
	rows   int
	blanks []arrival
}

// stepOf keeps a number of rows to the size of a chunk.
func (r *run) stepOf(rows int) int { return min(rows, cmp.Or(r.budget.ChunkRows, rows)) }

// startSmall puts limits on requests, if it is likely that few of their rows will be read.
func (g *gather) startSmall(requests []*request) {
	if demand := g.hint.demand; demand == 0 || demand > largestStep/stepGrowth || g.Limit > 0 || g.Group != nil || len(g.Vars) == 0 {
		return
	}
	for _, q := range requests {
		if source := g.Sources[q.source]; source.Counted && source.Rows <= float64(g.scope.stepOf(fewestStepped)) {
			continue
		}
		q.limit = max(stepGrowth*g.hint.demand, firstStep)/len(requests) + firstStep/stepGrowth
		if q.keys != nil {
			q.limit += 4 * len(q.keys.Rows)
		}
		if q.limit = g.scope.stepOf(q.limit); g.steps == nil {
			g.steps = &stepper{limited: map[*request]*partial{}, numbers: newRowSet(g.slots), given: map[sourceRow]int{}, seen: map[sourceRow]int{}}
		}
		g.steps.limited[q] = &partial{}
	}
}

// fresh returns the arrivals that can be used now.
func (t *stepper) fresh(arrivals []arrival) []arrival {
	return slices.DeleteFunc(arrivals, func(a arrival) bool {
		part := t.limited[a.request]
		if part != nil {
			part.rows++
		}
		if a.row.hasBlank(t.numbers.slots) {
			if part != nil {
				part.blanks = append(part.blanks, a)
			}
			return part != nil
		}
		number, known := t.numbers.find(a.row)
		if !known && part == nil {
			return false
		}
		if !known {
			number, _ = t.numbers.number(a.row)
		}
		key := sourceRow{a.request.source, number}
		t.seen[key]++
		return t.seen[key] <= t.given[key]
	})
}

// next ends a step. It returns what was held back from whole answers, and the requests for the others.
func (t *stepper) next() (held []arrival, again []*request) {
	for key, copies := range t.seen {
		t.given[key] = max(t.given[key], copies)
	}
	clear(t.seen)
	ended := t.limited
	t.limited = map[*request]*partial{}
	for q, part := range ended {
		if part.rows < q.limit {
			held = append(held, part.blanks...)
			continue
		}
		larger := *q
		if larger.limit *= stepGrowth; larger.limit > largestStep {
			larger.limit = 0
		} else {
			t.limited[&larger] = &partial{}
		}
		again = append(again, &larger)
	}
	return held, again
}

// readSteps receives all rows of a gather's requests.
func (g *gather) readSteps(emit emitter) error {
	for {
		err := g.fetch.each(func(arrivals []arrival) error {
			if g.steps != nil {
				arrivals = g.steps.fresh(arrivals)
				if err := g.memory.hold(g.steps.numbers.takeGrowth()); err != nil {
					return err
				}
			}
			return g.receive(arrivals, emit)
		})
		if err != nil || g.steps == nil {
			return err
		}
		held, again := g.steps.next()
		if err := g.receive(held, emit); err != nil || len(again) == 0 {
			return err
		}
		g.fetch = g.scope.startFetch(g.Remote, g.slots, again)
	}
}
