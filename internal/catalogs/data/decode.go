package data

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
)

// Decode reads the content of a catalog file.
func Decode(data []byte) (*Summary, error) {
	const header, trailer = len(magic) + 1, 4
	end := len(data) - trailer
	switch {
	case end < header || !bytes.HasPrefix(data, []byte(magic)):
		return nil, errors.New("not a catalog file")
	case data[len(magic)] < 1 || data[len(magic)] > version:
		return nil, fmt.Errorf("catalog file of version %d, expected at most %d", data[len(magic)], version)
	case checksum(data[:end]) != binary.LittleEndian.Uint32(data[end:]):
		return nil, errors.New("damaged catalog file: the checksum does not match")
	}
	d := &decoder{data: data[:end], at: header, version: data[len(magic)]}
	s := d.summary()
	d.require(d.at == end, "the end")
	if d.err != nil {
		return nil, fmt.Errorf("damaged catalog file: %w", d.err)
	}
	return s, nil
}

// decoder gives zero values after its first error.
type decoder struct {
	data    []byte
	at      int
	version byte
	known   []*chunk
	err     error
}

// chunk is a text in the file. What is made of it is shared by all that refer to it.
type chunk struct {
	data     []byte
	text     string
	filter   filter
	patterns *patterns.Index
}

func (d *decoder) require(ok bool, expected string) bool {
	if !ok && d.err == nil {
		d.err = fmt.Errorf("expected %s at byte %d", expected, d.at)
	}
	return d.err == nil
}

func (d *decoder) number() int64 {
	n, size := binary.Varint(d.data[d.at:])
	if !d.require(size > 0, "a number") {
		return 0
	}
	d.at += size
	return n
}

func (d *decoder) between(least, most int64, expected string) int64 {
	if n := d.number(); d.require(least <= n && n <= most, expected) {
		return n
	}
	return 0
}

func (d *decoder) size() int64 { return d.between(0, 1<<62, "a size") }

func (d *decoder) boolean() bool { return d.between(0, 1, "0 or 1") == 1 }

// each reads a count, and then that many items.
func (d *decoder) each(item func()) {
	for n := d.size(); n > 0 && d.err == nil; n-- {
		item()
	}
}

func (d *decoder) chunk() *chunk {
	n := d.number()
	if !d.require(-int64(len(d.known)) <= n && n <= int64(len(d.data)-d.at), "a text") {
		return &chunk{}
	}
	if n < 0 {
		return d.known[-n-1]
	}
	c := &chunk{data: d.data[d.at:][:n]}
	d.at, d.known = d.at+int(n), append(d.known, c)
	return c
}

func (d *decoder) text() string {
	c := d.chunk()
	if c.text == "" {
		c.text = string(c.data)
	}
	return c.text
}

func (d *decoder) texts() (texts []string) {
	d.each(func() { texts = append(texts, d.text()) })
	return texts
}

func (d *decoder) summary() *Summary {
	s := &Summary{
		Identity:   d.text(),
		Started:    d.time(),
		CountCost:  time.Duration(d.size()),
		Level:      Level(d.between(0, int64(None), "a level")),
		FromDump:   d.boolean(),
		Shortfalls: d.texts(),
		Scopes:     [2]Scope{d.scope(), d.scope()},
		Graphs:     d.terms(),
	}
	d.each(func() { s.Patterns = append(s.Patterns, d.patterns()) })
	if d.version == 1 {
		migrate(s)
	} else {
		d.proofs(s)
	}
	for d.version > 1 && d.at < len(d.data) && d.err == nil {
		if s.GraphSizes == nil {
			s.GraphSizes = map[string]int64{}
		}
		name := d.text()
		s.GraphSizes[name] = d.size()
	}
	return s
}

// migrate gives each part of a version 1 catalog the age of the whole. In place of CountCost it had the time of the harvest.
func migrate(s *Summary) {
	s.CountCost, s.GraphsProved = 0, s.Started
	for i := range s.Scopes {
		scope := &s.Scopes[i]
		scope.Proved = s.Started
		for j := range scope.Predicates {
			p := &scope.Predicates[j]
			p.Proved, p.Indexed, p.InUnion, p.FromDump = s.Started, true, true, s.FromDump
		}
	}
}

func (d *decoder) proofs(s *Summary) {
	s.Version, s.GraphsProved = d.text(), d.time()
	for i := range s.Scopes {
		scope := &s.Scopes[i]
		scope.Proof = Proof{d.time(), d.time()}
		for j := range scope.Predicates {
			p := &scope.Predicates[j]
			p.Proof, p.Checksum, p.Digest, p.Cost = Proof{d.time(), d.time()}, d.text(), uint64(d.number()), time.Duration(d.size())
			p.Fewer, p.More = d.size(), d.size()
			flags := d.between(0, 2*flagFromDump-1, "flags")
			p.Written, p.Indexed, p.InUnion, p.FromDump = flags&flagWritten != 0, flags&flagIndexed != 0, flags&flagInUnion != 0, flags&flagFromDump != 0
		}
	}
}

func (d *decoder) time() time.Time {
	if nanoseconds := d.number(); nanoseconds != 0 {
		return time.Unix(0, nanoseconds)
	}
	return time.Time{}
}

func (d *decoder) patterns() *patterns.Index {
	c := d.chunk()
	if c.patterns == nil && d.err == nil {
		c.patterns = new(patterns.Index)
		d.err = c.patterns.UnmarshalBinary(c.data)
	}
	return c.patterns
}

func (d *decoder) scope() Scope {
	scope := Scope{Triples: d.between(Uncounted, 1<<62, "a size"), Whole: d.boolean(), Classes: map[string]int64{}}
	d.each(func() {
		p := Predicate{IRI: d.text(), Triples: d.size(), Subjects: d.terms(), Objects: d.terms()}
		d.require(p.Subjects != nil && p.Objects != nil, "the terms of a predicate")
		scope.Predicates = append(scope.Predicates, p)
	})
	d.each(func() {
		class := d.text()
		scope.Classes[class] = d.size()
	})
	scope.Subjects, scope.Objects = d.terms(), d.terms()
	return scope
}

func (d *decoder) terms() *Terms {
	flags := d.between(0, 2*flagRounded-1, "flags")
	if flags == 0 {
		return nil
	}
	t := &Terms{
		literals: flags&flagLiterals != 0, blanks: flags&flagBlanks != 0, scanned: flags&flagScanned != 0,
		unfolded: flags&flagUnfolded != 0, rounded: flags&flagRounded != 0,
		distinct: d.size(), prefixes: d.texts(), filter: d.filter(),
	}
	if d.version > 1 {
		t.added = d.words(d.chunk())
		d.require(slices.IsSorted(t.added), "sorted keys")
	}
	for i := 1; i < len(t.prefixes); i++ {
		before, prefix := t.prefixes[i-1], t.prefixes[i]
		d.require(before < prefix && !strings.HasPrefix(prefix, before), "sorted prefixes")
	}
	return t
}

func (d *decoder) filter() filter {
	c := d.chunk()
	if c.filter.bits == nil {
		c.filter = filterOf(d.words(c))
	}
	return c.filter
}

func (d *decoder) words(c *chunk) (words []uint64) {
	if len(c.data) > 0 && d.require(len(c.data)%8 == 0, "a filter") {
		words = make([]uint64, len(c.data)/8)
		for i := range words {
			words[i] = binary.LittleEndian.Uint64(c.data[8*i:])
		}
	}
	return words
}
