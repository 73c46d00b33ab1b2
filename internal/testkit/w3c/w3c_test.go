package w3c_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestSPARQLSuitesLoad(t *testing.T) {
	byID := map[string]w3c.Entry{}
	for _, manifest := range []string{"sparql10/manifest.ttl", "sparql11/manifest-all.ttl"} {
		entries, err := w3c.LoadManifest(testenv.Shared(t, "w3c", "sparql", manifest))
		if err != nil {
			t.Fatal(err)
		}
		for _, entry := range entries {
			byID[entry.ID] = entry
			if entry.Type == "QueryEvaluationTest" || entry.Type == "CSVResultFormatTest" {
				checkFilesLoad(t, entry)
			}
		}
	}
	service := byID["service/service1"]
	if service.Name != "SERVICE test 1" || service.Approval != "Approved" || len(service.Services) != 1 ||
		service.Services[0].Endpoint != "http://example.org/sparql" || filepath.Base(service.Services[0].Data[0].Path) != "data01endpoint.ttl" {
		t.Errorf("got %+v", service)
	}
	sorted, err := byID["sort/dawg-sort-2"].Result.Results()
	if err != nil {
		t.Fatal(err)
	}
	if len(sorted.Rows) != 4 || !slices.IsSortedFunc(sorted.Rows, func(a, b []rdf.Term) int { return strings.Compare(b[0].Value(), a[0].Value()) }) {
		t.Errorf("want four names in descending order, got %v", sorted.Rows)
	}
}

func checkFilesLoad(t *testing.T, entry w3c.Entry) {
	query, err := os.ReadFile(entry.Query.Path)
	if err != nil {
		t.Errorf("%s: %v", entry.ID, err)
	}
	graphs := slices.Concat(entry.Data, entry.GraphData)
	if strings.Contains(strings.ToUpper(string(query)), "CONSTRUCT") {
		graphs = append(graphs, entry.Result)
	} else if _, err := entry.Result.Results(); err != nil {
		t.Errorf("%s: %v", entry.ID, err)
	}
	for _, file := range graphs {
		if _, err := file.Quads(); err != nil {
			t.Errorf("%s: %v", entry.ID, err)
		}
	}
}

// edges reads "ab bc" as rows of blank nodes, with digits as literals.
func edges(text string) [][]rdf.Term {
	var rows [][]rdf.Term
	for word := range strings.FieldsSeq(text) {
		var row []rdf.Term
		for _, r := range word {
			if r <= '9' {
				row = append(row, rdf.String(string(r)))
			} else {
				row = append(row, rdf.Blank(string(r)))
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func TestDiffRows(t *testing.T) {
	for _, c := range []struct {
		want, got string
		ordered   bool
		diff      string
	}{
		{"a1 b2 a3", "y2 x3 x1", false, ""},
		{"a1 b2 a3", "y2 x3 x1", true, `- "row 1" _:a "1"`},
		{"a1 b1 a1", "x1 x1 y1", true, "which blank nodes"},
		{"1 1 2", "1 2 2", false, "- \"1\"\n+ \"2\""},
		{"a b", "x x", false, "which blank nodes"},
		{"ab bc cd de ef fa", "ab bc ca de ef fd", false, "which blank nodes"},
		// Joined by a hub, these have the same colors, and only the search tells them apart.
		{"ab bc cd de ef fa ha hb hc hd he hf", "ab bc ca de ef fd ha hb hc hd he hf", false, "which blank nodes"},
	} {
		if diff := w3c.DiffRows(edges(c.want), edges(c.got), c.ordered); (diff == "") != (c.diff == "") || !strings.Contains(diff, c.diff) {
			t.Errorf("%q and %q: got %q, want %q", c.want, c.got, diff, c.diff)
		}
	}
}

func TestRenamedAndShuffledGraphsAreIsomorphic(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		size := 1 + random.IntN(30)
		names := random.Perm(size)
		quad := func(s, o int) rdf.Quad {
			return rdf.Quad{S: rdf.Blank(strconv.Itoa(s)), P: rdf.IRI("a:p"), O: rdf.Blank(strconv.Itoa(o))}
		}
		var left, right []rdf.Quad
		// Permutations make regular graphs, the hard case for coloring.
		for range 1 + random.IntN(2) {
			for s, o := range random.Perm(size) {
				left, right = append(left, quad(s, o)), append(right, quad(names[s], names[o]))
			}
		}
		random.Shuffle(len(right), func(i, j int) { right[i], right[j] = right[j], right[i] })
		if diff := w3c.DiffQuads(left, append(right, right[0])); diff != "" {
			t.Fatal(diff)
		}
		if w3c.DiffQuads(left, append(right, quad(size, 0))) == "" {
			t.Fatal("an extra edge went unseen")
		}
	}
}
