package patterns

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func iri(format string, args ...any) rdf.Term { return rdf.IRI("x:" + fmt.Sprintf(format, args...)) }

func bgp(tb testing.TB, text string) []sparql.Triple {
	tb.Helper()
	query, err := sparql.ParseQuery("PREFIX : <x:> ASK {"+text+"}", sparql.ParseOptions{})
	if err != nil {
		tb.Fatal(err)
	}
	return query.Pattern.(*sparql.BGP).Triples
}

// data reads triples that are written as a pattern without variables.
func data(tb testing.TB, text string) []rdf.Triple {
	tb.Helper()
	var triples []rdf.Triple
	for _, t := range bgp(tb, text) {
		triples = append(triples, rdf.Triple{S: t.S.Term, P: t.P.Term, O: t.O.Term})
	}
	return triples
}

// Embed is set by TestMain. The embedded backend imports this package by way
// of the catalog, so only the external test package can import it.
var Embed func([]rdf.Quad) backend.Backend

// MineBackend is set by TestMain too.
var MineBackend func(context.Context, backend.Backend, Options) (*Index, error)

// Mine lists the vocabulary that the options leave out, as a harvest would.
func Mine(ctx context.Context, source backend.Backend, options Options) (*Index, error) {
	honest := source
	if tampered, ok := source.(tampered); ok {
		honest = tampered.Backend
	}
	predicates, classes := vocabularyOf(ctx, honest)
	if options.Predicates == nil {
		options.Predicates = predicates
	}
	if options.Classes == nil {
		options.Classes = classes
	}
	return MineBackend(ctx, source, options)
}

func vocabularyOf(ctx context.Context, source backend.Backend) (predicates, classes []string) {
	query, _ := sparql.ParseQuery("SELECT DISTINCT ?p ?c { ?s ?p ?o BIND(IF(?p = <"+rdf.Type+">, ?o, 0) AS ?c) }", sparql.ParseOptions{})
	rows, _ := backend.All(ctx, source, query)
	for _, row := range rows {
		if !slices.Contains(predicates, row[0].Value()) {
			predicates = append(predicates, row[0].Value())
		}
		if row[1].IsIRI() {
			classes = append(classes, row[1].Value())
		}
	}
	return predicates, classes
}

func serve(triples []rdf.Triple) backend.Backend {
	quads := make([]rdf.Quad, len(triples))
	for i, t := range triples {
		quads[i] = rdf.Quad{S: t.S, P: t.P, O: t.O}
	}
	return Embed(quads)
}

func mine(tb testing.TB, source backend.Backend, options Options) *Index {
	tb.Helper()
	x, err := Mine(tb.Context(), source, options)
	if err != nil {
		tb.Fatal(err)
	}
	return reloaded(tb, x)
}

func build(tb testing.TB, triples []rdf.Triple) *Index {
	tb.Helper()
	b := NewBuilder()
	for _, triple := range triples {
		b.Add(triple)
	}
	return reloaded(tb, b.Index())
}

// reloaded makes every test one of the stored form too.
func reloaded(tb testing.TB, x *Index) *Index {
	tb.Helper()
	stored, err := x.MarshalBinary()
	loaded := new(Index)
	if err == nil {
		err = loaded.UnmarshalBinary(stored)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return loaded
}

// expect checks Absent for patterns in text.
func expect(t *testing.T, x *Index, absent bool, patterns ...string) {
	t.Helper()
	for _, text := range patterns {
		if name, got := x.Absent(bgp(t, text)); got != absent {
			t.Errorf("Absent(%s) = %q, %v", text, name, got)
		}
	}
}

// matches is the oracle: it tries every triple for every pattern.
func matches(query []sparql.Triple, triples []rdf.Triple, bound map[sparql.Var]rdf.Term) bool {
	if len(query) == 0 {
		return true
	}
	for _, t := range triples {
		if !query[0].P.IsVar() && query[0].P.Term != t.P {
			continue
		}
		next := make(map[sparql.Var]rdf.Term)
		maps.Copy(next, bound)
		bind := func(node sparql.Node, term rdf.Term) bool {
			if !node.IsVar() {
				return node.Term == term
			}
			if next[node.Var].IsZero() {
				next[node.Var] = term
			}
			return next[node.Var] == term
		}
		if bind(query[0].S, t.S) && bind(query[0].P, t.P) && bind(query[0].O, t.O) && matches(query[1:], triples, next) {
			return true
		}
	}
	return false
}

// world draws random data and queries over one small vocabulary.
type world struct {
	*rand.Rand
	nodes, predicates, classes int
}

func (w world) triple() rdf.Triple {
	t := rdf.Triple{S: iri("n%d", w.IntN(w.nodes)), P: iri("p%d", w.IntN(w.predicates)), O: iri("n%d", w.IntN(w.nodes))}
	switch w.IntN(8) {
	case 0, 1:
		t.P, t.O = rdf.IRI(rdf.Type), iri("C%d", w.IntN(w.classes))
	case 2:
		t.O = rdf.String(fmt.Sprint(w.IntN(2)))
	case 3:
		if w.IntN(3) == 0 {
			t.S = iri("C%d", w.IntN(w.classes))
		}
	}
	return t
}

func (w world) graph(size int) []rdf.Triple {
	triples := make([]rdf.Triple, size)
	for i := range triples {
		triples[i] = w.triple()
	}
	return triples
}

// query often starts from triples of the graph, so that many queries match.
func (w world) query(graph []rdf.Triple) []sparql.Triple {
	node := func(term rdf.Term, percent int) sparql.Node {
		if w.IntN(100) < percent {
			return sparql.Node{Var: sparql.Var(term.Value())}
		}
		return sparql.Node{Term: term}
	}
	query := make([]sparql.Triple, 1+w.IntN(5))
	for i := range query {
		t := graph[w.IntN(len(graph))]
		if w.IntN(4) == 0 {
			t = w.triple()
		}
		query[i] = sparql.Triple{S: node(t.S, 85), P: node(t.P, 5), O: node(t.O, 70)}
	}
	return query
}

// tampered lets a test change or fail each answer of a backend.
type tampered struct {
	backend.Backend
	change func(rows [][]rdf.Term) ([][]rdf.Term, error)
}

func (b tampered) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	rows, err := backend.All(ctx, b.Backend, query)
	if err == nil {
		rows, err = b.change(rows)
	}
	if err != nil {
		return nil, err
	}
	return &fixedRows{rows}, nil
}

type fixedRows struct{ rows [][]rdf.Term }

func (f *fixedRows) Close() {}

func (f *fixedRows) Next() ([]rdf.Term, error) {
	if len(f.rows) == 0 {
		return nil, io.EOF
	}
	row := f.rows[0]
	f.rows = f.rows[1:]
	return row, nil
}

func failure(kind backend.Failure) error {
	return &backend.Error{Backend: "test", Failure: kind, Err: io.ErrUnexpectedEOF}
}
