package proxy

import (
	"errors"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// forwardPlain passes a query on and whatever the backend answers back.
func (x queryRoute) forwardPlain() error {
	accept := x.lists.Accept
	if name := x.request.FormatName(); name != nil {
		named, err := protocol.AcceptFor(name)
		if err != nil {
			return err
		}
		accept = []byte(named)
	} else if !protocol.NamesType(accept) {
		wanted := protocol.AcceptAnything
		if x.offer != nil {
			wanted = x.offer.MediaType
		}
		x.outgoing.accept = append(x.outgoing.accept[:0], wanted...)
		accept = x.outgoing.accept
	}
	response, err := x.sendQuery(accept)
	if err != nil {
		return err
	}
	x.gateway.metrics.Forwarded.Inc()
	r := relay{exchange: x.exchange, from: x.target(), response: response}
	if query := x.prepared.Query; query != nil {
		if given := protocol.MenuFor(query.Form).Find(response.ContentType()); given != nil {
			r.ending = protocol.Ending{Format: given.Format, Boolean: query.Form == sparql.Ask}
		}
	}
	return r.plain()
}

// forwardExact passes a query on if the response can stand as the federation's answer. If it cannot, nothing is served.
func (x queryRoute) forwardExact() (served bool, err error) {
	if x.offer.Format == formats.CSV || x.offer.Format == formats.TSV || x.offer.Format == formats.HTML {
		return false, nil // None shows whether it was cut short.
	}
	target, form := x.target(), x.prepared.Query.Form
	x.outgoing.accept = append(x.outgoing.accept[:0], x.offer.Format.MediaType()...)
	response, err := x.sendQuery(x.outgoing.accept)
	if err != nil {
		return false, err
	}
	given := protocol.MenuFor(form).Find(response.ContentType())
	switch {
	case response.Partial:
		response.Close()
		return false, &backend.Error{Backend: target.Name, Failure: backend.TimedOut, Status: response.Status, Err: errors.New("it gave up, and sent only a part of the answer")}
	case response.Status != fasthttp.StatusOK && !mayTakeAnotherForm(response.Status) && !target.Client.Profile().NoGraphs:
		return false, statusFailure(target, response)
	case response.Status != fasthttp.StatusOK || response.RowCap > 0 || given == nil || given.Format != x.offer.Format:
		response.Close()
		return false, nil
	}
	err = relay{x.exchange, target, response, x.offer.ContentType, protocol.Ending{Format: x.offer.Format, Boolean: form == sparql.Ask}, &x}.send()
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
		fasthttp.StatusBadRequest, fasthttp.StatusForbidden, fasthttp.StatusRequestEntityTooLarge, fasthttp.StatusMethodNotAllowed, fasthttp.StatusNotAcceptable,
		fasthttp.StatusRequestURITooLong, fasthttp.StatusUnsupportedMediaType, fasthttp.StatusNotImplemented,
	}, status)
}

// sendQuery sends the client's text to a backend. The caller closes the response.
func (x queryRoute) sendQuery(accept []byte) (*remote.Response, error) {
	o, target, prepared := &x.outgoing, x.target(), x.prepared
	o.begin(accept)
	o.addText("query", &x.request)
	o.addExtras(&x.request, target, "default-graph-uri", "named-graph-uri")
	if x.http.IsPost() || len(o.parameters) > maxGetBytes {
		o.post(formInUTF8, o.parameters)
	} else {
		o.RawQuery = o.parameters
	}
	o.Gzip = target.Distant
	o.WithDataset = x.request.Dataset == nil && (prepared.Query == nil || prepared.Query.Dataset == nil)
	if x.cacheControl().NoCache {
		o.Headers = append(o.Headers, remote.Header{Name: fasthttp.HeaderCacheControl, Value: []byte("no-cache")})
	}
	return target.Client.Forward(x.ctx, &o.ForwardRequest)
}
