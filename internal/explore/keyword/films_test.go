package keyword

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

// measureAnswers scores the searches of a file whose lines have "keywords", and the IRIs or literals that are its "answers".
func measureAnswers(t *testing.T, searches string, data ...string) (precision, recall float64) {
	store, err := memory.Load("all", data...)
	text, readErr := os.ReadFile(searches)
	if err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	s, count := catalogued(t, store), 0.0
	for line := range bytes.Lines(text) {
		var search struct {
			Keywords string
			Answers  []string
		}
		if err := json.Unmarshal(line, &search); err != nil {
			t.Fatal(err)
		}
		answer := ask(t, s, Request{Keywords: search.Keywords, Limit: MaxLimit})
		right, covered := map[int]bool{}, map[string]bool{}
		for i, result := range answer.Results {
			for _, triple := range result.Triples {
				for _, spelled := range triple {
					if term, _ := formats.ParseTerm(spelled); slices.Contains(search.Answers, term.Value()) {
						right[i], covered[term.Value()] = true, true
					}
				}
			}
		}
		if len(right) < len(answer.Results) || len(covered) < len(search.Answers) {
			t.Logf("%q: %d of %d results are right, and cover %d of %d answers; %v %q", search.Keywords, len(right), len(answer.Results), len(covered), len(search.Answers), answer.Read, answer.Notes)
		}
		precision, recall, count = precision+float64(len(right))/float64(max(1, len(answer.Results))), recall+float64(len(covered))/float64(len(search.Answers)), count+1
	}
	t.Logf("%v searches: precision %.3f, recall %.3f", count, precision/count, recall/count)
	return precision / count, recall / count
}

func TestFilms(t *testing.T) {
	if precision, recall := measureAnswers(t, testenv.Shared(t, "films", "keywords.jsonl"), testenv.Shared(t, "films", "starwars.trig")); precision < 0.9 || recall < 0.9 {
		t.Error("want a precision and a recall of 0.9")
	}
}
