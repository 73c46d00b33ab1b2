package render

import (
	_ "embed"
	"html/template"
	"io"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

//go:embed page.html
var pageTemplate string

// HTML writes the report as one page that loads nothing and runs no script.
func HTML(w io.Writer, r *mine.Report) error { return documentOf(r).writePage(w) }

// Bar returns the length of a row's bar, as a percentage of the longest.
func (s section) Bar(r row) string {
	longest := 0.0
	for _, other := range s.Rows {
		longest = max(longest, other.Weight)
	}
	if r.Weight <= 0 {
		return "0"
	}
	return strconv.FormatFloat(max(1, 100*r.Weight/longest), 'f', 1, 64)
}

// document is a report as both the table and the page show it.
type document struct {
	Title, Command, Period string
	Headline               []figure
	Charts                 []template.HTML
	Notes                  []string
	Sections               []section
}

func documentOf(r *mine.Report) document {
	return document{"SPARQL traffic", "mine", period(r), headline(r), []template.HTML{RequestsChart(r.Timeline), LatencyChart(r.Timeline)}, r.Notes, sections(r)}
}

func (d document) writePage(w io.Writer) error {
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, d)
}
