package console

import (
	"context"
	"html/template"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/render"
)

type period struct {
	Key, Name string
	length    time.Duration
}

func periods() []period {
	return []period{{"15m", "15 minutes", 15 * time.Minute}, {"1h", "hour", time.Hour}, {"24h", "24 hours", 24 * time.Hour}, {"7d", "7 days", 7 * 24 * time.Hour}}
}

// reading is a report on the capture, which is Complete unless the time for it ran out.
type reading struct {
	*mine.Report
	Complete bool
	expires  time.Time
}

// reportCache also lets only one request at a time read the capture.
type reportCache struct {
	mu       sync.Mutex
	readings map[string]reading
}

// read keeps a costly report for longer, so that open pages take a tenth of a core at most for each period.
func (c *Console) read(ctx context.Context, p period) (reading, error) {
	const budget, top, restFactor = 3 * time.Second, 10, 10
	cache := &c.reports
	cache.mu.Lock()
	defer cache.mu.Unlock()
	began := time.Now()
	if kept := cache.readings[p.Key]; began.Before(kept.expires) {
		return kept, nil
	}
	miner := mine.New(mine.Options{Since: began.Add(-p.length), Top: top, WholeExamples: true})
	complete, err := c.system.ReadTraffic(ctx, miner, began.Add(-p.length), budget)
	if err != nil {
		return reading{}, err
	}
	if cache.readings == nil {
		cache.readings = map[string]reading{}
	}
	report := miner.Report()
	cache.readings[p.Key] = reading{report, complete, time.Now().Add(restFactor * time.Since(began))}
	return cache.readings[p.Key], nil
}

type trafficView struct {
	reading
	Period         period
	Periods        []period
	Charts         []template.HTML
	Frequent, Slow []shapeRow
	Lifted         []liftedBGP
	Remarks        []string
	CacheHits      int64
}

type shapeRow struct {
	mine.Shape
	// Gist is the example on one line, without its prefixes.
	Gist string
}

type liftedBGP struct {
	Count   int64
	Picture template.HTML
}

// Traffic reports on the captured requests of the last "period". It is for administrators only.
func (c *Console) Traffic(ctx context.Context, r Request) ([]byte, error) {
	const usual = 1
	view := trafficView{Periods: periods(), Period: periods()[usual]}
	if i := slices.IndexFunc(view.Periods, func(p period) bool { return p.Key == r.Params.Get("period") }); i >= 0 {
		view.Period = view.Periods[i]
	}
	if c.config.Capture.Enabled {
		var err error
		if view.reading, err = c.read(ctx, view.Period); err != nil {
			return nil, err
		}
		view.fill(c.survey().names)
	}
	return execute(c, "traffic", view)
}

func (v *trafficView) fill(names names) {
	v.Charts = []template.HTML{render.RequestsChart(v.Timeline), render.LatencyChart(v.Timeline)}
	v.Frequent, v.Slow = shapeRows(v.Shapes, names), shapeRows(v.SlowShapes, names)
	for _, b := range v.BGPs {
		if b.Source == mine.FromLIFT {
			v.Lifted = append(v.Lifted, liftedBGP{b.Count, drawPattern(b.Triples, names)})
		}
	}
	// The page has its own words for why LIFT found nothing.
	v.Remarks = slices.DeleteFunc(slices.Clone(v.Notes), func(note string) bool { return v.Totals.Fragments == 0 && strings.Contains(note, "LIFT") })
	for _, outcome := range v.Cache {
		if outcome.Name == "hit" || outcome.Name == "shared" {
			v.CacheHits += outcome.Count
		}
	}
}

var blankSpace = regexp.MustCompile(`\s+`)

func shapeRows(shapes []mine.Shape, names names) (rows []shapeRow) {
	const longestGist = 200
	for _, shape := range shapes {
		gist := blankSpace.ReplaceAllString(names.brief(declaration.ReplaceAllString(shape.Example, "")), " ")
		rows = append(rows, shapeRow{shape, string(first([]rune(strings.TrimSpace(gist)), longestGist))})
	}
	return rows
}
