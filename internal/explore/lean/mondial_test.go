package lean

import (
	"path/filepath"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestRealDataMergedWithItselfShrinksBack(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "mondial"), "*.n3"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no Turtle files: %v", err)
	}
	var once, copied []rdf.Triple
	for _, path := range paths {
		if err := formats.ReadFile(path, func(q rdf.Quad) error {
			once = append(once, relabelled(q, path))
			copied = append(copied, relabelled(q, path+" again"))
			return nil
		}); err != nil {
			t.Fatal(err)
		}
	}
	alone, err := Graph(t.Context(), once, Options{})
	if err != nil || alone.BoundHit {
		t.Fatalf("got %+v, %v", alone.Stats, err)
	}
	merged, err := Graph(t.Context(), append(once, copied...), Options{})
	if err != nil || merged.BoundHit || len(merged.Triples) != len(alone.Triples) || merged.BlankNodesRemoved <= alone.BlankNodesRemoved {
		t.Errorf("got %d triples, %+v, %v; want %d triples", len(merged.Triples), merged.Stats, err, len(alone.Triples))
	}
	t.Logf("alone: %+v, merged: %+v", alone.Stats, merged.Stats)
}

func relabelled(q rdf.Quad, scope string) rdf.Triple {
	relabel := func(t rdf.Term) rdf.Term {
		if t.IsBlank() {
			return rdf.Blank(scope + t.Value())
		}
		return t
	}
	return rdf.Triple{S: relabel(q.S), P: q.P, O: relabel(q.O)}
}
