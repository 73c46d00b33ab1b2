package planner

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// mostOverlapping bounds the sources whose prefixes are compared in pairs.
const mostOverlapping = 64

// sharedCopies corrects the backends' counts of a pattern whose matches they may share. It fetches only suspects, which
// include all shared matches, and gives each with minus the number of its further copies. It is nil if that cannot be done.
func (d *planner) sharedCopies(remote *plan.Remote, correction sparql.Var) plan.Node {
	pattern, ok := remote.Body.(*plan.Pattern)
	if !ok || len(pattern.Sources) > mostOverlapping {
		return nil
	}
	vars := d.Possible(pattern).Sorted()
	ground := func(body plan.Node) *plan.Remote { // No two backends share a blank node.
		return (&plan.Remote{Body: body}).Where(build.Call("!", build.AnyBlank(vars...)))
	}
	var suspects []plan.Node
	occurrencesOf(pattern, func(v sparql.Var, o occurrence) {
		if suspects == nil {
			for _, body := range d.suspectsAt(o.place, v) {
				suspects = append(suspects, ground(body))
			}
		}
	})
	if suspects == nil || d.mishandled(ground(pattern).Body) {
		return nil
	}
	copies := d.names.claim("copies")
	held := &plan.Group{Keys: vars, Aggregates: []sparql.Aggregate{{Var: copies, Func: "COUNT"}},
		Input: &plan.Join{Inputs: []plan.Node{&plan.Distinct{Input: unionOf(suspects), Vars: vars}, ground(pattern)}}}
	return &plan.Extend{Input: held, Var: correction, Value: plan.Formula{Expr: build.Call("-", build.Integer(1), copies)}}
}

// suspectsAt returns, for some sources, a body that selects by prefix. An IRI that two sources hold is under a prefix
// of each: the longer one is a suspect, or that of the smaller source. It returns nil unless the suspects seem few.
func (d *planner) suspectsAt(at place, v sparql.Var) (bodies []plan.Node) {
	pattern, all := at.pattern, d.estimatePattern(at.pattern).rows
	if at.mayBeLiteral() || !d.pays(all >= fewestCounted) {
		return nil
	}
	var fetched float64
	for _, backend := range pattern.Sources {
		var tests []sparql.Expr
		rows, prefixes := pattern.Routes[backend].Rows, at.terms(backend).Prefixes()
		for _, prefix := range prefixes {
			longer, same := false, false
			for _, other := range pattern.Sources {
				smaller := cmp.Or(cmp.Compare(rows, pattern.Routes[other].Rows), cmp.Compare(backend, other)) < 0
				for _, theirs := range at.terms(other).Prefixes() {
					same = same || prefix == theirs && smaller
					longer = longer || other != backend && prefix != theirs && strings.HasPrefix(prefix, theirs)
				}
			}
			// Stores disagree on the length of other text.
			if prefix == "" || strings.ContainsFunc(prefix, func(r rune) bool { return r >= utf8.RuneSelf }) {
				return nil
			}
			if same {
				fetched += rows / float64(len(prefixes))
			}
			if same || longer {
				tests = append(tests, build.StartsWith(v, prefix))
			}
		}
		if tests != nil {
			own := *pattern
			own.Sources = []int{backend}
			bodies = append(bodies, &plan.Filter{Input: &own, Condition: plan.Formula{Expr: build.Any(tests...)}})
		}
	}
	if !d.pays(3*fetched <= all) {
		return nil
	}
	return bodies
}
