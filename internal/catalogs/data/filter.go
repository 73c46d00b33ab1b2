package data

import (
	"math"
	"slices"

	"github.com/bits-and-blooms/bloom/v3"
)

// filter is a Bloom filter of hashed keys. The zero filter is empty.
type filter struct{ bits *bloom.BloomFilter }

const (
	hashCount = 7
	// falsePositives is below the promised 1%, so that a measurement is too.
	falsePositives = 0.008
)

// newFilter returns the filter of some sets of hashes, with about distinct
// members in all. The share of set bits gives its true rate of false
// positives, so it grows until that is met, however small or unlucky it is.
func newFilter(distinct int, rate float64, sets ...[]uint64) filter {
	if distinct == 0 {
		return filter{}
	}
	fill := math.Pow(rate, 1.0/hashCount)
	words := int(float64(distinct)*hashCount/-math.Log(1-fill)*1.01)/64 + 1
	for ; ; words += words/32 + 1 {
		f := filterOf(make([]uint64, words))
		for _, set := range sets {
			f.add(set)
		}
		if float64(f.bits.BitSet().Count()) <= fill*float64(f.bits.Cap()) {
			return f
		}
	}
}

func filterOf(words []uint64) filter {
	if len(words) == 0 {
		return filter{}
	}
	return filter{bloom.From(words, hashCount)}
}

func (f filter) words() []uint64 {
	if f.bits == nil {
		return nil
	}
	return f.bits.BitSet().Words()
}

func (f filter) mayHold(hash uint64) bool {
	if f.bits == nil {
		return false
	}
	locations := locationsOf(hash)
	return f.bits.TestLocations(locations[:])
}

// locationsOf mixes each location anew. Double hashing repeats itself in a small filter.
func locationsOf(hash uint64) (locations [hashCount]uint64) {
	for i := range locations {
		hash += golden
		locations[i] = mix(hash)
	}
	return locations
}

const golden = 0x9e3779b97f4a7c15

// mix is the output function of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// with returns a copy that holds more hashes. Repeating a filter keeps all its members, since a location is
// taken modulo the size. That makes room if the new ones are many, and leaves the rate as it was.
func (f filter) with(hashes []uint64) filter {
	words := f.words()
	if len(words) == 0 {
		return newFilter(len(hashes), falsePositives, hashes)
	}
	const wordsPerKey = 4
	grown := filterOf(slices.Repeat(words, 1+min(wordsPerKey*len(hashes), 1<<13)/len(words)))
	grown.add(hashes)
	return grown
}

func (f filter) add(hashes []uint64) {
	bits, size := f.bits.BitSet(), uint64(f.bits.Cap())
	for _, hash := range hashes {
		for _, location := range locationsOf(hash) {
			bits.Set(uint(location % size))
		}
	}
}
