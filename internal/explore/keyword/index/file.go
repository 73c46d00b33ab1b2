package index

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
)

// A file is the magic, a version byte, the SHA-256 of the rest, the SHA-256 of the identity, and the tables.
// In version 1 those are one JSON value. In version 2 they are a zstd stream of such values, whose long lists continue each other.
const (
	magic         = "SIEVEKWI"
	formatVersion = 2
)

// ErrForeign is returned for an index of other backends or settings.
var ErrForeign = errors.New("the search index was built for other backends or settings")

// Encode returns the content of an index's file. identity stands for the backends and settings.
func (x *Index) Encode(identity string) ([]byte, error) {
	const chunk = 10_000
	var packed bytes.Buffer
	packer, err := zstd.NewWriter(&packed, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	head, encoder := x.Tables, json.NewEncoder(packer)
	head.Patterns, head.Entities, head.Names, head.Values = nil, nil, nil, nil
	faults := []error{encoder.Encode(&head)}
	for _, pattern := range x.Patterns {
		faults = append(faults, encoder.Encode(&Tables{Patterns: []Pattern{pattern}}))
	}
	for entities := range slices.Chunk(x.Entities, chunk) {
		faults = append(faults, encoder.Encode(&Tables{Entities: entities}))
	}
	for names := range slices.Chunk(x.Names, chunk) {
		faults = append(faults, encoder.Encode(&Tables{Names: names}))
	}
	for values := range slices.Chunk(x.Values, chunk) {
		faults = append(faults, encoder.Encode(&Tables{Values: values}))
	}
	if err := errors.Join(append(faults, packer.Close())...); err != nil {
		return nil, err
	}
	return seal(formatVersion, identity, packed.Bytes()), nil
}

func seal(version byte, identity string, tables []byte) []byte {
	owner, sum := sha256.Sum256([]byte(identity)), sha256.New()
	sum.Write(owner[:])
	sum.Write(tables)
	return slices.Concat([]byte(magic), []byte{version}, sum.Sum(nil), owner[:], tables)
}

// Decode reads what Encode wrote for the same identity.
func Decode(data []byte, identity string) (*Index, error) {
	data, ok := bytes.CutPrefix(data, []byte(magic))
	if !ok || len(data) < 1+2*sha256.Size {
		return nil, errors.New("not a search index")
	}
	if data[0] < 1 || data[0] > formatVersion {
		return nil, fmt.Errorf("the search index has format version %d, and this program reads up to %d", data[0], formatVersion)
	}
	sum, body := data[1:1+sha256.Size], data[1+sha256.Size:]
	if sha256.Sum256(body) != [sha256.Size]byte(sum) {
		return nil, errors.New("the search index is damaged: its checksum is wrong")
	}
	if sha256.Sum256([]byte(identity)) != [sha256.Size]byte(body) {
		return nil, ErrForeign
	}
	tables, err := decodeTables(data[0], body[sha256.Size:])
	if err != nil {
		return nil, fmt.Errorf("the search index is damaged: %w", err)
	}
	if !tables.consistent() {
		return nil, errors.New("the search index is damaged: its tables do not fit together")
	}
	return newIndex(tables), nil
}

// consistent reports whether every number is a place in its table.
func (t *Tables) consistent() bool {
	ok := true
	within := func(size int, places ...int32) {
		ok = ok && !slices.ContainsFunc(places, func(place int32) bool { return place < 0 || int(place) >= size })
	}
	for _, class := range t.Classes {
		within(len(t.Classes), class.Members...)
	}
	for _, kind := range t.Kinds {
		within(len(t.Classes), kind.Classes...)
	}
	for _, p := range t.Patterns {
		within(len(t.Kinds), p.Subject, p.Object)
		within(len(t.Predicates), p.Predicate)
		within(len(t.Entities), p.Subjects...)
		within(len(t.Entities), p.Objects...)
	}
	for _, entity := range t.Entities {
		within(len(t.Kinds), entity.Kind)
	}
	for _, value := range t.Values {
		within(len(t.Predicates), value.Predicate)
	}
	for _, holder := range t.Holders {
		ok = ok && new(fingerprint.Filter).UnmarshalBinary(holder.Filter) == nil
	}
	sizes := map[Sort]int{Instance: len(t.Entities), OfClass: len(t.Classes), OfPredicate: len(t.Predicates), OfValue: len(t.Values)}
	for _, n := range t.Names {
		within(sizes[n.Sort], n.Target)
		ok = ok && hasWords(n.Text)
	}
	return ok
}

func decodeTables(version byte, content []byte) (t Tables, err error) {
	if version == 1 {
		err = json.Unmarshal(content, &t)
		return t, err
	}
	stream, err := zstd.NewReader(bytes.NewReader(content), zstd.WithDecoderConcurrency(1))
	if err != nil {
		return t, err
	}
	defer stream.Close()
	decoder := json.NewDecoder(stream)
	for err = decoder.Decode(&t); err == nil && decoder.More(); {
		var more Tables
		err = decoder.Decode(&more)
		for i, n := range more.Names {
			// Most names are their entity's label, and need no memory of their own.
			if n.Sort == Instance && n.Target >= 0 && int(n.Target) < len(t.Entities) && t.Entities[n.Target].Label == n.Text {
				more.Names[i].Text = t.Entities[n.Target].Label
			}
		}
		t.Patterns, t.Entities = append(t.Patterns, more.Patterns...), append(t.Entities, more.Entities...)
		t.Names, t.Values = append(t.Names, more.Names...), append(t.Values, more.Values...)
	}
	return t, err
}
