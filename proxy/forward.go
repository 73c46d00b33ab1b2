package proxy

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/valyala/bytebufferpool"
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/server/httpconn"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// forwardPlain passes a query on and whatever the backend answers back. The offer is nil if none of ours suits the client.
func (x *exchange) forwardPlain(prepared *federation.Prepared, offer *protocol.Offer) error {
	accept := x.accept()
	if name := x.request.FormatName(); name != nil {
		named, err := protocol.AcceptFor(name)
		if err != nil {
			return err
		}
		accept = []byte(named)
	} else if !protocol.NamesType(accept) {
		wanted := protocol.AcceptAnything
		if offer != nil {
			wanted = offer.MediaType
		}
		x.outgoing.accept = append(x.outgoing.accept[:0], wanted...)
		accept = x.outgoing.accept
	}
	target := x.state.members[prepared.Direct]
	response, err := x.sendQuery(target, prepared, accept)
	if err != nil {
		return err
	}
	x.gateway.metrics.Forwarded.Inc()
	var ending protocol.Ending
	if query := prepared.Query; query != nil {
		if given := protocol.MenuFor(query.Form).Find(response.Header(fasthttp.HeaderContentType)); given != nil {
			ending = protocol.Ending{Format: given.Format, Boolean: query.Form == sparql.Ask}
		}
	}
	return x.relayPlain(target, response, &ending)
}

// relayPlain passes on a response with its status and the headers that describe it.
func (x *exchange) relayPlain(target *member, response *remote.Response, ending *protocol.Ending) error {
	challenged := response.Status == fasthttp.StatusUnauthorized || response.Status == fasthttp.StatusProxyAuthRequired
	if challenged && !target.ForwardCredentials || response.Status/100 == 3 {
		return statusFailure(target, response)
	}
	x.http.SetStatusCode(response.Status)
	if response.Status != fasthttp.StatusOK || response.Incomplete() {
		x.fill.Abandon()
		x.copyHeaders(response)
	}
	if response.Status >= fasthttp.StatusInternalServerError {
		x.noteFailure(target.Name, fmt.Errorf("status %d", response.Status))
	}
	return x.relay(relayed{target, response, intern(&x.outgoing.contentType, response.Header(fasthttp.HeaderContentType)), false}, ending)
}

// copyHeaders leaves out all that would speak for the gateway's origin, such as cookies and CORS.
func (x *exchange) copyHeaders(response *remote.Response) {
	for name, value := range response.Headers() {
		key := strings.ToLower(string(name))
		if key == "retry-after" || key == "www-authenticate" || strings.HasPrefix(key, "x-sparql-") || strings.HasPrefix(key, "x-sql-") {
			x.http.Response.Header.AddBytesKV(name, value)
		}
	}
}

// forwardExact passes a query on if the response can stand as the federation's answer. If it cannot, nothing is served.
func (x *exchange) forwardExact(prepared *federation.Prepared, offer *protocol.Offer) (served bool, err error) {
	if offer.Format == formats.CSV || offer.Format == formats.TSV {
		return false, nil // Neither shows whether it was cut short.
	}
	target, form := x.state.members[prepared.Direct], prepared.Query.Form
	x.outgoing.accept = append(x.outgoing.accept[:0], offer.Format.MediaType()...)
	response, err := x.sendQuery(target, prepared, x.outgoing.accept)
	if err != nil {
		return false, err
	}
	given := protocol.MenuFor(form).Find(response.Header(fasthttp.HeaderContentType))
	switch {
	case response.Partial:
		response.Close()
		return false, &backend.Error{Backend: target.Name, Failure: backend.TimedOut, Status: response.Status, Err: errors.New("it gave up, and sent only a part of the answer")}
	case response.Status != fasthttp.StatusOK && !mayTakeAnotherForm(response.Status):
		return false, statusFailure(target, response)
	case response.Status != fasthttp.StatusOK || response.RowCap > 0 || given == nil || given.Format != offer.Format:
		response.Close()
		return false, nil
	}
	err = x.relay(relayed{target, response, offer.ContentType, true}, &protocol.Ending{Format: offer.Format, Boolean: form == sparql.Ask})
	if failure, ok := errors.AsType[*backend.Error](err); ok && failure.Failure != backend.TimedOut && !errors.Is(err, protocol.ErrUnclosed) {
		x.http.Response.Reset()
		return false, nil // Nothing has been sent, and evaluating parses, pages and retries.
	}
	x.gateway.metrics.Forwarded.Inc()
	return true, err
}

// mayTakeAnotherForm reports whether a backend that refuses the client's text might answer the engine's subquery.
func mayTakeAnotherForm(status int) bool {
	return slices.Contains([]int{
		fasthttp.StatusBadRequest, fasthttp.StatusMethodNotAllowed, fasthttp.StatusNotAcceptable,
		fasthttp.StatusRequestURITooLong, fasthttp.StatusUnsupportedMediaType, fasthttp.StatusNotImplemented,
	}, status)
}

// statusFailure describes a response that is no answer, and closes it.
func statusFailure(target *member, response *remote.Response) error {
	defer response.Close()
	const excerptBytes = 300
	failure := &backend.Error{Backend: target.Name, Failure: backend.Unavailable, Status: response.Status, Err: fmt.Errorf("status %d", response.Status)}
	if response.Status >= fasthttp.StatusBadRequest { // Only those pages are cleared of secrets.
		page, _ := io.ReadAll(io.LimitReader(response, excerptBytes))
		failure.Err = fmt.Errorf("status %d: %q", response.Status, strings.Join(strings.Fields(string(page)), " "))
	}
	timedOut := response.Status == fasthttp.StatusTooManyRequests && target.Client.Health().Dialect == remote.QLever
	if timedOut || response.Status == fasthttp.StatusGatewayTimeout || response.Status == fasthttp.StatusRequestTimeout {
		failure.Failure = backend.TimedOut
	}
	return failure
}

// relayed is a backend's response on its way to the client.
type relayed struct {
	from        *member
	response    *remote.Response
	contentType string
	// exact makes a document that is not whole a failure. Otherwise it only stays out of the cache.
	exact bool
}

// relay sends the response's body unparsed, and closes it.
func (x *exchange) relay(r relayed, ending *protocol.Ending) error {
	x.setAnswerType(r.contentType)
	x.setHeader(headerBackends, r.from.Name)
	if header := r.response.Header(fasthttp.HeaderCacheControl); len(header) > 0 {
		if control := protocol.ParseCacheControl(header); control.NoStore || control.NoCache || control.Private {
			x.bypassCache()
		} else {
			x.fill.Shorten(control.MaxAge)
		}
	}
	if length := r.response.ContentLength; length < 0 || length > httpconn.HoldBytes {
		return x.relayLong(r, *ending)
	}
	defer r.response.Close()
	body := bytebufferpool.Get()
	defer bytebufferpool.Put(body)
	if _, err := body.ReadFrom(r.response); err != nil {
		return err
	}
	ending.Scan(body.B)
	if ending.Check() == nil {
		_, _ = x.fill.Write(body.B)
	}
	if err := x.endRelay(r, ending); err != nil {
		return err
	}
	x.sendBody(body.B)
	return nil
}

func (x *exchange) relayLong(r relayed, ending protocol.Ending) error {
	return x.stream(func(w io.Writer) error {
		defer x.fill.Abandon()
		defer r.response.Close()
		buffer := bytebufferpool.Get()
		defer bytebufferpool.Put(buffer)
		const pieceBytes = 32 << 10
		buffer.B = slices.Grow(buffer.B, pieceBytes)[:pieceBytes]
		for {
			n, err := r.response.Read(buffer.B)
			ending.Scan(buffer.B[:n])
			_, _ = x.fill.Write(buffer.B[:n])
			if _, writeErr := w.Write(buffer.B[:n]); writeErr != nil {
				return writeErr
			}
			if err == io.EOF { //nolint:errorlint // A wrapped EOF is a response that was cut short.
				return x.endRelay(r, &ending)
			} else if err != nil {
				return err
			}
		}
	})
}

func (x *exchange) endRelay(r relayed, ending *protocol.Ending) error {
	switch err := ending.Check(); {
	case err == nil:
		x.commitAnswer(r.contentType)
	case r.exact:
		return &backend.Error{Backend: r.from.Name, Failure: backend.Broken, Status: r.response.Status, Err: err}
	}
	return nil
}
