package remote

import (
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
)

const (
	maxErrorPage = 1 << 20
	// ratioGrace is how much may be decompressed before the ratio counts.
	ratioGrace = 8 << 20
)

// Response is a backend's response, for one goroutine at a time. To interrupt
// a Read, end the request's context.
//
// The body of a status from 400 up is held in memory, decoded, cut at 1 MiB and cleared of secrets.
type Response struct {
	Status int
	// ContentLength is the number of bytes that Read gives (or would, but for HEAD), or -1 if unknown.
	ContentLength int64
	// RowCap is the value of X-SPARQL-MaxRows, or 0. If set, rows may be missing.
	RowCap int
	// Partial says that the backend gave up and sent what it had: status 206, or X-SQL-State.
	Partial bool
	// TimedOut is set for an error page that tells of a query which ran out of time.
	TimedOut bool

	client    *Client
	ctx       context.Context
	replica   *replica
	meter     *backend.Meter
	forwarded string
	holdsSlot bool
	// began and sent cover redirects and challenges too.
	began time.Time
	sent  int64
	// traceparent names the request's span, which endSpan ends if it is the gateway's own.
	traceparent string
	endSpan     func(status int, err error)

	exchange wire.Exchange
	// gzipped is set if the body is decoded here, which starts at the first Read.
	gzipped           bool
	unzipper          *gzip.Reader
	page              *strings.Reader
	received, decoded int64
	// err is the first error of the stream, before it is reported.
	err error
}

// Incomplete reports whether the header says that rows may be missing.
func (r *Response) Incomplete() bool { return r.RowCap > 0 || r.Partial }

// Header returns a header's value, which is valid until Close.
func (r *Response) Header(name string) []byte { return r.exchange.Header.Peek(name) }

// ContentType is valid until Close.
func (r *Response) ContentType() []byte { return r.exchange.Header.ContentType() }

// Headers yields the headers that may be passed on, which are valid until Close. It leaves out
// hop-by-hop ones, Content-Length, cookies (which belong to the gateway's session) and any that holds a secret.
func (r *Response) Headers() iter.Seq2[[]byte, []byte] { return r.eachHeader }

func (r *Response) eachHeader(yield func(name, value []byte) bool) {
	private, hidden := r.Header(fasthttp.HeaderConnection), r.secrets()
	for name, value := range r.exchange.Header.All() {
		switch {
		case isFraming(string(name)), string(name) == fasthttp.HeaderSetCookie, listHas(private, name):
		case r.gzipped && string(name) == fasthttp.HeaderContentEncoding:
		case hidden.occurIn(value) && string(name) != fasthttp.HeaderContentType:
		case !yield(name, value):
			return
		}
	}
}

func listHas(list, name []byte) bool {
	for len(list) > 0 {
		var item []byte
		if item, list, _ = bytes.Cut(list, []byte(",")); bytes.EqualFold(bytes.TrimSpace(item), name) {
			return true
		}
	}
	return false
}

func (r *Response) secrets() secrets { return r.client.secrets.with(r.forwarded) }

// open reads what the header says about the body. It fails for a status from 400 up.
func (r *Response) open(request *ForwardRequest) error {
	header := r.exchange.Header
	failed := r.Status >= fasthttp.StatusBadRequest
	r.ContentLength = int64(max(header.ContentLength(), -1))
	if encoding := header.ContentEncoding(); len(encoding) > 0 && (failed || !wire.HasHeader(request.Headers, fasthttp.HeaderAcceptEncoding)) {
		switch strings.ToLower(string(encoding)) {
		case "identity":
		case "gzip", "x-gzip":
			r.gzipped, r.ContentLength = true, -1
		default:
			if !failed {
				return failf(backend.Broken, "the response has the encoding %q, which was not asked for", encoding)
			}
			r.gzipped, r.err = true, io.EOF // A page that cannot be cleared of secrets is dropped.
		}
	}
	r.readVendorHeaders()
	if failed {
		return r.statusFault(r.holdPage(), request.size())
	}
	return nil
}

func (r *Response) readVendorHeaders() {
	header := r.exchange.Header
	if value := header.PeekCanonical([]byte("X-Sparql-Maxrows")); len(value) > 0 {
		rows, err := strconv.Atoi(string(value))
		if err != nil || rows <= 0 {
			r.Partial = true
		} else {
			r.RowCap = rows
			r.client.learn(func(p *quirks.Profile) { p.RowCap = rows })
		}
	}
	state := header.PeekCanonical([]byte("X-Sql-State"))
	r.Partial = r.Partial || r.Status == fasthttp.StatusPartialContent || len(state) > 0 && string(state) != "00000"
	r.client.noteServer(header.Server())
}

// holdPage moves the body into memory, which frees the connection and the slot.
func (r *Response) holdPage() string {
	raw, err := io.ReadAll(io.LimitReader((*decoded)(r), maxErrorPage))
	page := r.secrets().hide(string(raw))
	header := &fasthttp.ResponseHeader{}
	r.exchange.Header.CopyTo(header)
	r.Close()
	r.exchange = wire.Exchange{Header: header}
	r.page, r.ContentLength, r.err = strings.NewReader(page), int64(len(page)), io.EOF
	if err != nil {
		r.ContentLength, r.err = -1, err
	}
	r.client.noteDialect(quirks.OfBody(page))
	if quirks.RefusesGraphs(page) {
		r.client.learn(func(p *quirks.Profile) { p.NoGraphs = true })
	}
	return page
}

// Read reads the body. The error is io.EOF only at its proper end; otherwise
// it is that of the context, or a *backend.Error.
func (r *Response) Read(p []byte) (int, error) {
	if r.page != nil && r.page.Len() > 0 {
		return r.page.Read(p)
	}
	n, err := (*decoded)(r).Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		r.observeFailure(err)
		err = r.client.report(r.ctx, err)
	}
	return n, err
}

// Close releases the response at any point. Calling it again does nothing.
func (r *Response) Close() {
	r.exchange.Close()
	r.end(wire.ErrCut)
}

func (r *Response) end(err error) {
	if r.err == nil {
		r.err = err
	}
	if r.holdsSlot {
		r.holdsSlot = false
		r.settle(err)
		<-r.client.slots
		r.replica.peers.leave()
	}
	if r.unzipper != nil {
		r.client.unzippers.Put(r.unzipper)
		r.unzipper = nil
	}
}

// encoded reads the body as it was sent.
type encoded Response

func (r *encoded) Read(p []byte) (int, error) {
	n, err := r.exchange.Read(p)
	r.received += int64(n)
	r.meter.Add(0, int64(n))
	switch {
	case r.received > r.client.options.MaxResponseBytes:
		return 0, r.client.tooLarge()
	case err != nil && !errors.Is(err, io.EOF):
		return n, wireFault(err)
	}
	return n, err
}

func (c *Client) tooLarge() *fault {
	return failf(backend.Broken, "the response is larger than the limit of %d bytes", c.options.MaxResponseBytes)
}

// decoded reads the body within its bounds, and fails with a fault.
type decoded Response

func (r *decoded) Read(p []byte) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	if r.gzipped {
		n, err = r.unzip(p)
	} else {
		n, err = (*encoded)(r).Read(p)
	}
	r.decoded += int64(n)
	switch options := &r.client.options; {
	case r.decoded > options.MaxResponseBytes:
		n, err = 0, r.client.tooLarge()
	case r.gzipped && r.decoded > ratioGrace && r.decoded/options.MaxCompressionRatio > r.received:
		n, err = 0, failf(backend.Broken, "the response is compressed by more than the limit of %d to 1", options.MaxCompressionRatio)
	}
	if err != nil {
		(*Response)(r).end(err)
	}
	return n, err
}

func (r *decoded) unzip(p []byte) (n int, err error) {
	if r.unzipper == nil {
		if r.unzipper, _ = r.client.unzippers.Get().(*gzip.Reader); r.unzipper == nil {
			r.unzipper = &gzip.Reader{}
		}
		err = r.unzipper.Reset((*encoded)(r))
	}
	if err == nil {
		n, err = r.unzipper.Read(p)
	}
	if _, isFault := errors.AsType[*fault](err); err == nil || isFault || errors.Is(err, io.EOF) {
		return n, err
	}
	return n, malformed(errors.New("the response is not a whole gzip stream"))
}

// malformed is a bad body, which the next attempt may not have.
func malformed(err error) *fault { return &fault{failure: backend.Broken, err: err, remedy: tryAgain} }

func (r *Response) beginSpan() {
	if bill := r.meter.Bill(); bill != nil && bill.Trace != nil {
		r.traceparent, r.endSpan = bill.Trace(r.client.Name())
	} else if bill != nil {
		r.traceparent = bill.Traceparent
	}
}

// settle reports what the request has cost.
func (r *Response) settle(err error) {
	took := time.Since(r.began)
	r.meter.Bill().Charge(backend.Cost{Backend: r.client.Name(), Requests: r.sent, Bytes: r.received, Time: took})
	if observe := r.client.options.Observe; observe != nil && r.sent > 0 {
		observe(took)
	}
	if r.endSpan == nil {
		return
	}
	if errors.Is(err, io.EOF) || errors.Is(err, wire.ErrCut) {
		err = nil
	}
	r.endSpan(r.Status, err)
}
