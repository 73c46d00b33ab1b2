package data

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"strconv"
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
	var inserted Collector
	inserted.Add(fixtureObjects()[0])
	return &Summary{
		Identity: "fixture", Started: time.Unix(1_700_000_000, 0), CountCost: time.Second, Version: "v", Level: Schema, Shortfalls: []string{"a note"},
		Scopes: [2]Scope{{
			Triples: 8, Whole: true, Proof: Proof{Proved: time.Unix(1_700_000_100, 0)}, Classes: map[string]int64{"http://shop.example/Offer": 3},
			Predicates: []Predicate{
				{
					IRI: price.Value(), Triples: 7, Subjects: termsOf(a), Objects: termsOf(fixtureObjects()[1:]...).With(&inserted),
					Proof: Proof{Proved: time.Unix(1_700_000_050, 0)}, Checksum: "s1", Digest: 1 << 63, Cost: time.Millisecond, Written: true, More: 1, Indexed: true,
				},
				{
					IRI: rating.Value(), Triples: 1, Subjects: Unscanned(Kinds{Blanks: true}, 1), Objects: Unscanned(Kinds{Literals: true}, 1),
					Proof: Proof{Moved: time.Unix(1_700_000_070, 0)},
				},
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
	for _, path := range []string{fixture, "testdata/v2.catalog"} {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		s, err := Decode(content)
		if err == nil {
			s, err = Decode(encoded(t, s)) // What has been migrated must survive being saved.
		}
		if err != nil {
			t.Fatal(err)
		}
		objects := Open(Seal[Handle](s)).Scope(0).Predicate("http://shop.example/price").Terms[2]
		for _, term := range fixtureObjects() {
			if !passes(objects, term) {
				t.Errorf("%s: %v is ruled out", path, term)
			}
		}
		if passes(objects, xsd("8", "integer")) || s.Level != Schema || s.Started.Unix() != 1_700_000_000 || s.Patterns[0].Summary().Levels != 2 {
			t.Errorf("%s: read %+v", path, s)
		}
		if path != fixture && (!bytes.Equal(encoded(t, s), content) || !bytes.Equal(encoded(t, sample()), content)) {
			t.Error("the format has changed, and needs a new version")
		}
	}
}

func TestAFilterTakesInAnyNumberOfInsertions(t *testing.T) {
	term := func(i int) rdf.Term { return rdf.IRI("urn:x:" + strconv.Itoa(i)) }
	for _, terms := range []*Terms{termsOf(), termsOf(term(0))} {
		const count = 3 * mostAdded
		for i := 0; i < count; i += 8 {
			var more Collector
			for j := range 8 {
				more.Add(term(i + j))
			}
			terms = terms.With(&more)
		}
		strays := 0
		for i := range count {
			if !passes(terms, term(i)) {
				t.Fatalf("%v is ruled out", term(i))
			}
			if passes(terms, term(count+i)) {
				strays++
			}
		}
		if strays > count/4 {
			t.Errorf("%d of %d other terms pass", strays, count)
		}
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
		for _, terms := range Open(Seal[Handle](s)).Scope(0).Any().Terms {
			if terms != nil {
				terms.Test(KeyOf(rdf.IRI("http://shop.example/a")))
			}
		}
		if _, err := Decode(encoded(t, s)); err != nil {
			t.Fatal(err)
		}
	})
}
