package proxy

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/server/httpconn"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// statusClientLeft is what logs and capture show for a request whose client is gone, as in nginx.
const statusClientLeft = 499

type rateError struct {
	backend.LimitError
	wait time.Duration
}

// verdict is what a failure means to the client and to the operator.
type verdict struct {
	status  int
	message string
	// limit and backend name what is to blame, if anything.
	limit, backend string
	retryAfter     time.Duration
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// judge is the one place that maps failures to statuses.
func judge(err error) verdict {
	v := verdict{status: fasthttp.StatusInternalServerError, message: err.Error()}
	if refusal, ok := errors.AsType[*protocol.Error](err); ok {
		v.status = refusal.Status
	} else if rate, ok := errors.AsType[*rateError](err); ok {
		v.status, v.limit, v.retryAfter = fasthttp.StatusTooManyRequests, rate.Limit, rate.wait
	} else if forbidden, ok := errors.AsType[*backend.ForbiddenServiceError](err); ok {
		v.status, v.message = fasthttp.StatusForbidden, forbidden.Error()
	} else if limit, ok := errors.AsType[*backend.LimitError](err); ok {
		v.status, v.limit = fasthttp.StatusUnprocessableEntity, limit.Limit
		if limit.Shared {
			v.status, v.retryAfter = fasthttp.StatusServiceUnavailable, time.Second
		}
	} else if failure, ok := errors.AsType[*backend.Error](err); ok {
		v.status, v.backend = fasthttp.StatusBadGateway, failure.Backend
		if failure.Failure == backend.TimedOut {
			v.status = fasthttp.StatusGatewayTimeout
		}
	}
	switch {
	case v.status != fasthttp.StatusInternalServerError:
	case is[*sparql.SyntaxError](err):
		v.status, v.message = fasthttp.StatusBadRequest, "syntax error: "+v.message
	case is[*federation.QueryError](err):
		v.status = fasthttp.StatusBadRequest
	case errors.Is(err, federation.ErrUpdate):
		v.status, v.message = fasthttp.StatusForbidden, "not run as a query: "+v.message
	case errors.Is(err, formats.ErrUnwritable):
		v.status, v.message = fasthttp.StatusNotAcceptable, v.message+": ask for another format"
	case errors.Is(err, httpconn.ErrHangUp):
		v.status = statusClientLeft
	case errors.Is(err, httpconn.ErrSlowClient):
		v.status, v.limit = statusClientLeft, "limits.write_timeout"
	case errors.Is(err, httpconn.ErrShutdown):
		v.status = fasthttp.StatusServiceUnavailable
	}
	return v
}

// blame judges a failure, and logs, counts and records it. Once the request's context
// has ended, that is the cause, whatever a backend made of being cut off.
func (x *exchange) blame(err error) verdict {
	g := x.gateway
	crash, crashed := errors.AsType[*httpconn.PanicError](err)
	if cause := context.Cause(x.ctx); cause != nil && !crashed {
		err = cause
	}
	v := judge(err)
	switch {
	case errors.Is(err, httpconn.ErrTimeLimit):
		v.status, v.limit = fasthttp.StatusServiceUnavailable, x.timeSetter
		v.message = fmt.Sprintf("the request took longer than %v (%s)", x.timeLimit, v.limit)
	case crashed:
		g.metrics.Panics.Inc()
		g.logger.Error("panic", "request_id", x.record.RequestID, "value", crash.Value, "stack", crash.Stack)
		v.message = "internal error: see the log for request " + x.record.RequestID
	case v.backend != "":
		x.noteFailure(v.backend, err)
	case v.status == fasthttp.StatusInternalServerError:
		g.logger.Error("request failed", "request_id", x.record.RequestID, "error", err)
		v.message = "internal error: see the log for request " + x.record.RequestID
	default:
		g.logger.Debug("request refused", "request_id", x.record.RequestID, "status", v.status, "error", err)
	}
	if v.limit != "" {
		g.metrics.Refused(v.limit)
	}
	x.record.Error = v.message
	return v
}

func (x *exchange) noteFailure(name string, err error) {
	level := slog.LevelWarn
	if failed := x.state.Targets[name]; failed != nil {
		failed.Counters.Failures.Inc()
		if !failed.Warnings.Allow() {
			level = slog.LevelDebug
		}
	}
	x.gateway.logger.Log(context.Background(), level, "backend failed", "request_id", x.record.RequestID, "backend", name, "error", err)
}

// fail replaces whatever response has been set with an error.
func (x *exchange) fail(err error) {
	v := x.blame(err)
	x.http.Response.Reset()
	setText(x.http, v.status, v.message)
	x.record.Bytes = int64(len(v.message) + 1)
	header := &x.http.Response.Header
	if x.state.Targets[v.backend] != nil {
		x.setHeader(headerFailed, v.backend)
	}
	if v.retryAfter > 0 {
		header.Set(fasthttp.HeaderRetryAfter, strconv.Itoa(int((v.retryAfter+time.Second-1)/time.Second)))
	}
	switch v.status {
	case fasthttp.StatusUnauthorized:
		for _, challenge := range x.state.Guard.Challenges() {
			header.Add(fasthttp.HeaderWWWAuthenticate, challenge)
		}
	case fasthttp.StatusMethodNotAllowed:
		header.Set(fasthttp.HeaderAllow, x.route.methods+", OPTIONS")
	case statusClientLeft:
		header.SetConnectionClose()
	}
}

func setText(http *fasthttp.RequestCtx, status int, text string) {
	http.SetStatusCode(status)
	http.SetContentType("text/plain; charset=utf-8")
	http.Response.Header.Set(fasthttp.HeaderCacheControl, "no-store")
	http.SetBodyString(text + "\n")
}

// refuseUnread answers a request that fasthttp gave up reading.
func (g *Gateway) refuseUnread(http *fasthttp.RequestCtx, err error) {
	status, limit, message := fasthttp.StatusBadRequest, "", "the request is not valid HTTP"
	var timeout interface{ Timeout() bool }
	switch {
	case errors.Is(err, fasthttp.ErrBodyTooLarge):
		status, limit = fasthttp.StatusRequestEntityTooLarge, "limits.request_size"
		message = fmt.Sprintf("the request's body is larger than %v", g.state.Load().Config.Limits.RequestSize)
	case is[*fasthttp.ErrSmallBuffer](err):
		status, limit = fasthttp.StatusRequestHeaderFieldsTooLarge, "limits.header_size"
		message = fmt.Sprintf("the URL and headers are larger than %v: send the query by POST", g.fixed.Limits.HeaderSize)
	case errors.As(err, &timeout) && timeout.Timeout():
		status, limit = fasthttp.StatusRequestTimeout, "limits.read_timeout"
		message = fmt.Sprintf("the request took longer than %v to arrive", g.fixed.Limits.ReadTimeout)
	}
	if limit != "" {
		g.metrics.Refused(limit)
		message += " (" + limit + ")"
	}
	if conn, ok := http.Conn().(*httpconn.Conn); ok && status != fasthttp.StatusRequestTimeout {
		conn.Linger()
	}
	g.router.unknown.metrics.Observe(status, 0)
	setText(http, status, message)
	if g.state.Load().Guard.SharesWithAll() {
		http.Response.Header.Set(fasthttp.HeaderAccessControlAllowOrigin, "*")
	}
}
