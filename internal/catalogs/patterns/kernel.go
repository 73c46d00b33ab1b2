package patterns

import (
	"cmp"
	"iter"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
)

// The nodes that the two extensions of a kernel may add.
const (
	firstNew  = noNode - 2
	secondNew = noNode - 1
)

// kernel is what some patterns of one level have in common: all atoms but one.
// Every connected pattern is its kernel plus two atoms, in such a way that
// leaving out either one or both keeps it connected, so joins miss nothing.
type kernel struct {
	atoms pattern
	// extensions holds the remaining atom of each pattern, in every way that it
	// fits on the kernel, sorted by symbol.
	extensions []atom
}

// kernelsOf groups the patterns of one level by the kernels that they share.
func kernelsOf(level []pattern) []*kernel {
	var kernels []*kernel
	byCode := make(map[fingerprint.Code]*kernel)
	for _, p := range level {
		for i, extension := range p {
			rest := p.without(i)
			if len(rest) > 0 && !rest.connected() {
				continue
			}
			code := rest.key()
			if byCode[code] == nil {
				byCode[code] = &kernel{atoms: rest}
				kernels = append(kernels, byCode[code])
			}
			byCode[code].add(rest, extension)
		}
	}
	for _, k := range kernels {
		slices.SortFunc(k.extensions, func(a, b atom) int {
			return cmp.Or(cmp.Compare(a.symbol, b.symbol), cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to))
		})
		k.extensions = slices.Compact(k.extensions)
	}
	return kernels
}

// add records the extension of rest, which is isomorphic to the kernel.
func (k *kernel) add(rest pattern, extension atom) {
	m := newMatcher(k.atoms, matchWork)
	record := func() {
		a := m.apply(extension)
		if a.from == noNode {
			a.from = firstNew
		}
		if a.to == noNode && !extension.isClass() {
			a.to = firstNew
		}
		k.extensions = append(k.extensions, a)
	}
	if len(rest) == 0 { // The kernel of a single atom is either of its nodes.
		for _, node := range []uint8{extension.from, extension.to} {
			if node != noNode {
				m.image[node] = 0
				record()
				m.image[node] = noNode
			}
		}
		return
	}
	m.match(rest, func() bool {
		var hit subset
		for _, a := range rest {
			hit |= 1 << slices.Index(k.atoms, m.apply(a))
		}
		if hit == 1<<len(rest)-1 {
			record()
		}
		return false
	})
}

// joins yields the kernel with each pair of its extensions, for patterns of
// exactly the given span. Where both add a node, it is two nodes and then one.
func (k *kernel) joins(span int) iter.Seq[pattern] {
	return func(yield func(pattern) bool) {
		kernelSpan := k.atoms.span()
		for i, second := range k.extensions {
			if max(kernelSpan, int(second.symbol)+1) != span {
				continue
			}
			apart := second.withNew(secondNew)
			for _, first := range k.extensions[:i+1] {
				if first != apart && !yield(k.with(first, apart)) {
					return
				}
				if first != second && first.addsNode() && second.addsNode() && !yield(k.with(first, second)) {
					return
				}
			}
		}
	}
}

func (k *kernel) with(first, second atom) pattern {
	p, _ := slices.Concat(k.atoms, pattern{first, second}).renumbered()
	return p
}

func (a atom) addsNode() bool { return a.from == firstNew || a.to == firstNew }

func (a atom) withNew(node uint8) atom {
	if a.from == firstNew {
		a.from = node
	}
	if a.to == firstNew {
		a.to = node
	}
	return a
}
