package federation

import (
	"sync/atomic"
	"time"

	gocache "github.com/patrickmn/go-cache"
)

// boundedCache is an expiring cache that starts afresh when it has taken in its
// budget of bytes. Its entries are cheap to make again, and it needs no goroutine.
type boundedCache[T any] struct {
	entries *gocache.Cache
	budget  int64
	taken   atomic.Int64
}

func newBoundedCache[T any](budget int64) *boundedCache[T] {
	return &boundedCache[T]{entries: gocache.New(gocache.NoExpiration, 0), budget: budget}
}

func (c *boundedCache[T]) get(key string) (T, bool) {
	entry, _ := c.entries.Get(key)
	value, found := entry.(T)
	return value, found
}

func (c *boundedCache[T]) set(key string, value T, size int64, ttl time.Duration) {
	if ttl <= 0 || size > c.budget/4 {
		return
	}
	if c.taken.Add(size) > c.budget {
		c.taken.Store(size)
		c.entries.Flush()
	}
	c.entries.Set(key, value, ttl)
}
