package report

import (
	"bytes"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// A table shows this much. JSON has everything.
const (
	mostRows     = 40
	mostPrefixes = 2
)

func writeTables(out *bytes.Buffer, all []Description) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for i, d := range all {
		if i > 0 {
			fmt.Fprintln(table)
		}
		writeHeading(table, d)
		for _, scope := range d.scopes() {
			writeScope(table, scope)
		}
		writePatterns(table, d)
	}
	return table.Flush()
}

func writeHeading(table *tabwriter.Writer, d Description) {
	if d.Default == nil {
		fmt.Fprintf(table, "%s: no catalog\n", printable(d.Backend))
		return
	}
	origin := ""
	if d.FromDump {
		origin = " from a dump"
	}
	fmt.Fprintf(table, "%s: level %v, harvested%s at %s\n", printable(d.Backend), d.Level, origin, d.Harvested.Format(time.RFC3339))
	if u := d.Upkeep; u != nil {
		seconds := func(n float64) time.Duration { return time.Duration(n * float64(time.Second)) }
		fmt.Fprintf(table, "  A change by others shows within %v, or within %v if it keeps all counts. Upkeep takes %.2g%% of the backend's time.\n",
			seconds(u.CountWindow), seconds(u.Window), 100*u.Share)
	}
	for _, scope := range d.scopes() {
		for _, p := range scope.Predicates {
			if !p.Moved.IsZero() {
				fmt.Fprintf(table, "  Note: <%s> in the %s was changed by others at %s, and prunes nothing until it has been quiet\n", printable(p.IRI), scope.title, p.Moved.Format(time.RFC3339))
			}
		}
	}
	for _, shortfall := range d.Shortfalls {
		fmt.Fprintf(table, "  Note: %s\n", printable(shortfall))
	}
}

func writeScope(table *tabwriter.Writer, scope titled) {
	fmt.Fprintf(table, "\n  Triples in the %s: %d\n", scope.title, scope.Triples)
	writeRows(table, "TRIPLES\tPREDICATE\tSUBJECTS\tOBJECTS", scope.Predicates, func(p Predicate) string {
		return fmt.Sprintf("%d\t%s\t%s\t%s", p.Triples, printable(p.IRI), p.Subjects.brief(), p.Objects.brief())
	})
	writeRows(table, "INSTANCES\tCLASS", scope.Classes, func(c Class) string { return fmt.Sprintf("%d\t%s", c.Instances, printable(c.IRI)) })
}

func writePatterns(table *tabwriter.Writer, d Description) {
	writeRows(table, "MAXIMAL PATTERNS", d.Patterns, func(pattern [][3]string) string {
		var triples []string
		for _, t := range pattern {
			triples = append(triples, shortTerm(t[0])+" "+shortTerm(t[1])+" "+shortTerm(t[2]))
		}
		return printable(strings.Join(triples, " . "))
	})
	if s := d.Spared; s != nil {
		fmt.Fprintf(table, "  The pattern index has saved %d requests since %s.\n", s.Requests, s.Since.Format(time.DateTime))
	}
	if d.PatternShortfall != "" {
		fmt.Fprintf(table, "  Note: not all patterns were checked: %s\n", printable(d.PatternShortfall))
	}
}

func shortTerm(term string) string {
	if term == rdf.IRI(rdf.Type).String() {
		return "a"
	}
	if iri, ok := strings.CutPrefix(term, "<"); ok {
		return localName(strings.TrimSuffix(iri, ">"))
	}
	return term
}

func writeRows[Item any](table *tabwriter.Writer, header string, items []Item, row func(Item) string) {
	if len(items) == 0 {
		return
	}
	fmt.Fprintf(table, "\n  %s\n", header)
	for _, item := range items[:min(len(items), mostRows)] {
		fmt.Fprintf(table, "  %s\n", row(item))
	}
	if len(items) > mostRows {
		fmt.Fprintf(table, "  and %d more, which the JSON format lists\n", len(items)-mostRows)
	}
}

func (t Terms) brief() string {
	var parts []string
	for _, prefix := range t.Prefixes[:min(len(t.Prefixes), mostPrefixes)] {
		if prefix == "" {
			parts = append(parts, "IRIs")
		} else {
			parts = append(parts, printable(prefix)+"*")
		}
	}
	if len(t.Prefixes) > mostPrefixes {
		parts = append(parts, fmt.Sprintf("%d more", len(t.Prefixes)-mostPrefixes))
	}
	if t.Literals {
		parts = append(parts, "literals")
	}
	if t.Blanks {
		parts = append(parts, "blank nodes")
	}
	if !t.Scanned {
		return strings.Join(parts, ", ") + " (not read)"
	}
	return strings.Join(parts, ", ")
}
