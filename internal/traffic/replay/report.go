package replay

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// Verdict is what became of one query.
type Verdict string

// The verdicts. Answered and Failed are the only ones without a reference.
const (
	Different       Verdict = "different"
	Failed          Verdict = "failed"
	ReferenceFailed Verdict = "reference failed"
	BothFailed      Verdict = "both failed"
	// Respelt has the same values, written differently.
	Respelt Verdict = "respelt"
	// Varying differs in a way that right answers may.
	Varying  Verdict = "may vary"
	Same     Verdict = "same"
	Answered Verdict = "answered"
)

// Verdicts has the gravest first.
func Verdicts() []Verdict {
	return []Verdict{Different, Failed, ReferenceFailed, BothFailed, Respelt, Varying, Same, Answered}
}

func (v Verdict) rank() int { return slices.Index(Verdicts(), v) }

// Report is the outcome of a replay.
type Report struct {
	Version  int  `json:"version"`
	Compared bool `json:"compared"`
	Totals
	// Shapes has the gravest first, and then those that took longest.
	Shapes []Shape `json:"shapes"`
}

// Totals counts queries by verdict, and records that were not sent by the reason.
type Totals struct {
	Counts
	Skipped map[string]int64 `json:"skipped"`
}

// Counts sums up some queries.
type Counts struct {
	Sent     int64             `json:"sent"`
	Verdicts map[Verdict]int64 `json:"verdicts"`
	// To and Against are the endpoints' total times, in milliseconds.
	To      float64 `json:"to_ms"`
	Against float64 `json:"against_ms"`
}

// Shape sums up the queries of one shape. Example is the first that had the Gravest verdict, which Detail explains.
type Shape struct {
	Shape string `json:"shape"`
	Counts
	Gravest Verdict `json:"gravest"`
	Example string  `json:"example"`
	Detail  string  `json:"detail,omitempty"`
}

type outcome struct {
	verdict Verdict
	detail  string
	times   [2]time.Duration
}

func (c *Counts) add(o outcome) {
	if c.Verdicts == nil {
		c.Verdicts = map[Verdict]int64{}
	}
	c.Verdicts[o.verdict]++
	c.Sent, c.To, c.Against = c.Sent+1, c.To+1000*o.times[0].Seconds(), c.Against+1000*o.times[1].Seconds()
}

// Broken counts the queries that moving from the reference to the endpoint under test would break.
func (c Counts) Broken() int64 { return c.Verdicts[Different] + c.Verdicts[Failed] }

func (p *Player) skip(reason string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.totals.Skipped == nil {
		p.totals.Skipped = map[string]int64{}
	}
	p.totals.Skipped[reason]++
}

// count puts further shapes together once there are many, and keeps room for those that break.
func (p *Player) count(key, text string, o outcome) {
	const mostShapes, mostExampleBytes = 2000, 8 << 10
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.totals.add(o)
	if room := mostShapes; p.shapes[key] == nil {
		if o.verdict == Different || o.verdict == Failed {
			room *= 2
		}
		if len(p.shapes) >= room {
			key = "others"
		}
	}
	s := p.shapes[key]
	if s == nil {
		s = &Shape{Shape: strings.Clone(key)}
		p.shapes[s.Shape] = s
	}
	if s.add(o); s.Sent == 1 || o.verdict.rank() < s.Gravest.rank() {
		s.Gravest, s.Detail, s.Example = o.verdict, o.detail, strings.Clone(strings.ToValidUTF8(text[:min(len(text), mostExampleBytes)], ""))
	}
}

// Report waits for the queries that are under way. Call it last.
func (p *Player) Report() *Report {
	_ = p.running.Wait() // Failures are verdicts.
	p.client.CloseIdleConnections()
	r := &Report{Version: 1, Compared: p.options.Against.URL != "", Totals: p.totals, Shapes: []Shape{}}
	for _, s := range p.shapes {
		r.Shapes = append(r.Shapes, *s)
	}
	slices.SortFunc(r.Shapes, func(a, b Shape) int {
		return cmp.Or(a.Gravest.rank()-b.Gravest.rank(), cmp.Compare(b.To, a.To), cmp.Compare(a.Shape, b.Shape))
	})
	return r
}
