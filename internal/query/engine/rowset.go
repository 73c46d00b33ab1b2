package engine

import "hash/maphash"

// wholeRows and wholeBytes bound what a set keeps whole before it turns to digests.
const wholeRows, wholeBytes = 1 << 16, 4 << 20

// rowSet remembers rows by some of their slots.
type rowSet struct {
	slots []int
	seen  map[string]int
	// digests holds the rows that add has had beyond wholeRows.
	digests *digestSet
	key     []byte
	// grown is the memory taken since takeGrowth was last called.
	grown int64
	// whole counts the bytes of the keys in seen.
	whole int
}

func newRowSet(slots []int) *rowSet { return &rowSet{slots: slots, seen: map[string]int{}} }

// number counts the different rows from 0, and reports whether r is new.
func (s *rowSet) number(r row) (int, bool) {
	if n, found := s.find(r); found {
		return n, false
	}
	n := len(s.seen)
	s.seen[string(s.key)] = n
	s.grown, s.whole = s.grown+int64(len(s.key))+entrySize, s.whole+len(s.key)
	return n, true
}

// add reports whether r is new. It cannot be mixed with number.
func (s *rowSet) add(r row) bool {
	if len(s.seen) < wholeRows && s.whole < wholeBytes {
		_, isNew := s.number(r)
		return isNew
	}
	if _, found := s.find(r); found {
		return false
	}
	if s.digests == nil {
		s.digests = &digestSet{seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}}
	}
	isNew, grown := s.digests.add(s.key)
	s.grown += grown
	return isNew
}

func (s *rowSet) takeGrowth() int64 {
	grown := s.grown
	s.grown = 0
	return grown
}

// distinctOn returns the first row for each combination of values in slots.
func distinctOn(rows []row, slots []int) []row {
	if len(rows) < 2 {
		return rows
	}
	seen := newRowSet(slots)
	var first []row
	for _, r := range rows {
		if seen.add(r) {
			first = append(first, r)
		}
	}
	return first
}

// digestSet remembers keys by 87 bits of a hash with a random seed, at about 12
// bytes each. Among 100 million keys, the chance that two are taken for one is below 1 in 10^10.
type digestSet struct {
	seeds [2]maphash.Seed
	// shards grow one at a time, so that growing needs little extra memory.
	shards [256]digestShard
}

// digest is never zero, which marks a free place.
type digest [5]uint16

const digestSize = 10

type digestShard struct {
	places []digest
	count  int
}

func (s *digestSet) add(key []byte) (isNew bool, grown int64) {
	shard, wanted := s.place(key)
	if old := shard.places; 8*shard.count >= 7*len(old) {
		shard.places, shard.count = make([]digest, len(old)+len(old)/5+16), 0
		for _, d := range old {
			if d != (digest{}) {
				shard.add(d)
			}
		}
		grown = int64(len(shard.places)-len(old)) * digestSize
	}
	return shard.add(wanted), grown
}

func (s *digestShard) add(d digest) bool {
	place := s.find(d)
	if *place == d {
		return false
	}
	*place = d
	s.count++
	return true
}

// find returns the number that a row has been given, if any.
func (s *rowSet) find(r row) (int, bool) {
	s.key = r.appendKey(s.key[:0], s.slots)
	n, found := s.seen[string(s.key)]
	return n, found
}

// has reports whether add has had r.
func (s *rowSet) has(r row) bool {
	_, found := s.find(r)
	return found || s.digests != nil && s.digests.has(s.key)
}

func (s *digestSet) place(key []byte) (*digestShard, digest) {
	a, b := maphash.Bytes(s.seeds[0], key), maphash.Bytes(s.seeds[1], key)
	return &s.shards[b>>56], digest{uint16(a), uint16(a >> 16), uint16(a >> 32), uint16(a >> 48), uint16(b) | 1}
}

func (s *digestSet) has(key []byte) bool {
	shard, d := s.place(key)
	return len(shard.places) > 0 && *shard.find(d) == d
}

// find returns the place of a digest, or the free one that it would take.
func (s *digestShard) find(d digest) *digest {
	for i := int((uint64(d[0])<<16 | uint64(d[1])) * uint64(len(s.places)) >> 32); ; i++ {
		if i == len(s.places) {
			i = 0
		}
		if s.places[i] == d || s.places[i] == (digest{}) {
			return &s.places[i]
		}
	}
}
