package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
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
	if eachChild(node, correlated, func(child *plan.Node, correlated bool) { *child = d.group(*child, correlated) }); d.cancelled() {
		return node
	}
	switch n := d.simplifyTop(node).(type) {
	case *plan.Join:
		return d.groupJoin(n)
	case *plan.Filter:
		return d.sink(n, func(filter *plan.Filter) (plan.Node, bool) {
			if correlated && (len(filter.Condition.Tests) > 0 || !d.Reads(filter.Condition).Within(d.Certain(filter.Input))) {
				return nil, false
			}
			absorbed, ok := d.absorb(filter)
			if !ok && !correlated {
				d.hint(filter)
			}
			return absorbed, ok
		})
	case *plan.Closure:
		return d.groupClosure(n)
	case *plan.Union:
		if !correlated {
			return d.groupUnion(n)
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
	sharing := 0
	for _, backend := range pattern.Sources {
		if !d.members[backend].Disjoint {
			sharing++
		}
	}
	overlap := sharing > 1
	occurrencesOf(pattern, func(_ sparql.Var, o occurrence) { overlap = overlap && !d.isLocal(origin{o}, origin{o}) })
	return &plan.Remote{Body: pattern, Overlap: overlap}
}

// sourcesOf lists the backends at which a body may have needed solutions.
func (d *planner) sourcesOf(body plan.Node) []int {
	if pattern, ok := body.(*plan.Pattern); ok {
		return pattern.Sources
	}
	all, known := d.sources[body]
	if known {
		return all
	}
	all = d.sourcesOf(*body.Children()[0])
	switch n := body.(type) {
	case *plan.Union:
		for _, input := range n.Inputs[1:] {
			all = slices.Concat(all, d.sourcesOf(input))
		}
		all = slices.Compact(slices.Sorted(slices.Values(all)))
	case *plan.Join:
		for _, input := range n.Inputs[1:] {
			all = slices.DeleteFunc(slices.Clone(all), outside(d.sourcesOf(input)))
		}
	}
	d.sources[body] = all
	return all
}

// outside returns the test for the backends that are not in an ascending list.
func outside(sources []int) func(backend int) bool {
	return func(backend int) bool {
		_, found := slices.BinarySearch(sources, backend)
		return !found
	}
}

// together reports whether the matches of two subqueries that agree are always on one backend, which knows when they do.
func (d *planner) together(a, b *plan.Remote) bool {
	if d.mayJoinWrongly(a, b) {
		return false
	}
	if sources := d.sourcesOf(a.Body); len(sources) == 1 && slices.Equal(sources, d.sourcesOf(b.Body)) {
		return true
	}
	own, others := d.originsOf(a.Body), d.originsOf(b.Body)
	for v := range own.Keys().Intersect(others.Keys()).All {
		if d.anyLocal(own.Get(v), others.Get(v)) {
			return true
		}
	}
	return false
}

// leaksInto reports whether a store that passes bindings from outer into inner,
// as many do, would change the answer: inner then sees a variable that is out
// of its scope, or that only an OPTIONAL of its own binds.
func (d *planner) leaksInto(inner *plan.Remote, outer plan.VarSet) bool {
	if _, plain := inner.Body.(*plan.Pattern); plain {
		return false
	}
	return !d.Mentioned(inner.Body).Intersect(outer).Within(d.Certain(inner))
}

func (d *planner) groupJoin(n *plan.Join) plan.Node {
	inputs := n.Inputs
	for i := 0; i < len(inputs) && !d.cancelled(); i++ {
		merged, ok := inputs[i].(*plan.Remote)
		for j := 0; ok && j < len(inputs); j++ {
			other, isRemote := inputs[j].(*plan.Remote)
			if !isRemote || j == i || !d.Possible(other).Meets(d.Possible(merged)) || !d.together(merged, other) ||
				d.leaksInto(merged, d.Possible(other)) || d.leaksInto(other, d.Possible(merged)) {
				continue
			}
			// The join is flattened only at the end, so that its properties build on those of its parts.
			merged = &plan.Remote{Body: &plan.Join{Inputs: []plan.Node{merged.Body, other.Body}}}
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
	if _, isJoin := remote.Body.(*plan.Join); !isJoin {
		return remote
	}
	join := &plan.Join{Inputs: operandsOf(nil, remote.Body)}
	var patterns []*plan.Pattern
	sources := d.sourcesOf(remote.Body)
	for _, input := range join.Inputs {
		if pattern, ok := input.(*plan.Pattern); ok {
			pattern.PruneIf(reasonNoPartner, outside(sources))
			patterns = append(patterns, pattern)
		}
	}
	if d.pruneByPatternIndex(patterns, sources); len(d.sourcesOf(join)) == 0 {
		return plan.Empty()
	}
	return &plan.Remote{Body: join, Overlap: remote.Overlap}
}

// operandsOf appends the inputs of nested joins.
func operandsOf(all []plan.Node, n plan.Node) []plan.Node {
	join, ok := n.(*plan.Join)
	if !ok {
		return append(all, n)
	}
	for _, input := range join.Inputs {
		all = operandsOf(all, input)
	}
	return all
}

const reasonNoPartner = "what it is joined with has no match that could fit"

// groupUnion merges the branches that have no duplicates to remove.
func (d *planner) groupUnion(n *plan.Union) plan.Node {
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
	if extend, ok := n.(*plan.Extend); ok {
		if sent, ok := d.sendCall(extend); ok {
			return sent
		}
	}
	if remote, ok := d.absorb(n); ok {
		return remote
	}
	left := n.Children()[0]
	join, isJoin := (*left).(*plan.Join)
	if _, isExtend := n.(*plan.Extend); !isJoin || isExtend {
		return n
	}
	shared := d.Reads(plan.FormulaOf(n)).Union(d.Possible(*n.Children()[1])).Intersect(d.Possible(join))
	for i, input := range join.Inputs {
		if *left = input; !shared.Within(d.Certain(input)) {
			continue
		}
		if remote, ok := d.absorb(n); ok {
			join.Inputs[i] = remote
			d.changed(join)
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
	if !ok || main.Overlap && len(children) > 1 {
		return nil, false
	}
	if slices.ContainsFunc(plan.Expressions(n), func(e sparql.Expr) bool { return !d.portableTo(d.sourcesOf(main.Body), e) }) {
		d.note("An expression", "it "+reasonNotPortable)
		return nil, false
	}
	if slices.ContainsFunc(plan.FormulaOf(n).Tests, func(test *plan.Exists) bool { return test.Correlated }) {
		return nil, false
	}
	for _, child := range children[1:] {
		if other, ok := (*child).(*plan.Remote); !ok || !d.together(main, other) || d.leaksInto(other, d.Possible(main)) || !d.readableAlong(main, other) {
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
		d.changed(n)
		d.note("A FILTER, BIND, OPTIONAL or MINUS", "a backend is not known to get it right")
		return nil, false
	}
	return &plan.Remote{Body: n, Overlap: main.Overlap, Hints: main.Hints}, true
}

// readableAlong reports whether all sources of main understand other, whose expressions were chosen for its own.
func (d *planner) readableAlong(main, other *plan.Remote) bool {
	strangers := outside(d.sourcesOf(other.Body))
	further := slices.DeleteFunc(slices.Clone(d.sourcesOf(main.Body)), func(backend int) bool { return !strangers(backend) })
	return len(further) == 0 || !plan.Contains(other.Body, func(n plan.Node) bool {
		return slices.ContainsFunc(plan.Expressions(n), func(e sparql.Expr) bool { return !d.portableTo(further, e) })
	})
}

// groupClosure has the backends follow a path if it can never leave one.
// Paths of no steps stay with us, because they range over all backends.
func (d *planner) groupClosure(n *plan.Closure) plan.Node {
	step, ok := n.Step.(*plan.Remote)
	if !ok || n.Path == nil || n.Once {
		return n
	}
	sources, ends := d.sourcesOf(step.Body), d.originsOf(step.Body)
	if len(sources) > 1 && !d.anyLocal(ends.Get(n.To), ends.Get(n.From)) {
		return n
	}
	// Rows with blank nodes may have to be fetched all at once. There are far fewer steps than paths.
	if n.Subject.IsVar() && n.Object.IsVar() && slices.ContainsFunc(sources, func(backend int) bool {
		return d.mayBeBlank(step.Body, n.From, backend) || d.mayBeBlank(step.Body, n.To, backend)
	}) {
		d.note("A path", "it may lead through blank nodes, and neither end is a constant")
		return n
	}
	sent := &plan.Closure{Subject: n.Subject, Object: n.Object, Step: step.Body, From: n.From, To: n.To, Path: n.Path, Graph: n.Graph}
	remote := &plan.Remote{Body: sent, Overlap: len(sources) > 1}
	if d.mishandled(sent) {
		return n
	}
	if !n.Reflexive {
		return remote
	}
	// A whole path is now one step.
	sent.Subject, sent.Object = sparql.Node{Var: n.From}, sparql.Node{Var: n.To}
	d.changed(sent)
	n.Step, n.Once = remote, true
	if !n.Subject.IsVar() {
		sent.Subject, n.Step = n.Subject, &plan.Extend{Input: remote, Var: n.From, Value: plan.Formula{Expr: build.Constant(n.Subject.Term)}}
	} else if !n.Object.IsVar() {
		sent.Object, n.Step = n.Object, &plan.Extend{Input: remote, Var: n.To, Value: plan.Formula{Expr: build.Constant(n.Object.Term)}}
	}
	return n
}
