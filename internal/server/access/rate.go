package access

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// maxBuckets bounds the memory that a flood of addresses can take.
const maxBuckets = 100_000

type bucketKey struct {
	name    string
	network netip.Addr
}

// Rates limits the requests a second of each client. It is safe for concurrent use.
type Rates struct {
	limit  rate.Limit
	burst  int
	exempt []netip.Prefix

	mu      sync.Mutex
	buckets map[bucketKey]*rate.Limiter
	swept   time.Time
}

// NewRates builds the limiter for a loaded configuration.
func NewRates(limits config.Limits) *Rates {
	return &Rates{
		limit: rate.Limit(limits.ClientRate), burst: limits.ClientBurst, exempt: limits.RateExempt,
		buckets: map[bucketKey]*rate.Limiter{},
	}
}

// Take counts a request. If it is over the rate, Take returns how long the client should wait.
func (r *Rates) Take(client *Client, now time.Time) (wait time.Duration, ok bool) {
	if r.limit == 0 || contains(r.exempt, client.Address) {
		return 0, true
	}
	return take(r.bucket(keyOf(client), now), now)
}

func take(bucket *rate.Limiter, now time.Time) (wait time.Duration, ok bool) {
	if bucket.AllowN(now, 1) {
		return 0, true
	}
	return time.Duration((1 - bucket.TokensAt(now)) / float64(bucket.Limit()) * float64(time.Second)), false
}

// keyOf takes an IPv6 /64 for one client, since every host has that many addresses.
func keyOf(client *Client) bucketKey {
	switch {
	case client.Name != "":
		return bucketKey{name: client.Name}
	case client.Address.Is6():
		return bucketKey{network: netip.PrefixFrom(client.Address, 64).Masked().Addr()}
	}
	return bucketKey{network: client.Address}
}

func (r *Rates) bucket(key bucketKey, now time.Time) *rate.Limiter {
	r.mu.Lock()
	defer r.mu.Unlock()
	if bucket := r.buckets[key]; bucket != nil {
		return bucket
	}
	if now.Sub(r.swept) > 10*time.Second {
		r.swept = now
		maps.DeleteFunc(r.buckets, func(_ bucketKey, b *rate.Limiter) bool { return b.TokensAt(now) >= float64(r.burst) })
	}
	if len(r.buckets) >= maxBuckets {
		for victim := range r.buckets {
			delete(r.buckets, victim)
			break
		}
	}
	bucket := rate.NewLimiter(r.limit, r.burst)
	r.buckets[key] = bucket
	return bucket
}
