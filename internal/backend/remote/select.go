package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// maxHeld bounds the bytes of a response that are held back to see whether it reaches the row cap.
const maxHeld = 32 << 20

// errOtherDialect ends an attempt whose query was adapted for the wrong store.
var errOtherDialect = errors.New("the dialect has just been detected")

// Select implements backend.Backend.
func (c *Client) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	// Sixty random bits keep labels apart, also from those of other gateways.
	r := &rows{client: c, ctx: ctx, blankPrefix: "b" + rand.Text()[:12]}
	err := c.inDialect(ctx, query, func(adapted *sparql.Query) (options formats.ResultOptions, read func(*table) error) {
		r.query = adapted
		return r.optionsFor(adapted), r.begin
	})
	if err == nil && r.rowCap > 0 && r.table == nil {
		err = r.startPaging()
	}
	if err != nil {
		return nil, c.report(ctx, err)
	}
	if _, distinct := query.Pattern.(*sparql.Distinct); distinct && c.Dialect().Traits().RepeatsStrings {
		r.seen = map[rowDigest]struct{}{}
	}
	return r, nil
}

// Ask implements backend.Backend.
func (c *Client) Ask(ctx context.Context, query *sparql.Query) (answer bool, err error) {
	err = c.inDialect(ctx, query, func(*sparql.Query) (formats.ResultOptions, func(*table) error) {
		return formats.ResultOptions{Vars: []string{quirks.AskColumn}}, func(t *table) (err error) {
			defer t.response.Close()
			answer, err = t.boolean()
			return err
		}
	})
	if err != nil {
		return false, c.report(ctx, err)
	}
	return answer, nil
}

// inDialect sends query as the server needs it, and again if the response shows that it needs another form.
func (c *Client) inDialect(ctx context.Context, query *sparql.Query, prepare func(adapted *sparql.Query) (formats.ResultOptions, func(*table) error)) error {
	for {
		dialect := c.Dialect()
		if err := dialect.CheckLoad(query); err != nil {
			return &fault{failure: backend.Refused, err: err}
		}
		outdated := func() bool { return !dialect.RewritesLike(c.Dialect(), query) }
		adapted := dialect.Query(query)
		options, read := prepare(adapted)
		err := c.openTable(ctx, adapted, c.replicas, options, func(t *table) error {
			if outdated() {
				return errOtherDialect
			}
			return read(t)
		})
		if err == nil || !outdated() {
			return err
		}
	}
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
	if r.rowCap = t.response.RowCap; r.rowCap == 0 {
		r.rowCap = r.client.rowCap()
	}
	if limit := limitOf(r.query); r.rowCap == 0 || limit != sparql.NoLimit && limit <= int64(r.rowCap) {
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

func (r *rows) optionsFor(query *sparql.Query) formats.ResultOptions {
	options := formats.ResultOptions{BlankPrefix: r.blankPrefix}
	for _, name := range query.Vars() {
		options.Vars = append(options.Vars, string(name))
	}
	return options
}
