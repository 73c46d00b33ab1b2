package patterns

import (
	"encoding/binary"
	"fmt"
	"math"
)

// formatVersion also stands for the way that a pattern is turned into a code.
const formatVersion = 1

// maxShared bounds what an IRI takes from the one before, and so the memory
// that a small input can claim.
const maxShared = 255

// MarshalBinary returns x in a versioned form. It has no checksum, and a
// changed bit could lose answers: the file that holds it must have one.
func (x *Index) MarshalBinary() ([]byte, error) {
	if x == nil {
		x = &Index{}
	}
	data := appendNumbers(nil, formatVersion, len(x.vocabulary.symbols))
	previous := ""
	for _, s := range x.vocabulary.symbols {
		shared := 0
		for shared < min(len(previous), len(s.iri), maxShared) && previous[shared] == s.iri[shared] {
			shared++
		}
		data = appendText(appendNumbers(data, flag(s.isClass), shared), s.iri[shared:])
		previous = s.iri
	}
	data = appendNumbers(appendNumbers(data, len(x.spans)), x.spans...)
	data = appendText(appendNumbers(data, flag(x.treesOnly), x.patterns), x.shortfall)
	data = appendPatterns(appendPatterns(data, x.absent), x.maximal)
	filter, err := x.filter.MarshalBinary()
	return appendText(data, string(filter)), err
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}

func appendNumbers(data []byte, numbers ...int) []byte {
	for _, n := range numbers {
		data = binary.AppendUvarint(data, uint64(n))
	}
	return data
}

func appendText(data []byte, text string) []byte {
	return append(appendNumbers(data, len(text)), text...)
}

func appendPatterns(data []byte, patterns []pattern) []byte {
	data = appendNumbers(data, len(patterns))
	for _, p := range patterns {
		data = appendNumbers(data, len(p))
		for _, a := range p {
			if data = appendNumbers(data, int(a.symbol), int(a.from)); !a.isClass() {
				data = appendNumbers(data, int(a.to))
			}
		}
	}
	return data
}

// UnmarshalBinary reads what MarshalBinary wrote. On an error x is unchanged.
func (x *Index) UnmarshalBinary(data []byte) error {
	d := decoder{data: data}
	if version := d.number("version", 0, math.MaxInt32); d.err == nil && version != formatVersion {
		return fmt.Errorf("pattern index: version %d, expected %d", version, formatVersion)
	}
	read := Index{vocabulary: d.vocabulary()}
	symbols := read.vocabulary.symbols
	for range d.number("number of levels", 0, maxSize) {
		read.spans = append(read.spans, d.number("span", 0, len(symbols)))
	}
	read.treesOnly = d.number("flag", 0, 1) == 1
	read.patterns = d.number("number of codes", 0, math.MaxInt32)
	read.shortfall = d.text()
	read.absent, read.maximal = d.patterns(symbols, maxWanted), d.patterns(symbols, maxMaximal)
	filter := d.text()
	if d.at < len(data) {
		d.fail("end")
	}
	if d.err != nil {
		return d.err
	}
	if err := read.filter.UnmarshalBinary([]byte(filter)); err != nil {
		return err
	}
	*x = read
	return nil
}

// decoder keeps its first error, and reads zeros from then on.
type decoder struct {
	data []byte
	at   int
	err  error
}

func (d *decoder) fail(what string) {
	if d.err == nil {
		d.err = fmt.Errorf("pattern index: bad %s at byte %d", what, d.at)
	}
}

func (d *decoder) number(what string, least, most int) int {
	n, width := binary.Uvarint(d.data[d.at:])
	if d.err != nil || width <= 0 || n > math.MaxInt32 || int(n) < least || int(n) > most {
		d.fail(what)
		return 0
	}
	d.at += width
	return int(n)
}

func (d *decoder) text() string {
	length := d.number("length", 0, len(d.data))
	if length > len(d.data)-d.at {
		d.fail("length")
		return ""
	}
	d.at += length
	return string(d.data[d.at-length : d.at])
}

func (d *decoder) vocabulary() vocabulary {
	v, previous := newVocabulary(nil), ""
	for i := range d.number("number of symbols", 0, maxSymbols) {
		isClass := d.number("flag", 0, 1) == 1
		previous = previous[:d.number("prefix", 0, min(len(previous), maxShared))] + d.text()
		if n, _ := v.add(symbol{previous, isClass}); int(n) != i {
			d.fail("symbol")
		}
	}
	return v
}

func (d *decoder) patterns(symbols []symbol, most int) []pattern {
	var patterns []pattern
	for range d.number("number of patterns", 0, most) {
		var p pattern
		for range d.number("pattern size", 1, maxWantedSize) {
			a := atom{uint16(d.number("symbol", 0, len(symbols)-1)), uint8(d.number("node", 0, noNode-1)), noNode}
			if d.err == nil && !symbols[a.symbol].isClass {
				a.to = uint8(d.number("node", 0, noNode-1))
			}
			p = append(p, a)
		}
		patterns = append(patterns, p)
	}
	return patterns
}
