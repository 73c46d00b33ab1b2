package render

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/replay"
)

// ReplayTable writes the outcome of a replay for a terminal.
func ReplayTable(w io.Writer, r *replay.Report) error { return replayDocument(r).writeTable(w) }

// ReplayHTML writes it as one page.
func ReplayHTML(w io.Writer, r *replay.Report) error { return replayDocument(r).writePage(w) }

func replayDocument(r *replay.Report) document {
	d := document{Title: "SPARQL replay", Command: "replay", Period: number(r.Sent) + " queries sent"}
	for _, verdict := range replay.Verdicts() {
		if r.Verdicts[verdict] == 0 {
			continue
		}
		d.Headline = append(d.Headline, figure{string(verdict), number(r.Verdicts[verdict])})
		if s := verdictSection(r, verdict); len(s.Rows) > 0 {
			d.Sections = append(d.Sections, s)
		}
	}
	for _, reason := range slices.Sorted(maps.Keys(r.Skipped)) {
		d.Headline = append(d.Headline, figure{"not sent (" + reason + ")", number(r.Skipped[reason])})
	}
	return d
}

func verdictSection(r *replay.Report, verdict replay.Verdict) section {
	const mostRows, longestGist = 100, 160
	s := section{Title: "Shapes: " + string(verdict), Code: true, Columns: []string{"Count", "Of", "Mean", "Shape", "Example"}}
	if r.Compared {
		s.Columns = slices.Insert(s.Columns, 3, "Reference")
	}
	shapes := slices.DeleteFunc(slices.Clone(r.Shapes), func(shape replay.Shape) bool { return shape.Gravest != verdict })
	if len(shapes) > mostRows {
		s.Title, shapes = fmt.Sprintf("%s (the slowest %d of %d)", s.Title, mostRows, len(shapes)), shapes[:mostRows]
	}
	for _, shape := range shapes {
		figures := []string{number(shape.Verdicts[verdict]), number(shape.Sent), duration(shape.To / float64(shape.Sent))}
		if r.Compared {
			figures = append(figures, duration(shape.Against/float64(shape.Sent)))
		}
		line := shapeRow(mine.Shape{Shape: shape.Shape, Example: shape.Example, Parsed: true}, figures, shape.To)
		if shape.Detail != "" {
			line.Text = fmt.Sprintf("%.*s\n%s", longestGist, line.Text, oneLine(shape.Detail))
		}
		s.Rows = append(s.Rows, line)
	}
	return s
}
