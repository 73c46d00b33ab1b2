package federation

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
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
// also when it rewrites all it can, joins two rows at a time and its backends refuse three.
func TestFederatedEqualsMerged(t *testing.T) {
	answered := 0
	for seed := *firstSeed; seed < *firstSeed+*federations; seed++ {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		g.members, g.triples = 2+g.IntN(3), seed%3 == 0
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
		systems["small batches, no catalogs"] = New(Options{Members: members})
		systems["small batches, no catalogs"].limits.ChunkRows = 1 + g.IntN(3)
		if !strings.Contains(strings.Join(texts, ""), "_:") { // Blank nodes cannot be paged.
			systems["row caps"] = New(Options{Members: cappedMembers(t, members, 3+g.IntN(5)), Catalogs: catalogs})
		}
		systems["one store"].limits.ChunkRows = 3 * g.IntN(2)
		for range 40 {
			text := g.query()
			want, ordered := referenceRows(merged, parse(t, text)), isOrdered.MatchString(text)
			answered += min(len(want), 1)
			for name, system := range systems {
				ctx := t.Context()
				if strings.HasPrefix(name, "small") {
					ctx = planner.Eagerly(ctx)
				}
				got, err := answer(ctx, system, Request{Text: text})
				if diff := w3c.DiffRows(want, got, ordered); diff != "" || err != nil {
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
				*term = withPrefix(fmt.Sprint(i, "_"), *term)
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
	if query.Form != sparql.Select {
		return referenceGraph(quads, query, solutions)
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

var isOrdered = regexp.MustCompile(`OFFSET \d$`)

// cappedMembers serves the members' data over HTTP, with results cut at rowCap.
func cappedMembers(t *testing.T, members []Member, rowCap int) (capped []Member) {
	for _, member := range members {
		server := sparqltest.Serve(t, member.Backend.(wired).Store)
		server.SetRowCap(rowCap)
		client := must(remote.New(remote.Options{Name: member.Backend.Name(), URLs: []string{server.URL}}))
		t.Cleanup(client.Close)
		capped = append(capped, Member{Backend: client})
	}
	return capped
}

// referenceGraph takes a template without blank nodes, or a DESCRIBE of the default graph.
func referenceGraph(quads []rdf.Quad, query *sparql.Query, solutions []solution) (rows [][]rdf.Term) {
	add := func(s, p, o rdf.Term) bool {
		row := []rdf.Term{s, p, o}
		isNew := rdf.Triple{S: s, P: p, O: o}.IsLegal() && !slices.ContainsFunc(rows, func(other []rdf.Term) bool { return slices.Equal(row, other) })
		if isNew {
			rows = append(rows, row)
		}
		return isNew
	}
	var describe func(rdf.Term)
	describe = func(node rdf.Term) {
		for _, q := range quads {
			if q.G.IsZero() && q.S == node && add(q.S, q.P, q.O) && q.O.IsBlank() {
				describe(q.O)
			}
		}
	}
	for _, target := range query.Targets {
		describe(target.Term)
		for _, s := range solutions {
			describe(s[target.Var])
		}
	}
	for _, triple := range query.Template {
		for _, s := range solutions {
			add(s[triple.S.Var], triple.P.Term, s[triple.O.Var])
		}
	}
	return rows
}

// The second pattern shares a local variable with the first, and matches only at the backend that has SPARQL 1.2.
func TestWhatTravelsAlongSuitsEveryBackend(t *testing.T) {
	f, _ := cataloged(t, "<http://new.example/b> :p 2 ; :says <<( :s :q 3 )>> .", "<http://old.example/a> :p 1 .")
	expect(t, f, "SELECT ?n { ?x :p ?n FILTER EXISTS { ?x :says <<( :s ?q ?o )>> } }", "2")
	expect(t, f, "SELECT ?n { ?x :p ?n MINUS { ?x :says <<( :s ?q ?o )>> } }", "1")
	expect(t, f, "SELECT (SUM(?n) AS ?sum) (MAX(COALESCE(?o, 0)) AS ?most) { ?x :p ?n OPTIONAL { ?x :says <<( :s ?q ?o )>> } }", "3 3")
}
