package patterns

import (
	"slices"

	"github.com/bits-and-blooms/bitset"
)

// role is being the subject or the object of a predicate, or in a class.
type role uint16

func roleOf(symbol uint16, object bool) role {
	if object {
		return role(2*symbol + 1)
	}
	return role(2 * symbol)
}

const (
	roleMask       = 2*maxSymbols - 1
	bucketBits     = 10
	chunkEntries   = 512
	maxRoleEntries = 40_000_000
)

// roleLog records which node has which role, as a hash with the role in its low
// bits. Entries are dealt into buckets that are small enough to sort in the
// processor's cache, and kept in chunks so that growth leaves no garbage.
type roleLog struct {
	buckets [1 << bucketBits][][]uint64
	// recent drops most repeats: a subject's run of triples, a popular object.
	recent [1 << 14]uint64
	room   int
}

func (l *roleLog) overflowed() bool { return l.room < 0 }

func (l *roleLog) add(node uint64, r role) {
	// The extra bit keeps an entry from looking like an empty place in recent.
	entry := node&^roleMask | (roleMask + 1) | uint64(r)
	recent := &l.recent[(entry>>32^entry)%uint64(len(l.recent))]
	if *recent == entry || l.overflowed() {
		return
	}
	*recent = entry
	if l.room--; l.overflowed() {
		clear(l.buckets[:])
		return
	}
	bucket := &l.buckets[entry>>(64-bucketBits)]
	if len(*bucket) == 0 {
		*bucket = append(*bucket, nil) // The first chunk grows, for small graphs.
	} else if len((*bucket)[len(*bucket)-1]) == chunkEntries {
		*bucket = append(*bucket, make([]uint64, 0, chunkEntries))
	}
	chunk := &(*bucket)[len(*bucket)-1]
	*chunk = append(*chunk, entry)
}

// pairs returns, for each role, the roles that some node has along with it.
func (l *roleLog) pairs(roles int) []*bitset.BitSet {
	together := make([]*bitset.BitSet, roles)
	for r := range together {
		together[r] = bitset.New(uint(roles))
	}
	ofNode := bitset.New(uint(roles))
	var entries []uint64
	for _, bucket := range &l.buckets {
		entries = entries[:0]
		for _, chunk := range bucket {
			entries = append(entries, chunk...)
		}
		slices.Sort(entries)
		for rest := slices.Compact(entries); len(rest) > 0; {
			n := 0
			for ofNode.ClearAll(); n < len(rest) && rest[n]|roleMask == rest[0]|roleMask; n++ {
				ofNode.Set(uint(rest[n] & roleMask))
			}
			for _, entry := range rest[:n] {
				together[entry&roleMask].InPlaceUnion(ofNode)
			}
			rest = rest[n:]
		}
	}
	return together
}
