package data

// Sealed is a Summary that no longer changes, indexed for look-up.
type Sealed struct {
	summary *Summary
	scopes  [2]Lookup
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

// Seal indexes s, which must not change afterwards.
func Seal(s *Summary) *Sealed {
	sealed := &Sealed{summary: s}
	for i := range s.Scopes {
		sealed.scopes[i] = newLookup(&s.Scopes[i])
	}
	return sealed
}

// Summary returns what was sealed.
func (s *Sealed) Summary() *Summary { return s.summary }

// Scope returns the look-up for Summary().Scopes[i].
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
