package planner

import (
	"context"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestFilterStopsSinkingWhenPlanningIsCancelled(t *testing.T) {
	union := &plan.Union{}
	for range 100 {
		union.Inputs = append(union.Inputs, plan.Unit())
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	offers := 0
	newPlanner(ctx, &plan.Plan{Root: union}, nil).sink(&plan.Filter{Input: union, Condition: plan.Formula{Expr: sparql.Var("x")}}, func(*plan.Filter) (plan.Node, bool) {
		offers++
		if offers == 3 {
			cancel()
		}
		return nil, false
	})
	if offers != 3 {
		t.Errorf("the filter was offered %d times", offers)
	}
}
