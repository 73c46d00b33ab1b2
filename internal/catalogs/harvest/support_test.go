package harvest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func iri(format string, args ...any) rdf.Term {
	return rdf.IRI("http://x.example/" + fmt.Sprintf(format, args...))
}

func integer(n int) rdf.Term { return rdf.Typed(strconv.Itoa(n), rdf.XSDInteger) }

// unhurried lifts the rate, and keeps mining short.
func unhurried() Budget { return Budget{Rate: 1e9, PatternSize: 2} }

func randomQuads(random *rand.Rand, n int) (quads []rdf.Quad) {
	node := func() rdf.Term {
		if random.IntN(5) == 0 {
			return rdf.Blank("b" + strconv.Itoa(random.IntN(9)))
		}
		return iri("%c%d", 'a'+random.IntN(3), random.IntN(20))
	}
	for range n {
		q := rdf.Quad{S: node(), P: iri("p%d", random.IntN(5)), O: node()}
		switch random.IntN(5) {
		case 0:
			q.P, q.O = rdf.IRI(rdf.Type), iri("C%d", random.IntN(4))
		case 1:
			q.O = integer(random.IntN(30))
		}
		if random.IntN(4) == 0 {
			q.G = iri("g%d", random.IntN(6))
		}
		quads = append(quads, q)
	}
	return quads
}

// columns gives predicate p0 so many triples, p1 the next number, and so on.
func columns(sizes ...int) (quads []rdf.Quad) {
	for p, size := range sizes {
		for i := range size {
			quads = append(quads, rdf.Quad{S: iri("s%d", i), P: iri("p%d", p), O: integer(i)})
		}
	}
	return quads
}

// meddler changes the answers of a backend. Like many, it labels blank nodes anew in each.
type meddler struct {
	backend.Backend
	// before may fail a query, or replace it.
	before func(query *sparql.Query) (*sparql.Query, error)
	after  func(rows [][]rdf.Term) [][]rdf.Term
	// down fails ASK too.
	down    bool
	queries []string
}

func failing(failure backend.Failure) error {
	return &backend.Error{Backend: "test", Failure: failure, Err: errors.New("no")}
}

func (m *meddler) Select(ctx context.Context, query *sparql.Query) (_ backend.Rows, err error) {
	m.queries = append(m.queries, query.String())
	if m.before != nil {
		if query, err = m.before(query); err != nil {
			return nil, err
		}
	}
	rows, err := backend.All(ctx, m.Backend, query)
	if m.after != nil {
		rows = m.after(rows)
	}
	for _, row := range rows {
		for i, term := range row {
			if term.IsBlank() {
				row[i] = rdf.Blank(fmt.Sprintf("r%d_%s", len(m.queries), term.Value()))
			}
		}
	}
	return &heldRows{rows}, err
}

func (m *meddler) Ask(ctx context.Context, query *sparql.Query) (bool, error) {
	if m.down {
		return false, failing(backend.Unavailable)
	}
	return m.Backend.Ask(ctx, query)
}

// refusing fails the queries that contain a text.
func refusing(text string, failure backend.Failure) func(*sparql.Query) (*sparql.Query, error) {
	return func(query *sparql.Query) (*sparql.Query, error) {
		if strings.Contains(query.String(), text) {
			return nil, failing(failure)
		}
		return query, nil
	}
}

type heldRows struct{ rows [][]rdf.Term }

func (h *heldRows) Next() (row []rdf.Term, err error) {
	if len(h.rows) == 0 {
		return nil, io.EOF
	}
	row, h.rows = h.rows[0], h.rows[1:]
	return row, nil
}

func (*heldRows) Close() {}

// take harvests a backend, and passes the result through its file format.
func take(t testing.TB, source backend.Backend, options Options) (*data.Summary, *catalog.Catalog) {
	t.Helper()
	s, err := Take(t.Context(), source, options)
	if err != nil {
		t.Fatal(err)
	}
	data, err := data.Encode(s)
	if err != nil {
		t.Fatal(err)
	}
	c, err := catalog.Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	return s, c
}

func verdictOn(c *catalog.Catalog, s, p, o rdf.Term) catalog.Verdict {
	return c.Match(sparql.Triple{S: sparql.Node{Term: s}, P: sparql.Node{Term: p}, O: sparql.Node{Term: o}}, catalog.DefaultGraph).Verdict
}

// requireSound fails if a catalog denies anything about quads.
func requireSound(t testing.TB, c *catalog.Catalog, quads []rdf.Quad) {
	t.Helper()
	lastOf := map[rdf.Term]rdf.Quad{}
	for _, q := range quads {
		scope := catalog.DefaultGraph
		if !q.G.IsZero() {
			scope = catalog.NamedGraphs
		}
		for _, p := range []sparql.Node{{Term: q.P}, {Var: "p"}} {
			if match := c.Match(sparql.Triple{S: sparql.Node{Term: q.S}, P: p, O: sparql.Node{Term: q.O}}, scope); match.Verdict == catalog.Absent {
				t.Fatalf("%v is denied: %s", q, match.Reason)
			}
			for at, term := range []rdf.Term{q.S, q.P, q.O} {
				if !c.Terms(p, catalog.Position(at), scope).MayHold(catalog.KeyOf(term)) {
					t.Fatalf("%v of %v is denied", term, q)
				}
			}
		}
		if !q.G.IsZero() {
			if !c.MayHoldGraph(q.G) {
				t.Fatalf("the graph of %v is denied", q)
			}
			continue
		}
		if other, seen := lastOf[q.S]; seen {
			x := sparql.Node{Var: "x"}
			star := []sparql.Triple{{S: x, P: sparql.Node{Term: q.P}, O: sparql.Node{Term: q.O}}, {S: x, P: sparql.Node{Term: other.P}, O: sparql.Node{Term: other.O}}}
			if verdict, part := c.MatchShape(star, scope); verdict == catalog.Absent {
				t.Fatalf("%s is denied", part)
			}
		}
		lastOf[q.S] = q
	}
}

func requireOutcome(t testing.TB, s *data.Summary, level data.Level, shortfall string) {
	t.Helper()
	got := strings.Join(s.Shortfalls, "\n")
	if s.Level != level || !strings.Contains(got, shortfall) || shortfall == "" && got != "" {
		t.Fatalf("level %v with shortfalls %q, want %v with %q", s.Level, got, level, shortfall)
	}
}
