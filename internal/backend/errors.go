package backend

import (
	"errors"
	"fmt"
)

// Failure says how a backend failed.
type Failure uint8

// The kinds of failure.
const (
	// Unavailable is no connection, an open breaker or a status that invites a retry.
	Unavailable Failure = iota
	// TimedOut is our deadline or the backend's own.
	TimedOut
	// Refused is a rejection of this query, which a smaller one might escape.
	Refused
	// Broken is a response that is malformed, cut short or too large.
	Broken
	// Capped is an answer cut by a row cap that paging cannot get past.
	Capped
)

// Error is a backend's failure. It never holds a credential.
type Error struct {
	Backend string
	Failure Failure
	// Status is the backend's HTTP status, or 0.
	Status int
	// Busy is set if the backend has asked for a pause, or has been too slow to be asked again yet.
	Busy bool
	// Unsent is set if the last attempt did not reach the backend.
	Unsent bool
	// Large is set if the request was long and ended as it does at a firewall that dislikes that, so that a shorter one may pass.
	Large bool
	// Learnt is set if the failure has shown how to avoid it, so that the query may succeed at once.
	Learnt bool
	Err    error
}

func (e *Error) Error() string { return fmt.Sprintf("backend %q: %v", e.Backend, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// LimitError says that a query went past one of the gateway's limits.
type LimitError struct {
	// Limit is the configuration key, such as "limits.query_memory".
	Limit string
	// Detail says what the query needed.
	Detail string
	// Shared is set when other queries use up the limit, so a retry may succeed.
	Shared bool
}

func (e *LimitError) Error() string { return fmt.Sprintf("%s (%s)", e.Detail, e.Limit) }

// ForbiddenServiceError is a SERVICE target, or a redirect from one, that is not allowed.
type ForbiddenServiceError struct{ Target string }

func (e *ForbiddenServiceError) Error() string {
	return fmt.Sprintf("SERVICE target %q is neither a backend nor in service.allow", e.Target)
}

// IsDown reports whether nothing answers at a backend's address, or only a proxy that cannot reach it.
// A backend that is slow, busy or refusing is up, and so may be changing.
func IsDown(err error) bool {
	failed, ok := errors.AsType[*Error](err)
	return ok && failed.Failure == Unavailable && (failed.Status == 0 || failed.Status == 502 || failed.Status == 503) && !failed.Busy
}

// Crashed reports whether the server failed at a request without saying why.
func (e *Error) Crashed() bool { return e.Status == 500 }
