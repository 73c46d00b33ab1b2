package connect

import (
	"container/heap"
	"math"
	"slices"
	"strings"
)

// classify notes one of a node's classes.
func (s *search) classify(n *node, class string) {
	if specificity := s.statistics.classes.specificity(class); specificity > n.specificity || specificity == n.specificity && class < n.class {
		n.class, n.specificity = class, specificity
		for _, e := range n.edges {
			e.kind = nil
		}
	}
	if schema := class[:strings.LastIndexAny(class, "#/:")+1]; !slices.Contains(n.schemas, schema) {
		n.schemas = append(n.schemas, schema)
	}
}

// spanFactor is the paper's β for a step from u to v, after one from before to u. The arguments are schema covers.
func spanFactor(before, u, v []string, schemas int) float64 {
	difference := 1
	for _, schema := range v {
		for _, earlier := range [][]string{before, u} {
			if !slices.Contains(earlier, schema) {
				difference++
			}
		}
	}
	// An untyped node covers no schema at all, which the paper's bound leaves out.
	return min(1, float64(difference)/float64(1+2*(schemas-1)))
}

// coverFactor is the paper's α.
func coverFactor(u, v []string, schemas int) float64 {
	return float64(len(u)+len(v)) / float64(2*schemas)
}

func (g *candidate) countSchemas() int {
	seen := map[string]bool{}
	for _, n := range g.nodes {
		for _, schema := range n.schemas {
			seen[schema] = true
		}
	}
	return max(1, len(seen))
}

// statementType is the paper's π.
type statementType struct{ subject, predicate, object string }

// kind is what all edges of one statementType share.
type kind struct{ seen, selectivity, specificity float64 }

// countKinds sets each selectivity to one over the number of statements of the
// type. That number would take a join over all backends, so a predicate's count
// is divided among the types as its edges in the candidate graph are.
func (s *search) countKinds() {
	kinds := s.graph.kinds
	for _, k := range kinds {
		k.seen = 0
	}
	for _, e := range s.graph.edges {
		if e.kind == nil {
			key := statementType{e.subject.class, e.predicate, e.object.class}
			if kinds[key] == nil {
				kinds[key] = &kind{specificity: s.statistics.properties.specificity(e.predicate)}
			}
			e.kind = kinds[key]
		}
		e.kind.seen++
	}
	byPredicate := map[string]float64{}
	for key, k := range kinds {
		byPredicate[key.predicate] += k.seen
	}
	for key, k := range kinds {
		k.selectivity = 1 / (k.seen * max(1, s.statistics.triples[key.predicate]/byPredicate[key.predicate]))
	}
}

// weigh gives each edge its weight, and each node its side and distance.
func (s *search) weigh() {
	// leastWeight keeps an edge conducting that no chosen heuristic says anything for.
	const leastWeight = 1e-9
	s.countKinds()
	use, schemas := s.request.Heuristics, s.graph.countSchemas()
	for _, e := range s.graph.edges {
		u, v, sum := e.subject, e.object, 0.0
		if use.Property {
			sum += e.kind.specificity
		}
		if use.Class {
			sum += (u.specificity/float64(u.degree()) + v.specificity/float64(v.degree())) / 2
		}
		if use.Selectivity {
			sum += e.kind.selectivity
		}
		if use.Span {
			sum += coverFactor(u.schemas, v.schemas, schemas)
		}
		e.weight = max(leastWeight, sum/4)
	}
	s.measure(schemas)
}

// length is the distance along an edge from u, which has its own distance already.
func (s *search) length(u *node, e *edge, schemas int) float64 {
	v, weight := e.other(u), e.weight
	if s.request.Heuristics == (Heuristics{}) {
		weight = 1
	} else if s.request.Heuristics.Span {
		weight *= spanFactor(u.previous.schemas, u.schemas, v.schemas, schemas)
	}
	degrees := float64(u.degree() + v.degree())
	return math.Log(degrees * degrees / weight)
}

// measure is Dijkstra's algorithm from both ends at once.
func (s *search) measure(schemas int) {
	for _, n := range s.graph.nodes {
		n.distance = math.Inf(1)
	}
	var waiting visits
	for side, end := range s.graph.ends() {
		end.side, end.distance, end.previous = side, 0, end
		heap.Push(&waiting, visit{end, 0})
	}
	for len(waiting) > 0 {
		at := heap.Pop(&waiting).(visit)
		if at.distance > at.node.distance {
			continue
		}
		for _, e := range at.node.edges {
			v := e.other(at.node)
			if v.distance <= at.distance {
				continue
			}
			if distance := at.distance + s.length(at.node, e, schemas); distance < v.distance {
				v.side, v.distance, v.previous = at.node.side, distance, at.node
				if len(v.edges) > 1 {
					heap.Push(&waiting, visit{v, distance})
				}
			}
		}
	}
}

type visit struct {
	node     *node
	distance float64
}

// visits is a heap with the nearest first.
type visits []visit

func (v visits) Len() int           { return len(v) }
func (v visits) Less(i, j int) bool { return v[i].distance < v[j].distance }
func (v visits) Swap(i, j int)      { v[i], v[j] = v[j], v[i] }
func (v *visits) Push(x any)        { *v = append(*v, x.(visit)) }

func (v *visits) Pop() any {
	last := (*v)[len(*v)-1]
	*v = (*v)[:len(*v)-1]
	return last
}
