// Package lift recovers the basic graph patterns of queries from the requests
// that Triple Pattern Fragments clients make to answer them. It builds on LIFT
// (Nassopoulos, Serrano-Alvarado, Molli and Desmontils, 2017).
//
// A client joins by nested loops: it takes a value from one response and asks
// for another pattern with that value filled in. LIFT's three phases happen
// here as each request leaves a short look-ahead queue:
//
//   - Requests with the same predicate and the same bound positions form a
//     candidate pattern, called a loop.
//   - Each request is traced to the earlier pattern that returned its values.
//     That splits a loop into one node for each origin.
//   - Nodes connected by such links form a component. Once a component has been
//     idle for the gap, it is reported as a BGP and forgotten.
package lift

import (
	"container/list"
	"hash/maphash"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// DefaultGap is the Gap of zero Options.
const DefaultGap = time.Minute

const defaultBudget = 300_000

// Options configures a Miner.
type Options struct {
	// Gap is the longest pause between two requests of one query.
	Gap time.Duration
	// Budget bounds the values held for all clients together, at about 200 bytes each.
	Budget int
	// Inferred, if set, gets the BGPs with a join that rests only on timing and shared values, in place of their parts.
	Inferred func(BGP)
}

// Request is one request and its response.
type Request struct {
	// Client and Dataset separate requests: no join is found across them.
	Client, Dataset string
	Time            time.Time
	capture.Fragment
}

// BGP is a list of triple patterns, with terms as in N-Triples and variables as "?name".
type BGP [][3]string

// Miner finds BGPs in a stream of requests that is in order for each client.
type Miner struct {
	opts     Options
	found    func(BGP)
	seed     maphash.Seed
	sessions map[sessionKey]*list.Element
	// byActivity holds the sessions, least recently active first.
	byActivity list.List
	held       int
	cuts       int
}

type sessionKey struct{ client, dataset string }

// New returns a Miner that calls found once for each run of a query that it recognises.
func New(opts Options, found func(BGP)) *Miner {
	if opts.Gap <= 0 {
		opts.Gap = DefaultGap
	}
	if opts.Budget <= 0 {
		opts.Budget = defaultBudget
	}
	return &Miner{opts: opts, found: found, seed: maphash.MakeSeed(), sessions: map[sessionKey]*list.Element{}}
}

// Add takes the next request.
func (m *Miner) Add(r Request) {
	key := sessionKey{r.Client, r.Dataset}
	if known := m.sessions[key]; known != nil && m.isOver(known, r.Time) {
		m.end(known)
	}
	for m.byActivity.Len() > 0 && m.isOver(m.byActivity.Front(), r.Time) {
		m.end(m.byActivity.Front())
	}
	element := m.sessions[key]
	if element == nil {
		key = sessionKey{strings.Clone(r.Client), strings.Clone(r.Dataset)} // They may be parts of a long line.
		element = m.byActivity.PushBack(newSession(m, key))
		m.sessions[key] = element
		m.held += sessionWeight
	}
	m.byActivity.MoveToBack(element)
	current := element.Value.(*session)
	current.add(m.digest(r))
	m.keepBudget(current)
}

// isOver also holds if time has gone back, as it does from one file to another.
func (m *Miner) isOver(element *list.Element, now time.Time) bool {
	return now.Sub(element.Value.(*session).latest).Abs() > m.opts.Gap
}

func (m *Miner) keepBudget(current *session) {
	for m.held > m.opts.Budget {
		if m.byActivity.Len() > 1 {
			m.end(m.byActivity.Front())
		} else if !current.shed() {
			return
		}
		m.cuts++
	}
}

func (m *Miner) end(element *list.Element) {
	s := m.byActivity.Remove(element).(*session)
	s.finish()
	delete(m.sessions, s.key)
	m.held -= sessionWeight
}

// Flush reports what is still open. Call it at the end of the log.
func (m *Miner) Flush() {
	for m.byActivity.Len() > 0 {
		m.end(m.byActivity.Front())
	}
}

// Cuts is how often the budget made the Miner forget something before the gap had passed.
func (m *Miner) Cuts() int { return m.cuts }
