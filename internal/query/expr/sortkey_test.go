package expr

import (
	"cmp"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// ascending lists terms in order. Those on one line tie.
func ascending(t *testing.T) [][]rdf.Term {
	ranks := [][]rdf.Term{{{}}, {rdf.Blank("a")}, {rdf.Blank("b")}}
	huge := "1" + strings.Repeat("0", 400)
	for line := range strings.Lines(`<a:a>
		<a:b>
		"NaN"^^x:double "NaN"^^x:float
		"-INF"^^x:double "-INF"^^x:float
		-` + huge + `
		-1 -1.0 -1e0
		0 -0e0 0.0 "0"^^x:byte
		0.1 0.1e0
		0.10000000000000000001
		"0.1"^^x:float
		9
		10
		9007199254740992 9007199254740992e0 9007199254740993e0
		9007199254740993
		` + huge + `
		"INF"^^x:double
		"-0044-03-15T12:00:00Z"^^x:dateTime
		"2020-01-01T01:00:00+02:00"^^x:dateTime
		"2020-01-01T00:00:00"^^x:dateTime "2020-01-01T01:00:00+01:00"^^x:dateTime
		"2020-01-01T00:00:00.5Z"^^x:dateTime
		"9999-01-01"^^x:date
		"10000-01-01"^^x:date
		"PT9H"^^x:dayTimeDuration
		"P1D"^^x:duration "PT24H"^^x:dayTimeDuration
		"P1M"^^x:yearMonthDuration
		false "0"^^x:boolean
		true
		""
		"10"
		"9"
		"a"@en
		"a"@fr
		"a"^^x:integer
		"a"
		"b"^^<a:b>
		"\uFFFD"
		"\U0001F600"`) {
		var rank []rdf.Term
		for _, text := range strings.Fields(line) {
			rank = append(rank, term(t, text))
		}
		ranks = append(ranks, rank)
	}
	return ranks
}

func TestSortOrder(t *testing.T) {
	ranks := ascending(t)
	for i, first := range ranks {
		for j, second := range ranks {
			for _, a := range first {
				for _, b := range second {
					if got := NewSortKey(a).Compare(NewSortKey(b)); got != cmp.Compare(i, j) {
						t.Errorf("%v against %v gives %d", a, b, got)
					}
				}
			}
		}
	}
}
