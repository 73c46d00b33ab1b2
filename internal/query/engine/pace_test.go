package engine

import (
	"math"
	"testing"
	"time"
)

func TestARequestCostsWhatItWasMeasuredToTake(t *testing.T) {
	for _, c := range []struct {
		latency, perRow time.Duration
		want            float64
	}{
		{time.Millisecond, 50 * time.Microsecond, leastRequestCost},
		{50 * time.Millisecond, 50 * time.Microsecond, 1000},
		{200 * time.Millisecond, time.Millisecond, 200},
	} {
		var p pace
		for range 50 {
			p.observe(1, c.latency)
			p.observe(5000, c.latency+5000*c.perRow)
		}
		if got := p.requestCost(); math.Abs(got-c.want) > c.want/20 {
			t.Errorf("%+v: a request costs %.0f rows", c, got)
		}
	}
}
