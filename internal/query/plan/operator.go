package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Operator is a node of a plan, for people to read.
type Operator struct {
	Operator   string      `json:"operator"`
	Detail     string      `json:"detail,omitempty"`
	Subqueries []Subquery  `json:"subqueries,omitempty"`
	Measures   *Measures   `json:"measures,omitempty"`
	Inputs     []*Operator `json:"inputs,omitempty"`
}

// Describer turns plans into Operators.
type Describer struct {
	Name func(backend int) string
	// Measures may be nil, and so may its results.
	Measures func(Node) *Measures
	// Room may be nil, for no limit.
	Room *Room
}

// Room is how many more bytes of text a description may have. A plan can repeat a query's long term in each of its operators.
type Room int

// LeftOut stands for a text that found no room.
const LeftOut = "… (left out for its length)"

// Text returns what write gives, while there is room.
func (r *Room) Text(write func() string) string {
	if r == nil {
		return write()
	}
	if *r < 0 {
		return LeftOut
	}
	text := write()
	*r -= Room(len(text))
	return text
}

// Plan describes a whole plan.
func (d Describer) Plan(p *Plan) *Operator {
	root := d.operator(p.Root)
	switch p.Form {
	case sparql.Construct:
		return &Operator{Operator: "construct", Inputs: []*Operator{root}}
	case sparql.Describe:
		return &Operator{Operator: "describe", Inputs: []*Operator{root, d.operator(p.Description.Lookup)}}
	}
	return root
}

func (d Describer) operator(node Node) *Operator {
	o := &Operator{Operator: "operator"}
	o.Detail = d.Room.Text(func() (detail string) {
		o.Operator, detail = label(node)
		return detail
	})
	switch n := node.(type) {
	case *Pattern:
		o.Detail += " at " + listOf(n.Sources, ", ", d.Name)
	case *Remote:
		for _, source := range n.Sources {
			text := d.Room.Text(func() string { return n.Query(source.Backend, nil).String() })
			i := slices.IndexFunc(o.Subqueries, func(s Subquery) bool { return s.Query == text })
			if i < 0 {
				i, o.Subqueries = len(o.Subqueries), append(o.Subqueries, Subquery{Query: text})
			}
			o.Subqueries[i].Backends = append(o.Subqueries[i].Backends, d.Name(source.Backend))
		}
		if len(n.Sources) == 0 { // They have not been described yet.
			o.Inputs = append(o.Inputs, d.operator(n.Whole()))
		}
	}
	if d.Measures != nil {
		o.Measures = d.Measures(node)
	}
	for _, input := range node.Children() {
		o.Inputs = append(o.Inputs, d.operator(*input))
	}
	return o
}

func (o *Operator) String() string {
	var text strings.Builder
	o.Write(&text, "")
	return text.String()
}

// Subquery is a query for some backends, before a join adds its VALUES.
type Subquery struct {
	Backends []string `json:"backends"`
	Query    string   `json:"query"`
}

// Measures is what an operator or a whole run did. Time includes that of the inputs.
type Measures struct {
	Rows         int64   `json:"rows"`
	Requests     int64   `json:"requests"`
	Bytes        int64   `json:"bytes"`
	Milliseconds float64 `json:"milliseconds"`
}

// Write adds the operator's lines to a text, and those of its inputs.
func (o *Operator) Write(text *strings.Builder, indent string) {
	text.WriteString(indent + strings.TrimSpace(o.Operator+" "+o.Detail))
	if o.Measures != nil {
		fmt.Fprintf(text, "  [%s]", o.Measures)
	}
	text.WriteByte('\n')
	for _, subquery := range o.Subqueries {
		fmt.Fprintf(text, "%s  at %s:\n", indent, strings.Join(subquery.Backends, ", "))
		for line := range strings.Lines(subquery.Query) {
			fmt.Fprintf(text, "%s    %s\n", indent, strings.TrimSuffix(line, "\n"))
		}
	}
	for _, input := range o.Inputs {
		input.Write(text, indent+"  ")
	}
}

func (m *Measures) String() string {
	return fmt.Sprintf("%d rows, %d requests, %d bytes, %.1f ms", m.Rows, m.Requests, m.Bytes, m.Milliseconds)
}
