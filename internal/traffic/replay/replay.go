// Package replay sends logged queries again, and compares two endpoints' answers and times.
package replay

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// Options steer a replay.
type Options struct {
	// To is the endpoint under test. Against, if set, gives the answers to compare with.
	To, Against Endpoint
	// Concurrency bounds the queries under way.
	Concurrency int
	// Speed is how many times as fast as they were logged queries are sent. Zero is flat out.
	Speed   float64
	Timeout time.Duration
}

// Endpoint is a URL with the headers that its requests get.
type Endpoint struct {
	URL    string
	Header http.Header
}

// Player replays any number of logs, in memory that does not grow with them.
type Player struct {
	options Options
	client  *http.Client
	running errgroup.Group
	// first is the time of the first record, which was sent at began.
	first, began time.Time

	mutex  sync.Mutex
	totals Totals
	shapes map[string]*Shape
}

// New returns a Player that has sent nothing.
func New(options Options) *Player {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost, transport.MaxIdleConns = 2*options.Concurrency, 0
	p := &Player{options: options, client: &http.Client{Transport: transport, Timeout: options.Timeout}, shapes: map[string]*Shape{}}
	p.running.SetLimit(options.Concurrency)
	return p
}

// Play sends the queries of one log. It fails if that cannot be read to its end.
func (p *Player) Play(ctx context.Context, records capture.Records) error {
	for record, err := range records {
		if _, unreadable := errors.AsType[*capture.UnreadableError](err); err != nil && !unreadable {
			return err
		}
		if reason := reasonToSkip(record); reason != "" {
			p.skip(reason)
			continue
		}
		if err := p.await(ctx, record.Time); err != nil {
			return err
		}
		p.running.Go(func() error {
			p.play(ctx, record)
			return nil
		})
	}
	return nil
}

func reasonToSkip(r *capture.Record) string {
	switch {
	case r == nil:
		return "unreadable"
	case r.Operation == capture.Update, rawtext.MayUpdate(r.Query):
		return "update"
	case r.Query == "":
		return "no query"
	case r.Truncated:
		return "cut short"
	}
	return ""
}

func (p *Player) await(ctx context.Context, logged time.Time) error {
	// A log that goes far back, as the next of several may, starts the clock again.
	if p.began.IsZero() || logged.Before(p.first.Add(-time.Minute)) {
		p.first, p.began = logged, time.Now()
	}
	if p.options.Speed > 0 {
		select {
		case <-time.After(time.Until(p.began.Add(time.Duration(float64(logged.Sub(p.first)) / p.options.Speed)))):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (p *Player) play(ctx context.Context, record *capture.Record) {
	q := readQuery(record.Query)
	got := p.ask(ctx, p.options.To, q)
	result := outcome{verdict: Answered, times: [2]time.Duration{got.took}}
	if p.options.Against.URL != "" {
		want := p.ask(ctx, p.options.Against, q)
		result.verdict, result.detail = q.compare(got, want)
		// Data that changes, or a store that varies, would differ from itself too.
		if result.times[1] = want.took; result.verdict == Different {
			if again, _ := q.compare(p.ask(ctx, p.options.Against, q), want); again == Different {
				result.verdict, result.detail = Varying, "the reference gave two different answers"
			}
		}
	} else if got.err != nil {
		result.verdict, result.detail = Failed, got.err.Error()
	}
	if ctx.Err() == nil {
		p.count(cmp.Or(record.Shape, q.shape), record.Query, result)
	}
}
