package patterns

import "slices"

// matchWork caps a search for homomorphisms. No search between patterns of at
// most maxSize atoms reaches it, so those are exact.
const matchWork = 1 << 16

// matcher finds homomorphisms, which may send two nodes to one, as SPARQL does.
type matcher struct {
	target   pattern
	image    numbering
	workLeft int
}

func newMatcher(target pattern, work int) matcher { return matcher{target, noNumbering, work} }

// match reports whether p maps into the target in a way that accept, if given,
// agrees to. It is false once the work is used up.
func (m *matcher) match(p pattern, accept func() bool) bool {
	if len(p) == 0 {
		return accept == nil || accept()
	}
	if m.workLeft--; m.workLeft < 0 {
		return false
	}
	a := p[0]
	from, to := m.image[a.from], m.image[a.to]
	for _, b := range m.target {
		if b.symbol != a.symbol || from != noNode && from != b.from || to != noNode && to != b.to || a.from == a.to && b.from != b.to {
			continue
		}
		m.image[a.from], m.image[a.to] = b.from, b.to
		if m.match(p[1:], accept) {
			return true
		}
	}
	m.image[a.from], m.image[a.to] = from, to
	return false
}

func (m *matcher) apply(a atom) atom { return atom{a.symbol, m.image[a.from], m.image[a.to]} }

// mapsInto reports whether p is sure to match wherever target does.
func (p pattern) mapsInto(target pattern) bool {
	m := newMatcher(target, matchWork)
	return m.match(p, nil)
}

// spareAtom returns an atom that p matches the same data without, or -1.
func (p pattern) spareAtom() int {
	for i, a := range p {
		repeated := slices.ContainsFunc(p, func(b atom) bool { return b.symbol == a.symbol && b != a })
		if repeated && p.mapsInto(p.without(i)) {
			return i
		}
	}
	return -1
}

// folds reports whether p matches exactly when a part of it does, as
// "?x :p ?a . ?x :p ?b" does.
func (p pattern) folds() bool { return p.spareAtom() >= 0 }

// folded returns the smallest part of p that matches exactly when p does.
func (p pattern) folded() pattern {
	for i := p.spareAtom(); i >= 0; i = p.spareAtom() {
		p = p.without(i)
	}
	return p
}

// linked orders a connected pattern so that each atom touches an earlier one,
// rare symbols first. Matching in that order makes no cross product.
func (p pattern) linked() pattern {
	out := slices.Clone(p)
	slices.SortStableFunc(out, func(a, b atom) int { return int(b.symbol) - int(a.symbol) })
	for done := 1; done < len(out); done++ {
		next := done + slices.IndexFunc(out[done:], func(a atom) bool { return slices.ContainsFunc(out[:done], a.touches) })
		a := out[next]
		copy(out[done+1:], out[done:next])
		out[done] = a
	}
	out, _ = out.renumbered()
	return out
}
