package manager

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var modelSeeds = flag.Uint64("seeds", 12, "number of histories for the model test")

const (
	modelMaxAge = 10 * time.Minute
	modelAskTTL = 10 * time.Second
)

// world is a backend that is written to in every way, a gateway in front of it, and the truth.
type world struct {
	*testing.T
	*rand.Rand
	films, people *remote
	store         *memoryStore
	catalogs      *Manager
	federation    *federation.Federation
	// due has each quad of films, and the time from which no answer may lack it.
	due     map[rdf.Quad]time.Time
	quads   []rdf.Quad
	counter int
	history []string
	pruned  int
}

func (w *world) log(format string, args ...any) {
	w.history = append(w.history, time.Now().Format("15:04:05 ")+fmt.Sprintf(format, args...))
}

func (w *world) boot() {
	budget := harvest.Budget{PageRows: 4, Triples: 20, PatternSize: 2, Rate: 1000}
	options := Options{Store: w.store, ProbeInterval: time.Minute, MaxAge: modelMaxAge, TrustWhileDown: true, AuditShare: 0.2, WriteLimit: time.Minute}
	w.catalogs = launch(w.T, options, Source{Backend: w.films, Budget: budget}, Source{Backend: w.people})
	w.federation = federation.New(federation.Options{Members: []federation.Member{{Backend: w.films}, {Backend: w.people}}, Catalogs: w.catalogs, AskTTL: modelAskTTL})
}

// fresh has a term that has never occurred, so that no change undoes another.
func (w *world) fresh() rdf.Quad {
	w.counter++
	q := rdf.Quad{S: rdf.IRI(fmt.Sprint("http://films.example/", w.IntN(6))), P: rdf.IRI(fmt.Sprint("urn:p", min(w.IntN(4), w.IntN(5)))), O: rdf.String(fmt.Sprint(w.counter))}
	switch w.IntN(12) {
	case 0:
		q.S = rdf.IRI(fmt.Sprintf("http://host%d.example/a", w.counter))
	case 1:
		q.O = rdf.IRI(fmt.Sprint("http://people.example/", w.counter))
	case 2:
		q.P = rdf.IRI(fmt.Sprint("urn:new", w.counter))
	case 3:
		q.G = rdf.IRI(fmt.Sprint("urn:g", w.IntN(3)))
	case 4:
		q.P, q.O = rdf.IRI(rdf.Type), rdf.IRI(fmt.Sprint("urn:C", w.counter))
	}
	return q
}

func (w *world) change(window time.Duration, gone *rdf.Quad, added ...rdf.Quad) {
	if gone != nil {
		w.quads = slices.DeleteFunc(w.quads, func(q rdf.Quad) bool { return q == *gone })
	}
	for _, q := range added {
		w.quads, w.due[q] = append(w.quads, q), time.Now().Add(window)
	}
	w.films.data.Store(memory.FromQuads("films", w.quads))
}

func written(q rdf.Quad) string {
	if q.G.IsZero() {
		return q.Triple().String()
	}
	return fmt.Sprintf("GRAPH %v { %v }", q.G, q.Triple())
}

func (w *world) writeThrough() {
	old, next := w.quads[w.IntN(len(w.quads))], w.fresh()
	text, gone, added := "INSERT DATA { "+written(next)+" }", (*rdf.Quad)(nil), []rdf.Quad{next}
	switch w.IntN(8) {
	case 0:
		text, gone = "DELETE DATA { "+written(old)+" } ; "+text, &old
	case 1:
		text, gone, added = "DELETE WHERE { "+written(old)+" }", &old, nil
	case 2:
		text, gone = "DELETE { "+written(old)+" } INSERT { "+written(next)+" } WHERE {}", &old
	case 3:
		text = "LOAD <urn:file>"
	}
	update, err := sparql.ParseUpdate(text, sparql.ParseOptions{})
	if err != nil {
		w.Fatal(text, err)
	}
	w.log("%s", text)
	end := w.catalogs.BeginWrite("films", ledger.ChangeOf(update))
	w.nap(3 * time.Second)
	if w.IntN(6) == 0 {
		w.restart(false)
		w.nap(3 * time.Second)
	}
	w.change(0, gone, added...)
	w.nap(time.Second)
	end(false)
	if len(added) > 0 {
		w.ask(next)
	}
}

func (w *world) restart(orderly bool) {
	w.log("restart, orderly %v", orderly)
	if orderly {
		w.catalogs.Close()
	}
	left := w.store.crash()
	w.catalogs.Close()
	w.store = left
	w.boot()
}

func (w *world) nap(longest time.Duration) { time.Sleep(time.Duration(w.Int64N(int64(longest)))) }

// ask puts queries that a quad is an answer to. Each reaches for another kind of proof.
func (w *world) ask(q rdf.Quad) {
	in := func(pattern string) string {
		if q.G.IsZero() {
			return pattern
		}
		return fmt.Sprintf("GRAPH %v { %s }", q.G, pattern)
	}
	other := w.quads[w.IntN(len(w.quads))]
	queries := []string{in(fmt.Sprintf("%v %v ?o", q.S, q.P)), in(fmt.Sprintf("?s %v %v", q.P, q.O)), in(fmt.Sprintf("?s ?p %v", q.O)),
		fmt.Sprintf("VALUES ?o { %v } %s", q.O, in(fmt.Sprintf("?s %v ?o", q.P))), in(fmt.Sprintf("?s %v ?o", q.P)) + " . ?o <urn:name> ?name"}
	if other.G.IsZero() {
		queries = append(queries, in(fmt.Sprintf("?s %v %v", q.P, q.O))+fmt.Sprintf(" . ?s %v ?x", other.P))
	}
	for _, where := range queries {
		// The second branch keeps the answer from being empty, which would have it checked.
		text := "SELECT * { { " + where + " } UNION { ?person <urn:name> 0 } }"
		query, err := sparql.ParseQuery(text, sparql.ParseOptions{})
		if err != nil {
			w.Fatal(text, err)
		}
		owed := slices.DeleteFunc(slices.Clone(w.quads), func(q rdf.Quad) bool { return time.Now().Before(w.due[q]) })
		want, _ := backend.All(w.Context(), memory.FromQuads("truth", append(owed, peopleQuads()...)), query)
		prepared, err := w.federation.Prepare(w.Context(), federation.Request{Text: text})
		var got strings.Builder
		if err == nil {
			_, err = federation.Write(w.Context(), &got, prepared, formats.TSV)
		}
		if err != nil && !w.films.down.Load() {
			w.Fatal(text, err)
		}
		for _, row := range want {
			if err == nil && slices.ContainsFunc(row, func(term rdf.Term) bool { return !strings.Contains(got.String(), term.Value()) }) {
				w.Fatalf("%s\nlacks %v at %v after\n%s\n%+v", text, row, time.Now(), strings.Join(w.history[max(0, len(w.history)-25):], "\n"), w.catalogs.Status()[0])
			}
		}
	}
	absent := sparql.Triple{S: build.IRI("urn:nobody"), P: build.IRI("urn:p0"), O: build.Var("o")}
	if w.catalogs.Catalog("films").Match(absent, catalog.DefaultGraph).Verdict == catalog.Absent {
		w.pruned++
	}
}

func peopleQuads() (quads []rdf.Quad) {
	for i := range 200 {
		quads = append(quads, rdf.Quad{S: rdf.IRI(fmt.Sprint("http://people.example/", i)), P: rdf.IRI("urn:name"), O: rdf.Typed(fmt.Sprint(i), rdf.XSDInteger)})
	}
	return quads
}

func (w *world) step() {
	old := w.quads[w.IntN(len(w.quads))]
	switch n := w.IntN(40); {
	case n < 7 && !w.films.down.Load():
		w.writeThrough()
	case n == 7, n == 8:
		next := w.fresh()
		gone := map[bool]*rdf.Quad{true: &old}[n == 8]
		if gone != nil {
			next.P, next.G = old.P, old.G
		}
		w.log("behind: %v, replacing %v", next, gone)
		w.change(modelMaxAge+modelAskTTL, gone, next)
	case n == 9:
		next := w.fresh()
		w.log("announced: %v", next)
		w.change(0, nil, next)
		w.catalogs.Announce("films", ledger.Announcement([]string{next.P.Value()}[:w.IntN(2)]...))
		w.ask(next)
	case n < 12:
		w.restart(n == 10)
	case n == 12, w.films.down.Load() && n < 20:
		w.films.down.Store(!w.films.down.Load())
		w.log("down: %v", w.films.down.Load())
	case n < 17:
		w.nap(2 * modelMaxAge)
	default:
		w.ask(w.quads[max(w.IntN(len(w.quads)), w.IntN(len(w.quads)))])
	}
	w.nap(20 * time.Second)
}

func TestNoHistoryGivesAShortAnswerOutsideTheWindow(t *testing.T) {
	pruned := 0
	for seed := range *modelSeeds {
		synctest.Test(t, func(t *testing.T) {
			w := &world{T: t, Rand: rand.New(rand.NewPCG(seed, 14)), films: newRemote(), people: &remote{name: "people"}, store: newMemory(), due: map[rdf.Quad]time.Time{}}
			w.log("seed %d", seed)
			w.people.data.Store(memory.FromQuads("people", peopleQuads()))
			w.films.delay.Store(int64(300 * time.Millisecond))
			if seed%3 == 0 {
				w.films.refused.Store(new("MD5"))
			}
			for range 30 {
				w.change(0, nil, w.fresh())
			}
			w.boot()
			for range 120 {
				w.step()
			}
			pruned += w.pruned
		})
	}
	if pruned < 20*int(*modelSeeds) {
		t.Errorf("the catalog pruned at only %d moments, which tests too little", pruned)
	}
}
