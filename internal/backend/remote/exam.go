package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/paging"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Examine tests the backend anew. Select and Ask do so once, before their first query.
func (c *Client) Examine(ctx context.Context) error {
	return c.report(ctx, c.alone(ctx, func() error { return c.examine(ctx) }))
}

func (c *Client) examineOnce(ctx context.Context) error {
	if c.examined.Load() {
		return nil
	}
	// Those who wait share a failure, so that they do not take turns at a backend that is down.
	failures := c.examFailure.Load()
	return c.alone(ctx, func() error {
		if latest := c.examFailure.Load(); c.examined.Load() {
			return nil
		} else if latest != failures && !c.options.ForwardAuthorization {
			return latest
		}
		return c.examine(ctx)
	})
}

func (c *Client) alone(ctx context.Context, work func() error) error {
	select {
	case c.examining <- struct{}{}:
		defer func() { <-c.examining }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *Client) examine(ctx context.Context) error {
	var found quirks.Profile
	ctx = backend.Unmetered(ctx)
	for _, test := range []func(context.Context, *quirks.Profile) error{c.examineTerms, c.examineRows, c.examineGraphs, c.examineBuiltins} {
		if err := test(ctx, &found); err != nil {
			if f, ok := errors.AsType[*fault](err); ok && ctx.Err() == nil {
				c.examFailure.Store(f)
			}
			return err
		}
	}
	c.learn(func(known *quirks.Profile) {
		if found.NoGraphs, found.Triples = known.NoGraphs, known.Triples; found.RowCap == 0 && known.RowCap > found.Uncapped {
			found.RowCap = known.RowCap
		}
		*known = found
	})
	c.examined.Store(true)
	return nil
}

// sample is the response to a query of an exam.
type sample struct {
	rows          [][]rdf.Term
	count, rowCap int
	start, server string
}

func (c *Client) take(ctx context.Context, query *sparql.Query, p quirks.Profile) (s sample, err error) {
	const mostKept = 2
	err = c.openTable(ctx, c.requestFor(query, p), c.replicas, optionsFor(query, ""), func(t *table) error {
		defer t.response.Close()
		s = sample{rowCap: t.response.RowCap, server: string(t.response.exchange.Header.Server())}
		row, err := t.next()
		for ; err == nil; row, err = t.next() {
			if s.count++; s.count <= mostKept {
				s.rows = append(s.rows, slices.Clone(row))
			}
		}
		if s.start = string(t.start); isEnd(err) {
			return nil
		}
		return err
	})
	return s, err
}

// isRejection reports whether a server is there, and will not have a request as it is.
func isRejection(err error) bool {
	f, ok := errors.AsType[*fault](err)
	return ok && (f.failure == backend.Refused || slices.Contains([]int{
		http.StatusForbidden, http.StatusMethodNotAllowed, http.StatusLengthRequired, http.StatusUnsupportedMediaType,
	}, f.status))
}

// examineTerms also finds a way to send queries.
func (c *Client) examineTerms(ctx context.Context, found *quirks.Profile) (first error) {
	for _, query := range []*sparql.Query{quirks.TermsExam(), quirks.PlainExam()} {
		for _, method := range []quirks.Method{quirks.Form, quirks.Direct, quirks.Get} {
			s, err := c.take(ctx, query, quirks.Profile{Method: method})
			if err == nil {
				*found = quirks.Judge(s.rows, s.start, s.server)
				found.Method, found.Dialect = method, cmp.Or(c.options.Dialect, found.Dialect)
				return nil
			}
			if first = cmp.Or(first, err); !isRejection(first) || ctx.Err() != nil {
				return first
			}
		}
	}
	return first
}

func (c *Client) examineRows(ctx context.Context, found *quirks.Profile) error {
	s, err := c.take(ctx, quirks.RowsExam(), *found)
	switch {
	case isRejection(err):
		if _, err = c.take(ctx, quirks.ValuesExam(), *found); isRejection(err) {
			found.NoValues, err = true, nil
		}
	case err != nil, !strings.Contains(s.start, quirks.ExamMark):
	case s.count == quirks.ExamRows:
		found.Uncapped = s.count - 1
	case s.rowCap > 0 || s.count > quirks.ExamSide || quirks.IsRound(s.count):
		found.RowCap = s.count
	}
	return err
}

func (c *Client) examineGraphs(ctx context.Context, found *quirks.Profile) error {
	own, _ := url.ParseQuery(c.replicas[0].query) // What does parse is enough.
	graphs := len(c.options.DefaultGraphs) + len(own["default-graph-uri"])
	if found.RepeatsTriples = graphs > 1; graphs > 0 || found.Dialect != quirks.Virtuoso {
		return nil
	}
	s, err := c.take(ctx, quirks.GraphsExam(), *found)
	found.RepeatsTriples = s.count > 0 || err != nil
	found.SystemGraphs = slices.ContainsFunc(s.rows, func(row []rdf.Term) bool { return row[0].Value() == "0" })
	if isRejection(err) {
		return nil
	}
	return err
}

// CheckRows fails if a response to a SELECT query that had so many rows was cut without a sign. It asks only about a round number.
func (c *Client) CheckRows(ctx context.Context, query *sparql.Query, rows int) error {
	return c.report(ctx, c.checkRows(ctx, query, rows))
}

func (c *Client) checkRows(ctx context.Context, query *sparql.Query, rows int) error {
	known := c.Profile()
	if rows <= known.Uncapped {
		return nil
	}
	if rows > 1 {
		c.learn(func(p *quirks.Profile) { p.Uncapped = max(p.Uncapped, rows-1) })
	}
	if !quirks.IsRound(rows) || limitOf(query) == int64(rows) || c.rowCap() > 0 || c.options.Unexamined {
		return nil
	}
	s, err := c.take(ctx, paging.RowAfter(query, rows), known)
	if err != nil || s.count != 1 {
		return err
	}
	c.learn(func(p *quirks.Profile) { p.RowCap = rows })
	return &fault{failure: backend.Capped, learnt: true, err: fmt.Errorf("it cut the result at %d rows without a sign. From now on it is read in pages", rows)}
}

// MayBeCapped reports whether a response with so many rows needs CheckRows.
func (c *Client) MayBeCapped(rows int) bool {
	return rows > c.profile.Load().Uncapped && quirks.IsRound(rows)
}
