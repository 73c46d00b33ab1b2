package patterns

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Bounds on the patterns that are taken from traffic.
const (
	maxWanted     = 128
	maxWantedSize = 16
)

// wantedFirst numbers the symbols, starting with those that traffic uses. It
// takes no symbol from traffic alone: that might be a store's magic predicate,
// which matches nothing once its arguments are variables.
func wantedFirst(symbols []symbol, wanted [][]sparql.Triple) vocabulary {
	inData := map[symbol]bool{{rdf.Type, false}: true}
	for _, s := range symbols {
		inData[s] = true
	}
	var first []symbol
	for _, triples := range wanted {
		for _, triple := range triples {
			if s, constant := symbolOf(triple); constant && inData[s] {
				first = append(first, s)
			}
		}
	}
	return newVocabulary(append(first, symbols...))
}

// checkWanted returns the connected parts of the wanted patterns that are absent.
func (m *miner) checkWanted(ctx context.Context) (absent []pattern) {
	var open []pattern
	for _, p := range m.wantedPatterns() {
		switch {
		case m.cannotJoin(p):
			absent = append(absent, p)
		case len(open) < m.options.MaxCandidates:
			open = append(open, p)
		}
	}
	for i, verdict := range m.check(ctx, open) {
		switch verdict {
		case Unmatched:
			absent = append(absent, open[i])
		case Matched:
			m.matched = append(m.matched, open[i])
		case Unchecked:
		}
	}
	return absent
}

func (m *miner) wantedPatterns() []pattern {
	var patterns []pattern
	seen := make(map[fingerprint.Code]bool)
	for _, triples := range m.options.Wanted {
		whole, _ := m.vocabulary.abstract(triples)
		var done subset
		for i := range whole {
			if done.has(i) {
				continue
			}
			component := whole.component(i, 0)
			done |= component
			p := whole.pick(component).linked().folded()
			if len(p) < 2 || !p.connected() {
				continue
			}
			// A linked pattern's start is connected, and matches wherever the whole does.
			p = p.linked()[:min(len(p), maxWantedSize)]
			if code, _ := p.code(); !seen[code] {
				patterns, seen[code] = append(patterns, p), true
			}
			if len(patterns) == maxWanted {
				return patterns
			}
		}
	}
	return patterns
}
