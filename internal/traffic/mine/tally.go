package mine

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// A tally counts keys in bounded memory. When it has twice its size it keeps the
// more frequent half, as the space-saving algorithm does, so a frequent key is never lost.
type tally[V any] struct {
	size    int
	entries map[string]*entry[V]
	// slack is the most that any count can be too low by.
	slack int64
	// worth, if set, protects the entries for which it is highest, however rare they are.
	worth func(*V) float64
}

type entry[V any] struct {
	key   string
	count int64
	// missed bounds the occurrences that were forgotten before the entry was made.
	missed int64
	value  V
}

const maxKeyBytes = 512

func newTally[V any](size int) *tally[V] {
	return &tally[V]{size: size, entries: map[string]*entry[V]{}}
}

func (t *tally[V]) add(key string) *entry[V] {
	key = abridge(key, maxKeyBytes)
	e := t.entries[key]
	if e == nil {
		if len(t.entries) >= 2*t.size {
			t.prune()
		}
		e = &entry[V]{key: strings.Clone(key), missed: t.slack}
		t.entries[e.key] = e
	}
	e.count++
	return e
}

func (t *tally[V]) addAll(keys []string) {
	for _, key := range keys {
		t.add(key)
	}
}

func (t *tally[V]) prune() {
	bounds, worths := make([]int64, 0, len(t.entries)), []float64{}
	for _, e := range t.entries {
		if bounds = append(bounds, e.count+e.missed); t.worth != nil {
			worths = append(worths, t.worth(&e.value))
		}
	}
	tooRare, tooCheap := cutOff(bounds, t.size), cutOff(worths, t.size/4)
	t.slack = max(t.slack, tooRare)
	maps.DeleteFunc(t.entries, func(_ string, e *entry[V]) bool {
		return e.count+e.missed <= tooRare && (t.worth == nil || t.worth(&e.value) <= tooCheap)
	})
}

// cutOff returns the lowest value that at most keep of the values exceed.
func cutOff[T cmp.Ordered](values []T, keep int) (limit T) {
	if slices.Sort(values); len(values) > keep {
		limit = values[len(values)-1-keep]
	}
	return limit
}

// sorted puts the highest rank first, and breaks ties so that reports are repeatable.
func (t *tally[V]) sorted(rank func(*entry[V]) float64) []*entry[V] {
	return slices.SortedFunc(maps.Values(t.entries), func(a, b *entry[V]) int {
		if order := cmp.Or(cmp.Compare(rank(b), rank(a)), cmp.Compare(b.count, a.count)); order != 0 {
			return order
		}
		return strings.Compare(a.key, b.key)
	})
}

func byCount[V any](e *entry[V]) float64 { return float64(e.count) }

func (t *tally[V]) counts(top int) []Count {
	counts := []Count{}
	for _, e := range first(t.sorted(byCount), top) {
		counts = append(counts, Count{e.key, e.count})
	}
	return counts
}

func first[T any](list []T, n int) []T { return list[:min(n, len(list))] }

// abridge cuts text between characters, and marks the cut.
func abridge(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit] + "…"
}
