package mine

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// BenchmarkMillion mines a million records from compressed capture files. peak-MB
// is all that the process has taken from the system, so run one case at a time.
func BenchmarkMillion(b *testing.B) {
	const records = 1_000_000
	for _, c := range []struct {
		name                           string
		predicates, constants, clients int
	}{
		{"repeated", 5, 100, 1000},
		// No text comes twice, and every tally overflows.
		{"distinct", 100_000, 1 << 30, 500_000},
	} {
		b.Run(c.name, func(b *testing.B) {
			dir, random := b.TempDir(), rand.New(rand.NewPCG(1, 0))
			captureTo(b, dir, records, func(i int) *capture.Record {
				r := query(fmt.Sprintf(`PREFIX : <http://example.org/ontology/> SELECT DISTINCT ?item ?label WHERE {
					?item a :Item ; :p%d <http://example.org/resource/%d> ; :maker ?maker . ?maker :p%d ?label
					OPTIONAL { ?item :price ?price } FILTER (lang(?label) = "en") } LIMIT 100`,
					random.IntN(c.predicates), random.IntN(c.constants), random.IntN(c.predicates)), 1+int(20*random.ExpFloat64()))
				r.Time, r.Client = noon().Add(time.Duration(i)*80*time.Millisecond), fmt.Sprintf("%016x", random.IntN(c.clients))
				r.Route, r.UserAgent, r.Asked, r.Pruned = "/sparql", "python-requests/2.32", []string{"shop"}, []string{"reviews", "makers"}
				return r
			})
			for b.Loop() {
				m := New(Options{Workers: runtime.GOMAXPROCS(0)})
				if _, err := m.ReadRecent(b.Context(), dir, time.Hour); err != nil || m.Report().Totals.Queries != records {
					b.Fatal("not all records were read: ", err)
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(b.N*records)/b.Elapsed().Seconds(), "records/s")
			b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
		})
	}
}
