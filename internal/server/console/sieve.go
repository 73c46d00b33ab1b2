package console

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// sieve is the picture of a plan: a lane from the query to each backend, which ends at the mesh if that is pruned.
type sieve struct {
	Lanes          []lane
	Height, Middle int
}

type lane struct {
	// Name is a backend's, unless the lane stands for Several.
	Name, Note, Tooltip    string
	Asked, Several, Failed bool
	Path                   string
	Y                      int
	Width                  float64
	rows                   int64
}

// laneHeight is also the height of a row of ".lanes" in the style sheet.
const laneHeight = 46

func sieveOf(e *federation.Explanation, troubles map[string]string) sieve {
	const mostAsked, mostPruned = 8, 4
	work := map[string]*workload{}
	tally(work, e.Plan)
	// A backend in trouble must not be folded away.
	backends := slices.Clone(e.Backends)
	slices.SortStableFunc(backends, func(a, b string) int { return min(len(troubles[b]), 1) - min(len(troubles[a]), 1) })
	asked := lanesOf(backends, mostAsked, true, func(name string) lane {
		if trouble := troubles[name]; trouble != "" {
			return lane{Name: name, Note: trouble, Asked: true, Failed: true}
		}
		return askedLane(e, name, work[name])
	})
	pruned := lanesOf(e.Pruned, mostPruned, false, func(name string) lane { return prunedLane(e, name) })
	s := sieve{Lanes: append(asked, pruned...)}
	s.Height = laneHeight * len(s.Lanes)
	s.Middle = s.Height / 2
	mostRows := int64(1)
	for _, l := range asked {
		mostRows = max(mostRows, l.rows)
	}
	for i := range s.Lanes {
		l := &s.Lanes[i]
		l.Y, l.Width = laneHeight*i+laneHeight/2, math.Round(15+35*math.Sqrt(float64(l.rows)/float64(mostRows)))/10
		if l.Path = fmt.Sprintf("M16 %dC44 %[1]d 36 %d 64 %[2]d", s.Middle, l.Y); l.Asked {
			l.Path += "H100"
		}
	}
	return s
}

func lanesOf(names []string, most int, asked bool, laneOf func(name string) lane) (lanes []lane) {
	if len(names) > most {
		most--
	}
	for _, name := range first(names, most) {
		lanes = append(lanes, laneOf(name))
	}
	if rest := names[len(lanes):]; len(rest) > 0 {
		list := strings.Join(rest, ", ")
		lanes = append(lanes, lane{Name: fmt.Sprint(len(rest), " more"), Note: list, Tooltip: list, Asked: asked, Several: true})
	}
	return lanes
}

// workload sums up the subqueries of one backend.
type workload struct {
	plan.Measures
	subqueries int64
	// shared is set if a figure includes other backends, which were asked in the same step.
	shared bool
}

func tally(work map[string]*workload, operator *plan.Operator) {
	if operator == nil {
		return
	}
	for _, sub := range operator.Subqueries {
		for _, name := range sub.Backends {
			w := cmp.Or(work[name], &workload{})
			work[name] = w
			w.subqueries++
			w.shared = w.shared || len(operator.Subqueries) > 1 || len(sub.Backends) > 1
			if m := operator.Measures; m != nil {
				w.Rows, w.Requests, w.Milliseconds = w.Rows+m.Rows, w.Requests+m.Requests, w.Milliseconds+m.Milliseconds
			}
		}
	}
	for _, input := range operator.Inputs {
		tally(work, input)
	}
}

func askedLane(e *federation.Explanation, name string, w *workload) lane {
	l := lane{Name: name, Asked: true}
	switch whole := name == e.Backend; {
	case whole && e.Total != nil:
		l.rows, l.Note = e.Total.Rows, "the whole query · "+outcomeOf(e)
	case whole:
		l.Note = "the whole query"
	case w == nil:
		l.Note = "may be asked"
	case e.Total == nil:
		l.Note = count(w.subqueries, "subquery")
	case w.Requests == 0 && w.Rows == 0:
		l.Note = "not needed in this run"
	case w.shared:
		l.rows, l.Note = w.Rows, "with others: "+figures(&w.Measures)
	default:
		l.rows, l.Note = w.Rows, figures(&w.Measures)+" · "+count(w.Requests, "request")
	}
	return l
}

func figures(m *plan.Measures) string {
	return count(m.Rows, "row") + " · " + duration(m.Milliseconds)
}

// prunedLane shows the reason that holds for most patterns.
func prunedLane(e *federation.Explanation, name string) lane {
	var reasons []string
	votes := map[string]int{}
	for _, pattern := range e.Patterns {
		for _, decision := range pattern.Backends {
			if decision.Name == name {
				if votes[decision.Reason]++; votes[decision.Reason] == 1 {
					reasons = append(reasons, decision.Reason)
				}
			}
		}
	}
	if len(reasons) == 0 {
		return lane{Name: name, Note: cmp.Or(e.Backend, "no backend") + " answers alone"}
	}
	slices.SortStableFunc(reasons, func(a, b string) int { return votes[b] - votes[a] })
	return lane{Name: name, Note: reasons[0], Tooltip: strings.Join(reasons, "; ")}
}
