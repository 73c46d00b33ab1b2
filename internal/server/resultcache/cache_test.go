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

func newCache() *Cache[int] { return New[int](Options{TTL: time.Minute, Size: 20_000, MaxEntry: 2000}) }

func keyOf(text string) Key { return Key{text, func() uint64 { return 0 }} }

func length(body []byte) int { return len(body) }

func begin(t *testing.T, c *Cache[int], key string, body []byte) *Fill[int] {
	_, fill := c.Lookup(t.Context(), keyOf(key), time.Now(), -1)
	_, _ = fill.Write(body)
	return fill
}

func TestBudgetHoldsUnderRandomUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache()
		random := rand.New(rand.NewPCG(1, 2))
		latest := map[string][]byte{}
		for i := range 5000 {
			key, body := fmt.Sprint(random.IntN(60)), bytes.Repeat([]byte{byte(i)}, random.IntN(2500))
			fill := begin(t, c, key, body)
			fill.Shorten(time.Duration(1+random.IntN(90)) * time.Second)
			fill.Commit(time.Time{}, length)
			if len(body) <= 2000 {
				latest[key] = body
			} else if c.Get(keyOf(key)) == nil {
				continue
			}
			entry := c.Get(keyOf(key))
			if entry == nil || !bytes.Equal(entry.Body, latest[key]) {
				t.Fatalf("step %d: the entry is missing or not the latest", i)
			}
			c.Compressed(entry, bytes.Clone)
			if c.Used() > 20_000 || c.entries.ItemCount() > c.order.Len() {
				t.Fatalf("step %d: %d bytes, %d indexed, %d listed", i, c.Used(), c.entries.ItemCount(), c.order.Len())
			}
			time.Sleep(time.Duration(random.IntN(3000)) * time.Millisecond)
		}
		if c.evict(time.Now().Add(time.Hour)); c.Used() != 0 || c.entries.ItemCount() != 0 {
			t.Errorf("%d bytes after all has expired", c.Used())
		}
	})
}

func TestChangesInvalidateEntriesAndEvaluationsUnderWay(t *testing.T) {
	var version atomic.Uint64
	c := newCache()
	start := func(text string) *Fill[int] {
		_, fill := c.Lookup(t.Context(), Key{text, version.Load}, time.Now(), -1)
		return fill
	}
	begin(t, c, "elsewhere", nil).Commit(time.Time{}, length)
	start("before").Commit(time.Time{}, length)
	during := start("during")
	version.Add(1)
	during.Commit(time.Time{}, length)
	start("after").Commit(time.Time{}, length)
	for text, want := range map[string]bool{"before": false, "during": false, "after": true} {
		if (c.Get(Key{text, version.Load}) != nil) != want {
			t.Errorf("%s: kept is not %v", text, want)
		}
	}
	if c.Get(keyOf("elsewhere")) == nil {
		t.Error("an entry that depends on another backend was lost")
	}
}

func TestAges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache()
		begin(t, c, "key", nil).Commit(time.Time{}, length)
		time.Sleep(30 * time.Second)
		if c.Fresh(keyOf("key"), time.Now(), 20*time.Second) != nil || c.Fresh(keyOf("key"), time.Now(), 40*time.Second) == nil {
			t.Error("max-age was not respected")
		}
		if time.Sleep(31 * time.Second); c.Get(keyOf("key")) != nil {
			t.Error("the entry outlived its time")
		}
	})
}

func TestIdenticalQueriesShareOneEvaluation(t *testing.T) {
	for _, test := range []struct{ size, want int }{{10, 1}, {5000, 20}} {
		synctest.Test(t, func(t *testing.T) {
			c := newCache()
			var evaluations atomic.Int64
			var clients sync.WaitGroup
			start := time.Now()
			for range 20 {
				clients.Go(func() {
					if entry, fill := c.Lookup(t.Context(), keyOf("key"), start, time.Hour); entry == nil {
						evaluations.Add(1)
						time.Sleep(time.Second)
						_, _ = fill.Write(make([]byte, test.size))
						fill.Commit(time.Time{}, length)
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
