package render

import (
	"fmt"
	"io"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

const maxExampleRunes = 200

// Table writes the report for a terminal. Examples lose their prefixes and are cut to one line.
func Table(w io.Writer, r *mine.Report) error { return documentOf(r).writeTable(w) }

func (d document) writeTable(w io.Writer) error {
	var out strings.Builder
	var totals []string
	for _, f := range d.Headline {
		totals = append(totals, f.Name+" "+f.Value)
	}
	fmt.Fprintf(&out, "%s\n%s\n", d.Period, strings.Join(totals, ", "))
	for _, s := range d.Sections {
		writeSection(&out, s)
	}
	if len(d.Notes) > 0 {
		fmt.Fprintf(&out, "\nNotes\n  %s\n", strings.Join(d.Notes, "\n  "))
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func writeSection(out *strings.Builder, s section) {
	last := len(s.Columns) - 1
	rows := append([]row{{Figures: s.Columns[:last], Text: s.Columns[last]}}, s.Rows...)
	widths := make([]int, last)
	for _, r := range rows {
		for i, text := range r.Figures {
			widths[i] = max(widths[i], len(text))
		}
	}
	fmt.Fprintf(out, "\n%s\n", s.Title)
	for _, r := range rows {
		figures := ""
		for i, text := range r.Figures {
			figures += fmt.Sprintf("  %*s", widths[i], text)
		}
		text := r.Text
		if runes := []rune(text); r.Full != "" && len(runes) > maxExampleRunes && !strings.Contains(text, "\n") {
			text = string(runes[:maxExampleRunes]) + "…"
		}
		fmt.Fprintf(out, "%s  %s\n", figures, strings.ReplaceAll(text, "\n", "\n"+strings.Repeat(" ", len(figures)+2)))
	}
}
