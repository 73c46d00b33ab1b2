package keyword

import (
	"cmp"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
)

const (
	linkCost = 1.0
	// A blank node mostly stands for a link between two things, so each half costs less.
	blankLinkCost = 0.6
	// maxPath bounds the links from one keyword to the others, and maxLinks those of a reading.
	maxPath  = 4
	maxLinks = 8
)

// typeGraph answers what the search for readings asks of an index.
type typeGraph struct{ *index.Index }

func (g typeGraph) is(kind int32, form index.Form) bool { return g.Kinds[kind].Form == form }

func (g typeGraph) allAre(kinds []int32, form index.Form) bool {
	return !slices.ContainsFunc(kinds, func(kind int32) bool { return !g.is(kind, form) })
}

func (g typeGraph) cost(p *index.Pattern) float64 {
	if g.is(p.Subject, index.Blank) || g.is(p.Object, index.Blank) {
		return blankLinkCost
	}
	return linkCost
}

// locate finds a keyword in the type graph, and measures the way to it from everywhere.
func (g typeGraph) locate(k *keyword) {
	if k.distance != nil {
		return
	}
	k.kinds = sortedSet(g.kindsOf(k))
	if k.Sort == index.OfPredicate {
		k.leaf = g.leafCost(k.Targets[0])
	}
	k.distance = slices.Repeat([]float64{math.Inf(1)}, len(g.Kinds))
	for _, kind := range k.kinds {
		k.distance[kind] = 0
	}
	for frontier := k.kinds; len(frontier) > 0; {
		var closer []int32
		for _, kind := range frontier {
			for _, pattern := range g.Incident(kind) {
				p := &g.Patterns[pattern]
				other, distance := p.Subject+p.Object-kind, k.distance[kind]+g.cost(p)
				if !g.is(p.Object, index.Literal) && distance < k.distance[other] {
					k.distance[other], closer = distance, append(closer, other)
				}
			}
		}
		frontier = sortedSet(closer)
	}
}

func (g typeGraph) leafCost(predicate int32) float64 {
	cost := linkCost
	for i := range g.Patterns {
		if p := &g.Patterns[i]; p.Predicate == predicate {
			if !g.is(p.Object, index.Literal) {
				return 0
			}
			cost = min(cost, g.cost(p))
		}
	}
	return cost
}

func (g typeGraph) kindsOf(k *keyword) (kinds []int32) {
	switch k.Sort {
	case index.Instance:
		for _, entity := range k.Targets {
			kinds = append(kinds, g.Entities[entity].Kind)
		}
	case index.OfClass:
		members := g.Classes[k.Targets[0]].Members
		for i, kind := range g.Kinds {
			if meet(kind.Classes, members) {
				kinds = append(kinds, int32(i))
			}
		}
	case index.OfPredicate, index.OfValue:
		for _, p := range g.Patterns {
			if p.Predicate == g.predicateOf(k) {
				if kinds = append(kinds, p.Subject); !g.is(p.Object, index.Literal) {
					kinds = append(kinds, p.Object)
				}
			}
		}
	}
	return kinds
}

func (g typeGraph) predicateOf(k *keyword) int32 {
	if k.Sort == index.OfValue {
		return g.Values[k.Targets[0]].Predicate
	}
	return k.Targets[0]
}

// step is a way to leave a node, with the patterns that allow it.
type step struct {
	predicate int32
	forward   bool
	patterns  []int32
	// kinds lists where it leads, and count is the triples of its patterns.
	kinds []int32
	count int
	cost  float64
}

// steps lists the ways to leave a node. With asked it lists those of that predicate, or else all that lead to no literal.
func (g typeGraph) steps(from *node, asked *keyword) []*step {
	type way struct {
		predicate int32
		forward   bool
	}
	var all []*step
	ways := map[way]*step{}
	take := func(pattern, to int32, w way) {
		if from.entities != nil && !g.Admits(pattern, from.entities, w.forward) {
			return
		}
		s := ways[w]
		if s == nil {
			s = &step{predicate: w.predicate, forward: w.forward, cost: blankLinkCost}
			ways[w], all = s, append(all, s)
		}
		p := &g.Patterns[pattern]
		s.patterns, s.kinds, s.count, s.cost = append(s.patterns, pattern), append(s.kinds, to), s.count+p.Count, max(s.cost, g.cost(p))
	}
	for _, kind := range from.kinds {
		for _, pattern := range g.Incident(kind) {
			p := &g.Patterns[pattern]
			if g.is(kind, index.Literal) || asked == nil && g.is(p.Object, index.Literal) || asked != nil && g.predicateOf(asked) != p.Predicate {
				continue
			}
			if p.Subject == kind {
				take(pattern, p.Object, way{p.Predicate, true})
			}
			if p.Object == kind {
				take(pattern, p.Subject, way{p.Predicate, false})
			}
		}
	}
	for _, s := range all {
		s.kinds = sortedSet(s.kinds)
	}
	// Of equal readings the earlier wins, and that should be the one with the usual link.
	slices.SortStableFunc(all, func(a, b *step) int { return cmp.Compare(b.count, a.count) })
	return all
}

func sortedSet(numbers []int32) []int32 {
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

func contains(sorted []int32, n int32) bool {
	_, found := slices.BinarySearch(sorted, n)
	return found
}

func meet(some, sorted []int32) bool {
	return slices.ContainsFunc(some, func(n int32) bool { return contains(sorted, n) })
}

// filtered returns the numbers to keep in a new slice, since trees share theirs.
func filtered(numbers []int32, keep func(int32) bool) []int32 {
	return slices.DeleteFunc(slices.Clone(numbers), func(n int32) bool { return !keep(n) })
}
