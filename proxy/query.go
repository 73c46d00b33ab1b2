package proxy

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/answer"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// serveSPARQL is the SPARQL 1.1 Protocol, over the federation or over x.member.
func serveSPARQL(x *exchange) error {
	if x.member != nil && x.member.Source == nil {
		return protocol.Refuse(fasthttp.StatusNotFound, "backend %q is no SPARQL endpoint", x.member.Name)
	}
	if err := x.request.Read(&x.http.Request); err != nil {
		return err
	}
	if x.request.Operation == protocol.Update {
		return serveUpdate(x)
	}
	if err := x.require(access.Read); err != nil {
		return err
	}
	if x.request.Operation == protocol.None {
		return serveDescription(x)
	}
	return serveQuery(x)
}

func serveQuery(x *exchange) error {
	x.record.Operation = capture.Query
	control := x.cacheControl()
	if served, err := x.tryCache(control); served || err != nil {
		return err
	}
	if err := x.admit(); err != nil {
		return err
	}
	x.lendCredentials()
	request := x.federationRequest(x.record.Query, control)
	prepared, err := x.state.system.Federation.Prepare(x.ctx, request)
	if err != nil {
		return err
	}
	x.record.Planning = time.Since(x.record.Time)
	x.record.Shape, x.record.Asked, x.record.Pruned = prepared.Shape, prepared.Backends, prepared.Pruned
	if prepared.Volatile {
		x.bypassCache()
	}
	if err := x.checkCrowding(prepared.Backends); err != nil {
		return err
	}
	if err := x.answer(request, prepared); err != nil {
		return err
	}
	if x.record.Cache != "" {
		x.setHeader(headerCache, x.record.Cache)
	}
	return nil
}

// checkCrowding keeps the last slots from queries that would only queue at a
// slow backend, so that it cannot hold up those that do not need it.
func (x *exchange) checkCrowding(backends []string) error {
	if !x.admission.Crowded() || len(x.state.members) == 1 {
		return nil
	}
	for _, name := range backends {
		if client := x.state.members[name].Client; client != nil && client.Health().Waiting > 0 {
			detail := fmt.Sprintf("the gateway is busy, and queries are already waiting for backend %q", name)
			return &backend.LimitError{Limit: "limits.concurrent_queries", Detail: detail, Shared: true}
		}
	}
	return nil
}

func (x *exchange) federationRequest(text string, control protocol.CacheControl) federation.Request {
	request := federation.Request{Text: text, Dataset: x.request.Dataset, Fresh: control.NoCache}
	if x.member != nil {
		request.Only = x.member.Name
	}
	return request
}

func (x *exchange) answer(request federation.Request, prepared *federation.Prepared) error {
	if prepared.Query == nil {
		if x.request.Lean {
			return protocol.Refuse(fasthttp.StatusBadRequest, "lean=true needs a query in standard SPARQL")
		}
		return x.forwardPlain(prepared, nil)
	}
	form := prepared.Query.Form
	lean := x.request.Lean && (form == sparql.Construct || form == sparql.Describe)
	offer, err := protocol.MenuFor(form).Choose(x.request.FormatName(), x.accept())
	switch {
	case prepared.Plain && !lean && !x.needsPaging(prepared):
		return x.forwardPlain(prepared, offer)
	case err != nil:
		return err
	case lean || x.request.Partial:
		return x.sendBuffered(request, prepared, offer, lean)
	case prepared.Direct != "" && !prepared.Plain:
		if served, err := x.forwardExact(prepared, offer); served || err != nil {
			return err
		}
	}
	return x.evaluate(prepared, offer)
}

// needsPaging is true for a backend that is known to cut answers without saying so, which no client of /sparql could notice.
func (x *exchange) needsPaging(prepared *federation.Prepared) bool {
	return x.member == nil && x.state.members[prepared.Direct].RowCap > 0
}

func (x *exchange) evaluate(prepared *federation.Prepared, offer *protocol.Offer) error {
	x.gateway.metrics.Evaluated.Inc()
	x.setAnswerType(offer.ContentType)
	err := x.stream(func(w io.Writer) error {
		defer x.fill.Abandon()
		summary, err := answer.Write(x.ctx, io.MultiWriter(x.fill, w), prepared, offer.Format)
		x.record.Rows, x.record.Asked = summary.Rows, summary.Asked
		if err == nil {
			x.commitAnswer(offer.ContentType)
		}
		return err
	})
	if x.streaming {
		// Who will have been asked is not known yet, so the header names all who may be.
		x.setNames(headerBackends, prepared.Backends)
	} else {
		x.setNames(headerBackends, x.record.Asked)
	}
	return err
}

// sendBuffered answers where a header must describe the whole body.
func (x *exchange) sendBuffered(request federation.Request, prepared *federation.Prepared, offer *protocol.Offer, lean bool) error {
	x.gateway.metrics.Evaluated.Inc()
	buffer, err := answer.Job{
		Federation: x.state.system.Federation, Request: request, Prepared: prepared, Format: offer.Format,
		Budget: x.state.system.Buffers, Partial: x.request.Partial, Lean: lean,
	}.Run(x.ctx)
	if err != nil {
		return err
	}
	x.atEnd(buffer.Release)
	x.record.Rows, x.record.Asked = buffer.Rows, buffer.Asked
	x.setAnswerType(offer.ContentType)
	x.setNames(headerBackends, buffer.Asked)
	if stats := buffer.Lean; stats != nil {
		x.setHeader(headerLean, fmt.Sprintf("blank-nodes-removed=%d, triples-removed=%d, bound-hit=%t", stats.BlankNodesRemoved, stats.TriplesRemoved, stats.BoundHit))
	}
	if len(buffer.Missing) > 0 {
		x.reportMissing(buffer)
	}
	return x.stream(buffer.Send)
}

func (x *exchange) reportMissing(buffer *answer.Buffer) {
	var names []string
	for _, failure := range buffer.Missing {
		names = append(names, failure.Backend)
		x.noteFailure(failure.Backend, failure)
	}
	slices.Sort(names)
	x.record.Error = "partial answer: " + buffer.Missing[0].Error()
	x.setNames(headerMissing, names)
	x.setHeader(fasthttp.HeaderCacheControl, "no-store")
}
