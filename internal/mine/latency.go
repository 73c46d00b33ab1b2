package mine

import (
	"math"
	"math/bits"
	"time"
)

// histogram has eight buckets for each doubling of the duration in microseconds.
type histogram struct {
	buckets  [8 * 33]uint32
	count    int64
	total    float64
	min, max time.Duration
}

func (h *histogram) add(d time.Duration) {
	if d <= 0 {
		return
	}
	if h.count == 0 || d < h.min {
		h.min = d
	}
	h.max = max(h.max, d)
	h.count++
	h.total += milliseconds(d)
	micros := uint64(d.Microseconds())
	shift := max(0, bits.Len64(micros)-4)
	h.buckets[min(8*shift+int(micros>>shift), len(h.buckets)-1)]++
}

func (h *histogram) merge(other *histogram) {
	if other.count > 0 && (h.count == 0 || other.min < h.min) {
		h.min = other.min
	}
	h.max = max(h.max, other.max)
	h.count += other.count
	h.total += other.total
	for i, n := range other.buckets {
		h.buckets[i] += n
	}
}

func (h *histogram) percentile(share float64) float64 {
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
