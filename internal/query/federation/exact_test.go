package federation

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var (
	firstSeed   = flag.Uint64("first-seed", 1, "seed of the first random federation")
	federations = flag.Uint64("federations", 25, "number of random federations")
)

// TestFederatedEqualsMerged compares with the definitions of the algebra: one
// store holding the merged data, and the federation with and without catalogs,
// also when it joins two rows at a time and its backends refuse three.
func TestFederatedEqualsMerged(t *testing.T) {
	answered := 0
	for seed := *firstSeed; seed < *firstSeed+*federations; seed++ {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		g.members = 2 + g.IntN(3)
		texts := g.data()
		merged := mergedQuads(t, texts)
		members := wiredMembers(t, texts...)
		catalogs := catalogsOf(t, members)
		systems := map[string]*Federation{
			"one store":     New(Options{Members: []Member{{Backend: memory.FromQuads("all", merged)}}}),
			"no catalogs":   New(Options{Members: members}),
			"catalogs":      New(Options{Members: members, Catalogs: catalogs}),
			"small batches": New(Options{Members: refusing(members, 2), Catalogs: catalogs}),
		}
		systems["small batches"].limits.ChunkRows = 2 + g.IntN(4)
		systems["one store"].limits.ChunkRows = 3 * g.IntN(2)
		for range 40 {
			text := g.query()
			want := referenceRows(merged, parse(t, text))
			answered += min(len(want), 1)
			for name, system := range systems {
				got, err := answer(t.Context(), system, Request{Text: text})
				if diff := w3c.DiffRows(want, got, false); diff != "" || err != nil {
					explanation, _ := system.Explain(t.Context(), Request{Text: text}, true)
					t.Fatalf("seed %d, %s: %v\n%s\n%s\n%s\n%s", seed, name, err, text, diff, explanation, strings.Join(texts, "\n"))
				}
				if p := must(system.Prepare(t.Context(), Request{Text: text})); p.forwardedTo() != "" && p.Query.Form == sparql.Select {
					passed := must(backend.All(t.Context(), members[p.sole].Backend, p.Query))
					if diff := w3c.DiffRows(want, passed, false); diff != "" {
						t.Fatalf("seed %d, %s: passed through to %s\n%s\n%s", seed, name, p.forwardedTo(), text, diff)
					}
				}
				if used := system.MemoryUsed(); used != 0 {
					t.Fatalf("seed %d, %s: %d bytes are still held after\n%s", seed, name, used, text)
				}
			}
		}
	}
	if uint64(answered) < 10**federations {
		t.Errorf("only %d queries had any rows, so the comparison says little", answered)
	}
}

func mergedQuads(t *testing.T, texts []string) (merged []rdf.Quad) {
	for i, text := range texts {
		for _, q := range quadsOf(t, text) {
			for _, term := range []*rdf.Term{&q.S, &q.O} {
				if term.IsBlank() {
					*term = rdf.Blank(fmt.Sprint(i, "_", term.Value()))
				}
			}
			merged = append(merged, q)
		}
	}
	return merged
}

func referenceRows(quads []rdf.Quad, query *sparql.Query) (rows [][]rdf.Term) {
	solutions := newReference(quads, query.Dataset).eval(query.Pattern)
	if query.Form == sparql.Ask {
		return booleanRows(len(solutions) > 0)
	}
	for _, s := range solutions {
		row := []rdf.Term{}
		for _, v := range query.Vars() {
			row = append(row, s[v])
		}
		rows = append(rows, row)
	}
	return rows
}
