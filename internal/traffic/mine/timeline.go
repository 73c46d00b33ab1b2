package mine

import (
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

const maxPoints = 120

// timeline counts requests in steps that grow with the span of the log.
type timeline struct {
	from, to time.Time
	step     int64
	// steps is keyed by the second at which each starts.
	steps map[int64]*stepCounts
}

type stepCounts struct {
	requests, errors, cached int64
	latency                  histogram
}

func (c *stepCounts) add(r *capture.Record) {
	c.requests++
	if failed(r) {
		c.errors++
	}
	if r.Cache == "hit" || r.Cache == "shared" {
		c.cached++
	}
	c.latency.add(r.Duration)
}

func (c *stepCounts) merge(other *stepCounts) {
	c.requests, c.errors, c.cached = c.requests+other.requests, c.errors+other.errors, c.cached+other.cached
	c.latency.merge(&other.latency)
}

func (c *stepCounts) point(start int64) Point {
	return Point{time.Unix(start, 0).UTC(), c.requests, c.errors, c.latency.summary()}
}

func (t *timeline) add(r *capture.Record) {
	when := r.Time
	if t.steps == nil {
		*t = timeline{when, when, 1, map[int64]*stepCounts{}}
	}
	if when.Before(t.from) {
		t.from = when
	} else if when.After(t.to) {
		t.to = when
	}
	for !t.fits() {
		t.coarsen()
	}
	t.at(when.Unix()).add(r)
}

func (t *timeline) start(second int64) int64 { return second - (second%t.step+t.step)%t.step }

func (t *timeline) at(second int64) *stepCounts {
	start := t.start(second)
	if t.steps[start] == nil {
		t.steps[start] = new(stepCounts)
	}
	return t.steps[start]
}

func (t *timeline) coarsen() {
	fine := t.steps
	t.step, t.steps = nextStep(t.step), map[int64]*stepCounts{}
	for start, counts := range fine {
		t.at(start).merge(counts)
	}
}

// nextStep returns a multiple of step, so that steps merge without being split.
func nextStep(step int64) int64 {
	const minute, hour, day = 60, 3600, 86400
	for _, next := range [...]int64{5, 15, minute, 5 * minute, 15 * minute, hour, 3 * hour, 6 * hour, day, 7 * day} {
		if next > step {
			return next
		}
	}
	return 2 * step
}

func (t *timeline) report() Timeline {
	report := Timeline{StepSeconds: t.step, Points: []Point{}}
	if t.steps == nil {
		return report
	}
	for start := t.start(t.from.Unix()); start <= t.to.Unix(); start += t.step {
		report.Points = append(report.Points, t.at(start).point(start))
	}
	return report
}

func (t *timeline) fits() bool {
	return (t.start(t.to.Unix())-t.start(t.from.Unix()))/t.step < maxPoints
}
