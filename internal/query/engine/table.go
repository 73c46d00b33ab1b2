package engine

import (
	"hash/maphash"
	"math/bits"
	"slices"
)

// table finds, among fixed rows, those that agree with a given row on some
// slots. Either side may leave any of the slots unbound.
type table struct {
	rows  []row
	slots []int
	// parts divide the rows by which slots they bind, so that an unbound slot
	// in a few rows does not turn every look-up into a scan.
	parts []*part
	seed  maphash.Seed
}

// slotMask has a bit for each of a table's first 64 slots. Further ones are compared, not hashed.
type slotMask uint64

type part struct {
	bound   slotMask
	members []int32
	indexes []*hashIndex
}

// hashIndex chains a part's members by the hash of the slots in mask. Links count from 1.
type hashIndex struct {
	mask        slotMask
	heads, next []int32
}

func newTable(rows []row, slots []int) *table {
	t := &table{rows: rows, slots: slots, seed: maphash.MakeSeed()}
	byMask := map[slotMask]*part{}
	var last *part
	for i, r := range rows {
		if mask := t.maskOf(r); last == nil || last.bound != mask {
			if last = byMask[mask]; last == nil {
				last = &part{bound: mask}
				byMask[mask] = last
				t.parts = append(t.parts, last)
			}
		}
		last.members = append(last.members, int32(i))
	}
	return t
}

func (t *table) maskOf(r row) (mask slotMask) {
	for i, slot := range t.slots[:min(len(t.slots), 64)] {
		if !r[slot].IsZero() {
			mask |= 1 << i
		}
	}
	return mask
}

func (t *table) hash(r row, mask slotMask) (hash uint64) {
	for ; mask != 0; mask &= mask - 1 {
		slot := t.slots[bits.TrailingZeros64(uint64(mask))]
		hash = hash*31 + maphash.String(t.seed, r[slot].Value())
	}
	return hash
}

func (t *table) index(p *part, mask slotMask) *hashIndex {
	for _, index := range p.indexes {
		if index.mask == mask {
			return index
		}
	}
	index := &hashIndex{mask: mask, heads: make([]int32, 1<<bits.Len(uint(len(p.members)))), next: make([]int32, len(p.members))}
	for i, member := range slices.Backward(p.members) {
		head := &index.heads[t.hash(t.rows[member], mask)&uint64(len(index.heads)-1)]
		index.next[i], *head = *head, int32(i+1)
	}
	p.indexes = append(p.indexes, index)
	return index
}

// matches appends the numbers of the rows that agree with probe.
func (t *table) matches(found []int32, probe row) []int32 {
	mask := t.maskOf(probe)
	for _, p := range t.parts {
		index := t.index(p, p.bound&mask)
		for link := index.heads[t.hash(probe, index.mask)&uint64(len(index.heads)-1)]; link != 0; link = index.next[link-1] {
			if member := p.members[link-1]; agree(t.rows[member], probe, t.slots) {
				found = append(found, member)
			}
		}
	}
	return found
}

func agree(a, b row, slots []int) bool {
	for _, slot := range slots {
		if a[slot] != b[slot] && !a[slot].IsZero() && !b[slot].IsZero() {
			return false
		}
	}
	return true
}

func ascending[N int | int32](numbers []N) []N {
	slices.Sort(numbers)
	return slices.Compact(numbers)
}
