package data

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const fixture = "testdata/v1.catalog"

func fixtureObjects() []rdf.Term {
	return []rdf.Term{
		rdf.IRI("http://shop.example/b"), rdf.String("a b"), rdf.LangString("c", "en"), xsd("7", "integer"),
		xsd("2.5", "double"), xsd("true", "boolean"), xsd("2020-02-03", "date"),
	}
}

func sample() *Summary {
	a, price, rating := rdf.IRI("http://shop.example/a"), rdf.IRI("http://shop.example/price"), rdf.IRI("http://shop.example/rating")
	builder := patterns.NewBuilder()
	builder.Add(rdf.Triple{S: a, P: price, O: xsd("7", "integer")})
	builder.Add(rdf.Triple{S: rdf.Blank("b"), P: rating, O: xsd("7", "integer")})
	return &Summary{
		Identity: "fixture", Started: time.Unix(1_700_000_000, 0), Took: time.Second, Level: Schema, Shortfalls: []string{"a note"},
		Scopes: [2]Scope{{
			Triples: 8, Whole: true, Classes: map[string]int64{"http://shop.example/Offer": 3},
			Predicates: []Predicate{
				{price.Value(), 7, termsOf(a), termsOf(fixtureObjects()...)},
				{rating.Value(), 1, Unscanned(Kinds{Blanks: true}, 1), Unscanned(Kinds{Literals: true}, 1)},
			},
		}, {Triples: Uncounted}},
		Patterns: []*patterns.Index{builder.Index()},
	}
}

func encoded(t testing.TB, s *Summary) []byte {
	t.Helper()
	data, err := Encode(s)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// The fixture also pins how keys are hashed: a change there would make old files lose answers.
func TestFixture(t *testing.T) {
	data, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	s, err := Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	objects := Open(Seal[Handle](s)).Scope(0).Predicate("http://shop.example/price").Terms[2]
	for _, term := range fixtureObjects() {
		if !passes(objects, term) {
			t.Errorf("%v is ruled out", term)
		}
	}
	if passes(objects, xsd("8", "integer")) || s.Level != Schema || s.Started.Unix() != 1_700_000_000 || s.Patterns[0].Summary().Levels != 2 {
		t.Errorf("read %+v", s)
	}
	if !bytes.Equal(encoded(t, s), data) || !bytes.Equal(encoded(t, sample()), data) {
		t.Error("the format has changed, and needs a new version")
	}
}

func TestEveryDamageIsNoticed(t *testing.T) {
	data := encoded(t, sample())
	for i := range data {
		flipped := slices.Clone(data)
		flipped[i] ^= 1 << (i % 8)
		for _, damaged := range [][]byte{flipped, data[:i]} {
			if _, err := Decode(damaged); err == nil {
				t.Fatalf("damage at byte %d passed", i)
			}
		}
	}
	data[len(magic)] = 9
	if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), "version 9") {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	data := encoded(f, sample())
	f.Add(data[:len(data)-4])
	f.Fuzz(func(t *testing.T, body []byte) {
		s, err := Decode(binary.LittleEndian.AppendUint32(slices.Clone(body), checksum(body)))
		if err != nil {
			return
		}
		for _, terms := range Open(Seal[Handle](s)).Scope(0).Any.Terms {
			if terms != nil {
				terms.Test(KeyOf(rdf.IRI("http://shop.example/a")))
			}
		}
		if _, err := Decode(encoded(t, s)); err != nil {
			t.Fatal(err)
		}
	})
}
