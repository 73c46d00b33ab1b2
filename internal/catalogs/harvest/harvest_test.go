package harvest

import (
	"context"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var anything rdf.Term

// rescheduled returns a copy of a query that has an OFFSET, with another one.
func rescheduled(query *sparql.Query, offset func(old int64) int64) *sparql.Query {
	slice, ok := query.Pattern.(*sparql.Slice)
	if !ok {
		return query
	}
	return &sparql.Query{Pattern: &sparql.Slice{Input: slice.Input, Offset: offset(slice.Offset), Limit: slice.Limit}}
}

func TestNoFaultMakesACatalogDenyWhatIsThere(t *testing.T) {
	faults := map[string]struct {
		harmless bool
		install  func(m *meddler, random *rand.Rand)
	}{
		"none": {true, func(*meddler, *rand.Rand) {}},
		"silent cap": {true, func(m *meddler, random *rand.Rand) {
			rowCap := 1 + random.IntN(12)
			m.after = func(rows [][]rdf.Term) [][]rdf.Term { return rows[:min(len(rows), rowCap)] }
		}},
		"order varies unless sorted": {true, func(m *meddler, random *rand.Rand) {
			m.before = func(q *sparql.Query) (*sparql.Query, error) {
				if text := q.String(); strings.Contains(text, "ORDER BY") {
					return q, nil
				}
				return rescheduled(q, func(old int64) int64 { return old - random.Int64N(min(old, 2)+1) }), nil
			}
		}},
		"no GRAPH":  {true, func(m *meddler, _ *rand.Rand) { m.before = refusing("GRAPH", backend.Unavailable) }},
		"no VALUES": {true, func(m *meddler, _ *rand.Rand) { m.before = refusing("VALUES", backend.Refused) }},
		"no SUM":    {false, func(m *meddler, _ *rand.Rand) { m.before = refusing("SUM", backend.Refused) }},
		"OFFSET ignored": {false, func(m *meddler, random *rand.Rand) {
			rowCap := 1 + random.IntN(12)
			m.before = func(q *sparql.Query) (*sparql.Query, error) {
				return rescheduled(q, func(int64) int64 { return 0 }), nil
			}
			m.after = func(rows [][]rdf.Term) [][]rdf.Term { return rows[:min(len(rows), rowCap)] }
		}},
		"rows lost": {false, func(m *meddler, random *rand.Rand) {
			m.after = func(rows [][]rdf.Term) [][]rdf.Term {
				return slices.DeleteFunc(rows, func([]rdf.Term) bool { return len(rows) > 1 && random.IntN(15) == 0 })
			}
		}},
		"errors": {false, func(m *meddler, random *rand.Rand) {
			m.before = func(q *sparql.Query) (*sparql.Query, error) {
				if strings.Contains(q.String(), "LIMIT") && random.IntN(3) == 0 {
					return nil, failing(backend.Failure(random.IntN(5)))
				}
				return q, nil
			}
		}},
	}
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(20) {
				random := rand.New(rand.NewPCG(seed, 1))
				quads := randomQuads(random, random.IntN(150))
				source, budget := &meddler{Backend: memory.FromQuads("test", quads)}, unhurried()
				fault.install(source, random)
				budget.PageRows = int64(8 + random.IntN(40))
				s, c := take(t, source, Options{Budget: budget})
				requireSound(t, c, quads)
				if fault.harmless && len(quads) > 5 && s.Level != data.Full {
					t.Fatalf("seed %d: level %v: %q", seed, s.Level, s.Shortfalls)
				}
			}
		})
	}
}

func TestHarvestOverHTTPWithARowCap(t *testing.T) {
	quads := randomQuads(rand.New(rand.NewPCG(1, 2)), 400)
	server := sparqltest.Serve(t, memory.FromQuads("test", quads))
	client, err := remote.New(remote.Options{Name: "test", URLs: []string{server.URL}})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	for _, rowCap := range []int{0, 5, 50} {
		server.SetRowCap(rowCap)
		s, c := take(t, client, Options{Budget: unhurried()})
		requireOutcome(t, s, data.Full, "")
		requireSound(t, c, quads)
	}
}

func TestASmallBackendTakesFewRequests(t *testing.T) {
	source := &meddler{Backend: memory.FromQuads("test", columns(100, 200, 300))}
	take(t, source, Options{Budget: unhurried()})
	if len(source.queries) > 10 {
		t.Errorf("%d requests:\n%s", len(source.queries), strings.Join(source.queries, "\n"))
	}
}

func TestOnlyThePartInTroubleIsUnknown(t *testing.T) {
	quads := columns(10, 20, 300)
	for shortfall, arrange := range map[string]func(*meddler, *Budget){
		"budget of 100 triples": func(_ *meddler, b *Budget) { b.Triples = 100 },
		"p2>: backend":          func(m *meddler, b *Budget) { m.before, b.PageRows = refusing("/p2>", backend.TimedOut), 40 },
	} {
		source, budget := &meddler{Backend: memory.FromQuads("test", quads)}, unhurried()
		arrange(source, &budget)
		s, c := take(t, source, Options{Budget: budget})
		requireOutcome(t, s, data.Schema, shortfall)
		requireSound(t, c, quads)
		got := []catalog.Verdict{
			verdictOn(c, iri("s999"), iri("p1"), anything), verdictOn(c, iri("s999"), iri("p2"), anything),
			verdictOn(c, iri("s999"), anything, anything), verdictOn(c, anything, iri("p3"), anything),
		}
		if want := []catalog.Verdict{catalog.Absent, catalog.Unknown, catalog.Unknown, catalog.Absent}; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", shortfall, got, want)
		}
	}
}

func TestAPredicateListThatIsNotWholeProvesNoAbsence(t *testing.T) {
	source := &meddler{Backend: memory.FromQuads("test", columns(10, 20))}
	source.after = func(rows [][]rdf.Term) [][]rdf.Term {
		return slices.DeleteFunc(rows, func(row []rdf.Term) bool { return row[0] == iri("p1") })
	}
	s, c := take(t, source, Options{Budget: unhurried()})
	requireOutcome(t, s, data.Schema, "not all known")
	if verdictOn(c, anything, iri("p7"), anything) != catalog.Unknown || verdictOn(c, iri("s99"), anything, anything) != catalog.Unknown ||
		verdictOn(c, iri("s99"), iri("p0"), anything) != catalog.Absent {
		t.Error("only the listed predicate should prove anything")
	}
	source.before = refusing("GROUP BY", backend.TimedOut)
	s, _ = take(t, source, Options{Budget: unhurried()})
	requireOutcome(t, s, data.None, "not all known")
}

func TestRateAndTimeBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		quads := columns(100, 1000)
		source := &meddler{Backend: memory.FromQuads("test", quads)}
		began := time.Now()
		s, c := take(t, source, Options{Budget: Budget{PageRows: 2, Rate: 1, Time: time.Minute}})
		requireOutcome(t, s, data.Schema, "1 of 2 predicates of the default graph are not known: the time budget ran out")
		requireSound(t, c, quads)
		if most := burst + 4 + int(time.Since(began).Seconds()); len(source.queries) > most {
			t.Errorf("%d requests in %v", len(source.queries), time.Since(began))
		}
	})
}

func TestWantedPatternsAreCheckedAtEveryLevel(t *testing.T) {
	quads := []rdf.Quad{{S: iri("a1"), P: iri("p"), O: iri("a2")}, {S: iri("a2"), P: iri("p"), O: iri("a3")}, {S: iri("a3"), P: iri("p"), O: iri("a4")}}
	var chain []sparql.Triple
	for _, link := range []string{"ab", "bc", "cd", "de"} {
		chain = append(chain, sparql.Triple{S: sparql.Node{Var: sparql.Var(link[:1])}, P: sparql.Node{Term: iri("p")}, O: sparql.Node{Var: sparql.Var(link[1:])}})
	}
	for _, options := range []Options{{}, {Level: data.Schema}, {Dump: []string{writeDump(t, quads)}}} {
		options.Wanted = [][]sparql.Triple{chain}
		_, c := take(t, memory.FromQuads("test", quads), options)
		long, _ := c.MatchShape(chain, catalog.DefaultGraph)
		short, _ := c.MatchShape(chain[:3], catalog.DefaultGraph)
		if long != catalog.Absent || short != catalog.Maybe {
			t.Errorf("%+v: verdicts %v and %v", options, long, short)
		}
	}
}

func TestAChangeDuringTheHarvestCostsOnlyItsPart(t *testing.T) {
	replaced := columns(10, 200)
	replaced = append(slices.Delete(replaced, 10, 11), rdf.Quad{S: iri("z"), P: iri("p1"), O: integer(500)})
	for name, later := range map[string][]rdf.Quad{"more triples": columns(10, 201), "the same number, in other places": replaced} {
		source := &meddler{Backend: memory.FromQuads("test", columns(10, 200))}
		source.before = func(query *sparql.Query) (*sparql.Query, error) {
			if strings.Contains(query.String(), "OFFSET 60") {
				source.Backend = memory.FromQuads("test", later)
			}
			return query, nil
		}
		_, c := take(t, source, Options{Budget: Budget{Rate: 1e9, PageRows: 20, PatternSize: 2}})
		requireSound(t, c, later)
		if quiet, moving := verdictOn(c, iri("s999"), iri("p0"), anything), verdictOn(c, iri("s999"), iri("p1"), anything); quiet != catalog.Absent || moving != catalog.Maybe {
			t.Errorf("%s: verdicts %v and %v", name, quiet, moving)
		}
		if slices.ContainsFunc(source.queries, func(query string) bool { return strings.Contains(query, "ORDER BY ?s") }) {
			t.Errorf("%s: the changing part was read again, sorted", name)
		}
	}
}

func TestRoundsGoOnUntilTheCatalogIsWhole(t *testing.T) {
	quads := columns(30, 40, 50, 250)
	source, book := &meddler{Backend: memory.FromQuads("test", quads)}, ledger.New(ledger.Options{})
	rests, options := 0, Options{Budget: Budget{Rate: 1e9, PageRows: 10, PatternSize: 1, Triples: 80}, Needed: map[string]int{iri("p2").Value(): 1}}
	options.Rest = func(context.Context) error { rests++; return nil }
	var read []string
	for outcome := (Outcome{Unfinished: true}); outcome.Unfinished; {
		var err error
		if outcome, err = Round(t.Context(), source, book, options); err != nil || len(read) > 5 {
			t.Fatal(read, err)
		}
		done := ""
		for _, p := range slices.Backward(book.Snapshot().Scopes[0].Predicates) {
			if p.Scanned() {
				done += path.Base(p.IRI)
			}
		}
		read = append(read, done)
	}
	if want := []string{"p0p2", "p0p1p2", "p0p1p2p3"}; !slices.Equal(read, want) || rests != 2 {
		t.Errorf("read %v with %d rests, want %v with 2", read, rests, want)
	}
	requireOutcome(t, book.Snapshot(), data.Full, "")
	if pages := strings.Count(strings.Join(source.queries, "\n"), "SELECT ?s ?o"); pages > 37+4 {
		t.Errorf("%d pages for 370 triples", pages)
	}
}

func TestAUnionOfNamedGraphsIsReadOnce(t *testing.T) {
	quads := columns(30, 40)
	for _, q := range columns(30, 40) {
		if q.G = iri("g"); q.P == iri("p1") && q.O == integer(7) {
			q.O = integer(777)
		}
		quads = append(quads, q)
	}
	source := &meddler{Backend: memory.FromQuads("test", quads)}
	s, c := take(t, source, Options{Budget: unhurried()})
	requireOutcome(t, s, data.Full, "")
	requireSound(t, c, quads)
	named := slices.DeleteFunc(source.queries, func(query string) bool { return !strings.Contains(query, "?s ?o ?g") })
	if len(named) != 1 || !strings.Contains(named[0], "/p1>") {
		t.Errorf("only the predicate that differs should be read in the named graphs: %q", named)
	}
}

func TestChecksumsShowEveryKindOfChange(t *testing.T) {
	seen := map[string]rdf.Term{}
	for _, object := range []rdf.Term{
		rdf.String("5"), integer(5), rdf.Typed("5", "x:t"), rdf.LangString("5", "en"), rdf.LangString("5", "de"), rdf.String("x:5"), rdf.IRI("x:5"), rdf.Blank("b"),
	} {
		s, _ := take(t, memory.FromQuads("test", []rdf.Quad{{S: iri("s"), P: iri("p"), O: object}}), Options{Budget: unhurried()})
		checksum := s.Scopes[0].Predicates[0].Checksum
		if other, taken := seen[checksum]; taken || checksum == "" {
			t.Errorf("%v and %v have the checksum %q", object, other, checksum)
		}
		seen[checksum] = object
	}
}
