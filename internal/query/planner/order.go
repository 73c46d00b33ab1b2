package planner

import (
	"cmp"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// order arranges a node that will be restricted by values for bound.
func (d *estimator) order(node plan.Node, bound plan.VarSet) plan.Node {
	if d.cancelled() {
		return node
	}
	switch n := node.(type) {
	case *plan.Join:
		return d.orderJoin(n, bound)
	case *plan.Remote:
		d.orderBody(n.Body, bound)
		return n
	case *plan.Slice:
		bound = plan.VarSet{}
	case *plan.Sort:
		if n.Lead != nil {
			bound = d.SetOf(n.Lead.Vars...)
		}
	case *plan.Closure:
		bound = d.SetOf(n.From, n.To)
	}
	_, isUnion := node.(*plan.Union)
	children := node.Children()
	for i, child := range children {
		*child = d.order(*child, bound)
		if _, isClosure := node.(*plan.Closure); i == 0 && len(children) > 1 && !isUnion && !isClosure {
			bound = d.Possible(*child)
		}
	}
	return node
}

// orderBody orders the joins of a subquery, for the stores that run them as written.
func (d *estimator) orderBody(body plan.Node, bound plan.VarSet) {
	plan.Walk(body, func(n plan.Node) bool {
		if join, ok := n.(*plan.Join); ok {
			join.Inputs = nodesOf(sequence(d.candidates(join.Inputs), bound))
		}
		return true
	})
}

// candidate is an input of a join, with what ordering needs to know of it.
type candidate struct {
	node                            plan.Node
	estimate                        estimate
	possible, certain, restrictable plan.VarSet
	// targets must all be bound first, and so must one of ends, unless that is empty.
	targets, ends plan.VarSet
}

func (d *estimator) candidates(inputs []plan.Node) []candidate {
	all := make([]candidate, len(inputs))
	for i, input := range inputs {
		all[i] = candidate{input, d.of(input), d.Possible(input), d.Certain(input), d.Restrictable(input), d.ServiceTargets(input), d.awaitedEnds(input)}
	}
	return all
}

// awaitedEnds returns the ends of a closure that waits for a value from its join.
func (d *planner) awaitedEnds(input plan.Node) plan.VarSet {
	switch n := input.(type) {
	case *plan.Filter:
		return d.awaitedEnds(n.Input)
	case *plan.Closure:
		if needsAnEnd(n) {
			return d.VarsOf(n.Subject, n.Object)
		}
	}
	return plan.VarSet{}
}

func nodesOf(candidates []candidate) []plan.Node {
	nodes := make([]plan.Node, len(candidates))
	for i, c := range candidates {
		nodes[i] = c.node
	}
	return nodes
}

func (d *estimator) orderJoin(n *plan.Join, bound plan.VarSet) plan.Node {
	var factors []plan.Node
	rows := map[plan.Node]float64{}
	for _, component := range components(d.candidates(n.Inputs), func(c candidate) plan.VarSet { return c.possible }, bound) {
		ordered := sequence(component, bound)
		inputs, sofar := nodesOf(ordered), bound
		for i, input := range inputs {
			inputs[i] = d.order(input, sofar)
			sofar = sofar.Union(d.Possible(input))
		}
		factor := inputs[0]
		if len(inputs) > 1 {
			join := &plan.Join{Inputs: inputs}
			if factor = join; bound.IsEmpty() {
				join.Retry = d.planRetry(ordered)
			}
		}
		factors, rows[factor] = append(factors, factor), d.of(factor).rows
	}
	if len(factors) == 1 {
		return factors[0]
	}
	slices.SortStableFunc(factors, func(a, b plan.Node) int { return cmp.Compare(rows[b], rows[a]) })
	return &plan.Product{Inputs: factors}
}

// components divides items into those that variables connect. All that have a
// variable of bound are connected, by the rows that bind it.
func components[T any](items []T, varsOf func(T) plan.VarSet, bound plan.VarSet) [][]T {
	var all [][]T
	for rest := slices.Clone(items); len(rest) > 0; {
		component, vars := rest[:1:1], varsOf(rest[0])
		rest = rest[1:]
		for size := 0; size < len(component); {
			if size = len(component); vars.Meets(bound) {
				vars = vars.Union(bound)
			}
			rest = slices.DeleteFunc(rest, func(item T) bool {
				own := varsOf(item)
				if !own.Meets(vars) {
					return false
				}
				component = append(component, item)
				vars = vars.Union(own)
				return true
			})
		}
		all = append(all, component)
	}
	return all
}

// mostCrossed bounds the product of the lists that go first although nothing connects them yet.
const mostCrossed = 256

// sequencer knows what the inputs so far bind. What the join binds itself is
// certain to reach its later inputs; what comes from outside is not.
type sequencer struct {
	known, certain plan.VarSet
	crossed        float64
}

func sequence(rest []candidate, bound plan.VarSet) []candidate {
	var ordered []candidate
	s := sequencer{known: bound, certain: plan.VarSet{}, crossed: 1}
	for len(rest) > 0 {
		best, bestRank, bestRows := 0, 0, 0.0
		for i, c := range rest {
			rank, rows := s.rank(c), c.estimate.perRow(c.restrictable.Intersect(s.known))
			if i == 0 || rank < bestRank || rank == bestRank && rows < bestRows {
				best, bestRank, bestRows = i, rank, rows
			}
		}
		next := rest[best]
		if bestRank == rankList {
			s.crossed *= next.estimate.rows
		}
		s.known, s.certain = s.known.Union(next.possible), s.certain.Union(next.certain)
		ordered, rest = append(ordered, next), slices.Delete(rest, best, best+1)
	}
	return ordered
}

// The ranks of a join's next input, best first.
const (
	// rankList is a short VALUES list, better crossed with the rows so far than left to filter what they grow into.
	rankList = iota
	rankConnected
	rankUnconnected
	rankKeyless
	rankWaiting
)

func (s *sequencer) rank(c candidate) int {
	_, isList := c.node.(*plan.Values)
	switch {
	case !c.targets.Within(s.certain), !c.ends.IsEmpty() && !c.ends.Meets(s.certain):
		return rankWaiting
	case isList && s.crossed*c.estimate.rows <= mostCrossed:
		return rankList
	case c.possible.Meets(s.known) && (c.targets.IsEmpty() || !c.possible.Intersect(s.known).Within(c.targets)):
		return rankConnected
	}
	if !c.targets.IsEmpty() { // Its target is known, but none of its keys yet.
		return rankKeyless
	}
	return rankUnconnected
}

// orderJoins sorts the inputs of each join so that few rows pass between them:
// it always takes next the connected input that multiplies the rows least.
// Inputs with nothing in common become a Product. Joins commute, so any order is right.
func (d *estimator) orderJoins(p *plan.Plan) {
	p.Root = d.order(p.Root, plan.VarSet{})
	if described := p.Description; described != nil {
		described.Lookup = d.order(described.Lookup, d.SetOf(described.S))
	}
}
