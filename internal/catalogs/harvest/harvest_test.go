package harvest

import (
	"errors"
	"math/rand/v2"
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
		s, c := take(t, source, Options{Budget: Budget{PageRows: 2, Rate: 1, Time: time.Minute}})
		requireOutcome(t, s, data.Schema, "1 of 2 predicates of the default graph are not known: the time budget ran out")
		requireSound(t, c, quads)
		if most := burst + 4 + int(s.Took.Seconds()); len(source.queries) > most {
			t.Errorf("%d requests in %v", len(source.queries), s.Took)
		}
	})
}

func TestAChangeDuringTheHarvestIsNoticed(t *testing.T) {
	for name, later := range map[string][]rdf.Quad{"more triples": columns(10, 21), "same total": columns(11, 19)} {
		source := &meddler{Backend: memory.FromQuads("test", columns(10, 20))}
		_, err := Take(t.Context(), source, Options{Budget: unhurried(), Progress: func(p Progress) {
			if p.Stage == "mining" {
				source.Backend = memory.FromQuads("test", later)
			}
		}})
		if !errors.Is(err, ErrChanged) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestResume(t *testing.T) {
	quads := append(columns(30, 40, 50), rdf.Quad{S: iri("s1"), P: rdf.IRI(rdf.Type), O: iri("C")})
	source := &meddler{Backend: memory.FromQuads("test", quads), before: refusing("/p2>", backend.Unavailable), down: true}
	options := Options{Budget: Budget{Rate: 1e9, PageRows: 10, PatternSize: 1}}
	options.Checkpoint = func(s *data.Summary) { options.Resume = s }
	if _, err := Take(t.Context(), source, options); err == nil || options.Resume == nil {
		t.Fatalf("an outage gave error %v and checkpoint %v", err, options.Resume)
	}
	source.before, source.queries = nil, nil
	s, c := take(t, source, options)
	requireOutcome(t, s, data.Full, "")
	requireSound(t, c, quads)
	if strings.Contains(strings.Join(source.queries, ""), "?s <http://x.example/p0> ?o") {
		t.Error("a finished predicate was read again")
	}
	if !s.Started.Equal(options.Resume.Started) || s.Scopes[0].Classes[iri("C").Value()] != 1 || verdictOn(c, iri("s99"), anything, anything) != catalog.Absent {
		t.Errorf("resumed to %+v", s)
	}

	moved := append(columns(0, 40, 51), quads[0:29]...)
	moved = append(moved, rdf.Quad{S: iri("new"), P: iri("p0"), O: integer(1)}, quads[len(quads)-1])
	_, c = take(t, memory.FromQuads("test", moved), options)
	requireSound(t, c, moved)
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
