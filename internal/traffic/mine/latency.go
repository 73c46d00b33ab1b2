package mine

import (
	"cmp"
	"math"
	"math/bits"
	"time"
)

// histogram has eight buckets for each doubling of the duration in microseconds.
type histogram struct {
	// buckets is nil until there are two durations, which most rare shapes never have.
	buckets  *[8 * 33]uint32
	count    int64
	total    float64
	min, max time.Duration
}

func (h *histogram) add(d time.Duration) {
	if d <= 0 {
		return
	}
	h.merge(&histogram{count: 1, total: milliseconds(d), min: d, max: d})
}

func (h *histogram) merge(other *histogram) {
	if other.count == 0 {
		return
	}
	if h.count == 0 && other.count == 1 {
		*h = *other
		return
	}
	if h.buckets == nil {
		before := *h
		h.buckets = new([8 * 33]uint32)
		h.addBuckets(&before)
	}
	h.addBuckets(other)
	h.min, h.max = min(cmp.Or(h.min, other.min), other.min), max(h.max, other.max)
	h.count += other.count
	h.total += other.total
}

func (h *histogram) addBuckets(other *histogram) {
	if other.buckets != nil {
		for i, n := range other.buckets {
			h.buckets[i] += n
		}
	} else if other.count == 1 {
		micros := uint64(other.max.Microseconds())
		shift := max(0, bits.Len64(micros)-4)
		h.buckets[min(8*shift+int(micros>>shift), len(h.buckets)-1)]++
	}
}

func (h *histogram) percentile(share float64) float64 {
	if h.buckets == nil {
		return milliseconds(h.max)
	}
	rank := int64(math.Ceil(share * float64(h.count)))
	for i, n := range h.buckets {
		if rank -= int64(n); rank <= 0 {
			shift := max(0, i/8-1)
			middle := time.Duration((i-8*shift)<<shift+1<<shift/2) * time.Microsecond
			return milliseconds(min(max(middle, h.min), h.max))
		}
	}
	return milliseconds(h.max)
}

// summary is nil if nothing was timed.
func (h *histogram) summary() *Latency {
	if h.count == 0 {
		return nil
	}
	toMicrosecond := func(ms float64) float64 { return math.Round(ms*1000) / 1000 }
	return &Latency{toMicrosecond(h.total), toMicrosecond(h.total / float64(h.count)), h.percentile(0.5), h.percentile(0.95), milliseconds(h.max)}
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
