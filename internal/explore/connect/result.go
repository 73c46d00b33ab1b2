package connect

import (
	"fmt"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect/circuit"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Outcome says whether two things are related.
type Outcome string

// The outcomes. Only Unconnected is a proof that there is no connection.
const (
	Connected   Outcome = "connected"
	Unconnected Outcome = "unconnected"
	OutOfBudget Outcome = "out-of-budget"
)

// Edge is a triple of the data. Its terms are IRIs, or "_:" and the label of a blank node.
type Edge struct {
	S string `json:"s"`
	P string `json:"p"`
	O string `json:"o"`
	// Current is the share of all delivered current that passes here within the display.
	Current float64 `json:"current"`
}

// Display is a connected subgraph, or else empty. Its nodes run from one end to the other.
type Display struct {
	Nodes []string `json:"nodes"`
	Edges []Edge   `json:"edges"`
	// Current is the display's share of what the whole candidate graph delivers.
	Current float64 `json:"current"`
}

// Result is the answer to a Request.
type Result struct {
	From    string  `json:"from"`
	To      string  `json:"to"`
	Outcome Outcome `json:"outcome"`
	// Message words the outcome.
	Message string `json:"message"`
	Display
	Alternatives []Display `json:"alternatives,omitempty"`
	// More is set if there is another display after those given.
	More bool `json:"more"`
	// Labels names each IRI, and Classes has the most specific class of each typed node.
	Labels   map[string]string `json:"labels"`
	Classes  map[string]string `json:"classes"`
	Searched Searched          `json:"searched"`
	Notes    []string          `json:"notes,omitempty"`
	// Asked names the backends that may hold a node of the candidate graph.
	Asked []string `json:"-"`
}

// Searched describes the candidate graph.
type Searched struct {
	Nodes     int   `json:"nodes"`
	Edges     int   `json:"edges"`
	Requests  int64 `json:"requests"`
	StoppedBy Stop  `json:"stopped_by,omitempty"`
}

// network turns the candidate graph into a circuit, with the edges behind each link.
func (g *candidate) network() (*circuit.Network, [][]*edge) {
	network, linkOf := &circuit.Network{Nodes: len(g.nodes)}, map[[2]int]int{}
	var bundles [][]*edge
	firstOf := map[*kind]int{}
	for _, e := range g.edges {
		a, b := min(e.subject.id, e.object.id), max(e.subject.id, e.object.id)
		link, found := linkOf[[2]int{a, b}]
		if !found {
			link, linkOf[[2]int{a, b}] = len(bundles), len(bundles)
			if _, seen := firstOf[e.kind]; !seen {
				firstOf[e.kind] = link
			}
			network.Links, bundles = append(network.Links, circuit.Link{A: a, B: b, Kind: firstOf[e.kind]}), append(bundles, nil)
		}
		network.Links[link].Conductance += e.weight
		bundles[link] = append(bundles[link], e)
	}
	return network, bundles
}

func (s *search) result(stop Stop) *Result {
	s.weigh()
	g, request := s.graph, s.request
	r := &Result{
		From: g.nodes[0].term.Value(), To: g.nodes[1].term.Value(), Display: Display{Nodes: []string{}, Edges: []Edge{}},
		Labels: map[string]string{}, Classes: map[string]string{}, Searched: Searched{Nodes: len(g.nodes), Edges: len(g.edges), StoppedBy: stop},
	}
	if s.statistics.rough {
		r.Notes = append(r.Notes, "some statistics could not be read, so the weights are rough")
	}
	network, bundles := g.network()
	d := describer{Result: r, graph: g, network: network, bundles: bundles, blanks: map[*node]string{}}
	d.name(g.nodes[0])
	d.name(g.nodes[1])
	last := request.Display + request.Alternatives
	displays := network.Displays(request.Budget, last+1)
	for i := request.Display - 1; i < min(last, len(displays)); i++ {
		if display := d.describe(displays[i]); i < request.Display {
			r.Display = display
		} else {
			r.Alternatives = append(r.Alternatives, display)
		}
	}
	r.More = len(displays) > last
	r.Outcome, r.Message = s.verdict(network, len(displays), stop)
	return r
}

func (s *search) verdict(network *circuit.Network, displays int, stop Stop) (Outcome, string) {
	shortest, connected := network.Shortest()
	switch {
	case displays >= s.request.Display:
		return Connected, "connected"
	case displays > 0:
		return Connected, fmt.Sprintf("connected, but display %d is the last", displays)
	case connected:
		return OutOfBudget, fmt.Sprintf("connected, but the shortest path found needs a budget of %d", len(shortest.Nodes)-2)
	case s.graph.isClosed(0) || s.graph.isClosed(1):
		return Unconnected, "no connection exists"
	case stop == ByShape:
		return OutOfBudget, "no connection found, but one may pass more blank nodes in a row than can be read, or a malformed IRI"
	}
	return OutOfBudget, fmt.Sprintf("no connection found before %s ran out; one may still exist", stop)
}

// describer writes displays in the terms of the data.
type describer struct {
	*Result
	graph   *candidate
	network *circuit.Network
	bundles [][]*edge
	blanks  map[*node]string
}

// name also notes the IRIs that need a label.
func (d describer) name(n *node) string {
	name := n.term.Value()
	if n.term.IsIRI() {
		d.Labels[name] = ""
	} else if name = d.blanks[n]; name == "" {
		name = rdf.Blank("b" + strconv.Itoa(len(d.blanks)+1)).String()
		d.blanks[n] = name
	}
	if n.class != "" {
		d.Classes[name], d.Labels[n.class] = n.class, ""
	}
	return name
}

func (d describer) describe(picked circuit.Display) Display {
	display := Display{Current: picked.Share}
	for _, id := range picked.Nodes {
		display.Nodes = append(display.Nodes, d.name(d.graph.nodes[id]))
	}
	for _, current := range picked.Currents {
		for _, e := range d.bundles[current.Link] {
			share := current.Share * e.weight / d.network.Links[current.Link].Conductance
			display.Edges = append(display.Edges, Edge{d.name(e.subject), e.predicate, d.name(e.object), share})
			d.Labels[e.predicate] = ""
		}
	}
	return display
}
