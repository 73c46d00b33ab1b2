package ledger

import (
	"cmp"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Begin takes in a change before it is sent, so that no view denies what it adds. Nothing that it touches is proved
// until end is called. The time given to end is how much longer the backend might still take to apply it.
func (l *Ledger) Begin(change Change) (end func(pending time.Duration)) {
	var keys []string
	l.update(func() {
		keys = l.apply(change)
		for _, key := range keys {
			l.disturb(key).writes++
		}
	})
	return func(pending time.Duration) {
		l.update(func() {
			for _, key := range keys {
				d := l.disturb(key)
				d.writes--
				if pending > 0 {
					d.until = later(d.until, time.Now().Add(pending))
				}
				for _, parts := range l.parts {
					if p := parts[key]; p != nil && p.Proved.IsZero() {
						p.retry = time.Now().Add(l.options.Debounce)
					}
				}
			}
		})
	}
}

// apply returns the keys that the change disturbs. A store may show a write in either scope, so both take it.
func (l *Ledger) apply(change Change) (keys []string) {
	if change.All {
		l.doubtAll()
	}
	for predicate, piece := range change.Split() {
		keys = append(keys, cmp.Or(predicate, everything))
		for scope, parts := range l.parts {
			if predicate != "" {
				l.write(scope, predicate, piece)
				continue
			}
			for _, p := range parts {
				if p.Written, p.Fewer = true, unbounded; change.All {
					p.More = unbounded
				}
			}
		}
	}
	if len(change.Inserted) > 0 || len(change.Rewritten) > 0 {
		keys = append(keys, graphNames)
		l.addGraphs(change)
	}
	l.recount = true
	return keys
}

func (l *Ledger) write(scope int, predicate string, change Change) {
	p, adds := l.parts[scope][predicate], len(change.Inserted) > 0 || len(change.Rewritten) > 0
	if p == nil && !adds {
		return
	}
	if p == nil {
		p = unknownPart(predicate, 0)
		if list := l.summary.Scopes[scope]; list.Whole && list.Holds() {
			nothing := new(data.Collector).Terms()
			p.Subjects, p.Objects, p.Proved = nothing, nothing, list.Proved
		} else {
			p.More = unbounded
		}
		l.parts[scope][predicate] = p
	}
	p.Written = true
	p.Fewer, p.More = min(p.Fewer+change.Deleted[predicate], unbounded), min(p.More+int64(len(change.Inserted)), unbounded)
	if len(change.Rewritten) > 0 {
		p.Proved, p.Fewer, p.More = time.Time{}, unbounded, unbounded
	}
	if len(change.Inserted) > 0 {
		var subjects, objects data.Collector
		for _, quad := range change.Inserted {
			subjects.Add(quad.S)
			objects.Add(quad.O)
		}
		p.Subjects, p.Objects, p.Indexed, p.InUnion = p.Subjects.With(&subjects), p.Objects.With(&objects), false, false
	}
}

func (l *Ledger) addGraphs(change Change) {
	var names data.Collector
	for _, quad := range change.Inserted {
		names.Add(quad.G)
	}
	if l.summary.Graphs == nil || len(change.Rewritten) > 0 || slices.ContainsFunc(change.Inserted, func(q rdf.Quad) bool { return q.G.IsZero() }) {
		l.doubtGraphs()
	} else {
		l.summary.Graphs = l.summary.Graphs.With(&names)
	}
}
