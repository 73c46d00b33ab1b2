package harvest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// shrinking loses its first predicate after the first page of a census.
type shrinking struct {
	backend.Backend
	later backend.Backend
}

func (s *shrinking) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	if strings.Contains(query.String(), "OFFSET") {
		s.Backend = s.later
	}
	return s.Backend.Select(ctx, query)
}

func TestAPredicateThatGoesHidesNoOther(t *testing.T) {
	store := func(predicates string) backend.Backend {
		var quads []rdf.Quad
		for name := range strings.FieldsSeq(predicates) {
			quads = append(quads, rdf.Quad{S: rdf.IRI("urn:s"), P: rdf.IRI("urn:" + name), O: rdf.String(fmt.Sprint(len(quads)))})
		}
		return memory.FromQuads("data", quads)
	}
	// With the first, the number of predicates comes out right, and with the second the total.
	for _, later := range []string{"b c d e", "b c d e e"} {
		summary, err := Take(t.Context(), &shrinking{store("a b c d e"), store(later)}, Options{Budget: Budget{PageRows: 2, Rate: 1e6}})
		if err != nil {
			t.Fatal(err)
		}
		if scope := summary.Scopes[0]; scope.Whole && scope.Sizes()["urn:c"] == 0 {
			t.Errorf("%s: %v passes for all predicates", later, scope.Sizes())
		}
	}
}
