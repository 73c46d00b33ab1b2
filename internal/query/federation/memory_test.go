package federation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"regexp"
	"runtime"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/query/spill"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// numbers has count subjects, each with a number and a text that ten share.
func numbers(count int) *memory.Store {
	var quads []rdf.Quad
	for i := range count {
		s, n := rdf.IRI(fmt.Sprint("urn:s", i)), i*7919%count
		for p, o := range map[string]rdf.Term{"n": rdf.Typed(fmt.Sprint(n), rdf.XSDInteger), "t": rdf.LangString(fmt.Sprint("text ", n/10), "en")} {
			quads = append(quads, rdf.Quad{S: s, P: rdf.IRI("http://example.org/v#" + p), O: o})
		}
	}
	return memory.FromQuads("numbers", quads)
}

func TestWhatSpillsGivesTheSameAnswer(t *testing.T) {
	members := []Member{{Backend: numbers(20_000)}}
	disk := spill.Open(t.TempDir(), 1<<30)
	roomy, limits := New(Options{Members: members}), Limits{QueryMemory: 1 << 20}
	for _, text := range []string{
		"SELECT ?s ?t { ?s :t ?t ; :n ?n } ORDER BY DESC(?t) ?n", "SELECT ?s { ?s :n ?n } ORDER BY ?n LIMIT 15000",
		"SELECT DISTINCT ?n ?t { ?s :t ?t ; :n ?n { } UNION { } } ORDER BY ?n", "CONSTRUCT { ?s :is ?t } { ?s :t ?t { } UNION { } }",
		"SELECT ?n (COUNT(*) AS ?c) (MIN(?t) AS ?m) { ?s :n ?n ; :t ?t { } UNION { } } GROUP BY ?n",
		"SELECT (COUNT(DISTINCT ?s) AS ?c) (SUM(DISTINCT ?n) AS ?sum) (COUNT(DISTINCT *) AS ?all) { ?s :n ?n { } UNION { } }",
		"SELECT * { ?s :n ?n OPTIONAL { SELECT ?n ?other { ?other :n ?n } LIMIT 100000 } }",
	} {
		request := Request{Text: testPrefixes + text}
		if _, err := answer(t.Context(), New(Options{Members: members, Limits: limits}), request); !errors.As(err, new(*backend.LimitError)) {
			t.Errorf("%s\nneeds no disk: %v", text, err)
		}
		tight := New(Options{Members: members, Limits: limits, Disk: disk})
		want := must(answer(t.Context(), roomy, request))
		got, err := answer(t.Context(), tight, request)
		if !strings.Contains(text, "ORDER BY") {
			for _, rows := range [][][]rdf.Term{want, got} {
				slices.SortFunc(rows, func(a, b []rdf.Term) int { return strings.Compare(a[0].Value(), b[0].Value()) })
			}
		}
		if err != nil || !reflect.DeepEqual(want, got) || tight.MemoryUsed() != 0 || disk.Used() != 0 {
			t.Errorf("%s\ngot %d rows of %d and %v, and left %d bytes in memory and %d on disk", text, len(got), len(want), err, tight.MemoryUsed(), disk.Used())
		}
	}
	full := New(Options{Members: members, Limits: limits, Disk: spill.Open(t.TempDir(), 100_000)})
	if _, err := answer(t.Context(), full, Request{Text: testPrefixes + "SELECT * { ?s :n ?n } ORDER BY ?n"}); err == nil || !strings.Contains(err.Error(), spill.Limit) {
		t.Errorf("with a full disk: %v", err)
	}
}

// expensive stacks operators that make many rows, wide rows or long strings.
func expensive(g *generator) string {
	long := func(size int) string { return strconv.Quote(strings.Repeat("a", size)) }
	where, value := "?s :n ?n . ", "?n"
	for range 1 + g.IntN(3) {
		where += g.choose(
			func() string { return "?x :t ?t . " },
			func() string {
				value = g.newVariable()
				return fmt.Sprintf("BIND(REPLACE(%s, 'a', CONCAT(STR(?n), %s)) AS %s) ", long(500), long(1+g.IntN(1000)), value)
			},
			func() string {
				var names string
				for range 600 {
					names += g.newVariable() + " "
				}
				return "VALUES (" + names + ") { (" + strings.Repeat("1 ", 600) + ") (" + strings.Repeat("2 ", 600) + ") } "
			},
			func() string {
				return "FILTER(" + lines(300, `REGEX(STR(?n), "(?:a%[1]d|\\p{L}){900}") ||`) + " true) "
			},
			func() string { return "OPTIONAL { SELECT * { ?y :t ?u } LIMIT 900 } " },
		)
	}
	return testPrefixes + fmt.Sprintf(g.pick(
		"SELECT * { %[2]s } ORDER BY %[1]s", "SELECT * { %[2]s } ORDER BY DESC(%[1]s) LIMIT 5000", "SELECT DISTINCT * { %[2]s }", "SELECT (COUNT(DISTINCT %s) AS ?c) { %s }",
		"SELECT (MAX(%s) AS ?c) { %s } GROUP BY ?s", "SELECT (GROUP_CONCAT(STR(%s); SEPARATOR="+long(50_000)+") AS ?c) { %s }", "CONSTRUCT { ?s :p %s } { %s }",
	), value, where)
}

// TestTheHeapStaysWithinTheAccount watches the live heap while expensive queries run, each until it ends or its time does.
func TestTheHeapStaysWithinTheAccount(t *testing.T) {
	const limit, unaccounted = 16 << 20, 16 << 20
	f := New(Options{Members: []Member{{Backend: numbers(2000)}}, Limits: Limits{QueryMemory: limit}, Disk: spill.Open(t.TempDir(), 200<<20)})
	live := func() int64 {
		sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		runtime.GC()
		metrics.Read(sample)
		return int64(sample[0].Value.Uint64())
	}
	for seed := *firstSeed; seed < *firstSeed+*federations; seed++ {
		text, before := expensive(&generator{Rand: rand.New(rand.NewPCG(seed, 4))}), live()
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		var running sync.WaitGroup
		running.Go(func() {
			defer cancel()
			_, _ = Write(ctx, io.Discard, must(f.Prepare(t.Context(), Request{Text: text})), map[bool]formats.Format{false: formats.JSON, true: formats.NTriples}[strings.Contains(text, "CONSTRUCT")])
		})
		var peak int64
		for ctx.Err() == nil {
			peak = max(peak, live()-before)
		}
		// What is allocated during a collection counts as live.
		if running.Wait(); peak > 2*limit+unaccounted || f.MemoryUsed() != 0 {
			t.Errorf("seed %d: the heap grew by %d MiB, and %d bytes are still held\n%s", seed, peak>>20, f.MemoryUsed(), padding.ReplaceAllString(text, "…"))
		}
	}
}

var padding = regexp.MustCompile(`a{20,}|(\?\w+ ){9,}|(\d ){9,}`)
