package connect

import (
	"fmt"
	"slices"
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
	// Also lists the inverse and synonymous predicates by which the data says the same.
	Also []string `json:"also,omitempty"`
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
	// Needs is the budget that the shortest path found takes, or 0.
	Needs int `json:"-"`
}

// Searched describes the candidate graph.
type Searched struct {
	Nodes     int   `json:"nodes"`
	Edges     int   `json:"edges"`
	Requests  int64 `json:"requests"`
	StoppedBy Stop  `json:"stopped_by,omitempty"`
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
	d := describer{Result: r, graph: g, network: network, bundles: bundles, twins: g.twins(), blanks: map[*node]string{}}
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
	shortest, connected := network.Shortest()
	r.Needs = max(0, len(shortest.Nodes)-2)
	r.Outcome, r.Message = s.verdict(connected, r.Needs, len(displays), stop)
	return r
}

func (s *search) verdict(connected bool, needs, displays int, stop Stop) (Outcome, string) {
	switch {
	case displays >= s.request.Display:
		return Connected, "connected"
	case displays > 0:
		return Connected, fmt.Sprintf("connected, but display %d is the last", displays)
	case connected:
		return OutOfBudget, fmt.Sprintf("connected, but the shortest path found needs a budget of %d", needs)
	case s.graph.bridges() > 0:
		return OutOfBudget, "connected, but only through more blank nodes than can be shown"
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
	twins   twins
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
	var shown []*edge
	for _, current := range picked.Currents {
		link := d.network.Links[current.Link]
		ends := [2]string{d.name(d.graph.nodes[link.A]), d.name(d.graph.nodes[link.B])}
		var leaving []int
		for _, e := range d.bundles[current.Link] {
			i := slices.IndexFunc(shown, func(other *edge) bool { return other == e || d.twins.repeat(other, e) })
			if i >= 0 && shown[i] != e && !slices.Contains(display.Edges[i].Also, e.predicate) {
				display.Edges[i].Also = append(display.Edges[i].Also, e.predicate)
			}
			if i < 0 {
				i, shown = len(shown), append(shown, e)
				display.Edges, d.Labels[e.predicate] = append(display.Edges, Edge{S: d.name(e.subject), P: e.predicate, O: d.name(e.object)}), ""

			}
			if !slices.Contains(leaving, i) {
				leaving = append(leaving, i)
			}
		}
		// The current divides among the ways from one end of the link to the other.
		ways := 0.0
		for _, i := range leaving {
			if e := display.Edges[i]; e.S == ends[0] || e.O == ends[0] {
				ways++
			}
		}
		for _, i := range leaving {
			display.Edges[i].Current += current.Share / ways
		}
	}
	display.placeBlanks()
	return display
}

// placeBlanks puts each blank node after the first node that leads to it.
func (d *Display) placeBlanks() {
	for i := 0; i < len(d.Nodes); i++ {
		for _, e := range d.Edges {
			for _, ends := range [][2]string{{e.S, e.O}, {e.O, e.S}} {
				if ends[0] == d.Nodes[i] && !slices.Contains(d.Nodes, ends[1]) {
					d.Nodes = slices.Insert(d.Nodes, min(i+1, len(d.Nodes)-1), ends[1])
				}
			}
		}
	}
}
