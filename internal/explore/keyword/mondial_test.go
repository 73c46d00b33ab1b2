package keyword

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const mondialBase = "http://www.semwebtech.org/mondial/10/"

func mondial(t testing.TB) (quads []rdf.Quad) {
	for _, part := range []string{"europe", "meta", "sameas"} {
		err := formats.ReadFile(testenv.Shared(t, "mondial", "mondial-"+part+".n3"), func(q rdf.Quad) error {
			for _, term := range []*rdf.Term{&q.S, &q.O} {
				if term.IsBlank() {
					*term = rdf.Blank(part + term.Value())
				}
			}
			quads = append(quads, q)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return quads
}

// split puts types, literals and links on three backends. Blank nodes stay whole, with the links.
func split(quads []rdf.Quad) []backend.Backend {
	var types, values, links []rdf.Quad
	for _, q := range quads {
		switch {
		case q.S.IsBlank() || q.O.IsBlank():
			links = append(links, q)
		case q.P.Value() == rdf.Type:
			types = append(types, q)
		case q.O.IsLiteral():
			values = append(values, q)
		default:
			links = append(links, q)
		}
	}
	return []backend.Backend{memory.FromQuads("types", types), memory.FromQuads("values", values), memory.FromQuads("links", links)}
}

type labelled struct{ keywords, pattern string }

func readLabelled(t testing.TB, file string) (all []labelled) {
	text, err := os.ReadFile("testdata/" + file)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if keywords, pattern, ok := strings.Cut(line, "\t"); ok && line[0] != '#' {
			all = append(all, labelled{keywords, pattern})
		}
	}
	return all
}

// measure scores a set of queries as the head of testdata/mondial.tsv defines.
func measure(t *testing.T, s *Service, whole backend.Backend, set []labelled) (precision, recall float64) {
	for _, l := range set {
		query, err := sparql.ParseQuery("SELECT DISTINCT ?a ?b ?c ?d {"+l.pattern+"}", sparql.ParseOptions{Base: mondialBase, Prefixes: map[string]string{"": mondialBase + "meta#"}})
		if err != nil {
			t.Fatal(err)
		}
		answers, err := backend.All(t.Context(), whole, query)
		if err != nil || len(answers) == 0 {
			t.Fatalf("%q has %d labelled answers: %v", l.keywords, len(answers), err)
		}
		results := ask(t, s, Request{Keywords: l.keywords, Limit: MaxLimit}).Results
		right, covered := map[int]bool{}, map[int]bool{}
		for i, result := range results {
			for j, answer := range answers {
				if covers(result, answer) {
					right[i], covered[j] = true, true
				}
			}
		}
		if len(right) < len(results) || len(covered) < len(answers) {
			t.Logf("%q: %d of %d results are right, and cover %d of %d answers", l.keywords, len(right), len(results), len(covered), len(answers))
		}
		precision += float64(len(right)) / float64(max(1, len(results)))
		recall += float64(len(covered)) / float64(len(answers))
	}
	precision, recall = precision/float64(len(set)), recall/float64(len(set))
	t.Logf("%d queries: precision %.3f, recall %.3f", len(set), precision, recall)
	return precision, recall
}

func covers(result Result, answer []rdf.Term) bool {
	return !slices.ContainsFunc(answer, func(term rdf.Term) bool {
		return !term.IsZero() && !slices.ContainsFunc(result.Triples, func(triple [3]string) bool {
			return triple[0] == term.String() || triple[2] == term.String()
		})
	})
}

func TestMondial(t *testing.T) {
	quads := mondial(t)
	whole := memory.FromQuads("mondial", quads)
	for _, backends := range [][]backend.Backend{{whole}, split(quads)} {
		t.Run(fmt.Sprint(len(backends), " backends"), func(t *testing.T) {
			s := catalogued(t, backends...)
			set := readLabelled(t, "mondial.tsv")
			if precision, recall := measure(t, s, whole, set); len(set) != 30 || precision < 0.92 || recall < 0.92 {
				t.Errorf("want a precision and a recall of 0.92 on 30 queries")
			}
			// The fresh queries are only reported, so that nothing is fitted to them.
			measure(t, s, whole, readLabelled(t, "mondial-fresh.tsv"))
			answer := ask(t, s, Request{Keywords: "capital Albania"})
			if len(answer.Results) == 0 || answer.Labels[answer.Results[0].Entities[0]] != "Tirana" || !answer.Complete {
				t.Errorf("capital Albania: %+v", answer)
			}
		})
	}
}

// BenchmarkMondial reports the median and the longest time of the 30 queries. With -benchtime=1x no plan is cached.
func BenchmarkMondial(b *testing.B) {
	quads, set := mondial(b), readLabelled(b, "mondial.tsv")
	for _, backends := range [][]backend.Backend{{memory.FromQuads("mondial", quads)}, split(quads)} {
		b.Run(fmt.Sprint("backends=", len(backends)), func(b *testing.B) {
			s := catalogued(b, backends...)
			var times []time.Duration
			for b.Loop() {
				for _, l := range set {
					began := time.Now()
					ask(b, s, Request{Keywords: l.keywords})
					times = append(times, time.Since(began))
				}
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(times[len(times)-1].Seconds()*1000, "worst-ms")
		})
	}
}

func BenchmarkMondialIndex(b *testing.B) {
	options := optionsFor(nil, split(mondial(b))...)
	for b.Loop() {
		prepared(b, options)
	}
}
