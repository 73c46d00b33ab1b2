package lift_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/lift"
)

func asked(pattern, returned string) lift.Request {
	r := lift.Request{Fragment: capture.Fragment{Page: 1, Triples: triples(returned)}}
	for i, word := range triples(pattern)[0] {
		if word != "?" {
			r.Pattern[i] = word
		}
	}
	return r
}

func expect(t *testing.T, found []lift.BGP, want ...string) {
	t.Helper()
	var wanted []lift.BGP
	for _, text := range want {
		wanted = append(wanted, triples(text))
	}
	if diff := cmp.Diff(canonicals(wanted), canonicals(found)); diff != "" {
		t.Errorf("BGPs (-want +got):\n%s", diff)
	}
}

const (
	q3 = "?x p2 toto . ?x p1 ?y"
	q4 = "?x p3 titi . ?x p1 ?y . ?x p4 tata"
)

func paperLogs() (three, four []lift.Request) {
	return []lift.Request{
			asked("? p2 toto", "c1 p2 toto . c2 p2 toto"), asked("c1 p1 ?", "c1 p1 a"), asked("c2 p1 ?", "c2 p1 b"),
		}, []lift.Request{
			asked("? p3 titi", "c3 p3 titi . c4 p3 titi"), asked("c3 p1 ?", "c3 p1 c"), asked("c3 p4 tata", "c3 p4 tata"),
			asked("c4 p1 ?", "c4 p1 d"), asked("c4 p4 tata", ""),
		}
}

func interleavings(a, b []lift.Request) [][]lift.Request {
	if len(a) == 0 || len(b) == 0 {
		return [][]lift.Request{slices.Concat(a, b)}
	}
	var all [][]lift.Request
	for _, rest := range interleavings(a[1:], b) {
		all = append(all, slices.Concat(a[:1], rest))
	}
	for _, rest := range interleavings(a, b[1:]) {
		all = append(all, slices.Concat(b[:1], rest))
	}
	return all
}

func TestPaperExampleInEveryInterleaving(t *testing.T) {
	for _, log := range interleavings(paperLogs()) {
		expect(t, run(lift.Options{Gap: 8 * time.Second}, timed(log, time.Second)), q3, q4)
	}
}

func TestNoJoinAcrossGapsClientsOrDatasets(t *testing.T) {
	apart := []string{"?x p2 toto", "c1 p1 ?y", "c2 p1 ?y"}
	log, _ := paperLogs()
	expect(t, run(lift.Options{Gap: time.Second}, timed(log, time.Second)), q3)
	expect(t, run(lift.Options{Gap: time.Second}, timed(log, 2*time.Second)), apart...)
	timed(log, 0)[0].Client = "other"
	expect(t, run(lift.Options{}, log), apart...)
	log[0].Client, log[0].Dataset = "", "other"
	expect(t, run(lift.Options{}, log), apart...)
}

func TestNextQuerysConstantIsNoJoin(t *testing.T) {
	log := []lift.Request{
		asked("? ? ?", "a b c"), asked("france capital ?", "france capital paris"),
		asked("? ? ?", "a b c"), asked("paris mayor ?", "paris mayor m"),
	}
	expect(t, run(lift.Options{}, log), "france capital ?x", "paris mayor ?x")
}

func TestConstantOnAnotherQuerysProbeIsNoJoin(t *testing.T) {
	firstPage := func(r lift.Request) lift.Request {
		r.More = true
		return r
	}
	entry := firstPage(asked("? ? ?", "a b c"))
	log := []lift.Request{
		entry, entry,
		firstPage(asked("? genre ?", "f1 genre drama . f2 genre comedy . f3 genre drama")), asked("? director ann", "f7 director ann"),
		asked("? genre drama", "f1 genre drama . f3 genre drama"), firstPage(asked("? title ?", "f8 title t8")),
		asked("f7 genre ?", "f7 genre western"), asked("f1 title ?", "f1 title t1"), asked("f3 title ?", "f3 title t3"),
	}
	expect(t, run(lift.Options{}, log), "?f director ann . ?f genre ?g", "?f genre drama . ?f title ?t")
}

func TestLoopAmongQueriesBegunTogetherMayStartOutOfOrder(t *testing.T) {
	entry := asked("? ? ?", "a b c")
	log := []lift.Request{entry, entry, asked("? genre noir", "f0 genre noir . f1 genre noir . f2 genre noir . f3 genre noir . f4 genre noir"), entry}
	for _, film := range []string{"f3", "f0", "f1", "f2", "f4"} {
		log = append(log, asked(film+" title ?", film+" title t"+film))
	}
	expect(t, run(lift.Options{}, log), "?f genre noir . ?f title ?t")
}

func TestQueriesBegunTogetherAreNotJoinedByTiming(t *testing.T) {
	entry := asked("? ? ?", "a b c")
	log := []lift.Request{
		entry, entry, entry, asked("? label rome", "c1 label rome"), asked("? bornIn c1", "p1 bornIn c1"),
		asked("? likes jazz", "p2 likes jazz . p3 likes jazz"), asked("? plays bass", "p3 plays bass . p4 plays bass"),
	}
	expect(t, run(lift.Options{Inferred: func(bgp lift.BGP) { t.Errorf("inferred %v", bgp) }}, log),
		"?c label rome . ?p bornIn ?c", "?p likes jazz", "?p plays bass")
}

// For some bindings the client starts a new loop over this query's first pattern, which looks like another run.
const replannedQuery = "?p plays game1 . ?p worksAt ?f . ?f basedIn ?c . ?c name ?n"

func townQueries() []string {
	return []string{
		"?p type Player",
		"?p type Person . ?p name ?n . ?p age ?a",
		"?p name ?n . ?p age ?a",
		"?p type Player . ?p livesIn city1",
		`?c name "city2" . ?p livesIn ?c . ?p name ?n`,
		replannedQuery,
		"?p livesIn city3 . ?p knows ?q . ?q name ?n",
		"?a plays game0 . ?a knows ?b . ?b knows ?c",
		"?a knows ?b . ?b knows ?c",
		"person1 livesIn ?c . ?q livesIn ?c . ?q age ?a",
		"?p worksAt ?f . ?f basedIn ?c . ?p livesIn ?c",
		"?p plays game2 . ?p knows ?a . ?p knows ?b",
		"?f basedIn city1 . ?f ?property ?value",
	}
}

func TestSimulatedClient(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		data := town(random, 90+random.IntN(60))
		for _, query := range townQueries() {
			c := client{data: data, pageSize: []int{10, 100, 1000}[seed%3], limit: []int{0, 25}[seed%2]}
			t.Run(fmt.Sprint(seed, " ", query), func(t *testing.T) {
				expect(t, run(lift.Options{}, c.query(triples(query))), query)
			})
		}
	}
}

func TestEachRunCounts(t *testing.T) {
	c := client{data: town(rand.New(rand.NewPCG(1, 0)), 100), pageSize: 20}
	for _, query := range townQueries() {
		log := slices.Concat(c.query(triples(query)), c.query(triples(query)), c.query(triples(query)))
		t.Run(query, func(t *testing.T) {
			found := run(lift.Options{}, log)
			want := slices.Repeat([]string{query}, 3)
			if query == replannedQuery {
				want = slices.Repeat([]string{query}, max(3, len(found)))
			}
			expect(t, found, want...)
		})
	}
}

// The results of each query are still held when the next begins, and explain its requests nearly as well as its own.
func TestQueriesInTurnOverTheSameEntities(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	c := client{data: town(random, 100), pageSize: 20}
	queries := townQueries()
	var truth []string
	for _, query := range queries {
		truth = append(truth, canonical(triples(query)))
	}
	right, all := 0, 0
	for range 10 {
		random.Shuffle(len(queries), func(i, j int) { queries[i], queries[j] = queries[j], queries[i] })
		var log []lift.Request
		for _, query := range queries {
			log = append(log, c.query(triples(query))...)
		}
		found := slices.Compact(canonicals(run(lift.Options{}, log)))
		for _, bgp := range truth {
			if !slices.Contains(found, bgp) {
				t.Errorf("%s is not among %q", bgp, found)
			}
		}
		right, all = right+len(truth), all+len(found)
	}
	if t.Logf("%d of %d distinct BGPs are right", right, all); 10*right < 9*all {
		t.Error("want nine in ten")
	}
}

func TestProbesOfAQueryWithoutAnswersAreDropped(t *testing.T) {
	c := client{data: town(rand.New(rand.NewPCG(1, 0)), 100), pageSize: 20}
	expect(t, run(lift.Options{}, c.query(triples("?p plays chess . ?p name ?n . ?p age ?a"))), "?p plays chess")
}

// endlessLoop is one query, whose outer loop has a page for every hundred requests.
func endlessLoop(requests int, add func(lift.Request)) {
	for page := 1; page <= requests/100; page++ {
		outer := asked("? type Thing", "")
		outer.Page, outer.More, outer.Time = page, true, time.Unix(int64(page), 0)
		for i := range 99 {
			outer.Triples = append(outer.Triples, [3]string{fmt.Sprint("thing", page, "-", i), "type", "Thing"})
		}
		add(outer)
		for _, t := range outer.Triples {
			add(lift.Request{Time: outer.Time, Fragment: capture.Fragment{
				Pattern: [3]string{t[0], "name", ""}, Triples: [][3]string{{t[0], "name", `"` + t[0] + `"`}},
			}})
		}
	}
}

func heapBytes() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func TestLongQueryCountsOnceInBoundedMemory(t *testing.T) {
	var found []lift.BGP
	m := lift.New(lift.Options{}, func(bgp lift.BGP) { found = append(found, bgp) })
	endlessLoop(200_000, m.Add)
	if held := heapBytes(); held > 25<<20 {
		t.Errorf("the heap holds %d bytes", held)
	}
	m.Flush()
	expect(t, found, "?x type Thing . ?x name ?n")
}

func TestBudgetCutsAreCounted(t *testing.T) {
	patterns := 0
	m := lift.New(lift.Options{Budget: 1000}, func(bgp lift.BGP) { patterns += len(bgp) })
	for i := range 5000 {
		r := asked("a p ?", "a p b")
		r.Client = fmt.Sprint(i)
		m.Add(r)
	}
	if patterns < 4000 || m.Cuts() != patterns {
		t.Errorf("before the end: %d patterns and %d cuts", patterns, m.Cuts())
	}
	if m.Flush(); patterns != 5000 {
		t.Errorf("%d patterns, want 5000", patterns)
	}
}

// FuzzMiner checks that any log gives well-formed BGPs.
func FuzzMiner(f *testing.F) {
	random := rand.New(rand.NewPCG(3, 0))
	for range 50 {
		log := make([]byte, 1500)
		for i := range log {
			log[i] = byte(random.Uint32())
		}
		f.Add(log)
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		m := lift.New(lift.Options{Gap: 40 * time.Second, Budget: 100 + len(log)}, func(bgp lift.BGP) {
			if len(bgp) == 0 || slices.ContainsFunc(bgp, func(t [3]string) bool { return slices.Contains(t[:], "") }) {
				t.Errorf("malformed: %q", bgp)
			}
		})
		terms := []string{"", "", "", "a", "b", "c", "d", `"e"`}
		for i := 0; i+3 <= len(log); i += 3 {
			a, b, c := log[i], log[i+1], log[i+2]
			m.Add(lift.Request{Time: time.Unix(int64(i/3), 0), Fragment: capture.Fragment{
				Pattern: [3]string{terms[a&7], terms[2+a>>6], terms[a>>3&7]}, Page: int(b >> 6), More: b&32 != 0,
				Triples: [][3]string{{terms[3+b&3], "a", terms[4+c&3]}, {terms[3+c>>2&3], "a", terms[4+c>>4&3]}}[:c>>6%3],
			}})
		}
		m.Flush()
	})
}

// BenchmarkLinearity should show about the same ns/request at every size.
func BenchmarkLinearity(b *testing.B) {
	c := client{data: town(rand.New(rand.NewPCG(1, 0)), 200), pageSize: 100}
	var mixed []lift.Request
	for _, query := range townQueries() {
		mixed = append(mixed, c.query(triples(query))...)
	}
	for _, workload := range []struct {
		name string
		feed func(int, func(lift.Request))
	}{
		{"one query", endlessLoop},
		{"many queries", func(requests int, add func(lift.Request)) {
			for i := range requests {
				r := mixed[i/8%len(mixed)]
				r.Client, r.Time = fmt.Sprint(i%8), time.UnixMilli(int64(i))
				add(r)
			}
		}},
	} {
		for _, requests := range []int{100_000, 300_000, 1_000_000} {
			b.Run(fmt.Sprint(workload.name, "/", requests), func(b *testing.B) {
				for b.Loop() {
					m := lift.New(lift.Options{}, func(lift.BGP) {})
					workload.feed(requests, m.Add)
					m.Flush()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*requests), "ns/request")
			})
		}
	}
}
