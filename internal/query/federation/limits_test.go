package federation

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestLimitsAreNamed(t *testing.T) {
	members := wiredMembers(t, lines(1000, ":a%[1]d :p %[1]d ."), lines(1000, ":b%[1]d :p %[1]d ."))
	for _, c := range []struct {
		key    string
		limits Limits
		query  string
	}{
		{"limits.depth", Limits{Depth: 5}, "ASK " + strings.Repeat("{", 9) + strings.Repeat("}", 9)},
		{"limits.patterns", Limits{Patterns: 2}, "ASK { ?s :p/:p/:p ?o }"},
		{"limits.patterns", Limits{Patterns: 50}, "ASK " + lines(500, "FROM NAMED :g%d") + "{" + lines(20, "GRAPH ?g%[1]d { ?s :p ?o }") + "}"},
		{"limits.backend_requests", Limits{Requests: 1}, "SELECT * { ?s :p ?o }"},
		{"limits.query_memory", Limits{QueryMemory: 50_000}, "SELECT * { ?s :p ?o } ORDER BY ?o"},
		{"limits.query_memory", Limits{QueryMemory: 50_000}, "SELECT ?s (SAMPLE(?o) AS ?one) { ?s :p ?o } GROUP BY ?s"},
		{"limits.total_memory", Limits{TotalMemory: 50_000}, "SELECT * { ?s :p ?o } ORDER BY ?o"},
		{"limits.join_rows", Limits{JoinRows: 1e8}, "SELECT * { ?a :p ?b . ?c :p ?d . ?e :p ?f }"},
	} {
		f := New(Options{Members: members, Limits: c.limits})
		rows, err := answer(t.Context(), f, Request{Text: testPrefixes + c.query})
		if limit := (*backend.LimitError)(nil); !errors.As(err, &limit) || limit.Limit != c.key || c.key == "limits.join_rows" && len(rows) > 0 {
			t.Errorf("%s: got %d rows, %v, want %s", c.query, len(rows), err, c.key)
		}
		if f.MemoryUsed() != 0 {
			t.Errorf("%s: %d bytes are still held", c.query, f.MemoryUsed())
		}
	}
	expect(t, New(Options{Members: members, Limits: Limits{JoinRows: 1e8}}), "ASK { ?a :p ?b . ?c :p ?d . ?e :p ?f }", "true")
}

func TestExplanationOfARepeatedLongTermIsBounded(t *testing.T) {
	f := New(Options{Members: wiredMembers(t, ":a :p 1 . :g { :a :p 1 }", ":b :p 2 . :g { :b :p 2 }")})
	long := "<urn:" + strings.Repeat("x", 200_000) + ">"
	for _, query := range []string{
		"ASK { GRAPH " + long + " { " + lines(500, "?s :p ?o%d .") + " } }",
		"SELECT * { " + lines(500, "{ ?s :p ?o%d . ?x :p ?o%[1]d } UNION") + " { ?s :p ?o } FILTER(?s != " + long + ") }",
	} {
		text := must(f.Explain(t.Context(), Request{Text: testPrefixes + query}, false)).String()
		if len(text) > 2*mostExplained || !strings.Contains(text, plan.LeftOut) {
			t.Errorf("%.20s: %d bytes, beginning with %.200s", query, len(text), text)
		}
	}
}

func TestLongTermIsNotProbedOnceForEachPattern(t *testing.T) {
	long := "<urn:" + strings.Repeat("x", 10_000) + ">"
	first, server := remoteMember(t, "first", long+" :p7 1 .", 0)
	second, _ := remoteMember(t, "second", ":b :p7 2 .", 0)
	f := New(Options{Members: []Member{first, second}})
	query := "SELECT ?o { " + long + lines(50, " :p%d |") + " :p ?o }"
	must(prepare(t, f, query))
	if len(server.Queries()) > 0 {
		t.Errorf("planning sent %d requests", len(server.Queries()))
	}
	expect(t, f, query, "1")
}

// stalling gives one row and then nothing, until its request is cancelled.
type stalling struct {
	name      string
	cancelled chan struct{}
}

func (s stalling) Name() string                                     { return s.name }
func (s stalling) Ask(context.Context, *sparql.Query) (bool, error) { return true, nil }

func (s stalling) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	row := make([]rdf.Term, len(query.Vars()))
	for i := range row {
		row[i] = rdf.IRI("urn:" + s.name)
	}
	return &stalledRows{ctx: ctx, row: row, cancelled: s.cancelled}, nil
}

type stalledRows struct {
	ctx       context.Context
	row       []rdf.Term
	cancelled chan struct{}
}

func (r *stalledRows) Close() { r.cancelled <- struct{}{} }

func (r *stalledRows) Next() ([]rdf.Term, error) {
	if row := r.row; row != nil {
		r.row = nil
		return row, nil
	}
	<-r.ctx.Done()
	return nil, r.ctx.Err()
}

func TestRowsLeaveBeforeTheLastArrive(t *testing.T) {
	cancelled := make(chan struct{}, 2)
	f := New(Options{Members: []Member{{Backend: stalling{"a", cancelled}}, {Backend: stalling{"b", cancelled}}}})

	expect(t, f, "SELECT ?s { ?s :p ?o } LIMIT 2", "urn:a", "urn:b")
	<-cancelled
	<-cancelled

	ctx, hangUp := context.WithCancel(t.Context())
	result := must(must(prepare(t, f, "SELECT ?s { ?s :p ?o }")).Run(ctx))
	defer result.Close()
	must(result.Next())
	must(result.Next())
	hangUp()
	<-cancelled
	<-cancelled
	if _, err := result.Next(); !errors.Is(err, context.Canceled) || errors.Is(err, io.EOF) {
		t.Errorf("after a hang-up: got %v", err)
	}
}

func TestUnsupportedRegexFailsTheQuery(t *testing.T) {
	f := New(Options{Members: []Member{{Backend: memory.FromQuads("all", quadsOf(t, ":a :p 'aa' ."))}}})
	for _, form := range []string{"SELECT *", "ASK", "SELECT (COUNT(*) AS ?n)"} {
		_, err := answer(t.Context(), f, Request{Text: form + ` { ?s ?p ?o FILTER REGEX(?o, "(a)\\1") }`})
		if _, refused := errors.AsType[*QueryError](err); !refused {
			t.Errorf("%s: got %v", form, err)
		}
	}
}

func (stalling) Capabilities() backend.Capabilities { return backend.Capabilities{} }
