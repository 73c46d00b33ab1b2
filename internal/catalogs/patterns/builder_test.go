package patterns

import (
	"runtime"
	"strconv"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestBuilderJoinsLiteralsThatAStoreMightJoin(t *testing.T) {
	expect(t, build(t, data(t, `:a :p 1 . :b :q 1.0`)), false, `?a :p ?v . ?b :q ?v`)
}

func TestFullBuilderProvesNothing(t *testing.T) {
	b := NewBuilder()
	b.roles.room = 5
	for _, triple := range data(t, shop) {
		b.Add(triple)
	}
	x := b.Index()
	expect(t, x, false, `?x :price ?a ; :rating ?b`, `?x :item ?i . ?i :sameAs ?p`)
	if x.Summary().Shortfall == "" {
		t.Error("no shortfall is reported")
	}
}

// No object is a subject or has two predicates, so all the patterns tried are absent.
func TestFalsePositives(t *testing.T) {
	const predicates = 250
	b := NewBuilder()
	for i := range 100_000 {
		b.Add(rdf.Triple{S: iri("s%d", i%2), P: iri("p%d", i%predicates), O: iri("o%d", i)})
	}
	x := b.Index()
	absent, wrong := 0, 0
	for m := range uint16(predicates) {
		for n := range m {
			patterns := []pattern{{{m, 0, 1}, {n, 1, 2}}, {{n, 0, 1}, {m, 1, 2}}, {{m, 0, 1}, {n, 2, 1}}}
			for _, p := range patterns {
				if _, proved := x.Absent(written(&x.vocabulary, p)); !proved {
					wrong++
				}
			}
			absent += len(patterns)
		}
	}
	t.Logf("%d false positives among %d absent patterns, with %d codes", wrong, absent, x.Summary().Patterns)
	if wrong*1000 > absent {
		t.Error("over 0.1%")
	}
}

// BenchmarkBuilder is the worst case for memory: no role of a node comes twice.
func BenchmarkBuilder(b *testing.B) {
	predicates := make([]rdf.Term, 50)
	for i := range predicates {
		predicates[i] = iri("p%d", i)
	}
	for _, triples := range []int{1e6, 1e7} {
		b.Run(strconv.Itoa(triples), func(b *testing.B) {
			var memory runtime.MemStats
			for b.Loop() {
				builder := NewBuilder()
				for i := range triples {
					builder.Add(rdf.Triple{S: rdf.IRI(strconv.Itoa(i / 10)), P: predicates[i%50], O: rdf.IRI(strconv.Itoa(i))})
				}
				builder.Index()
				runtime.GC()
				runtime.ReadMemStats(&memory)
				runtime.KeepAlive(builder)
			}
			b.ReportMetric(float64(memory.HeapAlloc)/1e6, "live-MB")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*triples), "ns/triple")
		})
	}
}
