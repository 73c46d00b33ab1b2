package shapes_test

import (
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/embedded"
	"github.com/sparqlsieve/sparqlsieve/internal/shapes"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestMain(m *testing.M) {
	shapes.Embed = func(quads []rdf.Quad) backend.Backend { return embedded.FromQuads("test", quads) }
	m.Run()
}
