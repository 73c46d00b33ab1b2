package fingerprint

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/bits-and-blooms/bloom/v3"
)

// Filter is a Bloom filter of codes, with under 0.1% false positives at about
// two bytes a code. The zero Filter is empty. It is safe for concurrent reading.
type Filter struct{ bits *bloom.BloomFilter }

const (
	filterVersion = 1
	bitsPerCode   = 16
	hashesPerCode = 11
	// spareWords keeps small filters, whose fill varies most, under the rate.
	spareWords = 3
)

// NewFilter returns the filter of a set of codes.
func NewFilter(codes []Code) Filter {
	if len(codes) == 0 {
		return Filter{}
	}
	bits := bloom.From(make([]uint64, len(codes)*bitsPerCode/64+spareWords), hashesPerCode)
	for _, code := range codes {
		bits.AddString(string(code))
	}
	return Filter{bits}
}

// MayContain is false only for a code that the filter was not given.
func (f Filter) MayContain(code Code) bool { return f.bits != nil && f.bits.TestString(string(code)) }

// MarshalBinary returns a version byte and the filter's bits.
func (f Filter) MarshalBinary() ([]byte, error) {
	data := []byte{filterVersion}
	if f.bits != nil {
		for _, word := range f.bits.BitSet().Words() {
			data = binary.LittleEndian.AppendUint64(data, word)
		}
	}
	return data, nil
}

// UnmarshalBinary reads what MarshalBinary wrote. There is no checksum: that is
// left to the file that holds the filter.
func (f *Filter) UnmarshalBinary(data []byte) error {
	switch {
	case len(data)%8 != 1:
		return errors.New("pattern filter: cut short")
	case data[0] != filterVersion:
		return fmt.Errorf("pattern filter: version %d, expected %d", data[0], filterVersion)
	case len(data) == 1:
		*f = Filter{}
		return nil
	}
	words := make([]uint64, len(data)/8)
	for i := range words {
		words[i] = binary.LittleEndian.Uint64(data[1+8*i:])
	}
	f.bits = bloom.From(words, hashesPerCode)
	return nil
}
