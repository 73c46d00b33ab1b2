package remote

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// maxHeld bounds the bytes of a response that are held back to see whether it reaches the row cap.
const maxHeld = 32 << 20

// Select implements backend.Backend.
func (c *Client) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	// Sixty random bits keep labels apart, also from those of other gateways.
	r := &rows{client: c, ctx: ctx, blankPrefix: "b" + rand.Text()[:12]}
	err := c.adapting(ctx, query, func(adapted *quirks.Adapted) (formats.ResultOptions, func(*table) error) {
		r.Adapted = adapted
		return optionsFor(adapted.Query, r.blankPrefix), r.begin
	})
	if err == nil && r.rowCap > 0 && r.table == nil {
		backend.MeterOf(ctx).Bill().Charge(backend.Cost{Backend: c.Name(), RowCap: int64(r.rowCap)})
		err = r.startPaging()
	}
	if err != nil {
		r.Close()
		return nil, c.report(ctx, err)
	}
	if _, distinct := query.Pattern.(*sparql.Distinct); distinct && c.Dialect().Traits().RepeatsStrings {
		r.seen = map[rowDigest]struct{}{}
	}
	return r, nil
}

// Ask implements backend.Backend.
func (c *Client) Ask(ctx context.Context, query *sparql.Query) (answer bool, err error) {
	err = c.adapting(ctx, query, func(*quirks.Adapted) (formats.ResultOptions, func(*table) error) {
		return formats.ResultOptions{Vars: []string{quirks.AskColumn}}, func(t *table) (err error) {
			defer t.response.Close()
			answer, err = t.boolean()
			return err
		}
	})
	return answer && err == nil, c.report(ctx, err)
}

// limitOf returns the LIMIT of a query, or sparql.NoLimit.
func limitOf(query *sparql.Query) int64 {
	if slice, ok := query.Pattern.(*sparql.Slice); ok {
		return slice.Limit
	}
	return sparql.NoLimit
}

// begin takes the first response. If that may be cut by a row cap, its rows are
// held back until it is clear whether to give them or to start again in pages.
func (r *rows) begin(t *table) error {
	if err := t.checkColumns(); err != nil {
		return err
	}
	r.table, r.replica, r.held, r.count = t, t.response.replica, nil, 0
	r.page.Release(r.ctx)
	if r.rowCap = t.response.RowCap; r.rowCap == 0 {
		r.rowCap = r.client.rowCap()
	}
	if limit := limitOf(r.Query); r.rowCap == 0 || limit != sparql.NoLimit && limit <= int64(r.rowCap) {
		r.rowCap = 0
		return nil
	}
	for r.count <= r.rowCap && t.response.decoded < maxHeld {
		row, err := t.next()
		if isEnd(err) {
			break
		}
		if err != nil {
			return err
		}
		if err := r.page.TakeRow(r.ctx, row); err != nil {
			return err
		}
		r.held, r.count = append(r.held, slices.Clone(row)), r.count+1
	}
	if r.count == r.rowCap || t.response.RowCap > 0 && t.response.decoded >= maxHeld {
		t.response.Close()
		if r.table = nil; r.count != r.rowCap {
			r.held = nil
		}
	}
	return nil
}

// adapting sends query as the server needs it, and again if a refusal shows that it needs another form.
func (c *Client) adapting(ctx context.Context, query *sparql.Query, prepare func(*quirks.Adapted) (formats.ResultOptions, func(*table) error)) error {
	if err := c.examineOnce(ctx); err != nil {
		return err
	}
	for {
		profile := c.Profile()
		if err := profile.Dialect.CheckLoad(query); err != nil {
			return &fault{failure: backend.Refused, err: err}
		}
		setting := quirks.Setting{Rough: backend.IsRough(ctx)}
		if c.dataset != "" && query.Dataset == nil && profile.Dialect.Traits().ShowsAllGraphs {
			setting.Graphs = append([]string{}, c.options.NamedGraphs...)
		}
		adapted := profile.Adapt(query, setting)
		options, read := prepare(adapted)
		if err := c.openTable(ctx, c.requestFor(adapted.Query, profile), c.replicas, options, read); err == nil || profile.NoGraphs || !c.Profile().NoGraphs {
			return err
		}
	}
}

func optionsFor(query *sparql.Query, blankPrefix string) formats.ResultOptions {
	options := formats.ResultOptions{BlankPrefix: blankPrefix}
	for _, name := range query.Vars() {
		options.Vars = append(options.Vars, string(name))
	}
	return options
}
