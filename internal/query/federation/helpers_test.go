package federation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var responses atomic.Int64

// wired behaves like an endpoint without the cost of HTTP: a query gets there
// as text, and blank nodes have new labels in each response.
type wired struct {
	*memory.Store
	// mostValues, if positive, is the longest VALUES block that it accepts.
	mostValues int
	log        *queryLog
}

type queryLog struct {
	sync.Mutex
	texts []string
}

// take returns the queries since the last call.
func (l *queryLog) take() []string {
	l.Lock()
	defer l.Unlock()
	texts := l.texts
	l.texts = nil
	return texts
}

func (w wired) receive(query *sparql.Query) (*sparql.Query, error) {
	text := query.String()
	w.log.Lock()
	w.log.texts = append(w.log.texts, text)
	w.log.Unlock()
	received, err := sparql.ParseQuery(text, sparql.ParseOptions{})
	if err != nil {
		return nil, fmt.Errorf("%w in\n%s", err, text)
	}
	if received.Version != "" && !w.Capabilities().KnowsTriples {
		return nil, errors.New("SPARQL 1.2 was sent in " + text)
	}
	sparql.Walk(query.Pattern, func(p sparql.Pattern) bool {
		values, ok := p.(*sparql.Values)
		switch {
		case !ok:
		case slices.ContainsFunc(slices.Concat(values.Rows...), rdf.Term.IsBlank):
			err = errors.New("a blank node was sent in " + text)
		case w.mostValues > 0 && len(values.Rows) > w.mostValues:
			err = &backend.Error{Backend: w.Name(), Failure: backend.Refused, Err: errors.New("too many VALUES")}
		}
		return err == nil
	})
	return received, err
}

func (w wired) Ask(ctx context.Context, query *sparql.Query) (bool, error) {
	received, err := w.receive(query)
	if err != nil {
		return false, err
	}
	return w.Store.Ask(ctx, received)
}

func (w wired) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	received, err := w.receive(query)
	if err != nil {
		return nil, err
	}
	rows, err := w.Store.Select(ctx, received)
	return relabelled{rows, "r" + strconv.FormatInt(responses.Add(1), 10), len(query.Vars())}, err
}

type relabelled struct {
	backend.Rows
	prefix string
	width  int
}

func (r relabelled) Next() ([]rdf.Term, error) {
	row, err := r.Rows.Next()
	if err != nil {
		return nil, err
	}
	for i, term := range row {
		row[i] = withPrefix(r.prefix, term)
	}
	return row[:r.width], nil
}

func withPrefix(prefix string, term rdf.Term) rdf.Term {
	return term.Map(func(leaf rdf.Term) rdf.Term {
		if leaf.IsBlank() {
			return rdf.Blank(prefix + leaf.Value())
		}
		return leaf
	})
}

func quadsOf(t testing.TB, text string) (quads []rdf.Quad) {
	t.Helper()
	err := formats.ReadGraph(strings.NewReader(testPrefixes+text), formats.TriG, "", func(q rdf.Quad) error {
		quads = append(quads, q)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return quads
}

// wiredMembers makes members named m0, m1 and so on. They share one log.
func wiredMembers(t testing.TB, texts ...string) (members []Member) {
	t.Helper()
	log := &queryLog{}
	for i, text := range texts {
		members = append(members, Member{Backend: wired{Store: memory.FromQuads("m"+strconv.Itoa(i), quadsOf(t, text)), log: log}})
	}
	return members
}

func refusing(members []Member, mostValues int) (strict []Member) {
	for _, member := range members {
		w := member.Backend.(wired)
		w.mostValues = mostValues
		strict = append(strict, Member{Backend: w})
	}
	return strict
}

func parse(t testing.TB, text string) *sparql.Query {
	t.Helper()
	query, err := sparql.ParseQuery(text, sparql.ParseOptions{})
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return query
}

func booleanRows(value bool) [][]rdf.Term {
	return [][]rdf.Term{{rdf.Typed(strconv.FormatBool(value), rdf.XSDBoolean)}}
}

func answer(ctx context.Context, f *Federation, request Request) (rows [][]rdf.Term, err error) {
	prepared, err := f.Prepare(ctx, request)
	if err != nil {
		return nil, err
	}
	result, err := prepared.Run(ctx)
	if err != nil {
		return nil, err
	}
	defer result.Close()
	if result.Form == sparql.Ask {
		return booleanRows(result.Boolean), nil
	}
	for {
		row, err := result.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return rows, err
		}
		rows = append(rows, slices.Clone(row))
	}
}

// short writes rows as sorted lines, with short terms, "-" for unbound and "_" for a blank node.
func short(rows [][]rdf.Term) (lines []string) {
	for _, row := range rows {
		var cells []string
		for _, term := range row {
			cell := strings.Replace(term.Value(), "http://example.org/v#", ":", 1)
			if term.IsZero() {
				cell = "-"
			} else if term.IsBlank() {
				cell = "_"
			}
			cells = append(cells, cell)
		}
		lines = append(lines, strings.Join(cells, " "))
	}
	slices.Sort(lines)
	return lines
}

func expect(t *testing.T, f *Federation, query string, want ...string) {
	t.Helper()
	rows, err := answer(t.Context(), f, Request{Text: testPrefixes + query})
	if got := short(rows); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s\ngot  %q, %v\nwant %q", query, got, err, want)
	}
}

// fixedCatalogs serves catalogs that were built once.
type fixedCatalogs struct {
	noCatalogs
	byName     map[string]*catalog.Catalog
	summaries  map[string]*data.Summary
	generation uint64
	audits     map[string][]*sparql.Query
}

func (c *fixedCatalogs) Catalog(name string) *catalog.Catalog { return c.byName[name] }
func (c *fixedCatalogs) Generation() uint64                   { return c.generation }

func (c *fixedCatalogs) Audit(name string, ask *sparql.Query) {
	if c.audits != nil {
		c.audits[name] = append(c.audits[name], ask)
	}
}

func catalogsOf(t testing.TB, members []Member) Catalogs {
	t.Helper()
	var options manager.Options
	for _, member := range members {
		options.Sources = append(options.Sources, manager.Source{Backend: member.Backend.(wired).Store, Static: true})
	}
	manager := manager.New(options)
	manager.Start(t.Context())
	defer manager.Close()
	if err := manager.WaitReady(t.Context()); err != nil {
		t.Fatal(err)
	}
	catalogs := &fixedCatalogs{byName: map[string]*catalog.Catalog{}, summaries: map[string]*data.Summary{}}
	for _, status := range manager.Status() {
		catalogs.summaries[status.Name] = manager.Summary(status.Name)
		if catalogs.byName[status.Name] = manager.Catalog(status.Name); catalogs.byName[status.Name] == nil {
			t.Fatalf("no catalog: %+v", status)
		}
	}
	return catalogs
}

func (w wired) Capabilities() backend.Capabilities {
	holds := w.Store.Capabilities().HoldsTriples
	return backend.Capabilities{Verbatim: func(*sparql.Query) bool { return true }, HoldsTriples: holds, KnowsTriples: holds && w.Name() != "m1"}
}

func (p *Prepared) forwardedTo() string {
	if !p.Route.Forwards() {
		return ""
	}
	return p.Member()
}

func (c *fixedCatalogs) Version(string) uint64 { return c.generation }
