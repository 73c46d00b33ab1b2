// Package resultcache keeps whole responses for a short time under a byte
// budget, and lets identical concurrent queries share one evaluation.
package resultcache

import (
	"container/list"
	"sync"
	"sync/atomic"
	"time"

	gocache "github.com/patrickmn/go-cache"
)

// entryOverhead covers an entry's struct, list element and map slot.
const entryOverhead = 512

// Options bound a Cache.
type Options struct {
	TTL time.Duration
	// Size is the budget in bytes, and MaxEntry the largest body that is kept.
	Size, MaxEntry int64
}

// Entry is a complete response with its description, M. It must not be changed.
type Entry[M any] struct {
	Meta   M
	Body   []byte
	Stored time.Time
	// AsOf, if not zero, is the time of the oldest knowledge that went into the response.
	AsOf time.Time

	expires    time.Time
	key        string
	version    uint64
	compressed atomic.Pointer[[]byte]
	size       int64         // guarded by Cache.mu
	place      *list.Element // guarded by Cache.mu; nil once evicted
}

// Cache is safe for concurrent use.
type Cache[M any] struct {
	options Options
	entries *gocache.Cache

	mu    sync.Mutex
	order list.List // oldest first, which is close to the order of expiry
	used  int64
	fills map[string]*Fill[M]
}

// New returns an empty cache. It starts no goroutine.
func New[M any](options Options) *Cache[M] {
	return &Cache[M]{options: options, entries: gocache.New(options.TTL, 0), fills: map[string]*Fill[M]{}}
}

// Get returns the current entry for a key, or nil.
func (c *Cache[M]) Get(key Key) *Entry[M] {
	found, _ := c.entries.Get(key.Text)
	if entry, ok := found.(*Entry[M]); ok && entry.version == key.Version() {
		return entry
	}
	return nil
}

// Compressed returns an entry's body compressed, which is done once and counts against the budget.
func (c *Cache[M]) Compressed(entry *Entry[M], compress func([]byte) []byte) []byte {
	if known := entry.compressed.Load(); known != nil {
		return *known
	}
	body := compress(entry.Body)
	c.mu.Lock()
	defer c.mu.Unlock()
	if entry.place != nil && entry.compressed.CompareAndSwap(nil, &body) {
		entry.size += int64(cap(body))
		c.used += int64(cap(body))
		c.evict(time.Now())
	}
	return body
}

// Used returns the bytes charged to the budget.
func (c *Cache[M]) Used() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.used
}

// put needs c.mu.
func (c *Cache[M]) put(entry *Entry[M], ttl time.Duration) {
	if old, ok := c.entries.Get(entry.key); ok {
		c.remove(old.(*Entry[M]))
	}
	entry.size = int64(len(entry.key)+cap(entry.Body)) + entryOverhead
	entry.place, entry.expires = c.order.PushBack(entry), entry.Stored.Add(ttl)
	c.used += entry.size
	c.entries.Set(entry.key, entry, ttl)
	c.evict(entry.Stored)
}

func (c *Cache[M]) evict(now time.Time) {
	const mostSpared = 16
	for spared := 0; c.order.Len() > 0; {
		oldest := c.order.Front().Value.(*Entry[M])
		if c.used <= c.options.Size && now.Before(oldest.expires) {
			return
		}
		// An entry that is meant to last must not make way for newer ones that have expired behind it.
		if oldest.expires.Sub(now) > c.options.TTL && spared < mostSpared {
			spared++
			c.order.MoveToBack(oldest.place)
			continue
		}
		c.remove(oldest)
	}
}

func (c *Cache[M]) remove(entry *Entry[M]) {
	// An expired entry stays in the list after a new one has taken its key.
	if current, ok := c.entries.Get(entry.key); !ok || current == any(entry) {
		c.entries.Delete(entry.key)
	}
	c.order.Remove(entry.place)
	entry.place = nil
	c.used -= entry.size
}

// Key names a response.
type Key struct {
	Text string
	// Version changes whenever the response may have, as when a backend that it depends on is written to.
	Version func() uint64
}
