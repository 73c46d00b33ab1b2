package rewrite

import (
	"slices"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

func TestDeprecatedCallsStillPlan(t *testing.T) {
	query := parse(t, "SELECT ?name { ?film :director/:name ?name }")
	backends := []Backend{{}, {Excluded: true}, {}}
	p := Translate(query)
	Select(p, backends)
	if needed := Distribute(p, backends); !slices.Equal(needed, []int{0, 2}) {
		t.Errorf("needs %v", needed)
	}
	counted := 0
	Localize(Translate(parse(t, "ASK { ?a :p ?b . ?c :q ?d }")), func(*plan.Pattern) int { counted++; return 1 })
	if counted != 2 {
		t.Errorf("%d patterns were counted", counted)
	}
}
