package connect

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/drawing"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Format is a way to write a Result. Only JSON has the alternatives.
type Format struct {
	Name, MediaType string
	Render          func(*Result) ([]byte, error)
}

// Formats lists the formats, JSON first.
func Formats() []Format {
	return []Format{
		{"json", "application/json", (*Result).json},
		{"turtle", "text/turtle", (*Result).turtle},
		{"dot", "text/vnd.graphviz", (*Result).dot},
		{"svg", "image/svg+xml", (*Result).svg},
		{"text", "text/plain", (*Result).text},
	}
}

// FindFormat finds a format by its name, another usual name, or its media type.
func FindFormat(name string) (Format, bool) {
	name = strings.ToLower(name)
	if usual, found := map[string]string{"ttl": "turtle", "graphviz": "dot", "gv": "dot"}[name]; found {
		name = usual
	}
	for _, format := range Formats() {
		// A URL turns the plus of a media type into a space.
		if format.Name == name || format.MediaType == strings.ReplaceAll(name, " ", "+") {
			return format, true
		}
	}
	return Format{}, false
}

func (r *Result) json() ([]byte, error) {
	body, err := json.Marshal(r)
	return append(body, '\n'), err
}

func termOf(name string) rdf.Term {
	if label, blank := strings.CutPrefix(name, "_:"); blank {
		return rdf.Blank(label)
	}
	return rdf.IRI(name)
}

func (r *Result) turtle() (body []byte, err error) {
	body = []byte("# " + r.Message + "\n")
	encoder, err := formats.NewGraphEncoder(formats.Turtle, nil)
	if err != nil {
		return nil, err
	}
	for _, e := range r.Edges {
		if body, err = encoder.Append(body, rdf.Quad{S: termOf(e.S), P: rdf.IRI(e.P), O: termOf(e.O)}); err != nil {
			return nil, err
		}
	}
	return encoder.End(body)
}

// oneLine keeps a backend's text from moving a terminal's cursor.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func (r *Result) text() ([]byte, error) {
	body := fmt.Appendf(nil, "%s and %s: %s\n", oneLine(r.Labels[r.From]), oneLine(r.Labels[r.To]), r.Message)
	for i, display := range append([]Display{r.Display}, r.Alternatives...) {
		if i > 0 {
			body = append(body, "\nNext best:\n"...)
		}
		for _, arrow := range r.arrows(display) {
			tail := "--"
			if arrow.Mutual {
				tail = "<-"
			}
			from, to := r.caption(display.Nodes[arrow.From]), r.caption(display.Nodes[arrow.To])
			body = fmt.Appendf(body, "%5.1f%%  %s  %s %s ->  %s\n", 100*arrow.Weight, from, tail, oneLine(arrow.Label), to)
		}
	}
	return body, nil
}

func (r *Result) caption(name string) string {
	caption := r.Labels[name]
	if termOf(name).IsBlank() {
		caption = name
	}
	if class, typed := r.Classes[name]; typed {
		caption += " (" + r.Labels[class] + ")"
	}
	return oneLine(caption)
}

func (r *Result) svg() ([]byte, error) {
	picture := r.Drawing()
	picture.Paper = true
	return picture.SVG(), nil
}

// Drawing returns the display as a picture. Each node that has an IRI links to it.
func (r *Result) Drawing() *drawing.Graph {
	picture := &drawing.Graph{Title: fmt.Sprintf("%s and %s: %s", r.Labels[r.From], r.Labels[r.To], r.Message), Ordered: true}
	if len(r.Nodes) == 0 {
		picture.Nodes = []drawing.Node{r.box(r.From), {Label: r.brief(), Tooltip: r.Message, Dashed: true}, r.box(r.To)}
		return picture
	}
	folded := r.withListsFolded()
	for _, name := range folded.Nodes {
		picture.Nodes = append(picture.Nodes, r.box(name))
	}
	picture.Edges = r.arrows(folded)
	return picture
}

// arrows turns a display's triples into edges between the indices of its nodes.
func (r *Result) arrows(display Display) (arrows []drawing.Edge) {
	holds := map[[3]string]bool{}
	for _, e := range display.Edges {
		holds[[3]string{e.S, e.P, e.O}] = true
	}
	for _, e := range display.Edges {
		from, to, mutual := slices.Index(display.Nodes, e.S), slices.Index(display.Nodes, e.O), holds[[3]string{e.O, e.P, e.S}]
		if mutual && from > to {
			from, to = to, from
		}
		arrows = addArrow(arrows, drawing.Edge{From: from, To: to, Label: r.Labels[e.P], Tooltip: e.P, Weight: e.Current, Mutual: mutual})
	}
	return arrows
}

func (r *Result) brief() string {
	switch r.Outcome {
	case Unconnected:
		return "no connection exists"
	case OutOfBudget:
		return "a budget ran out"
	}
	return "no further display"
}

// addArrow draws all triples that run alike between two nodes as one arrow.
func addArrow(arrows []drawing.Edge, next drawing.Edge) []drawing.Edge {
	i := slices.IndexFunc(arrows, func(a drawing.Edge) bool { return a.From == next.From && a.To == next.To && a.Mutual == next.Mutual })
	if i < 0 {
		return append(arrows, next)
	}
	arrow := &arrows[i]
	if arrow.Weight += next.Weight; !slices.Contains(strings.Split(arrow.Tooltip, "\n"), next.Tooltip) {
		arrow.Label, arrow.Tooltip = arrow.Label+", "+next.Label, arrow.Tooltip+"\n"+next.Tooltip
	}
	return arrows
}

func (r *Result) box(name string) drawing.Node {
	class := r.Labels[r.Classes[name]]
	if termOf(name).IsBlank() {
		return drawing.Node{Label: class, Tooltip: "a blank node", Dashed: true}
	}
	return drawing.Node{Label: r.Labels[name], Note: class, Tooltip: name, Link: name, Strong: name == r.From || name == r.To}
}

func (r *Result) dot() ([]byte, error) {
	// Graphviz reads HTML entities in a plain string too.
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")
	quote := func(lines ...string) string {
		for i, line := range lines {
			lines[i] = escape.Replace(oneLine(line))
		}
		return `"` + strings.Join(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), `\n`) + `"`
	}
	picture := r.Drawing()
	body := fmt.Appendf(nil, "digraph connection {\n  label=%s;\n  node [shape=box];\n", quote(picture.Title))
	for i, n := range picture.Nodes {
		style := "rounded"
		if n.Strong {
			style += ",bold"
		} else if n.Dashed {
			style += ",dashed"
		}
		body = fmt.Appendf(body, "  n%d [label=%s, tooltip=%s, style=%s];\n", i, quote(n.Label, n.Note), quote(n.Tooltip), quote(style))
	}
	for _, e := range picture.Edges {
		// Graphviz ranks along the edges, so each is written in the direction of the current.
		heads := "forward"
		if e.Mutual {
			heads = "both"
		} else if e.From > e.To {
			heads = "back"
		}
		body = fmt.Appendf(body, "  n%d -> n%d [label=%s, dir=%s, penwidth=%.1f];\n", min(e.From, e.To), max(e.From, e.To), quote(e.Label), heads, 1+3*math.Sqrt(e.Weight))
	}
	return append(body, "}\n"...), nil
}

// withListsFolded has one node for the cells of each list.
func (d Display) withListsFolded() Display {
	before := map[string]string{}
	head := func(name string) string {
		for before[name] != "" {
			name = before[name]
		}
		return name
	}
	isRest := func(e Edge) bool { return e.P == rdf.Rest && termOf(e.O).IsBlank() }
	for _, e := range d.Edges {
		if isRest(e) && head(e.S) != head(e.O) {
			before[head(e.O)] = head(e.S)
		}
	}
	folded := Display{Nodes: slices.DeleteFunc(slices.Clone(d.Nodes), func(name string) bool { return before[name] != "" })}
	for _, e := range d.Edges {
		if !isRest(e) {
			e.S, e.O = head(e.S), head(e.O)
			folded.Edges = append(folded.Edges, e)
		}
	}
	return folded
}
