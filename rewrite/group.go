package rewrite

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// group makes subqueries of the patterns, and merges them from the leaves up.
//
// Two subqueries may travel together when no solution can need both a match of
// the one on one backend and a match of the other on another: when they have
// the same single source, or share a local variable. Each backend can then
// join, extend or subtract on its own, and no two give the same solution.
//
// Where variables are fixed from outside, a backend cannot see them, so only
// what commutes with fixing them is sent: joins, and filters on their own variables.
func (d *planner) group(node plan.Node, correlated bool) plan.Node {
	if pattern, ok := node.(*plan.Pattern); ok {
		return d.remoteOf(pattern)
	}
	eachChild(node, correlated, func(child *plan.Node, correlated bool) { *child = d.group(*child, correlated) })
	switch n := simplifyTop(node).(type) {
	case *plan.Join:
		return d.groupJoin(n)
	case *plan.Filter:
		return sink(n, func(filter *plan.Filter) (plan.Node, bool) {
			if correlated && (len(filter.Condition.Tests) > 0 || !filter.Condition.Reads().Within(plan.Certain(filter.Input))) {
				return nil, false
			}
			return d.absorb(filter)
		})
	case *plan.Closure:
		return d.groupClosure(n)
	case *plan.Union:
		if !correlated {
			return groupUnion(n)
		}
		return n
	case *plan.Extend, *plan.LeftJoin, *plan.Minus:
		if !correlated {
			return d.attach(n)
		}
		return n
	default:
		return n
	}
}

func (d *planner) remoteOf(pattern *plan.Pattern) plan.Node {
	if len(pattern.Sources) == 0 {
		return plan.Empty()
	}
	overlap := len(pattern.Sources) > 1
	occurrencesOf(pattern, func(_ sparql.Var, o occurrence) { overlap = overlap && !d.isLocal(origin{o}, origin{o}) })
	return &plan.Remote{Body: pattern, Overlap: overlap}
}

// sourcesOf lists the backends at which a body may have needed solutions.
func sourcesOf(body plan.Node) []int {
	switch n := body.(type) {
	case *plan.Pattern:
		return slices.Clone(n.Sources)
	case *plan.Union:
		var all []int
		for _, input := range n.Inputs {
			all = append(all, sourcesOf(input)...)
		}
		slices.Sort(all)
		return slices.Compact(all)
	case *plan.Join:
		all := sourcesOf(n.Inputs[0])
		for _, input := range n.Inputs[1:] {
			all = slices.DeleteFunc(all, func(backend int) bool { return !plan.MayMatch(input, backend) })
		}
		return all
	}
	return sourcesOf(*body.Children()[0])
}

// together reports whether the matches of two subqueries that agree are always on one backend.
func (d *planner) together(a, b *plan.Remote) bool {
	if sources := sourcesOf(a.Body); len(sources) == 1 && slices.Equal(sources, sourcesOf(b.Body)) {
		return true
	}
	others := originsOf(b.Body)
	for v, own := range originsOf(a.Body) {
		if d.anyLocal(own, others[v]) {
			return true
		}
	}
	return false
}

// leaksInto reports whether a store that passes bindings from outer into inner,
// as many do, would change the answer: inner then sees a variable that is out
// of its scope, or that only an OPTIONAL of its own binds.
func leaksInto(inner *plan.Remote, outer plan.VarSet) bool {
	if _, plain := inner.Body.(*plan.Pattern); plain {
		return false
	}
	return !plan.Mentioned(inner.Body).Among(outer).Within(plan.Certain(inner))
}

func (d *planner) groupJoin(n *plan.Join) plan.Node {
	inputs := n.Inputs
	vars := make([]plan.VarSet, len(inputs))
	for i, input := range inputs {
		vars[i] = plan.Possible(input)
	}
	for i := 0; i < len(inputs); i++ {
		merged, ok := inputs[i].(*plan.Remote)
		for j := 0; ok && j < len(inputs); j++ {
			other, isRemote := inputs[j].(*plan.Remote)
			if !isRemote || j == i || !vars[j].Meets(vars[i]) || !d.together(merged, other) || leaksInto(merged, vars[j]) || leaksInto(other, vars[i]) {
				continue
			}
			merged.Body, merged.Overlap = joinOf([]plan.Node{merged.Body, other.Body}), false
			vars[i].Add(vars[j])
			// The group has grown, so those that it passed over may now join it.
			inputs[j], j = plan.Unit(), -1
		}
		if ok {
			inputs[i] = d.settle(merged)
		}
	}
	return joinOf(inputs)
}

// settle prunes a merged join at the backends where it cannot match as a whole.
func (d *planner) settle(remote *plan.Remote) plan.Node {
	join, ok := remote.Body.(*plan.Join)
	if !ok {
		return remote
	}
	var patterns []*plan.Pattern
	for _, input := range join.Inputs {
		if pattern, ok := input.(*plan.Pattern); ok {
			patterns = append(patterns, pattern)
		}
	}
	sources := sourcesOf(join)
	for _, pattern := range patterns {
		for _, backend := range slices.Clone(pattern.Sources) {
			if _, found := slices.BinarySearch(sources, backend); !found {
				pattern.Prune(backend, reasonNoPartner)
			}
		}
	}
	d.pruneByPatternIndex(patterns, sources)
	if len(sourcesOf(join)) == 0 {
		return plan.Empty()
	}
	return remote
}

const reasonNoPartner = "what it is joined with has no match that could fit"

// groupUnion merges the branches that have no duplicates to remove.
func groupUnion(n *plan.Union) plan.Node {
	var bodies, rest []plan.Node
	for _, input := range n.Inputs {
		if remote, ok := input.(*plan.Remote); ok && !remote.Overlap {
			bodies = append(bodies, remote.Body)
		} else {
			rest = append(rest, input)
		}
	}
	if len(bodies) < 2 || len(bodies) > widestOrigin {
		return n
	}
	return unionOf(slices.Insert(rest, 0, plan.Node(&plan.Remote{Body: unionOf(bodies)})))
}

// attach moves an OPTIONAL, MINUS or BIND into the subquery below it. If a join
// is below, the first two may go to an input that certainly binds all that they
// share with the join, since they then do the same to a row before the join as after.
func (d *planner) attach(n plan.Node) plan.Node {
	if remote, ok := d.absorb(n); ok {
		return remote
	}
	left := n.Children()[0]
	join, isJoin := (*left).(*plan.Join)
	if _, isExtend := n.(*plan.Extend); !isJoin || isExtend {
		return n
	}
	shared := formulaOf(n).Reads().Add(plan.Possible(*n.Children()[1])).Among(plan.Possible(join))
	for i, input := range join.Inputs {
		if *left = input; !shared.Within(plan.Certain(input)) {
			continue
		}
		if remote, ok := d.absorb(n); ok {
			join.Inputs[i] = remote
			return join
		}
	}
	*left = join
	return n
}

// absorb makes one subquery of n, if its first input is one and all its other
// inputs are subqueries that can travel with that.
func (d *planner) absorb(n plan.Node) (plan.Node, bool) {
	children := n.Children()
	main, ok := (*children[0]).(*plan.Remote)
	if !ok || main.Overlap && len(children) > 1 || slices.ContainsFunc(plan.Expressions(n), func(e sparql.Expr) bool { return !portable(e) }) {
		return nil, false
	}
	if slices.ContainsFunc(formulaOf(n).Tests, func(test *plan.Exists) bool { return test.Correlated }) {
		return nil, false
	}
	for _, child := range children[1:] {
		if other, ok := (*child).(*plan.Remote); !ok || !d.together(main, other) || leaksInto(other, plan.Possible(main)) {
			return nil, false
		}
	}
	remotes := make([]plan.Node, len(children))
	for i, child := range children {
		remotes[i], *child = *child, (*child).(*plan.Remote).Body
	}
	if d.mishandled(n) {
		for i, child := range children {
			*child = remotes[i]
		}
		return nil, false
	}
	return &plan.Remote{Body: n, Overlap: main.Overlap}, true
}

// mishandled reports whether any backend that would get a body may evaluate it wrongly.
func (d *planner) mishandled(body plan.Node) bool {
	return slices.ContainsFunc(sourcesOf(body), func(backend int) bool {
		doubts := d.backends[backend].Mishandles
		return doubts != nil && doubts(plan.Unparse(body, backend))
	})
}

// groupClosure has the backends follow a path if it can never leave one.
// Paths of no steps stay with us, because they range over all backends.
func (d *planner) groupClosure(n *plan.Closure) plan.Node {
	step, ok := n.Step.(*plan.Remote)
	if !ok || n.Path == nil || n.Once {
		return n
	}
	sources, ends := sourcesOf(step.Body), originsOf(step.Body)
	if len(sources) > 1 && !d.anyLocal(ends[n.To], ends[n.From]) {
		return n
	}
	sent := &plan.Closure{Subject: n.Subject, Object: n.Object, Step: step.Body, From: n.From, To: n.To, Path: n.Path, Graph: n.Graph}
	if d.mishandled(sent) {
		return n
	}
	remote := &plan.Remote{Body: sent, Overlap: len(sources) > 1}
	if !n.Reflexive {
		return remote
	}
	sent.Subject, sent.Object = sparql.Node{Var: n.From}, sparql.Node{Var: n.To}
	n.Step, n.Once = remote, true
	return n
}
