package patterns

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// everyPattern lists the connected patterns up to a size, without kernels.
func everyPattern(symbols []symbol, size int) []pattern {
	all, seen := []pattern{nil}, make(map[fingerprint.Code]bool)
	for i := 0; i < len(all) && len(all[i]) < size; i++ {
		p, nodes := all[i].renumbered()
		for n, s := range symbols {
			for ends := range (nodes + 2) * (nodes + 2) {
				a := atom{uint16(n), uint8(ends / (nodes + 2)), uint8(ends % (nodes + 2))}
				if s.isClass {
					a.to = noNode
				}
				if larger := append(slices.Clone(p), a); !slices.Contains(p, a) && larger.connected() && !seen[larger.key()] {
					all, seen[larger.key()] = append(all, larger), true
				}
			}
		}
	}
	return all[1:]
}

func written(v *vocabulary, p pattern) []sparql.Triple {
	return v.triples(p, func(node uint8) sparql.Var { return sparql.Var(strconv.Itoa(int(node))) })
}

// slotsNeverShared is an exact CannotJoin.
func slotsNeverShared(graph []rdf.Triple) func(a, b Slot) bool {
	filling := func(slot Slot, other sparql.Var) sparql.Triple {
		t := sparql.Triple{S: sparql.Node{Var: "x"}, P: sparql.Node{Term: rdf.IRI(slot.Predicate)}, O: sparql.Node{Var: other}}
		if slot.Object {
			t.S, t.O = t.O, t.S
		}
		return t
	}
	return func(a, b Slot) bool { return !matches([]sparql.Triple{filling(a, "a"), filling(b, "b")}, graph, nil) }
}

func TestMinerFindsWhatExhaustiveSearchFinds(t *testing.T) {
	const size = 4
	v := newVocabulary([]symbol{{"x:p0", false}, {"x:C0", true}, {"x:p1", false}, {"x:C1", true}})
	patterns := everyPattern(v.symbols, size)
	for seed := range uint64(12) {
		w := world{rand.New(rand.NewPCG(seed, 1)), 3 + int(seed%4), 2, 2}
		graph := w.graph(5 + w.IntN(8))
		options := Options{MaxSize: size, MaxCandidates: 1e6, MaxRequests: 1e6}.WithDefaults()
		if seed%2 == 1 {
			options.CannotJoin = slotsNeverShared(graph)
		}
		m := &miner{options: options, vocabulary: v, possible: map[fingerprint.Code]bool{}}
		m.oracle = func(_ context.Context, _ int, open [][]sparql.Triple) (verdicts []Verdict, final bool, err error) {
			for _, query := range open {
				verdicts = append(verdicts, map[bool]Verdict{true: Matched, false: Unmatched}[matches(query, graph, nil)])
			}
			return verdicts, false, nil
		}
		m.mineLevels(t.Context())
		x := m.index(nil)
		var want []fingerprint.Code
		missed := 0
		for _, p := range patterns {
			query := written(&v, p)
			present := matches(query, graph, nil)
			if present && !p.folds() {
				want = append(want, p.key())
			}
			if _, absent := x.Absent(query); absent && present {
				t.Fatalf("seed %d: %v has a match", seed, query)
			} else if !absent && !present {
				missed++
			}
		}
		slices.Sort(want)
		if got := slices.Sorted(slices.Values(m.codes)); !slices.Equal(got, want) {
			t.Errorf("seed %d: mined %d patterns, want %d: %v", seed, len(got), len(want), m.shortfall)
		}
		if missed > len(patterns)/1000 {
			t.Errorf("seed %d: %d of %d patterns are absent but not known to be", seed, missed, len(patterns))
		}
	}
}

// unreliable fails, drops, repeats and garbles rows, at random.
func (w world) unreliable(source backend.Backend) backend.Backend {
	return tampered{source, func(rows [][]rdf.Term) ([][]rdf.Term, error) {
		if len(rows) == 0 {
			return rows, nil
		}
		i := w.IntN(len(rows))
		switch w.IntN(16) {
		case 0:
			return nil, failure(backend.Failure(w.IntN(int(backend.Capped) + 1)))
		case 1:
			return rows[:i], nil
		case 2:
			return slices.Delete(rows, i, i+1), nil
		case 3:
			rows[i] = rows[0]
		case 4:
			rows[i][len(rows[i])-1] = rdf.Term{}
		}
		return rows, nil
	}}
}

func TestAbsentIsNeverTrueOfAMatch(t *testing.T) {
	matching, pruned := 0, 0
	for seed := range uint64(200) {
		w := world{rand.New(rand.NewPCG(seed, 2)), 3 + int(seed%6), 1 + int(seed%5), 2}
		graph := w.graph(3 + w.IntN(14))
		options := Options{MaxSize: w.IntN(5), MaxRequests: 3 + w.IntN(20), MaxCandidates: w.IntN(200)}
		for range w.IntN(6) {
			options.Wanted = append(options.Wanted, w.query(graph))
		}
		if w.IntN(2) == 0 {
			options.CannotJoin = slotsNeverShared(graph)
		}
		if w.IntN(3) == 0 {
			options.Predicates, options.Classes = []string{"x:p1", "x:unused", "x:p1", "x:p0"}, []string{"x:C1"}
		}
		mined, err := Mine(t.Context(), w.unreliable(serve(graph)), options)
		if err != nil && options.Predicates != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		indexes, queries := []*Index{reloaded(t, mined), build(t, graph)}, slices.Clone(options.Wanted)
		for range 60 {
			queries = append(queries, w.query(graph))
		}
		for _, query := range queries {
			present := matches(query, graph, nil)
			if present {
				matching++
			}
			for i, x := range indexes {
				if name, absent := x.Absent(query); absent && present {
					t.Fatalf("seed %d, index %d: %v has a match, but %s is said to be absent", seed, i, query, name)
				} else if absent && i == 0 {
					pruned++
				}
			}
		}
		for _, p := range slices.Concat(indexes[0].Maximal(), indexes[1].Maximal()) {
			if !matches(p, graph, nil) {
				t.Fatalf("seed %d: the maximal pattern %v has no match", seed, p)
			}
		}
	}
	if matching < 2000 || pruned < 500 {
		t.Errorf("only %d queries matched and %d were pruned", matching, pruned)
	}
}

func TestBuilderDecidesEveryPair(t *testing.T) {
	for seed := range uint64(30) {
		w := world{rand.New(rand.NewPCG(seed, 3)), 12, 4, 3}
		graph := slices.DeleteFunc(w.graph(16), func(t rdf.Triple) bool { return t.O.IsLiteral() })
		x := build(t, graph)
		for _, p := range everyPattern(x.vocabulary.symbols, 2) {
			query := written(&x.vocabulary, p)
			_, absent := x.Absent(query)
			if p.cycles() == 0 && absent == matches(query, graph, nil) {
				t.Errorf("seed %d: Absent(%v) = %v", seed, query, absent)
			}
		}
	}
}
