package lift

import (
	"hash/maphash"
	"time"
)

// side is the subject or the object. Joins on predicates are not looked for.
type side uint8

const (
	subject side = iota
	object
)

func sides() [2]side { return [2]side{subject, object} }

func (s side) other() side { return 1 - s }

// position is the side's index in a triple.
func (s side) position() int { return 2 * int(s) }

// value is a term's hash, with the lowest bit set for a literal. Zero is a variable.
type value uint64

func (v value) isLiteral() bool { return v&1 == 1 }

// pattern is a requested triple pattern.
type pattern struct {
	predicate value
	sides     [2]value
}

func (p pattern) with(s side, v value) pattern {
	p.sides[s] = v
	return p
}

// isEntry holds for the pattern of three variables, which clients fetch to learn the search form.
func (p pattern) isEntry() bool { return p == pattern{} }

// loopKey names the requests of one candidate pattern that have a given value on one side.
type loopKey struct {
	predicate value
	side      side
	bothBound bool
	value     value
}

func (p pattern) loopKey(s side, v value) loopKey {
	return loopKey{p.predicate, s, p.sides[s.other()] != 0, v}
}

// queuedPattern keeps apart what is asked before and after an entry request, with which a new query begins.
type queuedPattern struct {
	pattern
	entries int
}

// request is a Request with its response reduced to hashes.
type request struct {
	pattern
	terms    [3]string
	time     time.Time
	nextPage bool
	more     bool
	rows     [][2]value
	// entries counts the session's entry requests up to this one.
	entries int
}

// maxRows bounds what is kept of one response.
const maxRows = 10_000

func (r *request) weight() int { return 2 + len(r.rows)/8 + termsWeight(r.terms) }

func termsWeight(terms [3]string) int { return (len(terms[0]) + len(terms[1]) + len(terms[2])) / 200 }

func (m *Miner) digest(r Request) *request {
	d := &request{terms: r.Pattern, time: r.Time, nextPage: r.Page > 1, more: r.More}
	d.pattern = pattern{m.hash(r.Pattern[1]), [2]value{m.hash(r.Pattern[0]), m.hash(r.Pattern[2])}}
	d.rows = make([][2]value, min(len(r.Triples), maxRows))
	for i := range d.rows {
		for _, s := range sides() {
			if d.sides[s] == 0 {
				d.rows[i][s] = m.hash(r.Triples[i][s.position()])
			}
		}
	}
	return d
}

func (m *Miner) hash(term string) value {
	if term == "" {
		return 0
	}
	v := value(maphash.String(m.seed, term))&^1 | 2
	if term[0] == '"' {
		v |= 1
	}
	return v
}
