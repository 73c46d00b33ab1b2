package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// accept leaves out CSV and TSV, which cannot show that they are complete.
const accept = "application/sparql-results+json, application/sparql-results+xml;q=0.9"

// table is the results document of one response, whose first row has been read.
type table struct {
	response *Response
	reader   *formats.ResultReader
	// start is the first bytes of the body, which may give away a dialect.
	start []byte
	// ahead is a row that next has yet to return.
	ahead    []rdf.Term
	hasAhead bool
}

// openTable sends a query. Until read returns, nothing has reached the caller, so all faults can be retried.
func (c *Client) openTable(ctx context.Context, request *ForwardRequest, replicas []*replica, options formats.ResultOptions, read func(*table) error) error {
	_, err := c.send(ctx, request, replicas, func(response *Response) error {
		t := &table{response: response}
		t.reader = formats.NewResultReader(t, formats.Detect, options)
		if err := t.begin(); err != nil {
			return err
		}
		return read(t)
	})
	return err
}

func (c *Client) requestFor(query *sparql.Query, p quirks.Profile) *ForwardRequest {
	return c.requestWith(c.confined(query, p).String(), query.Dataset == nil, p)
}

func (c *Client) requestWith(text string, withDataset bool, p quirks.Profile) *ForwardRequest {
	var parameters []string
	if c.dataset != "" && withDataset {
		if parameters = append(parameters, c.dataset); p.Dialect.Traits().ShowsAllGraphs {
			parameters = append(parameters, "named-graph-uri="+url.QueryEscape(quirks.NoGraph))
		}
	}
	request := &ForwardRequest{Method: fasthttp.MethodPost, Gzip: true, Headers: []Header{{Name: fasthttp.HeaderAccept, Value: []byte(accept)}}}
	if p.Method == quirks.Direct {
		request.ContentType, request.Body = []byte("application/sparql-query"+charset), []byte(text)
		request.RawQuery = []byte(strings.Join(parameters, "&"))
		return request
	}
	form := []byte(strings.Join(slices.Insert(parameters, 0, "query="+url.QueryEscape(text)), "&"))
	if p.Method == quirks.Get {
		request.Method, request.RawQuery = fasthttp.MethodGet, form
	} else {
		request.ContentType, request.Body = []byte(formType+charset), form
	}
	return request
}

// confined keeps a query's own dataset within the configured named graphs.
func (c *Client) confined(query *sparql.Query, p quirks.Profile) *sparql.Query {
	allowed := c.options.NamedGraphs
	if query.Dataset == nil || len(allowed) == 0 && !p.Dialect.Traits().ShowsAllGraphs {
		return query
	}
	within := func(graphs []string) []string {
		kept := slices.DeleteFunc(slices.Clone(graphs), func(graph string) bool { return len(allowed) > 0 && !slices.Contains(allowed, graph) })
		if len(kept) == 0 {
			return []string{quirks.NoGraph}
		}
		return kept
	}
	changed := *query
	changed.Dataset = &sparql.Dataset{Default: within(query.Dataset.Default), Named: within(query.Dataset.Named)}
	return &changed
}

func (t *table) begin() error {
	r := t.response
	switch {
	case r.Partial:
		return &fault{failure: backend.TimedOut, status: r.Status, err: errors.New("it gave up on the query and sent only what it had so far")}
	case r.Status != fasthttp.StatusOK && r.Status != fasthttp.StatusNonAuthoritativeInfo:
		return &fault{failure: backend.Broken, status: r.Status, err: fmt.Errorf("status %d in place of results", r.Status)}
	}
	row, err := t.next()
	if err != nil && !isEnd(err) {
		return err
	}
	t.ahead, t.hasAhead = row, err == nil
	r.meter.Expire(r.Lifetime())
	return nil
}

// Read feeds the results reader.
func (t *table) Read(p []byte) (int, error) {
	const telling = 1024
	n, err := (*decoded)(t.response).Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		t.response.observeFailure(err)
	}
	t.start = append(t.start, p[:min(n, telling-len(t.start))]...)
	return n, err
}

// next returns a row, io.EOF or a fault.
func (t *table) next() ([]rdf.Term, error) {
	if t.hasAhead {
		t.hasAhead = false
		return t.ahead, nil
	}
	row, err := t.reader.Next()
	if shown, c := t.reader.Triples(), t.response.client; shown != formats.NoTriples && shown > c.profile.Load().Triples {
		c.learn(func(p *quirks.Profile) { p.Triples = max(p.Triples, shown) })
	}
	if err == nil || isEnd(err) {
		return row, err
	}
	return nil, t.explain(err)
}

func (t *table) explain(err error) *fault {
	if f, ok := errors.AsType[*fault](err); ok {
		return f
	}
	// The parser quotes and escapes what it found, which could leave a secret unrecognisable.
	if syntax, ok := errors.AsType[*formats.SyntaxError](err); ok && len(t.response.secrets()) > 0 {
		err = fmt.Errorf("malformed at line %d, column %d", syntax.Line, syntax.Column)
	}
	f := malformed(fmt.Errorf("the response (%s) is not a whole results document: %w", t.response.ContentType(), err))
	if errors.Is(err, formats.ErrTokenTooLarge) {
		f.remedy = giveUp
	}
	return f
}

// checkColumns catches the answer to some other query. Servers may leave out a variable that is never bound.
func (t *table) checkColumns() error {
	head, wanted := t.reader.Head(), t.reader.Vars()
	_, isBoolean := t.reader.Boolean()
	if isBoolean || t.hasAhead && len(head) > 0 && len(wanted) > 0 && !slices.ContainsFunc(wanted, func(name string) bool { return slices.Contains(head, name) }) {
		return malformed(errors.New("the response has none of the variables that were asked for"))
	}
	return nil
}

// boolean reads the answer to an ASK, to the end of the document.
func (t *table) boolean() (bool, error) {
	answer := false
	row, err := t.next()
	if err == nil {
		answer = row[0].Value() == "1" || row[0].Value() == "true"
		_, err = t.next()
	}
	if err != nil && !isEnd(err) {
		return false, err
	}
	if value, ok := t.reader.Boolean(); ok {
		return value, nil
	}
	if err == nil || !slices.Contains(t.reader.Head(), quirks.AskColumn) {
		return false, malformed(errors.New("the response to an ASK has no boolean"))
	}
	return answer, nil
}

func isEnd(err error) bool { return err == io.EOF } //nolint:errorlint // A wrapped EOF is a response that was cut short.
