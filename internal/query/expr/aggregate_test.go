package expr

import (
	"errors"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestAggregates(t *testing.T) {
	for _, c := range []struct{ name, values, want string }{
		{"COUNT", "", "0"},
		{"COUNT", "1 error <a:b>", "2"},
		{"SUM", "", "0"},
		{"SUM", `"01"^^x:int`, "1"},
		{"SUM", "1 2.2 3.5", "6.7"},
		{"SUM", "1 2e0", `"3"^^x:double`},
		{"SUM", "9223372036854775807 1", "9223372036854775808"},
		{"SUM", "1 error 2", "error"},
		{"SUM", `"1" 2`, "error"},
		{"SUM", `"P1D"^^x:duration "P1D"^^x:duration`, "error"},
		{"AVG", "", "0"},
		{"AVG", "1 2", "1.5"},
		{"AVG", "1 3", `"2"^^x:decimal`},
		{"AVG", "1 1 0", "0.666666666666666666"},
		{"AVG", "1 <a:b>", "error"},
		{"MIN", "", "error"},
		{"MIN", "10 09 9.5", "09"},
		{"MIN", `1 <a:b> "a"`, "<a:b>"},
		{"MAX", "10 9 2e1", "2e1"},
		{"MAX", "error 1", "error"},
		{"SAMPLE", "", "error"},
		{"SAMPLE", "error 1 error", "1"},
		{"GROUP_CONCAT", "", `""`},
		{"GROUP_CONCAT", `"" "a" ""`, `"|a|"`},
		{"GROUP_CONCAT", `"a"@en "b"@en`, `"a|b"`},
		{"GROUP_CONCAT", `"a" error "b"`, "error"},
		{"GROUP_CONCAT", "1 2", "error"},
	} {
		start, err := NewAggregator(sparql.Aggregate{Func: c.name, Separator: "|"})
		if err != nil {
			t.Fatal(err)
		}
		accumulator := start()
		for _, text := range strings.Fields(c.values) {
			accumulator.Add(term(t, text))
		}
		if got := accumulator.Result(); got != term(t, c.want) {
			t.Errorf("%s(%s) = %v, want %s", c.name, c.values, got, c.want)
		}
	}
}

func TestCustomAggregateIsUnknown(t *testing.T) {
	_, err := NewAggregator(sparql.Aggregate{Func: "urn:median"})
	if unknown := (*UnknownFunctionError)(nil); !errors.As(err, &unknown) {
		t.Errorf("got %v", err)
	}
}
