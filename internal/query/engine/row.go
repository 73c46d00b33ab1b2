package engine

import (
	"encoding/binary"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// row is a solution, with one slot for each variable of the plan.
type row []rdf.Term

// Sizes in bytes, for the memory budget.
const (
	termSize  = 24
	entrySize = 64 // a slice header or map entry, with its share of slack
)

func (r row) size() int64 {
	size := entrySize + len(r)*termSize
	for _, term := range r {
		size += len(term.Value())
	}
	return int64(size)
}

func sizeOf(rows []row) (size int64) {
	for _, r := range rows {
		size += r.size()
	}
	return size
}

// absorb binds in r what other binds, and reports whether they agreed.
func (r row) absorb(other row) bool {
	for slot, term := range other {
		if !term.IsZero() && !r.bind(slot, term) {
			return false
		}
	}
	return true
}

// bind binds a slot, and reports false if it holds another term.
func (r row) bind(slot int, term rdf.Term) bool {
	if r[slot].IsZero() {
		r[slot] = term
	}
	return r[slot] == term
}

func (r row) hasBlank(slots []int) bool {
	for _, slot := range slots {
		if r[slot].HasBlank() {
			return true
		}
	}
	return false
}

// appendKey appends bytes that are equal for two rows exactly when their slots are.
func (r row) appendKey(key []byte, slots []int) []byte {
	for _, slot := range slots {
		term := r[slot]
		key = appendText(append(key, byte(term.Kind())), term.Value())
		if term.IsLiteral() {
			// Nearly all datatypes begin alike, and a tag implies its datatype.
			if language := term.Language(); language != "" {
				key = appendText(append(append(key, '@'), term.Direction()...), language)
			} else if datatype, n := term.Datatype(), len(rdf.XSDNamespace); len(datatype) > n && datatype[:n] == rdf.XSDNamespace {
				key = appendText(append(key, 'x'), datatype[n:])
			} else {
				key = appendText(append(key, '^'), datatype)
			}
		}
	}
	return key
}

func appendText(key []byte, text string) []byte {
	return append(binary.AppendUvarint(key, uint64(len(text))), text...)
}

// slab allocates rows many at a time, in blocks that grow with use.
type slab struct {
	free []rdf.Term
	rows int
}

func (s *slab) blank(width int) row {
	if len(s.free) < width {
		const mostTerms = 1024
		s.rows = max(min(max(2*s.rows, 2), 128, mostTerms/width), 1)
		s.free = make([]rdf.Term, s.rows*width)
	}
	r := s.free[:width:width]
	s.free = s.free[width:]
	return r
}

// longText is the length from which a row gets a block of its own, since a block lives as long as any of its rows.
const longText = 2 << 10

func (r row) hasLongText() bool {
	return slices.ContainsFunc(r, func(term rdf.Term) bool { return len(term.Value()) > longText })
}

func (s *slab) clone(r row) row {
	if r.hasLongText() {
		return slices.Clone(r)
	}
	clone := s.blank(len(r))
	copy(clone, r)
	return clone
}

// isBlankIn is hasBlank, but for the blank nodes within triple terms.
func (r row) isBlankIn(slots []int) bool {
	return slices.ContainsFunc(slots, func(slot int) bool { return r[slot].IsBlank() })
}
