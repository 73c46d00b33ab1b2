package proxy

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/lean"
	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/extension"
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
	if err := x.request.Read(&x.http.Request); err != nil || x.request.Operation == protocol.None {
		if err = cmp.Or(refuseGraphRequest(x), err); err != nil {
			return err
		}
	}
	if x.request.Operation == protocol.Update {
		return updateRoute{x}.serve()
	}
	if err := x.require(access.Read); err != nil {
		return err
	}
	if x.request.Operation == protocol.None {
		return serveDescription(x)
	}
	return queryRoute{exchange: x}.serve()
}

// queryRoute serves a query.
type queryRoute struct {
	*exchange
	// repair keeps the gateway from being a plain proxy to a lone backend.
	repair   bool
	asked    federation.Request
	prepared *federation.Prepared
	// offer is nil if none of our formats suits the client.
	offer *protocol.Offer
}

func (x queryRoute) serve() error {
	x.record.Operation = capture.Query
	if x.leaveToBackend(); x.request.Timeout > 0 {
		x.limitTime(x.request.Timeout, "timeout")
	}
	control := x.cacheControl()
	if served, err := x.tryCache(control); served || err != nil {
		return err
	}
	if err := x.admit(); err != nil {
		return err
	}
	x.lendCredentials()

	x.asked = federationRequest(x.exchange, x.record.Query, control)
	x.asked.Repair = x.repair
	prepared, err := x.state.Federation.Route(x.ctx, x.asked)
	if err != nil {
		return err
	}
	x.prepared, x.asOf = prepared, prepared.AsOf
	x.record.Planning = time.Since(x.record.Time)
	x.record.Shape, x.record.Asked, x.record.Pruned = prepared.Shape, prepared.Backends, prepared.Pruned
	x.record.Overlap, x.record.Nowhere, x.record.Spared = prepared.Overlap, prepared.Nowhere, prepared.Spared
	x.span.Planned(x.record.Time, prepared.Shape)
	if err := x.obeyRule(); err != nil {
		return err
	}
	if prepared.Volatile {
		x.bypassCache()
	}
	if err := x.checkCrowding(prepared.Backends); err != nil {
		return err
	}
	if err := x.answer(); err != nil {
		return err
	}
	if x.setAsOf(x.asOf); prepared.Missing != nil {
		x.record.Missing = prepared.Missing
		x.setNames(headerMissing, prepared.Missing)
	}
	if x.record.Cache != "" {
		x.setHeader(headerCache, x.record.Cache)
	}
	return nil
}

func (x queryRoute) obeyRule() error {
	shape := x.record.Shape
	if shape == "" && len(x.state.Rules) > 0 {
		shape = digest.TextShape(x.record.Query)
	}
	rule := x.state.Rules[shape]
	if rule == nil {
		return nil
	}
	if rule.Deny != "" {
		x.record.Asked = nil
		x.gateway.metrics.Ruled(shape, "denied")
		return protocol.Refuse(fasthttp.StatusForbidden, "%s (the rule for shape %s)", rule.Deny, shape)
	}
	if wait, ok := rule.Take(time.Now()); !ok {
		x.record.Asked = nil
		x.gateway.metrics.Ruled(shape, "throttled")
		return &rateError{backend.LimitError{Limit: "rule.rate", Detail: fmt.Sprintf("more than %v queries a second of shape %s", rule.Rate, shape)}, wait}
	}
	x.gateway.metrics.Ruled(shape, "passed")
	x.limitTime(rule.Timeout, "rule.timeout")
	x.fill.KeepFor(rule.CacheTTL)
	return nil
}

// checkCrowding keeps the last slots from queries that would only queue at a
// slow backend, so that it cannot hold up those that do not need it.
func (x queryRoute) checkCrowding(backends []string) error {
	if !x.admission.Crowded() || len(x.state.Targets) == 1 {
		return nil
	}
	for _, name := range backends {
		if client := x.state.Targets[name].Client; client != nil && client.Health().Waiting > 0 {
			detail := fmt.Sprintf("the gateway is busy, and queries are already waiting for backend %q", name)
			return &backend.LimitError{Limit: "limits.concurrent_queries", Detail: detail, Shared: true}
		}
	}
	return nil
}

func federationRequest(x *exchange, text string, control protocol.CacheControl) federation.Request {
	request := federation.Request{Text: text, Dataset: x.request.Dataset, Fresh: control.NoCache, MaxRows: x.request.MaxRows, Languages: x.languages()}
	if control.MaxAge != protocol.AnyAge {
		request.NotBefore = x.record.Time.Add(-control.MaxAge)
	}
	if x.member != nil {
		request.Only = x.member.Name
	}
	return request
}

func (x queryRoute) answer() (err error) {
	route := x.prepared.Route
	if route == federation.Unparsed {
		if x.request.Lean {
			return protocol.Refuse(fasthttp.StatusBadRequest, "lean=true needs a query in standard SPARQL")
		}
		return x.forwardPlain()
	}
	form := x.prepared.Query.Form
	makeLean := x.request.Lean && (form == sparql.Construct || form == sparql.Describe)
	x.offer, err = protocol.MenuFor(form).Choose(x.request.FormatName(), x.lists.Accept)
	switch {
	// No client of /sparql could notice that a backend cuts answers without saying so.
	case route == federation.Proxied && !makeLean && (x.member != nil || x.target().RowCap == 0):
		return x.forwardPlain()
	case err != nil:
		return err
	}
	buffered := makeLean || x.request.Partial || x.prepared.MayLeaveOut
	if !buffered && route.Forwards() && route != federation.Proxied {
		if served, err := x.forwardExact(); served || err != nil {
			return err
		}
	}
	if x.prepared, err = x.ownPlan(); err != nil {
		return err
	}
	if buffered {
		return x.sendBuffered(makeLean)
	}
	err = x.evaluate()
	if failure, ok := errors.AsType[*backend.Error](err); ok && failure.Learnt {
		return x.evaluate()
	}
	return err
}

// target is the backend that answers alone.
func (x queryRoute) target() *app.Target { return x.state.Targets[x.prepared.Member()] }

func (x queryRoute) evaluate() error {
	x.gateway.metrics.Evaluated.Inc()
	x.setAnswerType(x.offer.ContentType)
	err := x.stream(func(w io.Writer) error {
		defer x.fill.Abandon()
		summary, err := federation.Write(x.ctx, io.MultiWriter(x.fill, w), x.prepared, x.offer.Format)
		x.record.Rows, x.record.Asked = summary.Rows, summary.Asked
		if x.fill.Shorten(x.meter.Lifetime()); err == nil {
			x.commitAnswer(x.offer.ContentType)
		}
		return err
	})
	if x.streaming {
		// Who will have been asked is not known yet, so the header names all who may be.
		x.setNames(headerBackends, x.prepared.Backends)
	} else {
		x.setNames(headerBackends, x.record.Asked)
	}
	return err
}

// sendBuffered answers where a header must describe the whole body.
func (x queryRoute) sendBuffered(makeLean bool) error {
	x.gateway.metrics.Evaluated.Inc()
	var stats lean.Stats
	job := federation.Job{Prepared: x.prepared, Format: x.offer.Format, Partial: x.request.Partial}
	if makeLean {
		job.Reduce = stats.Reduce
	}
	buffer, err := job.Run(x.ctx)
	if err != nil {
		return err
	}
	x.atEnd(buffer.Release)
	x.fill.Shorten(x.meter.Lifetime())
	x.record.Rows, x.record.Asked, x.asOf = buffer.Rows, buffer.Asked, buffer.AsOf
	x.setAnswerType(x.offer.ContentType)
	x.setNames(headerBackends, buffer.Asked)
	if makeLean {
		x.setHeader(headerLean, fmt.Sprintf("blank-nodes-removed=%d, triples-removed=%d, bound-hit=%t", stats.BlankNodesRemoved, stats.TriplesRemoved, stats.BoundHit))
	}
	if len(buffer.Missing) > 0 {
		x.reportMissing(buffer)
	} else if buffer.Send(x.fill) == nil {
		x.commitAnswer(x.offer.ContentType)
	}
	x.fill.Abandon()
	return x.stream(buffer.Send)
}

func (x queryRoute) reportMissing(buffer *federation.Buffer) {
	var names []string
	for _, failure := range buffer.Missing {
		names = append(names, failure.Backend)
		x.noteFailure(failure.Backend, failure)
	}
	slices.Sort(names)
	x.record.Error = "partial answer: " + buffer.Missing[0].Error()
	x.record.Missing = names
	x.setNames(headerMissing, names)
	x.setHeader(fasthttp.HeaderCacheControl, "no-store")
}

// ownPlan is for all but forwarding.
func (x queryRoute) ownPlan() (*federation.Prepared, error) {
	if !x.prepared.Borrowed {
		return x.prepared, nil
	}
	return x.state.Federation.Prepare(x.ctx, x.asked)
}

// leaveToBackend ignores the parameters that the one backend in question is to get.
func (x queryRoute) leaveToBackend() {
	target := x.member
	if x.request.Timeout == 0 && x.request.MaxRows == 0 {
		return
	} else if target == nil && len(x.state.Members) == 1 {
		target = x.state.Targets[x.state.Members[0].Name]
	}
	if target != nil && slices.Contains(target.ForwardParams, "timeout") {
		x.request.Timeout = 0
	}
	if target != nil && slices.Contains(target.ForwardParams, "maxrows") {
		x.request.MaxRows = 0
	}
}

// languages is empty unless the query leaves its language to the client's settings.
func (x *exchange) languages() string {
	if !bytes.Contains(x.request.Text, []byte(extension.AutoLanguage)) {
		return ""
	}
	x.byLanguage = true
	return protocol.Languages(x.lists.AcceptLanguage)
}
