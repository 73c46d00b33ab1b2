package patterns_test

import (
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patternmine"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestMain(m *testing.M) {
	patterns.Embed = func(quads []rdf.Quad) backend.Backend { return memory.FromQuads("test", quads) }
	patterns.MineBackend = patternmine.Mine
	m.Run()
}
