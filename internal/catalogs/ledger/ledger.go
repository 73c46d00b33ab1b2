// Package ledger keeps what is known of one backend, part by part, and decides what may be
// trusted and what is due. It does no I/O: it is told what the backend answered, and what was written.
package ledger

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

// Options say how long proofs last.
type Options struct {
	Identity string
	// Level is Full or Schema.
	Level data.Level
	// Interval is the time between two checks, and MaxAge how long a proof lasts. Zero is for ever.
	Interval, MaxAge time.Duration
	// StretchInterval and StretchMaxAge let those grow, to keep upkeep within its share of the backend's time.
	StretchInterval, StretchMaxAge bool
	// Debounce is the pause between a write and reading what it touched.
	Debounce time.Duration
	// AllLive and Live name the predicates that others may write at any time.
	AllLive bool
	Live    []string
	// OnChange, if set, is called after each change, without the lock.
	OnChange func()
}

// Ledger is safe for concurrent use.
type Ledger struct {
	options Options

	mutex sync.Mutex
	// summary lacks its scopes' predicates, which are in parts. Nothing that it points to is changed in place.
	summary data.Summary
	parts   [2]map[string]*part
	// counted is when the latest check began that the parts agree with.
	counted time.Time
	// censusBegan keeps a census from undoing a later one.
	censusBegan time.Time
	// No stored proof is taken that is older than these doubts.
	allDoubted, graphsDoubted time.Time
	// loaded is set once parts have come from a store.
	loaded bool
	// recount is set if the totals alone can no longer show that nothing has changed.
	recount bool
	// listed and graphsTried are when the predicates and the graph names were last asked for, with or without success.
	listed      [2]time.Time
	graphsTried time.Time
	// mined is when the pattern index was last made, and minedFor names the traffic that it was made for.
	mined    time.Time
	minedFor uint64

	// clock orders disturbances: anything that voids the answers to requests that are under way.
	clock uint64
	// disturbances go by predicate, and under everything for all of them and their list.
	disturbances map[string]*disturbance
}

type part struct {
	data.Predicate
	// watched is when a part that has moved was first measured as it is now.
	watched time.Time
	// retry is the earliest time to work on it again.
	retry time.Time
}

// Keys of disturbances that are no predicates.
const (
	everything = "*"
	graphNames = "*graphs"
)

type disturbance struct {
	last uint64
	// writes counts those under way, and until is when one that was given up on can no longer be applied.
	writes int
	until  time.Time
}

// Ticket is taken before a request, and comes back with its answer.
type Ticket struct {
	Began time.Time
	clock uint64
}

// New returns a Ledger that knows nothing.
func New(options Options) *Ledger {
	l := &Ledger{options: options, parts: [2]map[string]*part{{}, {}}, disturbances: map[string]*disturbance{}}
	l.summary.Identity = options.Identity
	l.summary.Scopes[0].Triples, l.summary.Scopes[1].Triples = data.Uncounted, data.Uncounted
	return l
}

func (l *Ledger) update(change func()) {
	l.mutex.Lock()
	change()
	l.mutex.Unlock()
	if l.options.OnChange != nil {
		l.options.OnChange()
	}
}

// Ticket returns the present.
func (l *Ledger) Ticket() Ticket {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return Ticket{time.Now(), l.clock}
}

// Void reports whether what has been read of a predicate since a ticket will be refused.
func (l *Ledger) Void(t Ticket, predicate string) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.void(t, predicate)
}

func (l *Ledger) void(t Ticket, key string) bool {
	return slices.ContainsFunc([]*disturbance{l.disturbances[everything], l.disturbances[key]}, func(d *disturbance) bool {
		return d != nil && (d.last > t.clock || d.writes > 0 || t.Began.Before(d.until))
	})
}

func (l *Ledger) disturb(key string) *disturbance {
	if l.disturbances[key] == nil {
		l.disturbances[key] = &disturbance{}
	}
	l.clock++
	l.disturbances[key].last = l.clock
	return l.disturbances[key]
}

func (l *Ledger) isLive(predicate string) bool {
	return l.options.AllLive || backend.Listed(l.options.Live, predicate)
}

// unknownPart allows any term.
func unknownPart(predicate string, triples int64) *part {
	anything := data.Unscanned(data.Kinds{}, triples)
	return &part{Predicate: data.Predicate{IRI: predicate, Triples: triples, Subjects: anything.Loosened(false), Objects: anything.Loosened(true)}}
}

// move notes that others have changed a part. Only its estimates are kept.
func (l *Ledger) move(scope int, p *part, triples int64) {
	*p = part{Predicate: data.Predicate{
		IRI: p.IRI, Triples: triples, Subjects: p.Subjects.Loosened(false), Objects: p.Objects.Loosened(true), Proof: data.Proof{Moved: time.Now()},
	}}
	if scope == named {
		l.doubtGraphs()
	}
}

const named = 1

func (l *Ledger) doubtGraphs() {
	l.summary.Graphs, l.summary.GraphsProved = nil, time.Time{}
	l.graphsDoubted = time.Now()
	l.disturb(graphNames)
}

// Snapshot returns all that is known, to be stored or described.
func (l *Ledger) Snapshot() *data.Summary {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.snapshot()
}

func (l *Ledger) snapshot() *data.Summary {
	s := l.summary
	s.Level, s.FromDump = l.options.Level, false
	for i := range s.Scopes {
		scope := &s.Scopes[i]
		scope.Predicates = make([]data.Predicate, 0, len(l.parts[i]))
		for _, p := range l.parts[i] {
			scope.Predicates = append(scope.Predicates, p.Predicate)
			s.FromDump = s.FromDump || p.FromDump
			if !p.Scanned() && p.Moved.IsZero() && !l.isLive(p.IRI) {
				s.Level = data.Schema
			}
		}
		slices.SortFunc(scope.Predicates, func(a, b data.Predicate) int {
			return cmp.Or(cmp.Compare(b.Triples, a.Triples), cmp.Compare(a.IRI, b.IRI))
		})
		if scope.Triples != data.Uncounted && !scope.Whole {
			s.Level = data.Schema
		}
	}
	if !s.Scopes[0].Whole && len(l.parts[0]) == 0 {
		s.Level = data.None
	}
	return &s
}
