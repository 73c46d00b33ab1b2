package ledger

import (
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

// shareOfTime is how many times their cost lies between two checks, and between two proofs of all parts: 1% for each.
const shareOfTime = 100

// Windows are the times in force.
type Windows struct {
	// Interval lies between two checks. A change to a count is found within two of them.
	Interval time.Duration
	// MaxAge is how long any other change can be missed, and how long a part that has moved must stay quiet.
	MaxAge time.Duration
	// CountCost and ProofCost are the backend's time for a check, and for proving all parts.
	CountCost, ProofCost time.Duration
}

// Windows returns the times that follow from the options and from what upkeep costs.
func (l *Ledger) Windows() Windows {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.windows()
}

func (l *Ledger) windows() Windows {
	w := Windows{Interval: l.options.Interval, MaxAge: l.options.MaxAge, CountCost: l.summary.CountCost}
	for _, parts := range l.parts {
		for _, p := range parts {
			w.ProofCost += p.Cost
		}
	}
	if l.options.StretchMaxAge {
		w.MaxAge = max(w.MaxAge, (shareOfTime * w.ProofCost).Round(time.Minute), (2 * shareOfTime * w.CountCost).Round(time.Minute))
	}
	if l.options.StretchInterval {
		w.Interval = max(w.Interval, min((shareOfTime*w.CountCost).Round(time.Second), w.MaxAge/2))
	}
	return w
}

// View is what may be trusted for a while.
type View struct {
	// Summary has no proof that has run out, and shows live parts as moving.
	*data.Summary
	Windows
	// Lapsed is set if no recent check backs the summary, so that none of it may be used.
	Lapsed bool
	// Until is when time alone makes the view too trusting. It is zero for never.
	Until time.Time
}

// View returns what may be trusted now.
func (l *Ledger) View() View {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	v, now := View{Summary: l.snapshot(), Windows: l.windows()}, time.Now()
	if v.MaxAge == 0 {
		return v
	}
	v.Until = l.counted.Add(2 * v.Interval)
	v.Lapsed = !now.Before(v.Until)
	expire := func(proved *time.Time) {
		if end := proved.Add(v.MaxAge); !now.Before(end) {
			*proved = time.Time{}
		} else if end.Before(v.Until) {
			v.Until = end
		}
	}
	expire(&v.GraphsProved)
	for i := range v.Scopes {
		scope := &v.Scopes[i]
		expire(&scope.Proved)
		if l.options.AllLive {
			scope.Moved = now
		}
		for _, predicate := range l.options.Live {
			if strings.HasSuffix(predicate, "*") {
				scope.Moved = now // Predicates that nobody has listed may appear.
			} else if l.parts[i][predicate] == nil {
				scope.Predicates = append(scope.Predicates, unknownPart(predicate, 0).Predicate)
			}
		}
		for j := range scope.Predicates {
			p := &scope.Predicates[j]
			if expire(&p.Proved); l.isLive(p.IRI) {
				p.Moved = now
			}
		}
	}
	if l.options.AllLive || len(l.options.Live) > 0 {
		v.GraphsProved = time.Time{}
	}
	return v
}

// ProvesTheSame reports whether two views give the same verdicts, whatever their ages.
func (v View) ProvesTheSame(other View) bool {
	if v.Summary == nil || other.Summary == nil || v.Lapsed || other.Lapsed {
		return v.Summary == other.Summary || v.Lapsed && other.Lapsed
	}
	alike := func(a, b data.Proof) bool { return a.Holds() == b.Holds() && a.Moved.IsZero() == b.Moved.IsZero() }
	return v.Graphs == other.Graphs && v.GraphsProved.IsZero() == other.GraphsProved.IsZero() && slices.Equal(v.Patterns, other.Patterns) &&
		slices.EqualFunc(v.Scopes[:], other.Scopes[:], func(a, b data.Scope) bool {
			return a.Whole == b.Whole && alike(a.Proof, b.Proof) && slices.EqualFunc(a.Predicates, b.Predicates, func(a, b data.Predicate) bool {
				return a.IRI == b.IRI && alike(a.Proof, b.Proof) && (!a.Holds() || a.Subjects == b.Subjects && a.Objects == b.Objects && a.Indexed == b.Indexed)
			})
		})
}
