package index

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

// A file is the magic, a version byte, the SHA-256 of the rest, the SHA-256 of the identity, and the tables as JSON.
const (
	magic         = "SIEVEKWI"
	formatVersion = 1
)

// ErrForeign is returned for an index of other backends or settings.
var ErrForeign = errors.New("the search index was built for other backends or settings")

// Encode returns the content of an index's file. identity stands for the backends and settings.
func (x *Index) Encode(identity string) ([]byte, error) {
	tables, err := json.Marshal(&x.Tables)
	if err != nil {
		return nil, err
	}
	return seal(identity, tables), nil
}

func seal(identity string, tables []byte) []byte {
	owner := sha256.Sum256([]byte(identity))
	body := slices.Concat(owner[:], tables)
	sum := sha256.Sum256(body)
	return slices.Concat([]byte(magic), []byte{formatVersion}, sum[:], body)
}

// Decode reads what Encode wrote for the same identity.
func Decode(data []byte, identity string) (*Index, error) {
	data, ok := bytes.CutPrefix(data, []byte(magic))
	if !ok || len(data) < 1+2*sha256.Size {
		return nil, errors.New("not a search index")
	}
	if data[0] != formatVersion {
		return nil, fmt.Errorf("the search index has format version %d, and this program reads %d", data[0], formatVersion)
	}
	sum, body := data[1:1+sha256.Size], data[1+sha256.Size:]
	if sha256.Sum256(body) != [sha256.Size]byte(sum) {
		return nil, errors.New("the search index is damaged: its checksum is wrong")
	}
	if sha256.Sum256([]byte(identity)) != [sha256.Size]byte(body) {
		return nil, ErrForeign
	}
	var tables Tables
	if err := json.Unmarshal(body[sha256.Size:], &tables); err != nil {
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
		ok = ok && len(words.Split(n.Text)) > 0
	}
	return ok
}
