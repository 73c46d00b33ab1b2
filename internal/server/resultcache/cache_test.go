package resultcache

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func newCache() (*Cache[int], *atomic.Uint64) {
	var generation atomic.Uint64
	return New[int](Options{TTL: time.Minute, Size: 20_000, MaxEntry: 2000, Generation: generation.Load}), &generation
}

func length(body []byte) int { return len(body) }

func begin(t *testing.T, c *Cache[int], key string, body []byte) *Fill[int] {
	_, fill := c.Lookup(t.Context(), key, time.Now(), -1)
	_, _ = fill.Write(body)
	return fill
}

func TestBudgetHoldsUnderRandomUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newCache()
		random := rand.New(rand.NewPCG(1, 2))
		latest := map[string][]byte{}
		for i := range 5000 {
			key, body := fmt.Sprint(random.IntN(60)), bytes.Repeat([]byte{byte(i)}, random.IntN(2500))
			fill := begin(t, c, key, body)
			fill.Shorten(time.Duration(1+random.IntN(90)) * time.Second)
			fill.Commit(length)
			if len(body) <= 2000 {
				latest[key] = body
			} else if c.Get(key) == nil {
				continue
			}
			entry := c.Get(key)
			if entry == nil || !bytes.Equal(entry.Body, latest[key]) {
				t.Fatalf("step %d: the entry is missing or not the latest", i)
			}
			c.Compressed(entry, bytes.Clone)
			if c.Used() > 20_000 || c.entries.ItemCount() > c.order.Len() {
				t.Fatalf("step %d: %d bytes, %d indexed, %d listed", i, c.Used(), c.entries.ItemCount(), c.order.Len())
			}
			time.Sleep(time.Duration(random.IntN(3000)) * time.Millisecond)
		}
		if c.Clear(); c.Used() != 0 || c.entries.ItemCount() != 0 {
			t.Errorf("%d bytes after Clear", c.Used())
		}
	})
}

func TestChangesInvalidateEntriesAndEvaluationsUnderWay(t *testing.T) {
	for name, change := range map[string]func(*Cache[int], *atomic.Uint64){
		"clear":   func(c *Cache[int], _ *atomic.Uint64) { c.Clear() },
		"write":   func(c *Cache[int], _ *atomic.Uint64) { c.Suspend()() },
		"catalog": func(_ *Cache[int], generation *atomic.Uint64) { generation.Add(1) },
	} {
		c, generation := newCache()
		begin(t, c, "before", []byte("x")).Commit(length)
		during := begin(t, c, "during", []byte("x"))
		change(c, generation)
		during.Commit(length)
		begin(t, c, "after", []byte("x")).Commit(length)
		if c.Get("before") != nil || c.Get("during") != nil || c.Get("after") == nil {
			t.Errorf("%s: before %v, during %v, after %v", name, c.Get("before"), c.Get("during"), c.Get("after"))
		}
	}
}

func TestNothingIsStoredDuringAWrite(t *testing.T) {
	c, _ := newCache()
	defer c.Suspend()()
	if begin(t, c, "key", []byte("x")).Commit(length); c.Get("key") != nil {
		t.Error("an entry was stored")
	}
}

func TestAges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newCache()
		begin(t, c, "key", nil).Commit(length)
		time.Sleep(30 * time.Second)
		if c.Fresh("key", time.Now(), 20*time.Second) != nil || c.Fresh("key", time.Now(), 40*time.Second) == nil {
			t.Error("max-age was not respected")
		}
		if time.Sleep(31 * time.Second); c.Get("key") != nil {
			t.Error("the entry outlived its time")
		}
	})
}

func TestIdenticalQueriesShareOneEvaluation(t *testing.T) {
	for _, test := range []struct{ size, want int }{{10, 1}, {5000, 20}} {
		synctest.Test(t, func(t *testing.T) {
			c, _ := newCache()
			var evaluations atomic.Int64
			var clients sync.WaitGroup
			start := time.Now()
			for range 20 {
				clients.Go(func() {
					if entry, fill := c.Lookup(t.Context(), "key", start, time.Hour); entry == nil {
						evaluations.Add(1)
						time.Sleep(time.Second)
						_, _ = fill.Write(make([]byte, test.size))
						fill.Commit(length)
					}
				})
			}
			clients.Wait()
			if evaluations.Load() != int64(test.want) || time.Since(start) > 2*time.Second {
				t.Errorf("%d bytes: %d evaluations in %v", test.size, evaluations.Load(), time.Since(start))
			}
		})
	}
}
