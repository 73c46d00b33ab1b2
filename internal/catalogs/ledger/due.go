package ledger

import (
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

// Work is a part that is due. Renewal is set if it still prunes, and would stop doing so without the work.
type Work struct {
	data.Predicate
	Renewal bool
}

// Due returns the parts of a scope that should be measured now. It includes renewals that are
// nearly due, so that they stay together. Unless all is set, it returns only renewals.
func (l *Ledger) Due(scope int, all bool) (due []Work) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	w, now := l.windows(), time.Now()
	for _, p := range l.parts[scope] {
		at, renewal, scheduled := l.dueAt(p, w)
		if renewal && w.MaxAge > 0 {
			at = later(at.Add(-w.MaxAge/4), p.retry)
		}
		if scheduled && (all || renewal) && !at.After(now) && !l.void(Ticket{now, l.clock}, p.IRI) {
			due = append(due, Work{p.Predicate, renewal})
		}
	}
	return due
}

// NextDue returns when the next renewal is due, and when the next other work. Either is zero if there is none.
func (l *Ledger) NextDue() (renewal, other time.Time) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	w, now := l.windows(), time.Now()
	note := func(key string, at time.Time, isRenewal bool) {
		for _, d := range []*disturbance{l.disturbances[everything], l.disturbances[key]} {
			if d != nil && d.writes > 0 {
				return // Its end is a change, after which the caller looks again.
			} else if d != nil {
				at = later(at, d.until)
			}
		}
		next := &other
		if isRenewal {
			next = &renewal
		}
		if at = later(at, now); next.IsZero() || at.Before(*next) {
			*next = at
		}
	}
	for i, parts := range l.parts {
		for _, p := range parts {
			if at, isRenewal, scheduled := l.dueAt(p, w); scheduled {
				note(p.IRI, at, isRenewal)
			}
		}
		if scope := &l.summary.Scopes[i]; w.MaxAge > 0 || l.listed[i].IsZero() {
			note(everything, renewalOf(l.listed[i], w), scope.Whole && scope.Holds())
		}
	}
	if l.graphsDue(w) {
		note(graphNames, now, false)
	}
	return renewal, other
}

// renewalOf is early enough to leave no gap.
func renewalOf(proved time.Time, w Windows) time.Time {
	return proved.Add(w.MaxAge - min(w.MaxAge/10+2*w.ProofCost, w.MaxAge/2))
}

func (l *Ledger) dueAt(p *part, w Windows) (at time.Time, renewal, scheduled bool) {
	moving := !p.Moved.IsZero()
	switch {
	case l.isLive(p.IRI), moving && p.Triples == 0:
		return at, false, false
	case moving && p.watched.IsZero():
		at = p.Moved.Add(2 * w.Interval) // While its count moves, a checksum would tell nothing new.
	case moving:
		at = p.watched.Add(w.MaxAge)
	case p.Proved.IsZero(), l.options.Level == data.Full && !p.Scanned():
	case w.MaxAge == 0:
		return at, false, false
	default:
		at, renewal = renewalOf(p.Proved, w), true
	}
	return later(at, p.retry), renewal, true
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// GraphsDue reports whether the names of the graphs should be listed now.
func (l *Ledger) GraphsDue() bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.graphsDue(l.windows())
}

func (l *Ledger) graphsDue(w Windows) bool {
	for _, p := range l.parts[named] {
		if !p.Moved.IsZero() || l.isLive(p.IRI) {
			return false // Whoever writes there may start a new graph.
		}
	}
	// An attempt that failed, or that a write has undone, is not repeated at once.
	now, proved := time.Now(), l.summary.GraphsProved
	if proved.IsZero() {
		proved = l.graphsTried
	}
	return l.summary.Scopes[named].Triples != data.Uncounted && (proved.IsZero() || w.MaxAge > 0 && !now.Before(renewalOf(proved, w).Add(-w.MaxAge/4)))
}

// MiningDue reports whether the pattern index should be made anew, given a digest of the patterns that traffic wants.
func (l *Ledger) MiningDue(wanted uint64) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !l.mined.IsZero() && time.Since(l.mined) < l.windows().MaxAge/2 {
		return false
	}
	for _, p := range l.parts[0] {
		if p.Holds() && !p.Indexed && !l.isLive(p.IRI) {
			return true
		}
	}
	return wanted != l.minedFor
}
