package connect

import (
	"cmp"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect/circuit"
)

// network turns the candidate graph into a circuit, with the edges behind each link.
// A chain of blank nodes between two IRIs is one link, so that a list or a statement takes none of the budget.
func (g *candidate) network() (*circuit.Network, [][]*edge) {
	network, linkOf := &circuit.Network{Nodes: len(g.nodes)}, map[[2]int]int{}
	var bundles [][]*edge
	firstOf := map[*kind]int{}
	add := func(u, v *node, conductance float64, edges ...*edge) {
		a, b := min(u.id, v.id), max(u.id, v.id)
		link, found := linkOf[[2]int{a, b}]
		if !found {
			link, linkOf[[2]int{a, b}] = len(bundles), len(bundles)
			if _, seen := firstOf[edges[0].kind]; !seen {
				firstOf[edges[0].kind] = link
			}
			network.Links, bundles = append(network.Links, circuit.Link{A: a, B: b, Kind: firstOf[edges[0].kind]}), append(bundles, nil)
		}
		// Inverse and synonymous predicates say one thing, so links side by side do not add up.
		network.Links[link].Conductance = max(network.Links[link].Conductance, conductance*g.passage(u)*g.passage(v))
		bundles[link] = append(bundles[link], edges...)
	}
	for _, e := range g.edges {
		if !e.subject.term.IsBlank() && !e.object.term.IsBlank() {
			add(e.subject, e.object, e.weight, e)
		}
	}
	for _, n := range g.nodes {
		if !n.term.IsBlank() {
			n.eachChain(func(to *node, chain []*edge) {
				weakest := slices.MinFunc(chain, func(a, b *edge) int { return cmp.Compare(a.weight, b.weight) })
				if _, direct := linkOf[[2]int{n.id, to.id}]; n.id < to.id && (!direct || len(chain) == 2) {
					add(n, to, weakest.weight/math.Sqrt(float64(len(chain)-1)), chain...)
				}
			})
		}
	}
	return network, bundles
}

// eachChain visits the nearest IRIs behind a node's blank neighbours, each with the shortest chain of edges to it.
func (n *node) eachChain(visit func(to *node, chain []*edge)) {
	const mostSeen = 64
	for _, first := range n.edges {
		start := first.other(n)
		if !start.term.IsBlank() {
			continue
		}
		chains := map[*node][]*edge{n: nil, start: {first}}
		for waiting := []*node{start}; len(waiting) > 0 && (len(chains) < mostSeen || n.id < 2); waiting = waiting[1:] {
			for _, e := range waiting[0].edges {
				next := e.other(waiting[0])
				if _, seen := chains[next]; seen {
					continue
				}
				if chains[next] = append(slices.Clip(chains[waiting[0]]), e); next.term.IsBlank() {
					waiting = append(waiting, next)
				} else {
					visit(next, chains[next])
				}
			}
		}
	}
}

// passage scales the links of a node on the way. What many share relates none of them closely, also where the search has seen few.
func (g *candidate) passage(n *node) float64 {
	if n.id < len(g.ends()) {
		return 1
	}
	return float64(len(n.edges)) / float64(max(n.degree(), 1))
}

// twins finds the predicates that say what another does: nearly all pairs of nodes that have the one have the other too.
type twins struct {
	pairs    map[string]int
	together map[[2]string]int
}

func (g *candidate) twins() twins {
	t, between := twins{map[string]int{}, map[[2]string]int{}}, map[[2]int][]string{}
	for _, e := range g.edges {
		pair := [2]int{min(e.subject.id, e.object.id), max(e.subject.id, e.object.id)}
		if slices.Contains(between[pair], e.predicate) {
			continue
		}
		for _, other := range between[pair] {
			t.together[[2]string{min(other, e.predicate), max(other, e.predicate)}]++
		}
		t.pairs[e.predicate], between[pair] = t.pairs[e.predicate]+1, append(between[pair], e.predicate)
	}
	return t
}

// repeat reports whether two edges state one fact.
func (t twins) repeat(a, b *edge) bool {
	const fewest = 3
	if (a.subject != b.subject || a.object != b.object) && (a.subject != b.object || a.object != b.subject) {
		return false
	}
	together := t.together[[2]string{min(a.predicate, b.predicate), max(a.predicate, b.predicate)}]
	return a.predicate != b.predicate && together >= fewest && 10*together >= 8*max(t.pairs[a.predicate], t.pairs[b.predicate])
}
