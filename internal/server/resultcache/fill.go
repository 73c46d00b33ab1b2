package resultcache

import (
	"context"
	"time"
)

// Fill is one evaluation whose response may enter the cache. Its methods do
// nothing on a nil Fill, and it belongs to one goroutine at a time.
type Fill[M any] struct {
	cache   *Cache[M]
	key     Key
	version uint64
	ttl     time.Duration
	body    []byte
	ended   bool
	done    chan struct{} // made by the first query that waits; guarded by cache.mu
}

// Lookup returns the entry for a key if it is at most maxAge old, waiting for
// an identical query that is under way. Otherwise the caller evaluates, and
// must Commit or Abandon the Fill.
// A negative maxAge accepts no entry.
func (c *Cache[M]) Lookup(ctx context.Context, key Key, now time.Time, maxAge time.Duration) (*Entry[M], *Fill[M]) {
	if entry := c.Fresh(key, now, maxAge); entry != nil {
		return entry, nil
	}
	fill, leader := c.join(key, maxAge >= 0)
	if leader != nil {
		select {
		case <-leader:
		case <-ctx.Done():
			return nil, nil
		}
	}
	// A leader may also have finished between the first look and the join.
	if entry := c.Fresh(key, now, maxAge); entry != nil {
		fill.Abandon()
		return entry, nil
	}
	if leader != nil {
		// The leader's answer cannot be shared. Queueing behind one another would serialise the rest.
		fill, _ = c.join(key, false)
	}
	return nil, fill
}

// Fresh returns the entry for a key if it is at most maxAge old, or nil.
func (c *Cache[M]) Fresh(key Key, now time.Time, maxAge time.Duration) *Entry[M] {
	if entry := c.Get(key); entry != nil && maxAge >= 0 && now.Sub(entry.Stored) <= maxAge && (entry.AsOf.IsZero() || now.Sub(entry.AsOf) <= maxAge) {
		return entry
	}
	return nil
}

func (c *Cache[M]) join(key Key, follow bool) (fill *Fill[M], leader <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	current := key.Version()
	if running := c.fills[key.Text]; follow && running != nil && running.version == current {
		if running.done == nil {
			running.done = make(chan struct{})
		}
		return nil, running.done
	}
	fill = &Fill[M]{cache: c, key: key, version: current, ttl: c.options.TTL}
	c.fills[key.Text] = fill
	return fill, nil
}

// Room returns the largest body that the fill would keep.
func (f *Fill[M]) Room() int {
	if f == nil || f.ended {
		return 0
	}
	return int(f.cache.options.MaxEntry)
}

// KeepFor sets the entry's time to live in place of the cache's, unless that is zero.
func (f *Fill[M]) KeepFor(ttl time.Duration) {
	if f != nil && ttl > 0 {
		f.ttl = ttl
	}
}

// Shorten lowers the entry's time to live. At zero nothing is kept.
func (f *Fill[M]) Shorten(ttl time.Duration) {
	if ttl <= 0 {
		f.Abandon()
	} else if f != nil {
		f.ttl = min(f.ttl, ttl)
	}
}

// Write adds to the body, and abandons one that grows too large. It never fails.
func (f *Fill[M]) Write(data []byte) (int, error) {
	switch {
	case f == nil || f.ended:
	case len(f.body)+len(data) > f.Room():
		f.Abandon()
	default:
		f.body = append(f.body, data...)
	}
	return len(data), nil
}

// Commit stores the body as a complete response, unless a write or a catalog
// change came after the evaluation began.
// An entry counts as no younger than asOf, unless that is zero.
func (f *Fill[M]) Commit(asOf time.Time, describe func(body []byte) M) {
	if f != nil && !f.ended {
		f.end(&Entry[M]{Meta: describe(f.body), Body: f.body, Stored: time.Now(), AsOf: asOf, key: f.key.Text, version: f.version})
	}
}

// Abandon stores nothing. After Commit it does nothing.
func (f *Fill[M]) Abandon() {
	if f != nil && !f.ended {
		f.end(nil)
	}
}

func (f *Fill[M]) end(entry *Entry[M]) {
	f.ended, f.body = true, nil
	c := f.cache
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.fills[f.key.Text] == f {
		delete(c.fills, f.key.Text)
	}
	if entry != nil && entry.version == f.key.Version() {
		c.put(entry, f.ttl)
	}
	if f.done != nil {
		close(f.done)
	}
}
