package patterns

import (
	"os"
	"strings"
	"testing"
)

func storedIndex(tb testing.TB) []byte {
	tb.Helper()
	stored, err := os.ReadFile("testdata/index-v1.bin")
	if err != nil {
		tb.Fatal(err)
	}
	return stored
}

// The file was mined from shop, up to two triples and with one wanted pattern.
// If codes ever change, present patterns come out absent here: raise the version.
func TestStoredIndex(t *testing.T) {
	var x Index
	if err := x.UnmarshalBinary(storedIndex(t)); err != nil {
		t.Fatal(err)
	}
	expect(t, &x, true, `?x :price ?a ; :rating ?b`, `?r :rating ?n ; :item ?i . ?j :replaces ?i`)
	graph := data(t, shop)
	for _, p := range everyPattern(x.vocabulary.symbols, 2) {
		query := written(&x.vocabulary, p)
		if _, absent := x.Absent(query); absent == matches(query, graph, nil) {
			t.Errorf("Absent(%v) = %v", query, absent)
		}
	}
}

func TestDamagedIndex(t *testing.T) {
	stored := storedIndex(t)
	var x Index
	for length := range stored {
		if x.UnmarshalBinary(stored[:length]) == nil {
			t.Errorf("accepted the first %d bytes", length)
		}
	}
	if x.UnmarshalBinary(append(stored, 0)) == nil {
		t.Error("accepted a trailing byte")
	}
	if err := x.UnmarshalBinary([]byte{2}); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("got %v", err)
	}
}

func FuzzIndex(f *testing.F) {
	f.Add(storedIndex(f))
	query := bgp(f, `?r :rating ?n ; :item ?i ; a :Review . ?j :replaces ?i, ?j`)
	f.Fuzz(func(t *testing.T, stored []byte) {
		var x Index
		if x.UnmarshalBinary(stored) != nil {
			return
		}
		x.Maximal()
		want, _ := x.Absent(query)
		if got, _ := reloaded(t, &x).Absent(query); got != want {
			t.Errorf("%q became %q", want, got)
		}
	})
}
