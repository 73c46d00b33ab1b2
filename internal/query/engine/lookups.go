package engine

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	// fewLookups are made without asking how large the whole fragment is.
	fewLookups = 2
	// mostLookedUp bounds the matches of look-ups that are remembered for one pattern.
	mostLookedUp = 50_000
)

// lookups is what a run has read for one pattern of a fragments server.
type lookups struct {
	// matches has those of each selector that has been read. Once whole is set, it is an index of that.
	matches map[backend.Selector][]rdf.Quad
	held    int
	whole   []rdf.Quad
	isWhole bool
	// indexed has a bit for each combination of positions by which whole has been put in matches.
	indexed  uint16
	requests int64
	memory   account
}

// fragmentJoin matches patterns one after another, for a batch of rows at a time.
type fragmentJoin struct {
	*scope
	demand int
	rows   slab
	out    collector
}

func (s *scope) joinFragments(patterns []scanPattern, h hint, emit emitter) error {
	j := &fragmentJoin{scope: s, demand: h.demand, out: collector{emit: emit}}
	bound := h.boundSlots()
	var seeds []row
	for _, key := range distinctOn(h.rows, bound) {
		seed := j.rows.clone(s.fixed)
		for _, slot := range bound {
			seed[slot] = key[slot]
		}
		seeds = append(seeds, seed)
	}
	rest := make([]*scanPattern, len(patterns))
	for i := range patterns {
		rest[i] = &patterns[i]
	}
	return j.extend(seeds, rest, 1)
}

// selector returns the pattern's constants and, unless r is nil, the values that r has for its variables.
func (p *scanPattern) selector(r row) backend.Selector {
	var terms [4]rdf.Term
	for i, at := range p.places {
		if terms[i] = at.term; r != nil {
			terms[i] = at.in(r)
		}
	}
	return backend.Selector{Quad: rdf.Quad{S: terms[0], P: terms[1], O: terms[2], G: terms[3]}, Named: p.named}
}

func (p *scanPattern) isBoundBy(r row) bool { return p.selector(r) != p.selector(nil) }

// extend takes rows that all bind the same variables. share says how many such batches are likely to come.
func (j *fragmentJoin) extend(rows []row, rest []*scanPattern, share float64) error {
	if len(rows) == 0 {
		return nil
	}
	if len(rest) == 0 {
		for _, r := range rows {
			if err := j.out.add(r); err != nil {
				return err
			}
		}
		return j.out.flush()
	}
	pattern, err := j.choose(rows[0], rest)
	if err != nil {
		return err
	}
	rest = slices.DeleteFunc(slices.Clone(rest), func(p *scanPattern) bool { return p == pattern })
	if len(rows) == 1 && share == 1 && !j.nested && !pattern.isBoundBy(rows[0]) {
		return j.stream(rows[0], pattern, rest)
	}
	size := len(rows)
	if j.demand > 0 {
		size = min(size, j.demand)
	}
	for ; len(rows) > 0; size *= 2 {
		chunk := rows[:min(size, len(rows))]
		rows = rows[len(chunk):]
		matches, err := j.lookUp(chunk, pattern, share)
		if err == nil {
			err = j.combine(chunk, matches, pattern, rest, share)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// choose returns the smallest of the patterns that have a bound variable, or of all if none has.
func (j *fragmentJoin) choose(r row, rest []*scanPattern) (*scanPattern, error) {
	if connected := slices.DeleteFunc(slices.Clone(rest), func(p *scanPattern) bool { return !p.isBoundBy(r) }); len(connected) > 0 {
		rest = connected
	}
	best, fewest := rest[0], int64(math.MaxInt64)
	for i := 0; i < len(rest) && len(rest) > 1 && fewest > 0; i++ {
		extent, err := j.extent(rest[i])
		if err != nil {
			return nil, err
		}
		if extent.Quads < fewest {
			best, fewest = rest[i], extent.Quads
		}
	}
	return best, nil
}

func (j *fragmentJoin) extent(pattern *scanPattern) (backend.Extent, error) {
	j.turn.giveBack()
	return j.Fragments.Extent(j.ctx, pattern.selector(nil))
}

// stream passes each page of a fragment on as it comes.
func (j *fragmentJoin) stream(seed row, pattern *scanPattern, rest []*scanPattern) error {
	share := 1.0
	if len(rest) > 0 && j.demand == 0 {
		extent, err := j.extent(pattern)
		if err != nil {
			return err
		}
		share += float64(extent.Pages)
	}
	j.turn.giveBack()
	return j.Fragments.Read(j.ctx, pattern.selector(nil), func(quads []rdf.Quad) error {
		defer j.turn.giveBack()
		return j.combine([]row{seed}, [][]rdf.Quad{quads}, pattern, rest, share)
	})
}

// combine extends each row by each of its matches, and goes on with the other patterns.
func (j *fragmentJoin) combine(rows []row, matches [][]rdf.Quad, pattern *scanPattern, rest []*scanPattern, share float64) error {
	var batch []row
	for i, r := range rows {
		for _, q := range matches[i] {
			longer := j.rows.clone(r)
			if p := &pattern.places; p[0].bind(longer, q.S) && p[1].bind(longer, q.P) && p[2].bind(longer, q.O) && p[3].bind(longer, q.G) {
				batch = append(batch, longer)
			}
			if len(batch) == batchSize {
				if err := cmp.Or(j.check(), j.extend(batch, rest, max(share, 2))); err != nil {
					return err
				}
				batch = nil
			}
		}
	}
	return j.extend(batch, rest, share)
}

// lookUp returns the matches of each row. It reads the whole fragment once that takes fewer requests than look-ups have and will.
func (j *fragmentJoin) lookUp(rows []row, pattern *scanPattern, share float64) ([][]rdf.Quad, error) {
	known := j.lookups[pattern]
	if known == nil || !known.isWhole && known.held > mostLookedUp {
		known = j.forget(pattern)
	}
	var missing []backend.Selector
	for _, r := range rows {
		if _, read := known.matches[pattern.selector(r)]; !read && !known.isWhole && !slices.Contains(missing, pattern.selector(r)) {
			missing = append(missing, pattern.selector(r))
		}
	}
	wantsWhole := len(missing) > 0 && !pattern.isBoundBy(rows[0])
	if expected := float64(known.requests) + share*float64(len(missing)); !wantsWhole && len(missing) > 0 && expected > fewLookups {
		extent, err := j.extent(pattern)
		if err != nil {
			return nil, err
		}
		wantsWhole = float64(extent.Pages) <= expected && extent.Quads <= keptRowsCap
	}
	if wantsWhole {
		known, missing = j.forget(pattern), []backend.Selector{pattern.selector(nil)}
	}
	if err := j.read(known, missing); err != nil {
		return nil, err
	}
	if wantsWhole {
		known.whole, known.isWhole, known.indexed = known.matches[missing[0]], true, 0
		clear(known.matches)
	}
	if known.isWhole {
		known.index(pattern.selector(rows[0]))
	}
	matches := make([][]rdf.Quad, len(rows))
	for i, r := range rows {
		matches[i] = known.matches[pattern.selector(r)]
	}
	return matches, nil
}

// forget drops what has been read for a pattern, but not what that has cost.
func (j *fragmentJoin) forget(pattern *scanPattern) *lookups {
	fresh := &lookups{matches: map[backend.Selector][]rdf.Quad{}, memory: j.account()}
	if old := j.lookups[pattern]; old != nil {
		fresh.requests = old.requests
		old.memory.release()
	} else if j.lookups == nil {
		j.lookups = map[*scanPattern]*lookups{}
	}
	j.lookups[pattern] = fresh
	return fresh
}

func (j *fragmentJoin) read(into *lookups, selectors []backend.Selector) error {
	const bytesPerQuad = 320
	var mutex sync.Mutex
	group, ctx := errgroup.WithContext(j.ctx)
	group.SetLimit(requestsAtOnce)
	j.turn.giveBack()
	into.requests += int64(len(selectors))
	for _, selector := range selectors {
		group.Go(func() error {
			return j.Fragments.Read(ctx, selector, func(quads []rdf.Quad) error {
				mutex.Lock()
				defer mutex.Unlock()
				size := bytesPerQuad
				for _, q := range quads {
					size += bytesPerQuad + len(q.S.Value()) + len(q.O.Value())
				}
				into.matches[selector], into.held = append(into.matches[selector], quads...), into.held+len(quads)+1
				return into.memory.take(int64(size))
			})
		})
	}
	return group.Wait()
}

// index files the whole fragment under the selectors that have terms where like has.
func (l *lookups) index(like backend.Selector) {
	var positions int
	for i, term := range [...]rdf.Term{like.S, like.P, like.O, like.G} {
		if !term.IsZero() {
			positions |= 1 << i
		}
	}
	if l.indexed>>positions&1 == 1 {
		return
	}
	l.indexed |= 1 << positions
	for _, q := range l.whole {
		key := backend.Selector{Quad: q, Named: like.Named}
		for i, term := range [...]*rdf.Term{&key.S, &key.P, &key.O, &key.G} {
			if positions>>i&1 == 0 {
				*term = rdf.Term{}
			}
		}
		l.matches[key] = append(l.matches[key], q)
	}
}
