package endpoint

import (
	"context"
	"crypto/rand"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

type rows struct{ *table }

// Select implements backend.Backend.
func (c *Client) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	options := formats.ResultOptions{BlankPrefix: rand.Text()}
	for _, name := range query.Vars() {
		options.Vars = append(options.Vars, string(name))
	}
	var result rows
	err := c.openTable(ctx, query, c.replicas, options, func(t *table) error {
		if t.response.RowCap > 0 {
			return failf(backend.Capped, "the result was cut at %d rows", t.response.RowCap)
		}
		result.table = t
		return nil
	})
	if err != nil {
		return nil, c.report(ctx, err)
	}
	return result, nil
}

func (r rows) Next() ([]rdf.Term, error) {
	row, err := r.next()
	if err != nil && !isEnd(err) {
		err = r.response.client.report(r.response.ctx, err)
	}
	return row, err
}

func (r rows) Close() { r.response.Close() }

// Ask implements backend.Backend.
func (c *Client) Ask(ctx context.Context, query *sparql.Query) (answer bool, err error) {
	err = c.openTable(ctx, query, c.replicas, formats.ResultOptions{}, func(t *table) error {
		defer t.response.Close()
		answer, _ = t.reader.Boolean()
		answer = answer || t.hasAhead
		return nil
	})
	if err != nil {
		return false, c.report(ctx, err)
	}
	return answer, nil
}
