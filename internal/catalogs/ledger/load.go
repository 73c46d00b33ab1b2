package ledger

import (
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

// Load takes in the parts of a stored summary whose proofs are newer than ours. The change covers all that was
// written between the storing and the ticket. It reports whether anything was taken.
func (l *Ledger) Load(t Ticket, stored *data.Summary, since Change) (taken bool) {
	// What was written is applied to a copy, so that it costs none of our own parts their proofs.
	other := New(l.options)
	other.options.OnChange, other.summary = nil, *stored
	for i, scope := range stored.Scopes {
		for _, p := range scope.Predicates {
			other.parts[i][p.IRI] = &part{Predicate: p}
		}
		other.summary.Scopes[i].Predicates = nil
	}
	other.apply(since)
	l.update(func() {
		if l.void(t, everything) || l.summary.Version != "" && l.summary.Version != stored.Version {
			return
		}
		first := l.summary.Scopes[0].Triples == data.Uncounted
		if first {
			l.summary, l.recount, l.loaded = other.summary, true, true
		}
		for scope := range l.parts {
			taken = l.loadScope(t, scope, other, first) || taken || first
		}
		if l.void(t, graphNames) && first {
			l.summary.Graphs, l.summary.GraphsProved = nil, time.Time{}
		} else if !l.void(t, graphNames) && other.summary.GraphsProved.After(later(l.summary.GraphsProved, l.graphsDoubted)) {
			l.summary.Graphs, l.summary.GraphsProved, l.summary.GraphSizes = other.summary.Graphs, other.summary.GraphsProved, other.summary.GraphSizes
		}
	})
	return taken
}

func (l *Ledger) loadScope(t Ticket, scope int, other *Ledger, first bool) (taken bool) {
	own, theirs := &l.summary.Scopes[scope], &other.summary.Scopes[scope]
	if first {
		l.listed[scope] = theirs.Proved
	}
	adopted := map[*part]bool{}
	for predicate, stored := range other.parts[scope] {
		p := l.parts[scope][predicate]
		switch newer := first || p != nil && stored.Holds() && stored.Proved.After(later(later(p.Proved, p.Moved), l.allDoubted)); {
		case l.void(t, predicate) && first:
			l.parts[scope][predicate] = unknownPart(predicate, stored.Triples)
			l.write(scope, predicate, Announcement(predicate))
		case newer && !l.void(t, predicate):
			l.parts[scope][predicate], adopted[stored], taken = stored, true, true
		}
	}
	if !taken {
		return false
	}
	// The stored index and union replace ours, and say nothing of the parts that we have kept.
	for _, p := range l.parts[scope] {
		p.Indexed, p.InUnion = p.Indexed && adopted[p], p.InUnion && adopted[p]
	}
	own.Subjects, own.Objects, own.Classes = theirs.Subjects, theirs.Objects, theirs.Classes
	if scope == 0 {
		l.summary.Patterns, l.summary.Shortfalls = other.summary.Patterns, other.summary.Shortfalls
		l.summary.Started, l.mined = later(l.summary.Started, other.summary.Started), later(l.mined, other.summary.Started)
	}
	l.recount = true
	return true
}

// Succeed takes over all that another ledger of the same backend knows. Writes that are under way must be begun again.
func (l *Ledger) Succeed(previous *Ledger) {
	previous.mutex.Lock()
	defer previous.mutex.Unlock()
	l.update(func() {
		l.summary, l.counted, l.recount, l.loaded = previous.summary, previous.counted, previous.recount, previous.loaded
		l.listed, l.graphsTried, l.mined, l.minedFor = previous.listed, previous.graphsTried, previous.mined, previous.minedFor
		for scope, parts := range previous.parts {
			for predicate, p := range parts {
				l.parts[scope][predicate] = new(*p)
			}
		}
		for key, d := range previous.disturbances {
			l.disturbances[key] = &disturbance{until: d.until}
		}
	})
}
