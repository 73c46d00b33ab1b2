package patterns

import (
	"cmp"
	"slices"

	"github.com/bits-and-blooms/bitset"
	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Builder makes an Index from all the triples of a default graph, in any order.
// It decides the patterns of two triples that share one node, by noting which
// roles each node has. It takes 8 bytes for each role, and 320 MB at most.
//
// Nodes are told apart by a hash. Two that collide only make more patterns look present.
type Builder struct {
	vocabulary vocabulary
	counts     [maxSymbols]int
	triples    int
	roles      roleLog
	shortfall  string
}

// NewBuilder returns a Builder that has seen no triple.
func NewBuilder() *Builder {
	return &Builder{vocabulary: newVocabulary(nil), roles: roleLog{room: maxRoleEntries}}
}

// Add notes one triple.
func (b *Builder) Add(triple rdf.Triple) {
	b.triples++
	subject := hashNode(triple.S)
	if n, ok := b.count(symbol{triple.P.Value(), false}); ok {
		b.roles.add(subject, roleOf(n, false))
		b.roles.add(hashNode(triple.O), roleOf(n, true))
	}
	if s, _ := symbolOf(sparql.Triple{P: sparql.Node{Term: triple.P}, O: sparql.Node{Term: triple.O}}); s.isClass {
		if n, ok := b.count(s); ok {
			b.roles.add(subject, roleOf(n, false))
		}
	}
}

func (b *Builder) count(s symbol) (uint16, bool) {
	n, ok := b.vocabulary.add(s)
	if ok {
		b.counts[n]++
	} else {
		b.shortfall = "there are too many predicates and classes to cover"
	}
	return n, ok
}

// hashNode takes all literals for one node, since stores differ in which they join,
// and all blank nodes for another, since nothing would show that they had changed.
func hashNode(term rdf.Term) uint64 {
	if term.IsBlank() {
		return 1 << 63
	}
	if term.IsLiteral() || term.IsTriple() {
		return 0
	}
	return xxhash.Sum64String(term.Value())
}

// Index returns what the triples so far show.
func (b *Builder) Index() *Index {
	if b.roles.overflowed() {
		return &Index{shortfall: "there are too many nodes to compare in memory"}
	}
	order := make([]uint16, len(b.vocabulary.symbols))
	for n := range order {
		order[n] = uint16(n)
	}
	slices.SortStableFunc(order, func(m, n uint16) int { return cmp.Compare(b.counts[n], b.counts[m]) })
	x := &Index{treesOnly: true, shortfall: b.shortfall}
	together := b.roles.pairs(2 * len(order))
	var symbols []symbol
	var present, ofResources []pattern
	for _, n := range order {
		more := b.patternsEndingAt(order[:len(symbols)+1], together)
		// Half a byte a triple keeps the Index in proportion to the data.
		if len(present)+len(more) > min(max(b.triples/4, 500), maxBuiltPatterns) {
			x.shortfall = "there are too many patterns to store"
			break
		}
		symbols, present = append(symbols, b.vocabulary.symbols[n]), append(present, more...)
	}
	codes := make([]fingerprint.Code, len(present))
	for i, p := range present {
		codes[i] = p.key()
		// That two objects meet may only mean that both are literals.
		if len(p) == 1 || p[0].from == 0 || p[1].from == 0 {
			ofResources = append(ofResources, p)
		}
	}
	x.spans, x.maximal = []int{len(symbols), len(symbols)}, maximalOf(ofResources)
	x.filter, x.patterns = fingerprint.NewFilter(codes), len(codes)
	x.keepVocabulary(symbols)
	return x
}

const maxBuiltPatterns = 100_000

// patternsEndingAt returns the present patterns that need the last symbol of
// order, which gives the symbols their final numbers. The shared node is 0.
func (b *Builder) patternsEndingAt(order []uint16, together []*bitset.BitSet) []pattern {
	type end struct {
		role role
		atom atom
	}
	endsOf := func(n int, other uint8) []end {
		if b.vocabulary.symbols[order[n]].isClass {
			return []end{{roleOf(order[n], false), atom{uint16(n), 0, noNode}}}
		}
		return []end{{roleOf(order[n], false), atom{uint16(n), 0, other}}, {roleOf(order[n], true), atom{uint16(n), other, 0}}}
	}
	last := endsOf(len(order)-1, 1)
	patterns := []pattern{{last[0].atom}}
	for n := range order {
		for _, first := range endsOf(n, 2) {
			for _, second := range last {
				if (n < len(order)-1 || first.role < second.role) && together[first.role].Test(uint(second.role)) {
					patterns = append(patterns, pattern{first.atom, second.atom})
				}
			}
		}
	}
	return patterns
}
