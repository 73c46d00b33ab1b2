package render

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

// A section is a list that the table and the page both show: some figures, then text.
type section struct {
	Title string
	// Columns names the figures, and last the text.
	Columns []string
	Rows    []row
	// Code says that the text is SPARQL.
	Code bool
}

type row struct {
	Figures []string
	Text    string
	// Full is set where Text leaves something out.
	Full string
	// Weight is the length of the row's bar, in any unit.
	Weight float64
}

func sections(r *mine.Report) []section {
	all := []section{
		shapeSection("Most frequent shapes", r, r.Shapes, func(s mine.Shape) float64 { return float64(s.Count) }),
		costSection(r),
		shapeSection("Slowest shapes, by 95th percentile", r, r.SlowShapes, func(s mine.Shape) float64 { return s.Latency.P95 }),
		bgpSection("Basic graph patterns recovered by LIFT", r.BGPs, mine.FromLIFT),
		bgpSection("Basic graph patterns in queries", r.BGPs, mine.FromQueries),
		countSection("Predicates", "Predicate", r.Predicates),
		countSection("Classes", "Class", r.Classes),
		countSection("Join types", "Join", r.Joins),
		countSection("Features", "Feature", r.Features),
		countSection("Errors", "Error", r.Errors),
		countSection("Clients", "Client", r.Clients),
		countSection("User agents", "User agent", r.UserAgents),
		backendSection(r.Backends),
		countSection("Cache", "Outcome", r.Cache),
		sourceSection(r.Sources),
		adviceSection(r.Advice),
	}
	return slices.DeleteFunc(all, func(s section) bool { return len(s.Rows) == 0 })
}

var prologue = regexp.MustCompile(`(?i)^(\s*(#[^\n]*|(prefix\s*[^\s:]*:|base)\s*<[^>]*>))*\s*`)

func shapeSection(title string, r *mine.Report, shapes []mine.Shape, weight func(mine.Shape) float64) section {
	s := section{Title: title, Code: true, Columns: []string{"Count", "Share", "Errors", "Size", "Example"}}
	if r.Latency != nil {
		s.Columns = slices.Insert(s.Columns, 4, "Total", "Median", "p95")
	}
	s.Columns = slices.Insert(s.Columns, len(s.Columns)-1, "Shape")
	for _, shape := range shapes {
		figures := []string{number(shape.Count), percent(shape.Count, r.Totals.Queries), number(shape.Errors), "-"}
		if shape.Bytes > 0 {
			figures[3] = size(shape.Bytes)
		}
		if l := shape.Latency; l != nil {
			figures = append(figures, duration(l.Total), duration(l.P50), duration(l.P95))
		} else if r.Latency != nil {
			figures = append(figures, "-", "-", "-")
		}
		s.Rows = append(s.Rows, shapeRow(shape, figures, weight(shape)))
	}
	return s
}

func shapeRow(shape mine.Shape, figures []string, weight float64) row {
	text := oneLine(prologue.ReplaceAllLiteralString(shape.Example, ""))
	if !shape.Parsed {
		text = "(not parsed) " + text
	}
	full := "# shape " + shape.Shape + "\n" + strings.ReplaceAll(shape.Example, "\r\n", "\n")
	return row{append(figures, oneLine(shape.Shape)), text, Printable(full), weight}
}

func costSection(r *mine.Report) section {
	title := "Most costly shapes, by total " + r.CostMeasure
	if r.CostMeasure != mine.ByBackendTime {
		return shapeSection(title, r, r.CostlyShapes, func(s mine.Shape) float64 { return cmp.Or(s.Latency, &mine.Latency{Total: float64(s.Bytes)}).Total })
	}
	s := section{Title: title, Code: true, Columns: []string{"Count", "Time", "Requests", "Rows", "Read", "Held", "Spilled", "Clients", "Shape", "Example"}}
	for _, shape := range r.CostlyShapes {
		var clients []string
		for _, client := range shape.Clients[:min(len(shape.Clients), 2)] {
			clients = append(clients, oneLine(client.Name)+" ("+number(client.Count)+")")
		}
		if rest := len(shape.Clients) - len(clients); rest > 0 {
			clients = append(clients, "and others")
		}
		figures := slices.Concat([]string{number(shape.Count)}, costFigures(shape.Cost), []string{size(shape.Held), size(shape.Spilled), strings.Join(clients, ", ")})
		s.Rows = append(s.Rows, shapeRow(shape, figures, shape.Cost.Milliseconds))
	}
	return s
}

func costFigures(c mine.Cost) []string {
	return []string{duration(c.Milliseconds), number(c.Requests), number(c.Rows), size(c.Bytes)}
}

func adviceSection(advice []mine.Advice) section {
	s := section{Title: "Advice, with what each change would save", Code: true, Columns: []string{"Time", "Requests", "Rows", "Read", "Change"}}
	for _, a := range advice {
		text := oneLine(a.Change) + ".\n" + oneLine(a.Evidence) + "\n    " + strings.ReplaceAll(Printable(a.Lines), "\n", "\n    ")
		s.Rows = append(s.Rows, row{Figures: costFigures(a.Saving), Text: text, Weight: a.Saving.Milliseconds})
	}
	return s
}

func bgpSection(title string, bgps []mine.BGP, source string) section {
	s := section{Title: title, Code: true, Columns: []string{"Count", "Pattern"}}
	for _, bgp := range bgps {
		if bgp.Source != source {
			continue
		}
		lines := make([]string, len(bgp.Triples))
		for i, triple := range bgp.Triples {
			lines[i] = oneLine(strings.Join(triple[:], " ")) + " ."
		}
		if bgp.Inferred {
			lines = append(lines, "# less sure: joined by timing and shared values")
		}
		s.Rows = append(s.Rows, row{Figures: []string{number(bgp.Count)}, Text: strings.Join(lines, "\n"), Weight: float64(bgp.Count)})
	}
	return s
}

func countSection(title, column string, counts []mine.Count) section {
	s := section{Title: title, Columns: []string{"Count", column}}
	for _, c := range counts {
		s.Rows = append(s.Rows, row{Figures: []string{number(c.Count)}, Text: oneLine(c.Name), Weight: float64(c.Count)})
	}
	return s
}

func backendSection(backends []mine.BackendUse) section {
	s := section{Title: "Backends", Columns: []string{"Asked", "Pruned", "Time", "Requests", "Rows", "Read", "Backend"}}
	for _, b := range backends {
		s.Rows = append(s.Rows, row{Figures: append([]string{number(b.Asked), number(b.Pruned)}, costFigures(b.Cost)...), Text: oneLine(b.Name), Weight: float64(b.Asked)})
	}
	return s
}

func sourceSection(sources []mine.Source) section {
	s := section{Title: "Logs", Columns: []string{"Records", "Unreadable", "Log"}}
	for _, source := range sources {
		lines := append([]string{oneLine(source.Name) + " (" + cmp.Or(source.Format, "not read") + ")"}, Problems(source)...)
		s.Rows = append(s.Rows, row{Figures: []string{number(source.Records), number(source.Unreadable)}, Text: strings.Join(lines, "\n"), Weight: float64(source.Records)})
	}
	return s
}

// Problems lists what was wrong with a log, one printable line each.
func Problems(source mine.Source) []string {
	var lines []string
	for _, problem := range source.Problems {
		lines = append(lines, "skipped "+oneLine(problem))
	}
	if rest := source.Unreadable - int64(len(source.Problems)); rest > 0 {
		lines = append(lines, "skipped "+number(rest)+" more")
	}
	if source.Error != "" {
		lines = append(lines, oneLine(source.Error))
	}
	return lines
}

type figure struct{ Name, Value string }

func headline(r *mine.Report) []figure {
	t := r.Totals
	figures := []figure{{"requests", number(t.Requests)}}
	for _, total := range []struct {
		name  string
		count int64
	}{
		{"queries", t.Queries}, {"updates", t.Updates}, {"fragments", t.Fragments}, {"other", t.Other},
		{"errors", t.Errors}, {"outside the time filter", t.Filtered}, {"unreadable", t.Unreadable},
	} {
		if total.count > 0 {
			figures = append(figures, figure{total.name, number(total.count)})
		}
	}
	if l := r.Latency; l != nil {
		figures = append(figures, figure{"median", duration(l.P50)}, figure{"p95", duration(l.P95)}, figure{"slowest", duration(l.Max)})
	}
	return figures
}
