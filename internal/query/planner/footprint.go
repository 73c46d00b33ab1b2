package planner

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// holder is a backend's index, or one of these.
type holder int32

const (
	nobody holder = -1 - iota
	several
)

func (h holder) and(other holder) holder {
	switch {
	case h == nobody:
		return other
	case other == nobody || other == h:
		return h
	}
	return several
}

// place is a position of a pattern.
type place struct {
	pattern  *plan.Pattern
	position catalog.Position
}

// held is an IRI prefix that a backend may hold at some place.
type held struct {
	prefix string
	holder holder
}

// footprintOf lists, in order, the prefixes that a pattern's sources may hold at a place. Some may have been pruned since.
func (d *planner) footprintOf(at place) []held {
	all, known := d.footprints[at]
	if !known {
		all = make([]held, 0, len(at.pattern.Sources))
		for _, backend := range at.pattern.Sources {
			for _, prefix := range at.terms(backend).Prefixes() {
				all = append(all, held{prefix, holder(backend)})
			}
		}
		slices.SortFunc(all, func(a, b held) int { return strings.Compare(a.prefix, b.prefix) })
		d.footprints[at] = all
	}
	return all
}

// mostPartners bounds the memory of the meetings that are kept.
const mostPartners = 1 << 21

// meeting has the number of sources of there, because they only ever shrink.
type meeting struct {
	here, there place
	sources     int
}

// partners tells, for each backend, who may hold there an IRI or literal that it may hold here.
func (d *planner) partners(here, there place) []holder {
	key := meeting{here, there, len(there.pattern.Sources)}
	found, known := d.meetings[key]
	if known {
		return found
	}
	found = slices.Repeat([]holder{nobody}, len(d.members))
	literals := nobody
	for _, backend := range there.pattern.Sources {
		// Older stores have triple terms, which count as literals, as subjects too.
		if terms := there.terms(backend); (there.position == catalog.Object || terms != nil) && terms.MayHoldLiterals() {
			literals = literals.and(holder(backend))
		}
	}
	for _, backend := range here.pattern.Sources {
		if literals != nobody && here.terms(backend).MayHoldLiterals() {
			found[backend] = literals
		}
	}
	sweep(d.footprintOf(here), d.holdersAt(there), found)
	if len(d.meetings)*len(found) > mostPartners {
		clear(d.meetings)
	}
	d.meetings[key] = found
	return found
}

// holdersAt has each prefix of a footprint once, for the sources that are left.
func (d *planner) holdersAt(at place) []held {
	all := make([]held, 0, len(d.footprintOf(at)))
	for _, next := range d.footprintOf(at) {
		switch last := len(all) - 1; {
		case !at.pattern.Has(int(next.holder)):
		case last >= 0 && all[last].prefix == next.prefix:
			all[last].holder = all[last].holder.and(next.holder)
		default:
			all = append(all, next)
		}
	}
	return all
}

// sweep goes through two sorted lists once. Two prefixes overlap if one begins with the other.
func sweep(own, others []held, partners []holder) {
	// shorter is the chain of earlier prefixes that the last one begins with, each with the holders of those before it too.
	var shorter []held
	holdersOfStart := func(prefix string) holder {
		for ; len(shorter) > 0; shorter = shorter[:len(shorter)-1] {
			if last := shorter[len(shorter)-1]; strings.HasPrefix(prefix, last.prefix) {
				return last.holder
			}
		}
		return nobody
	}
	for _, next := range own {
		for ; len(others) > 0 && others[0].prefix < next.prefix; others = others[1:] {
			holders := holdersOfStart(others[0].prefix).and(others[0].holder)
			shorter = append(shorter, held{others[0].prefix, holders})
		}
		found := partners[next.holder].and(holdersOfStart(next.prefix))
		for i := 0; found != several && i < len(others) && strings.HasPrefix(others[i].prefix, next.prefix); i++ {
			found = found.and(others[i].holder)
		}
		partners[next.holder] = found
	}
}

// meets returns the test of whether a term that a backend holds here may also be there, on any backend.
func (d *planner) meets(here place, there occurrence) func(backend int) bool {
	if there.pattern == nil {
		return func(backend int) bool { return slices.ContainsFunc(there.keys, here.terms(backend).MayHold) }
	}
	partners := d.partners(here, there.place)
	return func(backend int) bool {
		return partners[backend] != nobody || here.terms(backend).MayHoldBlanks() && there.pattern.Has(backend) && there.terms(backend).MayHoldBlanks()
	}
}

// isLocal reports whether no term can be in one origin on one backend and in
// the other on another. A blank node never can.
func (d *planner) isLocal(a, b origin) bool {
	for _, here := range a {
		for _, there := range b {
			partners := d.partners(here.place, there.place)
			if slices.ContainsFunc(here.pattern.Sources, func(backend int) bool { return partners[backend].and(holder(backend)) == several }) {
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
