package report

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// mostDrawn bounds the patterns that are drawn for a backend.
const mostDrawn = 12

// writeDot draws each backend's maximal patterns, with classes as the labels of
// nodes. Where there are none, it draws each predicate as an edge.
func writeDot(out *bytes.Buffer, all []Description) {
	out.WriteString("digraph catalogs {\n  rankdir=LR;\n  fontname=Helvetica;\n")
	out.WriteString("  node [shape=box, style=rounded, fontname=Helvetica, fontsize=11, width=0.3, height=0.3];\n")
	out.WriteString("  edge [fontname=Helvetica, fontsize=10];\n")
	for i, d := range all {
		fmt.Fprintf(out, "  subgraph cluster_%d {\n    label=%s;\n", i, dotString(d.Backend))
		patterns := d.Patterns
		if len(patterns) == 0 {
			patterns = edgesOf(d)
		}
		if len(patterns) == 0 {
			fmt.Fprintf(out, "    b%d [label=\"nothing known\", shape=plaintext];\n", i)
		}
		for j, pattern := range patterns[:min(len(patterns), mostDrawn)] {
			drawPattern(out, fmt.Sprintf("b%d_%d", i, j), pattern)
		}
		out.WriteString("  }\n")
	}
	out.WriteString("}\n")
}

func edgesOf(d Description) (patterns [][][3]string) {
	for _, scope := range d.scopes() {
		for _, p := range scope.Predicates {
			patterns = append(patterns, [][3]string{{"?s", rdf.IRI(p.IRI).String(), "?o"}})
		}
	}
	return patterns
}

func drawPattern(out *bytes.Buffer, id string, pattern [][3]string) {
	var nodes []string
	number := func(node string) int {
		if !slices.Contains(nodes, node) {
			nodes = append(nodes, node)
		}
		return slices.Index(nodes, node)
	}
	classes := map[int][]string{}
	for _, t := range pattern {
		subject := number(t[0])
		if t[1] == rdf.IRI(rdf.Type).String() && !strings.HasPrefix(t[2], "?") {
			classes[subject] = append(classes[subject], shortTerm(t[2]))
			continue
		}
		fmt.Fprintf(out, "    %s_%d -> %s_%d [label=%s];\n", id, subject, id, number(t[2]), dotString(shortTerm(t[1])))
	}
	for i := range nodes {
		fmt.Fprintf(out, "    %s_%d [label=%s];\n", id, i, dotString(strings.Join(classes[i], ", ")))
	}
}

func dotString(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`).Replace(printable(text)) + `"`
}
