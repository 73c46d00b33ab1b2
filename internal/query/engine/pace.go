package engine

import (
	"cmp"
	"sync"
	"time"
)

// pace is what a backend's requests have lately taken.
type pace struct {
	mutex sync.Mutex
	// request is the time of a short answer, and row that of each row in a long one. Both are moving averages, in seconds.
	request, row float64
}

func (p *pace) observe(rows int64, took time.Duration) {
	const short, long, weight = 20, 1000, 0.2
	p.mutex.Lock()
	defer p.mutex.Unlock()
	average := func(mean *float64, latest float64) { *mean = (1-weight)*cmp.Or(*mean, latest) + weight*latest }
	if rows <= short {
		average(&p.request, took.Seconds())
	} else if rows >= long {
		average(&p.row, max(took.Seconds()-p.request, took.Seconds()/2)/float64(rows))
	}
}

// requestCost returns how many rows take as long as one request.
func (p *pace) requestCost() float64 {
	// Until a long answer has come, rows are taken to be as slow as those of a busy public endpoint.
	const slowRow, dearest = 100e-6, 10_000
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return min(max(p.request/cmp.Or(p.row, slowRow), leastRequestCost), dearest)
}
