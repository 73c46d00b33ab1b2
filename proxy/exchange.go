package proxy

import (
	"context"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/httpconn"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/server/resultcache"
	"github.com/sparqlsieve/sparqlsieve/internal/server/tracing"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// exchange is one request and its response. It lasts until the body's last byte,
// and is then used again, so nothing may keep it.
type exchange struct {
	gateway *Gateway
	state   *app.State
	// http must not be touched once the handler has returned, so not by a body's producer.
	http *fasthttp.RequestCtx
	conn *httpconn.Conn
	// lists is as short-lived as http.
	lists protocol.Lists
	// ctx ends when the client leaves or the time limit is reached.
	ctx    context.Context
	route  *route
	client access.Client
	// member is the backend that the path names, or nil.
	member *app.Target
	record capture.Record

	// meter counts the requests to backends, and span is the trace's. Both begin at admission.
	meter     *backend.Meter
	span      *tracing.Span
	admission *access.Admission
	fill      *resultcache.Fill[app.CachedAnswer]
	cleanUp   []func()
	streaming bool
	// asOf is the time of the oldest proof behind a query's answer.
	asOf time.Time
	// timeLimit is set by timeSetter, as errors name it.
	timeLimit  time.Duration
	timeSetter string
	// byLanguage is set if the answer depends on Accept-Language.
	byLanguage bool
	// bulky is set if the request has left buffers that are too large to keep.
	bulky bool

	reused
}

// reused is what an exchange keeps for the next one, to spare allocations.
type reused struct {
	request             protocol.Request
	scratch             []byte
	outgoing            outgoing
	costs               []backend.Cost
	path, method, agent string
	asOfSecond          int64
	asOfText            string
}

// maxReusedBytes keeps the memory of one huge request from being held for good.
const maxReusedBytes = 64 << 10

// intern returns text as a string, which is *last again if that is equal.
func intern(last *string, text []byte) string {
	if *last != string(text) {
		*last = string(text)
	}
	return *last
}

func (g *Gateway) handle(http *fasthttp.RequestCtx) {
	x := g.exchanges.Get().(*exchange)
	x.gateway, x.state, x.http, x.conn = g, g.acquireState(), http, http.Conn().(*httpconn.Conn)
	x.timeLimit, x.timeSetter = x.state.Config.Limits.QueryTimeout, "limits.query_timeout"
	x.ctx = x.conn.Begin(http.Time(), x.timeLimit)
	x.route, x.bulky = g.router.unknown, len(http.RequestURI())+len(http.PostBody()) > maxReusedBytes
	x.byLanguage, x.asOf, x.record = false, time.Time{}, capture.Record{
		Time: http.Time(), RequestID: x.newID(), Rows: capture.UnknownRows, Operation: capture.Other,
		Route: intern(&x.path, http.Path()), Method: intern(&x.method, http.Method()), UserAgent: intern(&x.agent, http.UserAgent()),
	}
	x.lists.Read(&http.Request.Header)
	if err := x.dispatch(); err != nil {
		x.fail(err)
	}
	x.addCommonHeaders()
	x.record.Status = http.Response.StatusCode()
	if !x.streaming {
		x.finish()
	}
}

func (x *exchange) newID() string {
	x.scratch = strconv.AppendUint(append(x.scratch[:0], x.gateway.idPrefix...), x.gateway.requests.Add(1), 36)
	return string(x.scratch)
}

func (x *exchange) dispatch() (err error) {
	defer httpconn.Recover(&err)
	var name []byte
	x.route, name = x.gateway.router.find(x.http.Path())
	x.identify()
	switch {
	case x.route.serve == nil:
		return protocol.Refuse(fasthttp.StatusNotFound, "there is nothing at this path: queries go to /sparql")
	case x.http.IsOptions():
		return serveOptions(x)
	case !x.route.allows(x.method):
		return protocol.Refuse(fasthttp.StatusMethodNotAllowed, "this path takes %s", x.route.methods)
	}
	if err := x.authorize(); err != nil {
		return err
	}
	if err := protocol.CheckForm(&x.http.Request); err != nil {
		return err
	}
	if name != nil {
		if x.member = x.state.Targets[string(name)]; x.member == nil {
			return protocol.Refuse(fasthttp.StatusNotFound, "there is no backend named %q", name)
		}
	}
	return x.route.serve(x)
}

// identify leaves the request no way to the backends that its client may not see.
func (x *exchange) identify() {
	x.client = x.state.Guard.Identify(&x.http.Request.Header, x.conn.Peer)
	x.state = x.state.For(x.client.Backends)
}

// authorize counts the rate first, so that guessing at credentials is slowed too.
func (x *exchange) authorize() error {
	if !x.route.unmetered {
		if wait, ok := x.state.Rates.Take(&x.client, x.record.Time); !ok {
			detail := fmt.Sprintf("more than %v requests a second from this client", x.state.Config.Limits.ClientRate)
			return &rateError{backend.LimitError{Limit: "limits.client_rate", Detail: detail}, wait}
		}
	}
	if either := x.route.anyRight; either != 0 && x.client.Rights&either == 0 {
		return x.require(either & -either)
	}
	return x.require(x.route.rights)
}

// require refuses a client that lacks a right.
func (x *exchange) require(right access.Rights) error {
	switch {
	case x.client.Rights.Has(right):
		return nil
	case x.client.Rejected != "":
		return protocol.Refuse(fasthttp.StatusUnauthorized, "%s", x.client.Rejected)
	case x.client.Foreign && right != access.Read:
		return protocol.Refuse(fasthttp.StatusForbidden, "a web page on another origin never has the %v right", right)
	case x.client.Name != "":
		return protocol.Refuse(fasthttp.StatusForbidden, "client %q lacks the %v right", x.client.Name, right)
	case x.state.Config.HasAccounts():
		return protocol.Refuse(fasthttp.StatusUnauthorized, "this needs credentials with the %v right", right)
	}
	return protocol.Refuse(fasthttp.StatusForbidden, "this needs the %v right, which access.anonymous does not give", right)
}

// admit waits for the request's turn among the queries, which it keeps until its end.
func (x *exchange) admit() error {
	if x.admission != nil {
		return nil
	}
	x.openBill()
	err := x.state.Admission.Enter(x.ctx)
	if err == nil {
		x.admission = x.state.Admission
	}
	return err
}

// atEnd has release called after the body's last byte.
func (x *exchange) atEnd(release func()) { x.cleanUp = append(x.cleanUp, release) }

func (x *exchange) finish() {
	x.fill.Abandon()
	for _, release := range x.cleanUp {
		release()
	}
	if x.admission != nil {
		x.admission.Leave()
	}
	x.conn.End()
	x.record.Duration = time.Since(x.record.Time)
	x.closeBill()
	x.count()
	if x.route.captured {
		x.gateway.recorder.Append(&x.record, &x.client)
	}
	x.logAccess()
	x.state.Release()
	g := x.gateway
	if !x.bulky {
		x.ctx, x.state, x.http, x.conn, x.member, x.meter, x.span = nil, nil, nil, nil, nil, nil, nil
		x.admission, x.fill, x.cleanUp, x.streaming, x.client = nil, nil, nil, false, access.Client{}
		g.exchanges.Put(x)
	}
}

// isPrivate reports whether a backend that answers each client differently could have a say, if only by being pruned.
func (x *exchange) isPrivate() bool {
	if x.member != nil {
		return x.member.ForwardCredentials
	}
	return x.state.AnyPrivate
}

// lendCredentials lets the backends that are configured for it see the client's Authorization header.
func (x *exchange) lendCredentials() {
	if !x.isPrivate() {
		return
	}
	x.ctx = remote.WithAuthorization(x.ctx, string(x.http.Request.Header.Peek(fasthttp.HeaderAuthorization)))
}

// parameter returns a value from the URL, or else from a posted form.
func (x *exchange) parameter(name string) string {
	if args := x.http.QueryArgs(); args.Has(name) {
		return string(args.Peek(name))
	}
	return string(x.http.PostArgs().Peek(name))
}

func parameters(x *exchange) url.Values {
	params := url.Values{}
	for _, args := range [...]*fasthttp.Args{x.http.QueryArgs(), x.http.PostArgs()} {
		for name, value := range args.All() {
			params.Add(string(name), string(value))
		}
	}
	return params
}

// limitTime does nothing for zero, or for more time than the request has.
func (x *exchange) limitTime(limit time.Duration, setter string) {
	if limit > 0 && limit < x.timeLimit {
		x.timeLimit, x.timeSetter = limit, setter
		x.conn.Shorten(limit)
	}
}
