package remote

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/sony/gobreaker/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Health is a snapshot of a Client. It holds no credential.
type Health struct {
	// Available is false while every replica has an open breaker or has asked for a pause.
	Available bool
	// Dialect is empty until it is known.
	Dialect quirks.Dialect
	// Findings and Warnings come from the backend's profile.
	Findings, Warnings []string
	// RowCap is the configured or learned cap, or 0.
	RowCap                         int
	InFlight, Waiting, Connections int
	Retries                        int64
	Replicas                       []ReplicaHealth
}

// ReplicaHealth is the state of one URL.
type ReplicaHealth struct {
	// URL lacks user, password and query string.
	URL string
	// Breaker is "closed" (in service), "half-open" or "open".
	Breaker string
	// RetryAfter is what is left of a pause that the server asked for.
	RetryAfter time.Duration
	// Failures leaves out refusals and cancellations.
	Requests, Failures int64
	// LastError is the latest of the Failures, however old.
	LastError string
	// Latest is nil until a request has ended.
	Latest *Outcome
}

// Outcome is what a request showed of a server. Cause is empty if that was in order, as it is when it refuses one query.
type Outcome struct {
	Time time.Time
	// Gist is the Cause without addresses and without the server's text, which may quote a client's query.
	Cause, Gist string
	// Slow is set if the server took the request, and the client's time ran out.
	Slow bool
}

// Latest returns the newest good outcome among the replicas, or else the newest, or nil.
func (h Health) Latest() (latest *Outcome) {
	for _, r := range h.Replicas {
		if o := r.Latest; o != nil && (latest == nil || o.Cause == "" && latest.Cause != "" || (o.Cause == "") == (latest.Cause == "") && o.Time.After(latest.Time)) {
			latest = o
		}
	}
	return latest
}

// Health returns the client's state now.
func (c *Client) Health() Health {
	health := Health{
		Dialect: c.Dialect(), RowCap: c.rowCap(), Retries: c.retries.Load(),
		Findings: c.Profile().Findings(), Warnings: c.Profile().Warnings(),
		InFlight: len(c.slots), Waiting: int(c.waiting.Load()), Connections: c.pool.Connections(),
	}
	for _, r := range c.replicas {
		state := r.breaker.State()
		one := ReplicaHealth{URL: r.shown, Breaker: state.String(), RetryAfter: r.pause(), Requests: r.requests.Load(), Failures: r.failures.Load(), Latest: r.latest.Load()}
		if last := r.lastError.Load(); last != nil {
			one.LastError = *last
		}
		health.Available = health.Available || state != gobreaker.StateOpen && one.RetryAfter == 0
		health.Replicas = append(health.Replicas, one)
	}
	return health
}

// Inherit takes over what another client of the same backend has last seen of each URL.
func (c *Client) Inherit(previous *Client) {
	for _, r := range c.replicas {
		if i := slices.IndexFunc(previous.replicas, func(old *replica) bool { return old.place == r.place }); i >= 0 {
			r.latest.CompareAndSwap(nil, previous.replicas[i].latest.Load())
		}
	}
}

// Recheck asks a backend whose latest request failed whether it is back, at most once in a while. It does not wait.
func (c *Client) Recheck() {
	const rest, patience = 5 * time.Second, 10 * time.Second
	if latest := c.Health().Latest(); latest == nil || latest.Cause == "" || time.Since(latest.Time) < rest || !c.rechecking.CompareAndSwap(false, true) {
		return
	}
	go func() {
		defer c.rechecking.Store(false)
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		_, _ = c.Ask(ctx, &sparql.Query{Form: sparql.Ask, Pattern: &sparql.BGP{}}) // Every request notes its outcome.
	}()
}

// observeSuccess renews a good outcome only once a second, so that most requests allocate nothing.
func (r *replica) observeSuccess() {
	if old := r.latest.Load(); old == nil || old.Cause != "" || time.Since(old.Time) > time.Second {
		good := &Outcome{Time: time.Now()}
		r.latest.Store(good)
		r.served.Store(good)
	}
}

// observeFailure notes what a failed request shows of the server, which may be nothing.
func (r *Response) observeFailure(err error) {
	const leastWait = time.Second
	f, isFault := errors.AsType[*fault](err)
	switch waited := time.Since(r.began); {
	case r.ctx.Err() != nil:
		if isTimeout(context.Cause(r.ctx)) && r.Status == 0 && waited >= leastWait {
			cause := fmt.Sprint("no response within ", waited.Round(time.Second))
			r.replica.latest.Store(&Outcome{time.Now(), cause, cause, true})
		}
	case !isFault, f.busy:
	case f.failure == backend.Refused, r.client.options.ForwardAuthorization && (f.status == http.StatusUnauthorized || f.status == http.StatusForbidden):
		r.replica.observeSuccess()
	case f.outage, f.failure == backend.Unavailable && !f.throttled:
		r.replica.latest.Store(&Outcome{Time: time.Now(), Cause: r.client.describe(r.ctx, f), Gist: f.gist()})
	}
}

func isTimeout(err error) bool {
	var limit interface{ Timeout() bool }
	return errors.As(err, &limit) && limit.Timeout()
}

func (f *fault) gist() string {
	switch {
	case f.status != 0:
		return strings.TrimSpace(fmt.Sprint("status ", f.status, " ", http.StatusText(f.status)))
	case isDialFailure(f.err):
		return "no connection"
	case f.failure == backend.TimedOut:
		return "no response in time"
	}
	return "a broken response"
}
