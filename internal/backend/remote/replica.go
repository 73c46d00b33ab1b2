package remote

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sony/gobreaker/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
)

// replica is one URL of a backend.
type replica struct {
	place
	shown string
	peers *host
	// authorization is the fixed value of that header, if there is one.
	authorization []byte
	digest        *digest
	breaker       *gobreaker.CircuitBreaker[struct{}]
	// notBefore is the end of a pause that the server asked for.
	notBefore            atomic.Pointer[time.Time]
	requests, failures   atomic.Int64
	lastError, lastCause atomic.Pointer[string]
	// latest is what the last request showed, if it showed anything of the server's health.
	// served is the last of those that was good.
	latest, served atomic.Pointer[Outcome]
	// slow is set if the last failure was that of a server which takes requests.
	slow atomic.Bool
}

// place is a URL, taken apart for sending.
type place struct {
	origin                    wire.Origin
	scheme, host, path, query string
}

func placeOf(u *url.URL) (place, error) {
	secure := u.Scheme == "https"
	if !secure && u.Scheme != "http" || u.Hostname() == "" {
		return place{}, errors.New("must start with http:// or https:// and a host")
	}
	port := "80"
	if secure {
		port = "443"
	}
	address := net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
	return place{wire.Origin{Address: address, TLS: secure}, u.Scheme, u.Host, cmp.Or(u.EscapedPath(), "/"), u.RawQuery}, nil
}

// String leaves out the query string, which may hold a key.
func (p place) String() string { return p.scheme + "://" + p.host + p.path }

func (c *Client) newReplica(address string) (*replica, error) {
	u, err := url.Parse(address)
	if err != nil {
		// The parser's message would quote a password.
		return nil, errors.New("is malformed; special characters in a password must be percent-encoded")
	}
	r := &replica{}
	if r.place, err = placeOf(u); err != nil {
		return nil, err
	}
	r.origin.Identify = true
	r.shown, r.peers = r.String(), c.options.Hosts.at(r.origin.Address)
	c.secrets.addParameters(u.Query())
	if err := c.provisionCredentials(r, u.User); err != nil {
		return nil, err
	}
	r.breaker = gobreaker.NewCircuitBreaker[struct{}](gobreaker.Settings{
		Timeout: c.options.BreakerPause,
		ReadyToTrip: func(counts gobreaker.Counts) bool {
			return int(counts.ConsecutiveFailures) >= c.options.BreakerFailures
		},
		IsExcluded: func(err error) bool { return err != nil && !isOutage(err) },
	})
	return r, nil
}

// pause returns what is left of a Retry-After.
func (r *replica) pause() time.Duration {
	end := r.notBefore.Load()
	if end == nil {
		return 0
	}
	left := time.Until(*end)
	if left <= 0 {
		r.notBefore.CompareAndSwap(end, nil)
	}
	return max(left, 0)
}

func (r *replica) pauseFor(delay time.Duration) {
	if delay > r.pause() {
		end := time.Now().Add(delay)
		r.notBefore.Store(&end)
	}
}

// recordFailure keeps only the status for other clients, since an error page may quote its query.
func (r *replica) recordFailure(text string, status int) {
	r.failures.Add(1)
	r.lastError.Store(&text)
	if status != 0 {
		r.lastCause.Store(new(fmt.Sprint("status ", status)))
	} else {
		r.lastCause.Store(&text)
	}
}
