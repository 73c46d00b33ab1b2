package harvest

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func writeDump(t testing.TB, quads []rdf.Quad) string {
	t.Helper()
	var text strings.Builder
	for _, q := range quads {
		text.WriteString(q.String() + "\n")
	}
	path := filepath.Join(t.TempDir(), "dump.nq")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func inGraph(quads []rdf.Quad, graph rdf.Term) []rdf.Quad {
	moved := slices.Clone(quads)
	for i := range moved {
		moved[i].G = graph
	}
	return moved
}

func TestADumpStandsInForTheScan(t *testing.T) {
	quads := randomQuads(rand.New(rand.NewPCG(3, 4)), 300)
	triples := inGraph(quads, rdf.Term{})
	named := slices.DeleteFunc(slices.Clone(quads), func(q rdf.Quad) bool { return q.G.IsZero() })
	for name, c := range map[string]struct {
		held, dumped []rdf.Quad
		refused      string
	}{
		"the same":                  {held: quads, dumped: quads},
		"with duplicates":           {held: quads, dumped: slices.Concat(quads, quads[:50])},
		"a union default graph":     {held: slices.Concat(triples, named), dumped: quads},
		"loaded into a named graph": {held: slices.Concat(triples, inGraph(triples, iri("g"))), dumped: triples},
		"too big for a census":      {held: quads, dumped: quads, refused: "GROUP BY ?p"},
	} {
		t.Run(name, func(t *testing.T) {
			source, half := &meddler{Backend: memory.FromQuads("test", c.held)}, len(c.dumped)/2
			if c.refused != "" {
				source.before = refusing(c.refused, backend.TimedOut)
			}
			s, built := take(t, source, Options{Budget: Budget{Triples: 1}, Dump: []string{writeDump(t, c.dumped[:half]), writeDump(t, c.dumped[half:])}})
			requireOutcome(t, s, data.Full, "")
			requireSound(t, built, c.held)
			if !s.FromDump || verdictOn(built, iri("a99"), iri("p1"), anything) != catalog.Absent || len(s.Patterns) != 1 {
				t.Errorf("got %+v", s)
			}
		})
	}
}

func TestADumpThatDisagreesIsNotUsed(t *testing.T) {
	quads := append(columns(10, 20), rdf.Quad{S: rdf.Blank("b"), P: iri("q"), O: integer(1)})
	changed := func(i int, subject rdf.Term) string {
		dumped := slices.Clone(quads)
		dumped[i].S = subject
		return writeDump(t, dumped)
	}
	broken := writeDump(t, quads)
	if err := os.Truncate(broken, 100); err != nil {
		t.Fatal(err)
	}
	for shortfall, path := range map[string]string{
		"it has 9 triples of <http://x.example/p0> and the backend 10": writeDump(t, quads[1:]),
		"it has 21 triples":             writeDump(t, slices.Concat(quads, columns(0, 21))),
		"it has 1 triples":              writeDump(t, slices.Concat(quads, columns(0, 0, 1))),
		"it lacks the backend's triple": changed(0, iri("other")),
		"disagree on blank nodes":       changed(30, iri("skolem")),
		"dump.nq":                       broken,
		"missing.nt":                    filepath.Join(t.TempDir(), "missing.nt"),
	} {
		s, c := take(t, memory.FromQuads("test", quads), Options{Dump: []string{path}})
		requireOutcome(t, s, data.Full, shortfall)
		requireSound(t, c, quads)
		if s.FromDump {
			t.Errorf("%s: the dump was used", shortfall)
		}
	}
}

// counter is a backend too big to do anything but count its triples.
type counter struct {
	backend.Backend
	triples int
}

func (c counter) Select(_ context.Context, query *sparql.Query) (backend.Rows, error) {
	switch text := query.String(); {
	case strings.Contains(text, "GROUP BY"):
		return nil, failing(backend.Refused)
	case strings.Contains(text, "GRAPH"):
		return &heldRows{[][]rdf.Term{{integer(0)}}}, nil
	case strings.Contains(text, "COUNT"):
		return &heldRows{[][]rdf.Term{{integer(c.triples)}}}, nil
	}
	return &heldRows{}, nil
}

// generateDump writes ten triples a subject, with nearly all objects distinct, which takes the most memory.
func generateDump(b *testing.B, triples int) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "dump.nt"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	for i := range triples {
		predicate, object := iri("p%d", i%10*5+random.IntN(5)), iri("s%d", random.IntN(triples))
		switch {
		case i%10 == 0:
			predicate, object = rdf.IRI(rdf.Type), iri("C%d", random.IntN(40))
		case i%2 == 0:
			object = rdf.String(fmt.Sprint("text ", i))
		}
		fmt.Fprintln(out, rdf.Triple{S: iri("s%d", i/10), P: predicate, O: object})
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}

// BenchmarkDump reports all the memory that the process has had from the system, so sizes must rise.
func BenchmarkDump(b *testing.B) {
	for _, triples := range []int{1_000_000, 3_000_000, 10_000_000} {
		b.Run(fmt.Sprintf("%dM", triples/1_000_000), func(b *testing.B) {
			options := Options{Dump: []string{generateDump(b, triples)}}
			for b.Loop() {
				s, _ := take(b, counter{triples: triples}, options)
				requireOutcome(b, s, data.Full, "")
				if s.Patterns[0].Summary().Levels != 2 {
					b.Fatalf("no patterns: %+v", s.Patterns[0].Summary())
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*triples), "ns/triple")
		})
	}
}
