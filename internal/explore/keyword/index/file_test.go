package index

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

func fixture(t testing.TB, version int) []byte {
	data, err := os.ReadFile(fmt.Sprintf("testdata/v%d.index", version))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestFixtureOpens(t *testing.T) {
	for version := 1; version <= formatVersion; version++ {
		x, err := Decode(fixture(t, version), "school")
		if err != nil {
			t.Fatal(err)
		}
		if got := lookedUp(x, "zoe"); got != "t1 Zoë Adams false" || len(x.Patterns) != 7 || len(x.Values) != 1 {
			t.Errorf("version %d: got %q, %d patterns and %d values", version, got, len(x.Patterns), len(x.Values))
		}
	}
}

func TestRoundTrip(t *testing.T) {
	x := school(t, DefaultSettings())
	data, err := x.Encode("school")
	if err != nil {
		t.Fatal(err)
	}
	back, err := Decode(data, "school")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(x.Tables, back.Tables, cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
}

func TestDecodeRefuses(t *testing.T) {
	data := fixture(t, formatVersion)
	if _, err := Decode(data, "other"); !errors.Is(err, ErrForeign) {
		t.Errorf("another identity: %v", err)
	}
	for i := range data {
		flipped := slices.Clone(data)
		flipped[i] ^= 2
		_, flipErr := Decode(flipped, "school")
		if _, cutErr := Decode(data[:i], "school"); flipErr == nil || cutErr == nil {
			t.Fatalf("damage at byte %d went unnoticed", i)
		}
		if i == len(magic) && !strings.Contains(flipErr.Error(), "version 0") {
			t.Errorf("another version: %v", flipErr)
		}
	}
}

// FuzzDecode also seals its input, to get past the checksum.
func FuzzDecode(f *testing.F) {
	tables, err := json.Marshal(school(f, DefaultSettings()).Tables)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(tables)
	f.Add(fixture(f, 1))
	f.Add([]byte(`{"names":[{"text":"adams","sort":3}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, seal(1, "school", data), seal(2, "school", packer().EncodeAll(data, nil))} {
			x, err := Decode(file, "school")
			if err != nil {
				continue
			}
			for _, n := range x.Names {
				typed := words.Split(n.Text)
				x.Lookup(n.Text, 3)
				x.Matches(content(typed), typed)
			}
			for pattern := range x.Patterns {
				x.Admits(int32(pattern), []int32{0}, true)
			}
		}
	})
}
