package remote

import (
	"time"

	"github.com/sony/gobreaker/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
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
	Time  time.Time
	Cause string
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
