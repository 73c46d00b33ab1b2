package patterns

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// joinsPerCandidate bounds the joins that need no request, and so our own work.
const joinsPerCandidate = 200

type miner struct {
	oracle     Oracle
	options    Options
	vocabulary vocabulary
	// level is the size of the patterns at hand, and asked the number that were put to the oracle.
	level, asked, checked int
	// stopped is why the oracle is asked no more; shortfall is that, or else the
	// first reason why something was left undecided.
	stopped, shortfall error
	// possible holds the patterns not proved absent. Those that fold are among
	// them, as the only way to some larger ones, but are never checked or stored.
	possible map[fingerprint.Code]bool
	codes    []fingerprint.Code
	spans    []int
	matched  []pattern
	joins    int
}

// Verdict says whether a pattern has a match.
type Verdict uint8

// The verdicts.
const (
	Unchecked Verdict = iota
	Unmatched
	Matched
)

// Oracle gives each pattern of a level its verdict. Its error says why some are Unchecked,
// and final is set if it will check no more. The patterns from traffic are level 0.
type Oracle func(ctx context.Context, level int, patterns [][]sparql.Triple) (verdicts []Verdict, final bool, err error)

var errCandidateBudget = errors.New("the candidate budget ran out")

// Search builds an Index level by level, over the predicates and classes of options.
// If ctx ends or the oracle fails, the Index proves less, and says why in its Summary.
func Search(ctx context.Context, oracle Oracle, options Options) *Index {
	m := &miner{oracle: oracle, options: options.WithDefaults(), possible: map[fingerprint.Code]bool{}}
	m.vocabulary = wantedFirst(symbolsOf(options.Predicates, options.Classes), options.Wanted)
	absent := m.checkWanted(ctx)
	m.mineLevels(ctx)
	return m.index(absent)
}

// symbolsOf takes predicates and classes in turns, so that both are covered
// under a small budget. It leaves out rdf:type as an edge to a variable class:
// joins on a class are quadratic for the backend, and are seldom absent.
func symbolsOf(predicates, classes []string) (symbols []symbol) {
	for i := range max(len(predicates), len(classes)) {
		if i < len(predicates) && predicates[i] != rdf.Type {
			symbols = append(symbols, symbol{predicates[i], false})
		}
		if i < len(classes) {
			symbols = append(symbols, symbol{classes[i], true})
		}
	}
	return symbols
}

func (m *miner) stop(cause error) { m.stopped, m.shortfall = cause, cause }

func (m *miner) fallShort(cause error) { m.shortfall = cmp.Or(m.shortfall, cause) }

// check gives each pattern variables of its own, so that many can share a query.
func (m *miner) check(ctx context.Context, open []pattern) []Verdict {
	m.asked += len(open)
	if m.stopped != nil {
		return make([]Verdict, len(open))
	}
	written := make([][]sparql.Triple, len(open))
	for i, p := range open {
		written[i] = m.vocabulary.triples(p.linked(), func(node uint8) sparql.Var { return sparql.Var(fmt.Sprintf("v%d_%d", i, node)) })
	}
	verdicts, final, err := m.oracle(ctx, m.level, written)
	if m.fallShort(err); final {
		m.stop(err)
	}
	for _, verdict := range verdicts {
		if verdict != Unchecked {
			m.checked++
		}
	}
	return verdicts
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
		m.level = size
		var candidates []candidate
		if candidates, span = m.candidates(ctx, generate, span); span == 0 {
			return
		}
		checkedBefore := m.checked
		level := m.decide(ctx, candidates)
		if m.stopped != nil && m.checked == checkedBefore {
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
	room := m.options.MaxCandidates - m.asked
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
			if verdict != Unmatched {
				keep(open[i])
			}
			if verdict == Matched {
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
