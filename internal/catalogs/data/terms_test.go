package data

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func prefixesOf(iris ...string) []string {
	var set prefixSet
	for _, iri := range iris {
		set.add(iri)
	}
	return set.list()
}

func numbered(format string, n int) (texts []string) {
	for i := range n {
		texts = append(texts, fmt.Sprintf(format, i*7919%n))
	}
	return texts
}

func TestPrefixesAreFewAndLong(t *testing.T) {
	for _, c := range []struct{ iris, want []string }{
		{slices.Concat(numbered("http://v1.example/offer%d", 500), numbered("http://v1.example/item%d", 500)), []string{"http://v1.example/item", "http://v1.example/offer"}},
		{[]string{"http://v1.example/a", "http://v2.example/a"}, []string{"http://v1.example/a", "http://v2.example/a"}},
		{numbered("http://x.example/id/%x", 5000), []string{"http://x.example/id/"}},
		{slices.Concat(numbered("http://x.example/a/%d/b", 3000), numbered("urn:isbn:%d", 50)), []string{"http://x.example/a/", "urn:isbn:"}},
		{nil, nil},
	} {
		if got := prefixesOf(c.iris...); !slices.Equal(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestPrefixesCoverEveryIRI(t *testing.T) {
	iri := rapid.StringMatching(`(http://[ab]{1,6}[0-9]?/|urn:[xy]:|)[abéè/#0-2]{0,7}(é{130})?`)
	rapid.Check(t, func(t *rapid.T) {
		iris := rapid.SliceOfN(iri, rapid.SampledFrom([]int{0, 30, 300}).Draw(t, "least"), 400).Draw(t, "iris")
		prefixes := prefixesOf(iris...)
		if len(prefixes) > mostPrefixes || !slices.Equal(prefixes, minimal(slices.Clone(prefixes))) || !utf8.ValidString(strings.Join(prefixes, " ")) {
			t.Fatalf("not a short minimal list: %q", prefixes)
		}
		for _, iri := range iris {
			if !slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(iri, prefix) }) || !covers(prefixes, iri) {
				t.Fatalf("%q is not covered by %q", iri, prefixes)
			}
		}
	})
}

func TestHashSet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var set HashSet
		var want []uint64
		for _, batch := range rapid.SliceOf(rapid.SliceOf(rapid.Uint64Max(60))).Draw(t, "batches") {
			for _, hash := range batch {
				set.Add(hash)
			}
			want = slices.Compact(slices.Sorted(slices.Values(append(want, batch...))))
			if got := set.Members(); !slices.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func falsePositiveRate(terms *Terms, absent []Key) float64 {
	passed := 0
	for _, key := range absent {
		if terms.filterPasses(key) {
			passed++
		}
	}
	return float64(passed) / float64(len(absent))
}

func TestFalsePositives(t *testing.T) {
	const trials = 60_000
	for name, term := range map[string]func(int) rdf.Term{
		"IRIs":     func(i int) rdf.Term { return rdf.IRI("http://x.example/" + strconv.Itoa(i)) },
		"strings":  func(i int) rdf.Term { return rdf.String("word " + strconv.Itoa(i)) },
		"integers": func(i int) rdf.Term { return xsd(strconv.Itoa(2e9+i), "integer") },
	} {
		absent := make([]Key, trials)
		for i := range absent {
			absent[i] = KeyOf(term(-1 - i))
		}
		worst := 0.0
		for _, size := range []int{1, 2, 3, 5, 6, 7, 12, 13, 20, 50, 100, 1000, 100_000} {
			var c Collector
			for i := range size {
				c.Add(term(i))
			}
			terms := c.Terms()
			worst = max(worst, falsePositiveRate(terms, absent))
			if bits := 64 * len(terms.filter.words()); bits > 11*size+128 {
				t.Errorf("%d %s take %d bits", size, name, bits)
			}
		}
		if t.Logf("%s: at worst %.2f%% false positives", name, 100*worst); worst > 0.01 {
			t.Error("that is over 1%")
		}
	}
}

func TestFalsePositivesOfAUnion(t *testing.T) {
	collectors := make([]*Collector, 100)
	for i := range collectors {
		collectors[i] = &Collector{}
		for j := range 1000 {
			collectors[i].Add(xsd(strconv.Itoa(500*i+j), "integer"))
		}
		collectors[i].Add(xsd("0.5", "decimal"))
	}
	union := Union(collectors)
	var absent []Key
	for i := range 50_500 {
		if absent = append(absent, KeyOf(xsd(strconv.Itoa(-1-i), "integer"))); !passes(union, xsd(strconv.Itoa(i), "integer")) {
			t.Fatalf("%d is ruled out", i)
		}
	}
	rate := falsePositiveRate(union, absent)
	if t.Logf("%.2f%% false positives", 100*rate); rate > 0.01 || union.Distinct() != 50_501 {
		t.Errorf("rate %v, %d distinct", rate, union.Distinct())
	}
}
