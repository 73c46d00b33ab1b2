package proxy

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/valyala/bytebufferpool"
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/server/httpconn"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// relay is a backend's response on its way to the client.
type relay struct {
	*exchange
	from        *app.Target
	response    *remote.Response
	contentType string
	ending      protocol.Ending
	// exact, if set, is the query, and makes a document that is not whole a failure. Otherwise that only stays out of the cache.
	exact *queryRoute
}

// plain passes on a response with its status and the headers that describe it.
func (x relay) plain() error {
	target, response := x.from, x.response
	challenged := response.Status == fasthttp.StatusUnauthorized || response.Status == fasthttp.StatusProxyAuthRequired
	if challenged && !target.ForwardCredentials || response.Status/100 == 3 {
		return statusFailure(target, response)
	}
	x.http.SetStatusCode(response.Status)
	if response.Status != fasthttp.StatusOK || response.Incomplete() {
		x.fill.Abandon()
		x.copyHeaders()
	}
	if response.Status >= fasthttp.StatusInternalServerError {
		x.noteFailure(target.Name, fmt.Errorf("status %d", response.Status))
	}
	x.contentType = intern(&x.outgoing.contentType, response.ContentType())
	return x.send()
}

// copyHeaders leaves out all that would speak for the gateway's origin, such as cookies and CORS.
func (x relay) copyHeaders() {
	for name, value := range x.response.Headers() {
		key := strings.ToLower(string(name))
		if key == "retry-after" || key == "www-authenticate" || strings.HasPrefix(key, "x-sparql-") || strings.HasPrefix(key, "x-sql-") {
			x.http.Response.Header.AddBytesKV(name, value)
		}
	}
}

// send sends the response's body unparsed, and closes it.
func (x relay) send() error {
	x.setAnswerType(x.contentType)
	x.setHeader(headerBackends, x.from.Name)
	if x.fill != nil {
		if lifetime := x.response.Lifetime(); lifetime == 0 {
			x.bypassCache()
		} else {
			x.fill.Shorten(lifetime)
		}
	}
	if length := x.response.ContentLength; length < 0 || length > httpconn.HoldBytes {
		return x.sendLong()
	}
	defer x.response.Close()
	body := bytebufferpool.Get()
	defer bytebufferpool.Put(body)
	if _, err := body.ReadFrom(x.response); err != nil {
		return err
	}
	x.ending.Scan(body.B)
	if x.ending.Check() == nil {
		_, _ = x.fill.Write(body.B)
	}
	if err := x.end(); err != nil {
		return err
	}
	x.sendBody(body.B)
	return nil
}

func (x relay) sendLong() error {
	return x.stream(func(w io.Writer) error {
		defer x.fill.Abandon()
		defer x.response.Close()
		buffer := bytebufferpool.Get()
		defer bytebufferpool.Put(buffer)
		const pieceBytes = 32 << 10
		buffer.B = slices.Grow(buffer.B, pieceBytes)[:pieceBytes]
		for {
			n, err := x.response.Read(buffer.B)
			x.ending.Scan(buffer.B[:n])
			_, _ = x.fill.Write(buffer.B[:n])
			if _, writeErr := w.Write(buffer.B[:n]); writeErr != nil {
				return writeErr
			}
			if err == io.EOF { //nolint:errorlint // A wrapped EOF is a response that was cut short.
				return x.end()
			} else if err != nil {
				return err
			}
		}
	})
}

func (x *relay) end() error {
	err := x.ending.Check()
	x.meter.Bill().Charge(backend.Cost{Backend: x.from.Name, Rows: int64(x.ending.Rows())})
	switch {
	case x.exact == nil:
	case err != nil:
		return &backend.Error{Backend: x.from.Name, Failure: backend.Broken, Status: x.response.Status, Err: err}
	case x.from.Client.MayBeCapped(x.ending.Rows()):
		own, err := x.exact.ownPlan()
		if err == nil {
			err = x.from.Client.CheckRows(x.ctx, own.Query, x.ending.Rows())
		}
		if err != nil {
			return err
		}
	}
	if err == nil {
		x.commitAnswer(x.contentType)
	}
	return nil
}

// statusFailure describes a response that is no answer, and closes it.
func statusFailure(target *app.Target, response *remote.Response) error {
	defer response.Close()
	const excerptBytes = 300
	failure := &backend.Error{Backend: target.Name, Failure: backend.Unavailable, Status: response.Status, Err: fmt.Errorf("status %d", response.Status)}
	if response.Status >= fasthttp.StatusBadRequest { // Only those pages are cleared of secrets.
		page, _ := io.ReadAll(io.LimitReader(response, excerptBytes))
		failure.Err = fmt.Errorf("status %d: %q", response.Status, strings.Join(strings.Fields(string(page)), " "))
	}
	if response.TimedOut {
		failure.Failure = backend.TimedOut
	}
	return failure
}
