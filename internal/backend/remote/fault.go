package remote

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
)

// remedy is what may help after a fault.
type remedy uint8

const (
	giveUp remedy = iota
	tryElsewhere
	tryAgain
)

// fault is a failure before it is reported. Its text may still hold secrets.
type fault struct {
	failure backend.Failure
	status  int
	err     error
	remedy  remedy
	// outage counts against the replica's breaker.
	outage bool
	// busy says that the server is there, and only has no time.
	busy bool
	// skipped says that no request was even tried.
	skipped bool
	// large says that the length of the request may be the cause, which then is no reason to keep out others.
	large bool
	// throttled says that a visit was turned away for coming too soon, or with too many others, and slower that
	// the next one will wait longer. A 403 that gives no reason only may be that.
	throttled, slower, mayBeThrottled bool
	visit                             visit
	// learnt says that the client now knows how to avoid it.
	learnt bool
	// response is the server's error page, held in memory.
	response *Response
}

func (f *fault) Error() string { return f.err.Error() }

func failf(failure backend.Failure, format string, args ...any) *fault {
	return &fault{failure: failure, err: fmt.Errorf(format, args...)}
}

func isOutage(err error) bool {
	f, ok := errors.AsType[*fault](err)
	return ok && f.outage && !f.large
}

// report turns an error into one that may leave the package.
func (c *Client) report(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	if f, ok := errors.AsType[*fault](err); ok {
		return &backend.Error{Backend: c.Name(), Failure: f.failure, Status: f.status, Busy: f.busy, Large: f.large, Learnt: f.learnt, Unsent: f.skipped || isDialFailure(f.err), Err: errors.New(c.describe(ctx, f))}
	}
	return err
}

// describe gives a fault as one short line without secrets. An error page has lost them already.
func (c *Client) describe(ctx context.Context, f *fault) string {
	const longest = 400
	text := f.Error()
	if f.response == nil {
		text = c.secrets.with(c.forwardedAuthorization(ctx)).hide(text)
	}
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	if len(text) > longest {
		text = text[:longest] + "…"
	}
	return strings.ToValidUTF8(text, "")
}

func wireFault(err error) *fault {
	f := &fault{failure: backend.Unavailable, err: err, remedy: tryAgain, outage: true}
	_, timedOut := errors.AsType[*wire.TimeoutError](err)
	switch {
	case timedOut:
		f.failure, f.remedy = backend.TimedOut, tryElsewhere
	case errors.Is(err, wire.ErrClosed):
		f.remedy, f.outage = giveUp, false
	case errors.Is(err, wire.ErrNotHTTP), errors.Is(err, wire.ErrCut):
		f.failure = backend.Broken
	}
	return f
}

// largeRequest is the size from which a firewall may refuse a request for that alone.
const largeRequest = 2000

// attribute looks for the cause of a fault in the way that we asked. A forwarded request is its client's to shorten or delay.
func (f *fault) attribute(a attempt, v visit, r *Response) {
	const lately = time.Minute
	own, served := a.begin != nil, r.replica.served.Load()
	f.visit, f.large = v, own && f.mayBeSize(a.request)
	switch paced := own && r.forwarded == ""; {
	case f.throttled && paced:
		f.slower = v.throttled(r.client.options.Backoff, 0)
	case f.throttled:
		v.throttled(0, 0)
	case paced && f.status == http.StatusForbidden && f.failure == backend.Unavailable && served != nil && time.Since(served.Time) < lately:
		f.remedy, f.mayBeThrottled = tryAgain, true
	}
}

// mayBeSize reports whether a firewall or proxy ends a long request in this way: with a reset, a 502, or a page of its own.
func (f *fault) mayBeSize(request *ForwardRequest) bool {
	return request.size() > largeRequest && !f.busy && !f.skipped && !isDialFailure(f.err) &&
		(f.failure == backend.Broken && f.remedy == tryAgain || f.failure == backend.Unavailable && f.outage && (f.status == 0 || f.status == http.StatusBadGateway))
}

var saysThrottled = regexp.MustCompile(`rate.?limit|throttl|too many (requests|connections|queries)|quota|slow down`)

// statusFault judges the error page for a request of some size.
func (r *Response) statusFault(page string, size int) *fault {
	f := &fault{failure: backend.Unavailable, status: r.Status, response: r}
	f.err = errors.New(strings.TrimSuffix(fmt.Sprintf("status %d: %s", r.Status, quirks.Gist(page)), ": "))
	// Servers quote the query after their message, and its words must not sway the verdict.
	message := strings.ToLower(quirks.Gist(page))
	pause, asksForPause := parseRetryAfter(string(r.exchange.Header.Peek("Retry-After")), time.Now())
	saysTimeout := quirks.SaysTimeout(message)
	switch status := r.Status; {
	case asksForPause && (status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable || status == http.StatusForbidden):
		r.replica.pauseFor(pause)
		f.remedy, f.busy, f.throttled = tryAgain, true, status != http.StatusServiceUnavailable
	case status == http.StatusTooManyRequests && (saysTimeout || r.client.Dialect().Traits().TimesOutWith429),
		saysTimeout && (status == http.StatusInternalServerError || status == http.StatusServiceUnavailable),
		status == http.StatusRequestTimeout:
		f.failure = backend.TimedOut
	case status == http.StatusGatewayTimeout:
		f.failure, f.remedy = backend.TimedOut, tryElsewhere
	case status == http.StatusTooManyRequests, status == http.StatusForbidden && saysThrottled.MatchString(message):
		f.remedy, f.throttled = tryAgain, true
	case isRefusal(status, message), status == http.StatusForbidden && size > largeRequest, quirks.RefusesGraphs(page):
		f.failure = backend.Refused
	case status >= http.StatusInternalServerError:
		f.remedy, f.outage = tryAgain, true
	case status == http.StatusNotFound:
		f.remedy = tryElsewhere
	}
	r.TimedOut = f.failure == backend.TimedOut
	return f
}

func isRefusal(status int, message string) bool {
	switch status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusRequestURITooLong,
		http.StatusUnprocessableEntity, http.StatusRequestHeaderFieldsTooLarge, http.StatusNotImplemented:
		return true
	}
	return status == http.StatusInternalServerError && quirks.BlamesQuery(message)
}

// parseRetryAfter reads seconds or a date. An absurd value must not shut a backend out for good.
func parseRetryAfter(value string, now time.Time) (time.Duration, bool) {
	const longest = time.Hour
	if seconds, err := strconv.ParseUint(value, 10, 64); err == nil {
		return time.Duration(min(seconds, uint64(longest/time.Second))) * time.Second, true
	}
	date, err := http.ParseTime(value)
	return min(max(date.Sub(now), 0), longest), err == nil
}

func isDialFailure(err error) bool {
	failed, ok := errors.AsType[*net.OpError](err)
	return ok && failed.Op == "dial"
}
