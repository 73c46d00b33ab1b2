package data

import (
	"encoding/binary"
	"hash/crc32"
	"maps"
	"slices"
	"time"
)

// A file is the magic text, a version byte, the fields in the order in which
// Encode writes them, and the CRC-32C of all that. Numbers are varints.
const (
	magic   = "SIEVECAT"
	version = 2
)

// The flags of a Terms. None is set for a nil one.
const (
	flagPresent = 1 << iota
	flagLiterals
	flagBlanks
	flagScanned
	flagUnfolded
	flagRounded
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

// Encode returns the content of a catalog file.
func Encode(s *Summary) ([]byte, error) {
	e := &encoder{data: append([]byte(magic), version), known: map[string]int{}}
	e.text(s.Identity)
	e.time(s.Started)
	e.number(int64(s.CountCost))
	e.number(int64(s.Level))
	e.number(flag(s.FromDump, 1))
	e.texts(s.Shortfalls)
	for i := range s.Scopes {
		e.scope(&s.Scopes[i])
	}
	e.terms(s.Graphs)
	e.count(len(s.Patterns))
	for _, index := range s.Patterns {
		data, err := index.MarshalBinary()
		if err != nil {
			return nil, err
		}
		e.text(string(data))
	}
	e.proofs(s)
	for _, name := range slices.Sorted(maps.Keys(s.GraphSizes)) { // They run to the end.
		e.text(name)
		e.number(s.GraphSizes[name])
	}
	return binary.LittleEndian.AppendUint32(e.data, checksum(e.data)), nil
}

type encoder struct {
	data []byte
	// known numbers the texts so far, from 1. Prefixes recur, and so do whole
	// filters: predicates that describe the same subjects have the same one.
	known map[string]int
}

func (e *encoder) number(n int64) { e.data = binary.AppendVarint(e.data, n) }

func (e *encoder) count(n int) { e.number(int64(n)) }

// text writes a length and the bytes, or the negated number of an earlier text.
func (e *encoder) text(text string) {
	if n := e.known[text]; n > 0 {
		e.count(-n)
		return
	}
	e.known[text] = len(e.known) + 1
	e.count(len(text))
	e.data = append(e.data, text...)
}

func (e *encoder) texts(texts []string) {
	e.count(len(texts))
	for _, text := range texts {
		e.text(text)
	}
}

func (e *encoder) scope(scope *Scope) {
	e.number(scope.Triples)
	e.number(flag(scope.Whole, 1))
	e.count(len(scope.Predicates))
	for _, p := range scope.Predicates {
		e.text(p.IRI)
		e.number(p.Triples)
		e.terms(p.Subjects)
		e.terms(p.Objects)
	}
	e.count(len(scope.Classes))
	for _, class := range slices.Sorted(maps.Keys(scope.Classes)) {
		e.text(class)
		e.number(scope.Classes[class])
	}
	e.terms(scope.Subjects)
	e.terms(scope.Objects)
}

func (e *encoder) terms(t *Terms) {
	if t == nil {
		e.number(0)
		return
	}
	e.number(flagPresent | flag(t.literals, flagLiterals) | flag(t.blanks, flagBlanks) |
		flag(t.scanned, flagScanned) | flag(t.unfolded, flagUnfolded) | flag(t.rounded, flagRounded))
	e.number(t.distinct)
	e.texts(t.prefixes)
	e.words(t.filter.words())
	e.words(t.added)
}

func (e *encoder) words(words []uint64) {
	bits := make([]byte, 0, 8*len(words))
	for _, word := range words {
		bits = binary.LittleEndian.AppendUint64(bits, word)
	}
	e.text(string(bits))
}

// The flags of a part.
const (
	flagWritten = 1 << iota
	flagIndexed
	flagInUnion
	flagFromDump
)

// proofs writes the section that version 1 lacks.
func (e *encoder) proofs(s *Summary) {
	e.text(s.Version)
	e.time(s.GraphsProved)
	for _, scope := range s.Scopes {
		e.time(scope.Proved)
		e.time(scope.Moved)
		for _, p := range scope.Predicates {
			e.time(p.Proved)
			e.time(p.Moved)
			e.text(p.Checksum)
			e.number(int64(p.Digest))
			e.number(int64(p.Cost))
			e.number(p.Fewer)
			e.number(p.More)
			e.number(flag(p.Written, flagWritten) | flag(p.Indexed, flagIndexed) | flag(p.InUnion, flagInUnion) | flag(p.FromDump, flagFromDump))
		}
	}
}

func (e *encoder) time(t time.Time) { e.number(flag(!t.IsZero(), t.UnixNano())) }

func flag(set bool, value int64) int64 {
	if set {
		return value
	}
	return 0
}
