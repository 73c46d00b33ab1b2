package ledger

import (
	"maps"
	"slices"
	"time"
)

// Counted takes in the backend's totals. It reports whether they show that no count has changed. If not, take a census.
func (l *Ledger) Counted(t Ticket, totals [2]int64) (same bool) {
	l.update(func() {
		same = !l.recount && !l.void(t, everything) && totals == [2]int64{l.summary.Scopes[0].Triples, l.summary.Scopes[1].Triples}
		if same {
			l.confirm(t)
		}
	})
	return same
}

// confirm averages the cost, so that one slow answer does not widen a window.
func (l *Ledger) confirm(t Ticket) {
	l.counted = later(l.counted, t.Began)
	l.summary.CountCost += (time.Since(t.Began) - l.summary.CountCost) / 4
}

// Totals returns the latest counts of triples.
func (l *Ledger) Totals() [2]int64 {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return [2]int64{l.summary.Scopes[0].Triples, l.summary.Scopes[1].Triples}
}

// Down takes a backend that cannot be reached as unchanged. A catalog that has lapsed
// stays so, as its backend may have changed while it was up, unless it has only just been loaded.
func (l *Ledger) Down(t Ticket) {
	l.update(func() {
		if l.counted.IsZero() && l.loaded || t.Began.Sub(l.counted) < 2*l.windows().Interval {
			l.counted = later(l.counted, t.Began)
		}
	})
}

// Census is the size of each predicate of a scope.
type Census struct {
	// Triples is the total, or data.Uncounted.
	Triples int64
	Sizes   map[string]int64
	// Whole is set if Sizes is proved to have all predicates.
	Whole bool
}

// Listed takes in a census of both scopes. It reports whether anything has moved.
func (l *Ledger) Listed(t Ticket, censuses [2]Census) (moved bool) {
	l.update(func() {
		if t.Began.Before(l.censusBegan) || l.void(t, everything) {
			return
		}
		l.censusBegan, l.recount = t.Began, false
		for scope, census := range censuses {
			moved = l.list(t, scope, census) || moved
		}
		l.confirm(t)
	})
	return moved
}

func (l *Ledger) list(t Ticket, index int, census Census) (moved bool) {
	scope, parts, quiet := &l.summary.Scopes[index], l.parts[index], l.windows().MaxAge

	l.listed[index] = t.Began
	if !census.Whole && census.Triples == scope.Triples && scope.Whole {
		if !scope.Proved.IsZero() && !slices.ContainsFunc(slices.Collect(maps.Values(parts)), func(p *part) bool { return !p.FromDump }) {
			scope.Proved = t.Began // Too large for a census: the total has to do.
			for _, p := range parts {
				if p.Holds() && !p.Written {
					p.Proved = t.Began
				}
			}
		}
		return false
	}
	for predicate, triples := range census.Sizes {
		if parts[predicate] != nil {
			continue
		}
		parts[predicate] = unknownPart(predicate, triples)
		if scope.Whole && !scope.Proved.IsZero() && !l.isLive(predicate) && !l.void(t, predicate) {
			l.move(index, parts[predicate], triples)
			scope.Moved, moved = time.Now(), true
		}
	}
	for predicate, p := range parts {
		triples, listed := census.Sizes[predicate]
		switch explained := p.Triples-p.Fewer <= triples && triples-p.More <= p.Triples; {
		case l.void(t, predicate):
			l.recount = true
		case !listed && !census.Whole, !listed && explained && t.Began.Sub(p.Moved) >= quiet:
			delete(parts, predicate)
		case explained, l.isLive(predicate):
			p.Triples, p.Fewer, p.More = triples, 0, 0
		default:
			l.move(index, p, triples)
			l.disturb(predicate)
			moved = true
		}
		// Changes to two parts can cancel out in the total.
		l.recount = l.recount || !p.Moved.IsZero() && p.watched.IsZero() && p.Triples > 0
	}
	if index == named && !census.Whole && census.Triples != scope.Triples {
		l.doubtGraphs()
	}
	scope.Triples, scope.Whole, scope.Proved = census.Triples, census.Whole, t.Began
	if t.Began.Sub(scope.Moved) >= quiet {
		scope.Moved = time.Time{}
	}
	return moved
}

// Versioned takes in a digest of the answer to the version query. The same answer renews all proofs, and another voids them.
func (l *Ledger) Versioned(t Ticket, version string) (same bool) {
	l.update(func() {
		if same = version == l.summary.Version; !same {
			l.summary.Version = version
			l.doubtAll()
		}
		l.confirm(t)
		renew := func(proved *time.Time) {
			if !proved.IsZero() {
				*proved = later(*proved, t.Began)
			}
		}
		renew(&l.summary.GraphsProved)
		for i, parts := range l.parts {
			renew(&l.summary.Scopes[i].Proved)
			if l.summary.Scopes[i].Whole && l.summary.Scopes[i].Holds() {
				renew(&l.listed[i])
			}
			for _, p := range parts {
				if !p.Written { // Its filter may have grown too full, so it is read again in time.
					renew(&p.Proved)
				}
			}
		}
	})
	return same
}

func (l *Ledger) doubtAll() {
	l.disturb(everything)
	l.doubtGraphs()
	l.recount, l.listed, l.graphsTried, l.allDoubted = true, [2]time.Time{}, time.Time{}, time.Now()
	for i, parts := range l.parts {
		l.summary.Scopes[i].Proved = time.Time{}
		for _, p := range parts {
			p.Proved, p.retry = time.Time{}, time.Time{}
		}
	}
}

// Contradicted notes that the backend has matched a pattern with these predicates, which had been ruled out.
// The empty predicate stands for a variable: any part may then be at fault, and all must be proved again.
func (l *Ledger) Contradicted(predicates []string) {
	l.update(func() {
		if slices.Contains(predicates, "") {
			l.doubtAll()
			return
		}
		for _, predicate := range predicates {
			l.disturb(predicate)
			for scope, parts := range l.parts {
				if parts[predicate] == nil {
					parts[predicate] = unknownPart(predicate, 0)
				}
				l.move(scope, parts[predicate], parts[predicate].Triples)
			}
		}
		l.recount = true
	})
}

// LastCheck returns when the latest check began that the parts agree with.
func (l *Ledger) LastCheck() time.Time {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.counted
}
