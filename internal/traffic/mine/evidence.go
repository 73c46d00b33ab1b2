package mine

import (
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// lifetimes are the cache times that advice chooses among.
var lifetimes = [...]time.Duration{time.Minute, 10 * time.Minute, time.Hour}

// repeats is what a longer cache time would have spared one shape.
type repeats struct {
	count int64
	cost  Cost
}

// evidence gathers what advice rests on, from the records that have costs.
type evidence struct {
	total Cost
	// answers has the latest of each text that missed the cache.
	answers map[uint64]answer
	capped  *tally[capped]
	// overlapping is keyed by sets of backends, and sharing has those that gave a duplicate.
	overlapping *tally[Cost]
	sharing     map[string]bool
	clients     *tally[load]
	nowhere     *tally[shapeCost]
}

type answer struct {
	bytes int64
	// filled is when the answer would have entered a cache with each of the lifetimes.
	filled [len(lifetimes)]int64
}

type capped struct {
	Cost
	rowCap, mostRows int64
}

// load is a client's cost, and how its requests spread over seconds.
type load struct {
	Cost
	second, inSecond, peak, seconds int64
}

type shapeCost struct {
	Cost
	shape string
}

func newEvidence() *evidence {
	return &evidence{
		answers: map[uint64]answer{}, sharing: map[string]bool{}, capped: newTally[capped](heavyTallySize),
		overlapping: newTally[Cost](heavyTallySize), clients: newTally[load](nameTallySize), nowhere: newTally[shapeCost](heavyTallySize),
	}
}

func (e *evidence) add(r *capture.Record, shape string, counts *shapeCounts) {
	cost := costOf(r.Cost...)
	e.total.add(cost)
	if r.Client != "" {
		e.clients.add(r.Client).value.add(r.Time.Unix(), cost)
	}
	if failed(r) {
		return
	}
	for _, c := range r.Cost {
		if c.RowCap > 0 {
			paged := &e.capped.add(c.Backend).value
			paged.add(costOf(c))
			paged.rowCap, paged.mostRows = c.RowCap, max(paged.mostRows, c.Rows)
		}
		if c.Duplicates > 0 && len(e.sharing) < nameTallySize {
			e.sharing[strings.Clone(c.Backend)] = true
		}
	}
	if r.Overlap && len(r.Asked) > 1 {
		e.overlapping.add(strings.Join(r.Asked, " ")).value.add(cost)
	}
	for _, predicate := range r.Nowhere {
		use := &e.nowhere.add(predicate).value
		if use.add(cost); use.shape != shape {
			use.shape = strings.Clone(shape)
		}
	}
	if r.Cache == "miss" && cost.Requests > 0 {
		e.addMiss(r, cost, counts)
	}
}

func (l *load) add(second int64, cost Cost) {
	if l.Cost.add(cost); second != l.second {
		l.second, l.inSecond, l.seconds = second, 0, l.seconds+1
	}
	l.inSecond++
	l.peak = max(l.peak, l.inSecond)
}

// addMiss plays the cache again with each lifetime. An answer whose size has changed counts against caching.
func (e *evidence) addMiss(r *capture.Record, cost Cost, counts *shapeCounts) {
	const mostAnswers, largestCached = 200_000, 1 << 20
	if len(e.answers) == mostAnswers {
		clear(e.answers)
	}
	key, now := xxhash.Sum64String(r.Query)^xxhash.Sum64String(r.Client+r.Route), r.Time.UnixNano()
	last, seen := e.answers[key]
	if seen && last.bytes != r.Bytes {
		counts.changed++
	}
	for i, lifetime := range lifetimes {
		if age := time.Duration(now - last.filled[i]); seen && age >= 0 && age < lifetime && r.Bytes <= largestCached {
			counts.repeats[i].count++
			counts.repeats[i].cost.add(cost)
		} else {
			last.filled[i] = now
		}
	}
	last.bytes = r.Bytes
	e.answers[key] = last
}
