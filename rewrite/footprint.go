package rewrite

import (
	"maps"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// holder is a backend's index, or one of these.
type holder int

const (
	nobody holder = -1 - iota
	several
)

func (h holder) and(backend int) holder {
	if h == nobody || h == holder(backend) {
		return holder(backend)
	}
	return several
}

// besides reports whether a backend other than excepted is a holder.
func (h holder) besides(excepted holder) bool { return h != nobody && h != excepted }

// footprint sums up the IRIs and literals that the sources of a pattern may hold at one position.
type footprint struct {
	holders  map[string]holder
	prefixes []string
	lengths  []int
	literals holder
}

// footprintKey has the number of sources, because they only ever shrink.
type footprintKey struct {
	pattern  *plan.Pattern
	position catalog.Position
	sources  int
}

func (d *planner) footprintOf(o occurrence) *footprint {
	key := footprintKey{o.pattern, o.position, len(o.pattern.Sources)}
	if f := d.footprints[key]; f != nil {
		return f
	}
	f := &footprint{holders: map[string]holder{}, literals: nobody}
	for _, backend := range o.pattern.Sources {
		terms := d.terms(o, backend)
		if terms.MayHoldLiterals() && o.position == catalog.Object {
			f.literals = f.literals.and(backend)
		}
		for _, prefix := range terms.Prefixes() {
			sofar, known := f.holders[prefix]
			if !known {
				sofar = nobody
				f.lengths = append(f.lengths, len(prefix))
			}
			f.holders[prefix] = sofar.and(backend)
		}
	}
	slices.Sort(f.lengths)
	f.prefixes, f.lengths = slices.Sorted(maps.Keys(f.holders)), slices.Compact(f.lengths)
	d.footprints[key] = f
	return f
}

// shares reports whether a backend other than excepted may hold an IRI or literal that terms may hold.
func (f *footprint) shares(terms *catalog.Terms, excepted holder) bool {
	if terms.MayHoldLiterals() && f.literals.besides(excepted) {
		return true
	}
	return slices.ContainsFunc(terms.Prefixes(), func(prefix string) bool { return f.overlaps(prefix, excepted) })
}

// overlaps looks for a prefix that begins with the given one, or with which it begins.
func (f *footprint) overlaps(prefix string, excepted holder) bool {
	for _, length := range f.lengths {
		if length >= len(prefix) {
			break
		}
		if h, known := f.holders[prefix[:length]]; known && h.besides(excepted) {
			return true
		}
	}
	first, _ := slices.BinarySearch(f.prefixes, prefix)
	for _, longer := range f.prefixes[first:] {
		if !strings.HasPrefix(longer, prefix) {
			break
		}
		if f.holders[longer].besides(excepted) {
			return true
		}
	}
	return false
}

// mayMeet reports whether a term that a backend holds at one occurrence may also be at another, on any backend.
func (d *planner) mayMeet(here occurrence, backend int, there occurrence) bool {
	terms := d.terms(here, backend)
	if there.pattern == nil {
		return slices.ContainsFunc(there.keys, terms.MayHold)
	}
	return d.footprintOf(there).shares(terms, nobody) ||
		terms.MayHoldBlanks() && there.pattern.Has(backend) && d.terms(there, backend).MayHoldBlanks()
}

// isLocal reports whether no term can be in one origin on one backend and in
// the other on another. A blank node never can.
func (d *planner) isLocal(a, b origin) bool {
	for _, here := range a {
		for _, there := range b {
			f := d.footprintOf(there)
			if slices.ContainsFunc(here.pattern.Sources, func(backend int) bool { return f.shares(d.terms(here, backend), holder(backend)) }) {
				return false
			}
		}
	}
	return true
}

// anyLocal reports whether some origin of one variable is local to some origin of another.
func (d *planner) anyLocal(as, bs []origin) bool {
	return slices.ContainsFunc(as, func(a origin) bool {
		return slices.ContainsFunc(bs, func(b origin) bool { return d.isLocal(a, b) })
	})
}
