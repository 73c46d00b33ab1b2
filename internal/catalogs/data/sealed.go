package data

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
	// Any stands for a variable predicate. Its terms are nil unless the scope is whole.
	Any Entry
	// Missing stands for a predicate that is proved not to occur.
	Missing Entry
}

// Entry has the terms of a predicate's triples: subjects, the predicate itself, objects.
type Entry struct {
	Triples int64
	Terms   [3]*Terms
}

// Scope returns the look-up for Scopes[i].
func (s *Sealed) Scope(i int) *Lookup { return &s.scopes[i] }

func newLookup(scope *Scope) Lookup {
	nothing := &Terms{scanned: true}
	lookup := Lookup{
		Scope:   scope,
		byIRI:   make(map[string]*Entry, len(scope.Predicates)),
		Any:     Entry{Triples: max(scope.Triples, 0)},
		Missing: Entry{Terms: [3]*Terms{nothing, nothing, nothing}},
	}
	var subjects, objects []*Terms
	var names Collector
	for _, p := range scope.Predicates {
		itself := &Terms{prefixes: []string{p.IRI}, distinct: 1}
		lookup.byIRI[p.IRI] = &Entry{p.Triples, [3]*Terms{p.Subjects, itself, p.Objects}}
		subjects, objects = append(subjects, p.Subjects), append(objects, p.Objects)
		names.addIRI(p.IRI)
	}
	if scope.Whole {
		lookup.Any.Terms = [3]*Terms{scope.Subjects, names.Terms(), scope.Objects}
		if scope.Subjects == nil || scope.Objects == nil {
			lookup.Any.Terms[0], lookup.Any.Terms[2] = anyOf(subjects), anyOf(objects)
		}
	}
	return lookup
}

// Predicate returns the entry for an IRI: Missing if it is proved absent, and nil if nothing is known.
func (l *Lookup) Predicate(iri string) *Entry {
	entry := l.byIRI[iri]
	if entry == nil && l.Whole {
		return &l.Missing
	}
	return entry
}
