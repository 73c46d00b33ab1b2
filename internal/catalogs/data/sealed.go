package data

import (
	"cmp"
	"sync"
	"time"
)

// Sealed is a Summary that no longer changes, indexed for look-up.
type Sealed struct {
	*Summary
	scopes [2]Lookup
}

// Handle lets a public type hold a Sealed without showing it: only the package that embeds a Handle can open it.
type Handle struct{ sealed Sealed }

func (h *Handle) handle() *Handle { return h }

// Open returns what a Handle holds.
func Open(h *Handle) *Sealed { return &h.sealed }

// Seal indexes s, which must not change afterwards, and returns it within a T that embeds a Handle.
func Seal[T any, P interface {
	*T
	handle() *Handle
}](s *Summary) P {
	holder := P(new(T))
	holder.handle().sealed = Sealed{s, [2]Lookup{newLookup(&s.Scopes[0]), newLookup(&s.Scopes[1])}}
	return holder
}

// Lookup finds the predicates of a scope.
type Lookup struct {
	*Scope
	byIRI map[string]*Entry
	// Any gives the entry for a variable predicate.
	Any func() *Entry
	// Missing stands for a predicate that is not listed.
	Missing Entry
}

// Entry has the terms of a predicate's triples: subjects, the predicate itself, objects. They are nil if nothing is known.
type Entry struct {
	Triples int64
	Terms   [3]*Terms
	// AsOf is the time of the proof on which Terms rest, or zero if they allow anything.
	AsOf time.Time
	// Changing is set if others write there, so that not even a probe's outcome can be kept.
	Changing bool
	// Indexed is set if the pattern index holds for the predicate.
	Indexed bool
}

// Scope returns the look-up for Scopes[i].
func (s *Sealed) Scope(i int) *Lookup { return &s.scopes[i] }

func newLookup(scope *Scope) Lookup {
	lookup := Lookup{Scope: scope, byIRI: make(map[string]*Entry, len(scope.Predicates))}
	entries := make([]Entry, len(scope.Predicates))
	for i, p := range scope.Predicates {
		e := Entry{Triples: max(p.Triples, 1), Changing: !p.Moved.IsZero()}
		e.Terms = [3]*Terms{p.Subjects, {prefixes: []string{p.IRI}, distinct: 1}, p.Objects}
		if p.Holds() {
			e.AsOf, e.Indexed = p.Proved, p.Indexed
		} else {
			e.Terms[0], e.Terms[2] = p.Subjects.Loosened(false), p.Objects.Loosened(true)
		}
		entries[i] = e
		lookup.byIRI[p.IRI] = &entries[i]
	}
	lookup.Missing.Changing = !scope.Moved.IsZero()
	if scope.Whole && scope.Holds() {
		nothing := &Terms{scanned: true}
		lookup.Missing = Entry{Terms: [3]*Terms{nothing, nothing, nothing}, AsOf: scope.Proved}
	}
	missing := lookup.Missing
	lookup.Any = sync.OnceValue(func() *Entry { return anyEntry(scope, missing, entries) })
	return lookup
}

// anyEntry is made on demand, since a catalog is sealed anew after each write.
func anyEntry(scope *Scope, all Entry, entries []Entry) *Entry {
	var subjects, objects []*Terms
	var names Collector
	if scope.Subjects != nil && scope.Objects != nil {
		subjects, objects = append(subjects, scope.Subjects), append(objects, scope.Objects)
	}
	spanned := len(subjects) > 0
	for i, e := range entries {
		all.Triples, all.Changing = all.Triples+e.Triples, all.Changing || e.Changing
		if !e.AsOf.IsZero() && e.AsOf.Before(all.AsOf) {
			all.AsOf = e.AsOf
		}
		if p := &scope.Predicates[i]; !spanned || !p.InUnion || !p.Holds() {
			subjects, objects = append(subjects, e.Terms[0]), append(objects, e.Terms[2])
		}
		names.addIRI(scope.Predicates[i].IRI)
	}
	if all.Terms[0] != nil {
		all.Terms = [3]*Terms{anyOf(subjects), names.Terms(), anyOf(objects)}
	}
	return &all
}

// Predicate returns the entry for an IRI.
func (l *Lookup) Predicate(iri string) *Entry { return cmp.Or(l.byIRI[iri], &l.Missing) }
