package patterns

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Mine builds the Index of a backend's default graph, level by level.
//
// A budget that runs out, or a backend that fails, gives an Index that proves
// less and says why in its Summary. It is an error only if ctx ends, or if the
// vocabulary cannot be read.
func Mine(ctx context.Context, source backend.Backend, options Options) (*Index, error) {
	options = options.withDefaults()
	budgeted, cancel := context.WithTimeoutCause(ctx, options.MaxTime, errTimeBudget)
	defer cancel()
	m := newMiner(source, options)
	symbols, err := m.listSymbols(budgeted)
	if err != nil {
		return nil, fmt.Errorf("listing predicates and classes: %w", err)
	}
	m.vocabulary = wantedFirst(symbols, options.Wanted)
	absent := m.checkWanted(budgeted)
	m.mineLevels(budgeted)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return m.index(absent), nil
}

var (
	errTimeBudget      = errors.New("the time budget ran out")
	errRequestBudget   = errors.New("the request budget ran out")
	errCandidateBudget = errors.New("the candidate budget ran out")
)

// joinsPerCandidate bounds the joins that need no request, and so our own work.
const joinsPerCandidate = 200

type miner struct {
	prober
	// possible holds the patterns not proved absent. Those that fold are among
	// them, as the only way to some larger ones, but are never checked or stored.
	possible map[fingerprint.Code]bool
	codes    []fingerprint.Code
	spans    []int
	matched  []pattern
	joins    int
}

func newMiner(source backend.Backend, options Options) *miner {
	return &miner{
		prober:   prober{source: source, options: options, batchSize: firstBatchSize},
		possible: make(map[fingerprint.Code]bool),
	}
}

type candidate struct {
	pattern pattern
	code    fingerprint.Code
	folds   bool
}

func (m *miner) mineLevels(ctx context.Context) {
	// Pairs grow with the square of the vocabulary: more symbols could not be paired.
	span := min(len(m.vocabulary.symbols), 2*int(math.Sqrt(float64(max(m.options.MaxCandidates, 0)))))
	if span < len(m.vocabulary.symbols) {
		m.fallShort(errCandidateBudget)
	}
	generate := m.singles
	for size := 1; size <= m.options.MaxSize && m.stopped == nil; size++ {
		m.progress.Level = size
		var candidates []candidate
		if candidates, span = m.candidates(ctx, generate, span); span == 0 {
			return
		}
		checkedBefore := m.progress.Checked
		level := m.decide(ctx, candidates)
		if m.stopped != nil && m.progress.Checked == checkedBefore {
			return // The level would take room and prove nothing new.
		}
		m.spans = append(m.spans, span)
		for _, c := range level {
			if !c.folds {
				m.codes = append(m.codes, c.code)
			}
		}
		if size < m.options.MaxSize {
			generate = joinsOf(patternsOf(level))
		}
	}
}

// generator yields the patterns of one level that have exactly a given span.
type generator func(span int) iter.Seq[pattern]

func (m *miner) singles(span int) iter.Seq[pattern] {
	n := uint16(span - 1)
	if m.vocabulary.symbols[n].isClass {
		return slices.Values([]pattern{{{n, 0, noNode}}})
	}
	return slices.Values([]pattern{{{n, 0, 1}}, {{n, 0, 0}}})
}

func joinsOf(level []pattern) generator {
	kernels := kernelsOf(level)
	return func(span int) iter.Seq[pattern] {
		return func(yield func(pattern) bool) {
			for _, k := range kernels {
				for p := range k.joins(span) {
					if !yield(p) {
						return
					}
				}
			}
		}
	}
}

// candidates returns all the patterns of a level that are not known to be
// absent, for as much of maxSpan as the budget allows.
func (m *miner) candidates(ctx context.Context, generate generator, maxSpan int) (all []candidate, span int) {
	seen := make(map[fingerprint.Code]bool)
	room := m.options.MaxCandidates - m.progress.Candidates
	for ; span < maxSpan; span++ {
		whole := len(all)
		for p := range generate(span + 1) {
			m.joins++
			if c, ok := m.screen(p, seen); ok {
				if all = append(all, c); !c.folds {
					room--
				}
			}
			if room < 0 || m.joins/joinsPerCandidate > m.options.MaxCandidates {
				m.fallShort(errCandidateBudget)
				return all[:whole], span
			}
			if ctx.Err() != nil {
				m.stop(context.Cause(ctx))
				return nil, 0
			}
		}
	}
	return all, span
}

// screen drops duplicates, and patterns that are absent because a part is.
func (m *miner) screen(p pattern, seen map[fingerprint.Code]bool) (candidate, bool) {
	if m.cannotJoin(p) {
		return candidate{}, false
	}
	code := p.key()
	if seen[code] {
		return candidate{}, false
	}
	seen[code] = true
	for i := range p {
		if rest := p.without(i); len(rest) > 0 && rest.connected() && !m.possible[rest.key()] {
			return candidate{}, false
		}
	}
	return candidate{p, code, p.folds()}, true
}

// cannotJoin reports whether a node of p fills two slots that the caller rules out.
func (m *miner) cannotJoin(p pattern) bool {
	if m.options.CannotJoin == nil {
		return false
	}
	slots := make(map[uint8][]Slot)
	clashes := func(node uint8, slot Slot) bool {
		others := slots[node]
		slots[node] = append(others, slot)
		return slices.ContainsFunc(others, func(other Slot) bool { return other != slot && m.options.CannotJoin(other, slot) })
	}
	return slices.ContainsFunc(p, func(a atom) bool {
		if a.isClass() {
			return clashes(a.from, Slot{Predicate: rdf.Type})
		}
		predicate := m.vocabulary.symbols[a.symbol].iri
		return clashes(a.from, Slot{predicate, false}) || clashes(a.to, Slot{predicate, true})
	})
}

// decide returns the candidates that are not absent. Trees go first, because
// most patterns with a cycle are ruled out by a tree that they would imply.
func (m *miner) decide(ctx context.Context, candidates []candidate) (level []candidate) {
	var byCycles [maxSize + 1][]candidate
	for _, c := range candidates {
		cycles := c.pattern.cycles()
		byCycles[cycles] = append(byCycles[cycles], c)
	}
	keep := func(c candidate) { level, m.possible[c.code] = append(level, c), true }
	for cycles, group := range byCycles {
		var open []candidate
		for _, c := range group {
			switch {
			case c.folds:
				keep(c)
			case cycles == 0 || !slices.ContainsFunc(c.pattern.loosened(), m.ruledOut):
				open = append(open, c)
			}
		}
		for i, verdict := range m.check(ctx, patternsOf(open)) {
			if verdict != unmatched {
				keep(open[i])
			}
			if verdict == matched {
				m.matched = append(m.matched, open[i].pattern)
			}
		}
	}
	return level
}

func (m *miner) ruledOut(p pattern) bool { return !m.possible[p.key()] }

func patternsOf(candidates []candidate) []pattern {
	patterns := make([]pattern, len(candidates))
	for i, c := range candidates {
		patterns[i] = c.pattern
	}
	return patterns
}

func (m *miner) index(absent []pattern) *Index {
	x := &Index{spans: m.spans, filter: fingerprint.NewFilter(m.codes), patterns: len(m.codes), maximal: maximalOf(m.matched)}
	for _, p := range absent {
		if x.absentPart(p) == 0 {
			x.absent = append(x.absent, p)
		}
	}
	if m.shortfall != nil {
		x.shortfall = m.shortfall.Error()
	}
	x.keepVocabulary(m.vocabulary.symbols)
	return x
}

// keepVocabulary stores as many of the symbols as x refers to.
func (x *Index) keepVocabulary(symbols []symbol) {
	used := 0
	if len(x.spans) > 0 {
		used = x.spans[0]
	}
	for _, p := range slices.Concat(x.absent, x.maximal) {
		used = max(used, p.span())
	}
	x.vocabulary = newVocabulary(symbols[:used])
}
