package patterns

import (
	"slices"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
)

// analysed is what a look-up needs to know of a small pattern, whatever the index.
type analysed struct {
	atoms          [maxSize]atom
	size           int
	code           fingerprint.Code
	minimal, folds bool
	cyclic         bool
}

// memo keeps recent results of analyse, a pure function. One query puts the same few patterns to every backend's index.
var memo [1024]atomic.Pointer[analysed]

func analyse(p pattern) *analysed {
	wanted := analysed{size: len(p)}
	copy(wanted.atoms[:], p)
	hash := uint32(0)
	for _, a := range p {
		hash = (hash + uint32(a.symbol)<<16 + uint32(a.from)<<8 + uint32(a.to)) * 0x9e3779b1
	}
	slot := &memo[hash>>22]
	if known := slot.Load(); known != nil && known.size == wanted.size && known.atoms == wanted.atoms {
		return known
	}
	found := new(wanted)
	own := pattern(found.atoms[:found.size:found.size])
	found.folds, found.cyclic = own.folds(), own.cycles() > 0
	found.code, found.minimal = slices.Clone(own).code()
	slot.Store(found)
	return found
}
