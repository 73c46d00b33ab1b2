package ledger

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Measured takes in the backend's counts and checksums of some parts, with Terms that say which kinds of term occur.
// It returns those whose terms should be read now, and reports whether any has moved.
func (l *Ledger) Measured(t Ticket, scope int, measures []data.Predicate) (unread []string, moved bool) {
	l.update(func() {
		w := l.windows()
		for _, m := range measures {
			p := l.parts[scope][m.IRI]
			if p == nil || l.void(t, m.IRI) {
				continue
			}
			comparable := p.Checksum != "" && m.Checksum != "" && p.Checksum[0] == m.Checksum[0]
			differs := m.Triples != p.Triples || comparable && m.Checksum != p.Checksum
			switch moving := !p.Moved.IsZero(); {
			case moving && (p.watched.IsZero() || differs), differs && !p.Written:
				moved = moved || differs
				l.move(scope, p, m.Triples)
				p.Checksum, p.watched, p.Cost = m.Checksum, t.Began, m.Cost
			case moving && t.Began.Sub(p.watched) < w.MaxAge:
			case p.Scanned() && !differs && (comparable || p.FromDump && !p.Written && !p.Proved.IsZero()):
				// No checksum shows how blank nodes are linked, which a backend's answers on patterns depend on.
				if p.Subjects.Kinds().Blanks || p.Objects.Kinds().Blanks {
					l.forgetAsked(p.IRI)
				}
				p.Proved, p.Checksum, p.Cost, p.Written, p.Fewer, p.More = t.Began, m.Checksum, m.Cost, false, 0, 0
			case m.Triples == 0:
				delete(l.parts[scope], m.IRI)
			default:
				if !p.Scanned() && m.Subjects != nil {
					m.Proved = t.Began
					*p = part{Predicate: m}
				}
				unread = append(unread, m.IRI)
			}
		}
	})
	return unread, moved
}

// Read takes in parts whose terms have been read, and checked against the measures taken with the same ticket.
// The classes belong to rdf:type, if that is among them.
func (l *Ledger) Read(t Ticket, scope int, read []data.Predicate, classes map[string]int64) {
	l.update(func() {
		for _, next := range read {
			p := l.parts[scope][next.IRI]
			if p == nil && !next.FromDump || l.void(t, next.IRI) {
				continue
			}
			if p == nil {
				p = &part{}
				l.parts[scope][next.IRI] = p
			}
			if p.Digest != 0 && next.Digest != 0 && p.Digest != next.Digest && !p.Written {
				l.move(scope, p, next.Triples)
				continue
			}
			next.Proved = t.Began
			*p = part{Predicate: next}
			l.summary.Started = later(l.summary.Started, t.Began)
			if next.IRI == rdf.Type {
				l.summary.Scopes[scope].Classes = classes
			}
		}
	})
}

// Postpone keeps parts that could not be measured or read from being tried again for a while.
func (l *Ledger) Postpone(scope int, predicates ...string) {
	l.update(func() {
		retry := time.Now().Add(cmp.Or(l.windows().MaxAge/2, math.MaxInt64))
		for _, predicate := range predicates {
			if p := l.parts[scope][predicate]; p != nil {
				p.retry = retry
			}
		}
	})
}

// Moved notes that a part has changed while it was read.
func (l *Ledger) Moved(t Ticket, scope int, predicate string, triples int64) {
	l.update(func() {
		if p := l.parts[scope][predicate]; p != nil && !l.void(t, predicate) {
			l.move(scope, p, triples)
			l.recount = true
		}
	})
}

// Part returns what is known of one predicate.
func (l *Ledger) Part(scope int, predicate string) (known data.Predicate, classes map[string]int64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if p := l.parts[scope][predicate]; p != nil {
		known = p.Predicate
	}
	return known, l.summary.Scopes[scope].Classes
}

// ListedByDump notes that a dump, whose parts have been read, has all the predicates of a scope.
func (l *Ledger) ListedByDump(t Ticket, scope int) {
	l.update(func() {
		if s := &l.summary.Scopes[scope]; !l.void(t, everything) {
			s.Whole, s.Proved = true, t.Began
		}
	})
}

// United takes in terms that span the given parts, for patterns with a variable predicate.
func (l *Ledger) United(scope int, parts []data.Predicate, subjects, objects *data.Terms) {
	l.update(func() {
		l.summary.Scopes[scope].Subjects, l.summary.Scopes[scope].Objects = subjects, objects
		for _, p := range l.parts[scope] {
			p.InUnion = false
		}
		for _, spanned := range parts {
			if p := l.parts[scope][spanned.IRI]; p != nil {
				p.InUnion = p.Subjects == spanned.Subjects && p.Objects == spanned.Objects
			}
		}
	})
}

// GraphsListed takes in the names of the graphs, or nil if they could not be listed.
func (l *Ledger) GraphsListed(t Ticket, names *data.Terms, sizes map[string]int64) {
	l.update(func() {
		l.graphsTried = t.Began
		if l.void(t, graphNames) {
			return
		}
		if l.summary.GraphSizes = sizes; !reflect.DeepEqual(l.summary.Graphs, names) { // The same names leave what was planned with them valid.
			l.summary.Graphs = names
		}
		if l.summary.GraphsProved = (time.Time{}); names != nil {
			l.summary.GraphsProved = t.Began
		}
	})
}

// Mined takes in pattern indexes. They hold for those of the given parts that have stayed as they were.
func (l *Ledger) Mined(t Ticket, indexes []*patterns.Index, parts []data.Predicate, wanted uint64) {
	l.update(func() {
		l.summary.Patterns, l.mined, l.minedFor = indexes, t.Began, wanted
		for _, p := range l.parts[0] {
			p.Indexed = false
		}
		for _, mined := range parts {
			if p := l.parts[0][mined.IRI]; p != nil {
				p.Indexed = mined.Holds() && p.Subjects == mined.Subjects && !l.void(t, p.IRI)
			}
		}
	})
}

// FellShort replaces the notes on what is missing.
func (l *Ledger) FellShort(shortfalls []string) {
	l.update(func() { l.summary.Shortfalls = shortfalls })
}

// forgetAsked drops what the backend has answered of a predicate's joins. Built indexes take all blank nodes for one, and hold.
func (l *Ledger) forgetAsked(predicate string) {
	indexes := slices.Clone(l.summary.Patterns)
	for i, index := range indexes {
		if rest := index.Among(func(other string) bool { return other != predicate }); !index.IsBuilt() && rest != index {
			indexes[i], l.minedFor = rest, ^uint64(0)
		}
	}
	l.summary.Patterns = indexes
}
