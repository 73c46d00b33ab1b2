package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// A catalog knows how many triples a constant has on average, so it misjudges a
// hub such as a large country by any factor.
const (
	// surprise is how many times its estimate a first input may give before the order is doubted.
	surprise = 8
	// Below fewestDoubted rows a new start saves nothing, and above mostDoubted it wastes too much.
	fewestDoubted, mostDoubted = 2048, 16384
	rowsOfHub                  = 1e6
)

// planRetry returns the order for ordered inputs if the first turns out to be
// large, or nil if no other is a better start. Joins commute, so any order is right.
func (d *planner) planRetry(ordered []candidate) *plan.Retry {
	if slices.ContainsFunc(ordered, func(c candidate) bool { return !isMovable(c.node) }) {
		return nil
	}
	corrected := slices.Clone(ordered)
	corrected[0].estimate = estimate{rows: rowsOfHub}
	again := sequence(corrected, plan.VarSet{})
	rows := max(surprise*max(ordered[0].estimate.rows, again[0].estimate.rows), fewestDoubted)
	if rows > mostDoubted {
		return nil
	}
	retry := &plan.Retry{AfterRows: int(rows)}
	for _, next := range again {
		retry.Order = append(retry.Order, slices.IndexFunc(ordered, func(c candidate) bool { return c.node == next.node }))
	}
	return retry
}

// isMovable is true for an input whose own plan does not depend on its place, and that may be
// opened twice. Blank nodes rule that out: they are fetched by way of the inputs before.
func isMovable(input plan.Node) bool {
	remote, ok := input.(*plan.Remote)
	return ok && !slices.ContainsFunc(remote.Sources, func(s plan.Source) bool { return len(s.Blanks) > 0 })
}
