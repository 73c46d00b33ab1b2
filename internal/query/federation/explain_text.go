package federation

import (
	"fmt"
	"slices"
	"strings"
)

// String returns the explanation for people to read.
func (e *Explanation) String() string {
	if e.Refused != "" {
		return "Refused: " + e.Refused + "\n"
	}
	var text strings.Builder
	fmt.Fprintf(&text, "Backends: %s\nPruned:   %s\n", nameList(e.Backends), nameList(e.Pruned))
	switch {
	case e.Passthrough:
		fmt.Fprintf(&text, "Passed through to %s: %s.\n", e.Backend, e.Reason)
	case e.Backend != "":
		fmt.Fprintf(&text, "Answered by %s alone: %s.\n", e.Backend, e.Reason)
	}
	if e.Rule != "" {
		fmt.Fprintf(&text, "The rule for shape %s: %s.\n", e.Shape, e.Rule)
	}
	if len(e.Missing) > 0 {
		fmt.Fprintf(&text, "The answer lacks the data of %s.\n", nameList(e.Missing))
	}
	for _, routes := range e.Patterns {
		fmt.Fprintf(&text, "\n%s\n", routes.Pattern)
		writeDecisions(&text, "kept  ", routes.Backends, true)
		writeDecisions(&text, "pruned", routes.Backends, false)
	}
	if e.Plan != nil {
		text.WriteString("\nPlan\n")
		e.Plan.Write(&text, "  ")
	}
	for _, note := range e.Notes {
		fmt.Fprintf(&text, "\n%s.\n", note)
	}
	if e.Total != nil {
		fmt.Fprintf(&text, "\nTotal: %s\n", e.Total)
	}
	if e.Error != "" {
		fmt.Fprintf(&text, "Failed: %s\n", e.Error)
	}
	return text.String()
}

func nameList(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

// writeDecisions writes one line for each reason.
func writeDecisions(text *strings.Builder, verdict string, decisions []Decision, kept bool) {
	var reasons []string
	names := map[string][]string{}
	for _, d := range decisions {
		if d.Kept != kept {
			continue
		}
		if !slices.Contains(reasons, d.Reason) {
			reasons = append(reasons, d.Reason)
		}
		if d.Rows > 0 {
			d.Name += fmt.Sprintf(" (~%.0f)", max(d.Rows, 1))
		}
		names[d.Reason] = append(names[d.Reason], d.Name)
	}
	for _, reason := range reasons {
		fmt.Fprintf(text, "  %s %s: %s\n", verdict, nameList(names[reason]), reason)
	}
}
