package connect

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// The bounds of a Request.
const (
	DefaultBudget = 8
	MaxBudget     = 200
	MaxDisplays   = 10
	maxEndBytes   = 4096
)

// Request asks how two things are related.
type Request struct {
	// From and To are IRIs, prefixed names or labels.
	From, To string
	// Budget is the most nodes that a display has besides the two ends and blank nodes.
	Budget int
	// Display is 1 for the best display, 2 for the next best, and so on.
	Display int
	// Alternatives is the number of displays to add after that one.
	Alternatives int
	Heuristics   Heuristics
}

// NewRequest returns a request with the default settings.
func NewRequest(from, to string) Request {
	return Request{From: from, To: to, Budget: DefaultBudget, Display: 1, Heuristics: Heuristics{true, true, true, true}}
}

// InputError is a request that cannot be answered as it is.
type InputError struct {
	Reason string
	// Unknown is set if the request is well-formed, but an end names nothing.
	Unknown bool
	// End is "from" or "to" if that has Choices: the IRIs of the things that it names or, with Unknown, resembles.
	End     string
	Choices []string
}

func (e *InputError) Error() string { return e.Reason }

func refuse(format string, args ...any) *InputError {
	return &InputError{Reason: fmt.Sprintf(format, args...)}
}

// Check returns an *InputError for what is wrong whatever the data.
func (r Request) Check() error {
	switch {
	case strings.TrimSpace(r.From) == "" || strings.TrimSpace(r.To) == "":
		return refuse(`"from" and "to" are both needed: each an IRI or a label`)
	case max(len(r.From), len(r.To)) > maxEndBytes || !utf8.ValidString(r.From) || !utf8.ValidString(r.To):
		return refuse(`"from" and "to" must be UTF-8 text of at most %d bytes`, maxEndBytes)
	case r.Budget < 0 || r.Budget > MaxBudget:
		return refuse("budget must be from 0 to %d, not %d", MaxBudget, r.Budget)
	case r.Display < 1 || r.Display > MaxDisplays:
		return refuse("display must be from 1 to %d, not %d", MaxDisplays, r.Display)
	case r.Alternatives < 0 || r.Alternatives >= MaxDisplays:
		return refuse("alternatives must be from 0 to %d, not %d", MaxDisplays-1, r.Alternatives)
	}
	return nil
}

// Heuristics says what an edge's weight is made of. With none, all edges weigh the same.
type Heuristics struct{ Class, Property, Selectivity, Span bool }

// ParseHeuristics reads "all", "none", or names with commas between them.
func ParseHeuristics(text string) (h Heuristics, err error) {
	for name := range strings.SplitSeq(text, ",") {
		switch strings.ToLower(strings.TrimSpace(name)) {
		case "none":
		case "all":
			h = Heuristics{true, true, true, true}
		case "class":
			h.Class = true
		case "property":
			h.Property = true
		case "selectivity":
			h.Selectivity = true
		case "span":
			h.Span = true
		default:
			return h, refuse("unknown heuristic %q: expected all, none, or some of class, property, selectivity and span", name)
		}
	}
	return h, nil
}
