package keyword

import (
	"container/heap"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
)

// maxTrees bounds the time and memory of one search.
const maxTrees = 50_000

// readings finds the trees in the type graph that connect the keywords, cheapest first, by A* search.
type readings struct {
	typeGraph
	queue queue
	made  int
	// dropped is set once a tree was left unexpanded because too many were made.
	dropped bool
}

func newReadings(x *index.Index, interpretations []interpretation) *readings {
	r := &readings{typeGraph: typeGraph{x}}
	for _, in := range interpretations {
		for _, k := range in.keywords {
			r.locate(k)
		}
		// An entity is the narrowest start.
		first := max(0, slices.IndexFunc(in.keywords, func(k *keyword) bool { return k.Sort == index.Instance }))
		start := &tree{
			keywords: in.keywords, places: slices.Repeat([]place{{nowhere, nowhere}}, len(in.keywords)),
			nodes: []node{{kinds: in.keywords[first].kinds}}, next: first, cost: in.cost,
		}
		r.placeAt(start, 0, true)
	}
	return r
}

// next returns the most promising tree, finished or not, or nil if none is left within the ceiling.
func (r *readings) next(ceiling float64) *tree {
	for len(r.queue) > 0 && r.queue[0].bound <= ceiling {
		t := r.queue[0].tree
		if heap.Pop(&r.queue); t.finished() || !r.exhausted() {
			return t
		}
		r.dropped = true
	}
	return nil
}

// expand queues what an unfinished tree can become in one move.
func (r *readings) expand(t *tree) {
	for at := range t.nodes {
		if t.tip == nowhere || t.tip == at {
			r.placeAt(t, at, false)
			r.extend(t, at)
		}
	}
}

func (r *readings) exhausted() bool { return r.made >= maxTrees }

// placeAt tries the next keyword at a node. The first keyword of a tree needs only one direction.
func (r *readings) placeAt(t *tree, at int, first bool) {
	k := t.keywords[t.next]
	if k.Sort == index.Instance || k.Sort == index.OfClass {
		r.label(t, at)
		return
	}
	for i, e := range t.edges {
		if t.tip == nowhere && e.subject == at && e.predicate == r.predicateOf(k) {
			r.claim(t.clone(), i)
		}
	}
	for _, s := range r.steps(&t.nodes[at], k) {
		if (s.forward || !first && k.Sort == index.OfPredicate) && len(t.edges) < maxLinks && !r.turnsBack(t, at, s) {
			if k.Sort == index.OfValue {
				// The link to a value is part of the match.
				s.cost = 0
			}
			r.claim(t.grown(at, s).clone(), len(t.edges))
		}
	}
}

// claim makes an edge stand for the next keyword's predicate, or end in its values.
func (r *readings) claim(t *tree, link int) {
	k, e := t.keywords[t.next], &t.edges[link]
	switch object := &t.nodes[e.object]; {
	case k.Sort == index.OfPredicate && !e.asked:
		e.asked = true
		t.settle(place{e.subject, e.object})
	case k.Sort == index.OfValue && object.values == nil:
		object.values = k.Targets
		r.keep(object, filtered(object.kinds, func(kind int32) bool { return r.is(kind, index.Literal) }))
		t.settle(place{e.subject, e.subject})
	default:
		return
	}
	if r.narrow(t) {
		r.push(t)
	}
}

// label makes a node stand for the next keyword's class or entities.
func (r *readings) label(t *tree, at int) {
	k := t.keywords[t.next]
	for i, other := range t.keywords {
		if t.places[i] == (place{at, at}) && other.Sort == k.Sort && (k.Sort == index.Instance || other.Targets[0] == k.Targets[0]) {
			return
		}
	}
	kinds := filtered(t.nodes[at].kinds, func(kind int32) bool { return contains(k.kinds, kind) })
	if len(kinds) == 0 {
		return
	}
	t = t.clone()
	if k.Sort == index.Instance {
		t.nodes[at].entities = k.Targets
	}
	r.keep(&t.nodes[at], kinds)
	if t.settle(place{at, at}); r.narrow(t) {
		r.push(t)
	}
}

func (r *readings) extend(t *tree, from int) {
	if t.path == maxPath || len(t.edges) == maxLinks {
		return
	}
	k := t.keywords[t.next]
	for _, s := range r.steps(&t.nodes[from], nil) {
		if k.from(s.kinds) <= linkCost*float64(maxPath-t.path-1) && !r.turnsBack(t, from, s) {
			r.push(t.grown(from, s))
		}
	}
}

func (r *readings) push(t *tree) {
	bound := t.cost + r.oddness(t) + t.remaining()
	if t.finished() {
		t.cost = bound
	}
	if !math.IsInf(bound, 1) {
		r.made++
		// Rounding keeps sums in different orders equal.
		heap.Push(&r.queue, entry{t, math.Round(bound*1000) / 1000, r.made})
	}
}

// remaining is a lower bound of what placing the other keywords will cost.
func (t *tree) remaining() float64 {
	var farthest, leaves float64
	for i, k := range t.keywords {
		if t.placed(i) {
			continue
		}
		leaves += k.leaf
		nearest := math.Inf(1)
		for at, n := range t.nodes {
			if i != t.next || t.tip == nowhere || t.tip == at {
				nearest = min(nearest, k.from(n.kinds))
			}
		}
		farthest = max(farthest, nearest)
	}
	// The link to a value is free, and a predicate may claim it.
	if slices.ContainsFunc(t.keywords, func(k *keyword) bool { return k.Sort == index.OfValue }) {
		return farthest
	}
	return farthest + leaves
}

// from returns the least cost from any of the kinds to the keyword.
func (k *keyword) from(kinds []int32) float64 {
	nearest := math.Inf(1)
	for _, kind := range kinds {
		nearest = min(nearest, k.distance[kind])
	}
	return nearest
}

type entry struct {
	tree  *tree
	bound float64
	order int
}

type queue []entry

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q queue) Less(i, j int) bool {
	return q[i].bound < q[j].bound || q[i].bound == q[j].bound && q[i].order < q[j].order
}

func (q *queue) Push(e any) { *q = append(*q, e.(entry)) }

// Pop returns nothing, since the caller has looked at the head already.
func (q *queue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
