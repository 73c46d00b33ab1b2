package console

import (
	"context"
	"html/template"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/render"
)

type period struct {
	Key, Name string
	length    time.Duration
}

func periods() []period {
	return []period{{"15m", "15 minutes", 15 * time.Minute}, {"1h", "hour", time.Hour}, {"24h", "24 hours", 24 * time.Hour}, {"7d", "7 days", mine.LedgerSpan}}
}

const (
	// readingBudget bounds each of a page's two readings of the capture.
	readingBudget = 3 * time.Second
	// restFactor keeps a costly reading for longer, so that open pages take a tenth of a core at most for each.
	restFactor = 10
)

// excerpt is the start of a list.
type excerpt[T any] struct {
	Rows []T
	More int64
}

func excerptOf[T any](all []T) excerpt[T] {
	const top = 10
	return excerpt[T]{slices.Clone(first(all, top)), int64(max(0, len(all)-top))}
}

// lists is what mining the newest Requests of a period has found.
type lists struct {
	Requests, Fragments    int64
	Complete               bool
	Frequent, Slow, Costly excerpt[shapeRow]
	Errors                 excerpt[mine.Count]
	Lifted                 excerpt[mine.BGP]
	Backends               []mine.BackendUse
	Advice                 []mine.Advice
	Remarks                []string
	expires                time.Time
}

// reportCache also lets only one request at a time read the capture.
type reportCache struct {
	mu            sync.Mutex
	lists         map[string]*lists
	ledger        *mine.Ledger
	ledgerExpires time.Time
}

func (c *Console) totals(ctx context.Context, p period) (mine.Period, error) {
	cache, began := &c.reports, time.Now()
	if !began.Before(cache.ledgerExpires) {
		ledger, err := c.system.Ledger(ctx, readingBudget)
		if err != nil {
			return mine.Period{}, err
		}
		// Files are read only once, so there the work ends by itself.
		if cache.ledger = ledger; c.config.Cluster.Enabled() {
			cache.ledgerExpires = time.Now().Add(restFactor * time.Since(began))
		}
	}
	return cache.ledger.Period(time.Now(), p.length), nil
}

func (c *Console) mine(ctx context.Context, p period) (*lists, error) {
	cache, began := &c.reports, time.Now()
	if kept := cache.lists[p.Key]; kept != nil && began.Before(kept.expires) {
		return kept, nil
	}
	since := began.Add(-p.length).Truncate(time.Minute)
	miner := mine.New(mine.Options{Since: since, Top: math.MaxInt32, WholeExamples: true})
	complete, err := c.system.ReadTraffic(ctx, miner, since, readingBudget)
	if err != nil {
		return nil, err
	}
	r := miner.Report()
	found := &lists{
		Requests: r.Totals.Requests, Fragments: r.Totals.Fragments, Complete: complete, Backends: r.Backends, Advice: r.Advice,
		Frequent: c.shapeRows(r.Shapes), Slow: c.shapeRows(r.SlowShapes), Errors: excerptOf(r.Errors),
		Lifted: excerptOf(slices.DeleteFunc(r.BGPs, func(b mine.BGP) bool { return b.Source != mine.FromLIFT })),
		// The page has its own words for why LIFT found nothing.
		Remarks: slices.DeleteFunc(r.Notes, func(note string) bool { return r.Totals.Fragments == 0 && strings.Contains(note, "LIFT") }),
	}
	if r.CostMeasure == mine.ByBackendTime {
		found.Costly = c.shapeRows(r.CostlyShapes)
	}
	if found.expires = time.Now().Add(restFactor * time.Since(began)); cache.lists == nil {
		cache.lists = map[string]*lists{}
	}
	cache.lists[p.Key] = found
	return found, nil
}

type trafficView struct {
	// Lists is nil while capture is off.
	Lists   *lists
	Totals  mine.Period
	Period  period
	Periods []period
	Charts  []template.HTML
	Lifted  []liftedBGP
	Rules   []config.Rule
}

type shapeRow struct {
	mine.Shape
	// Gist is the example on one line, without its prefixes.
	Gist, Rule string
}

type liftedBGP struct {
	mine.BGP
	Picture template.HTML
}

// Traffic reports on the captured requests of the last "period". It is for administrators only.
func (c *Console) Traffic(ctx context.Context, r Request) (page []byte, err error) {
	const usual = 1
	view := trafficView{Periods: periods(), Period: periods()[usual], Rules: c.config.Rules}
	if i := slices.IndexFunc(view.Periods, func(p period) bool { return p.Key == r.Params.Get("period") }); i >= 0 {
		view.Period = view.Periods[i]
	}
	if !c.config.Capture.Enabled {
		return execute(c, "traffic", view)
	}
	c.reports.mu.Lock()
	defer c.reports.mu.Unlock()
	if view.Totals, err = c.totals(ctx, view.Period); err != nil {
		return nil, err
	}
	if view.Lists, err = c.mine(ctx, view.Period); err != nil {
		return nil, err
	}
	view.Charts = []template.HTML{render.RequestsChart(view.Totals.Timeline), render.LatencyChart(view.Totals.Timeline)}
	for _, b := range view.Lists.Lifted.Rows {
		view.Lifted = append(view.Lifted, liftedBGP{b, c.easel(r).pattern(b.Triples)})
	}
	return execute(c, "traffic", view)
}

var blankSpace = regexp.MustCompile(`\s+`)

func (c *Console) shapeRows(all []mine.Shape) excerpt[shapeRow] {
	const longestGist = 200
	shapes, names := excerptOf(all), c.survey().names
	rows := excerpt[shapeRow]{More: shapes.More}
	for _, shape := range shapes.Rows {
		gist := blankSpace.ReplaceAllString(names.brief(declaration.ReplaceAllString(shape.Example, "")), " ")
		rows.Rows = append(rows.Rows, shapeRow{shape, string(first([]rune(strings.TrimSpace(gist)), longestGist)), c.config.RuleFor(shape.Shape).String()})
	}
	return rows
}
