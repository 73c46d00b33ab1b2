package federation

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
)

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkScaling plans, without the plan cache, over one list of books and many branches of 1,000 triples that share a vocabulary.
func BenchmarkScaling(b *testing.B) {
	for _, count := range []int{20, 200, 2000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			texts := library()[:1]
			for i := 1; i < count; i++ {
				texts = append(texts, fmt.Sprintf("PREFIX my: <http://branch%d.example/>\n", i)+
					lines(250, "my:copy%[1]d :of <http://books.example/book%[1]d> ; :shelf %[1]d . my:loan%[1]d :copy my:copy%[1]d ; :days %[1]d ."))
			}
			members := wiredMembers(b, texts...)
			catalogs := catalogsOf(b, members).(*fixedCatalogs)
			files := map[string][]byte{}
			for name, summary := range catalogs.summaries {
				files[name] = must(data.Encode(summary))
			}
			clear(catalogs.summaries)
			clear(catalogs.byName)
			before := heapInUse()
			for name, file := range files {
				catalogs.byName[name] = must(catalog.Decode(file))
			}
			memory := (heapInUse() - before) / float64(count)
			runtime.KeepAlive(files)
			f := New(Options{Members: members, Catalogs: catalogs})
			for _, c := range [][2]string{
				{"one-backend", "SELECT * { <http://branch7.example/copy7> ?p ?o }"},
				{"all-backends", "SELECT ?days { ?book :title 'Book 7' . ?copy :of ?book . ?loan :copy ?copy ; :days ?days }"},
			} {
				b.Run(c[0], func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						f.plans.entries.Flush()
						must(f.Prepare(b.Context(), Request{Text: testPrefixes + c[1]}))
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/backend")
					b.ReportMetric(memory, "catalog-B/backend")
				})
			}
		})
	}
}

// BenchmarkLongQuery prepares patterns that alternate with BIND, so that the plan is as deep as the query is long.
func BenchmarkLongQuery(b *testing.B) {
	members := wiredMembers(b, library()...)
	for name, catalogs := range map[string]Catalogs{"catalogs": catalogsOf(b, members), "none": nil} {
		f := New(Options{Members: members, Catalogs: catalogs, AskTTL: time.Hour, Limits: Limits{Depth: 10_000}})
		for shape, format := range map[string]string{"chain": "?v%[1]d :under ?v%[2]d", "star": "?s :shelf ?v%[1]d", "open": "?v%[1]d ?p%[1]d ?v%[2]d"} {
			for _, count := range []int{100, 1000} {
				text := testPrefixes + "SELECT * {"
				for i := range count {
					text += fmt.Sprintf(format+" BIND(STR(?v%[1]d) AS ?b%[1]d) ", i, i+1)
				}
				b.Run(fmt.Sprint(name, "/", shape, "/", count), func(b *testing.B) {
					for b.Loop() {
						f.plans.entries.Flush()
						must(f.Prepare(b.Context(), Request{Text: text + "}"}))
					}
				})
			}
		}
	}
}
