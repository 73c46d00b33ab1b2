package formats_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestW3CSuites(t *testing.T) {
	for folder, format := range map[string]formats.Format{
		"rdf-turtle": formats.Turtle, "rdf-trig": formats.TriG, "rdf-xml": formats.RDFXML,
		"rdf-n-triples": formats.NTriples, "rdf-n-quads": formats.NQuads,
	} {
		t.Run(folder, func(t *testing.T) {
			entries, err := w3c.LoadManifest(testenv.Shared(t, "w3c", "rdf", "rdf11", folder, "manifest.ttl"))
			newer, second := w3c.LoadManifest(testenv.Shared(t, "w3c", "rdf", "rdf12", folder, "manifest.ttl"))
			if entries, err = append(entries, newer...), errors.Join(err, second); err != nil || len(newer) == 0 {
				t.Fatalf("%d entries, %v", len(entries), err)
			}
			for _, entry := range entries {
				t.Run(entry.Name, func(t *testing.T) { runEntry(t, entry, format) })
			}
			t.Logf("%d tests", len(entries))
		})
	}
}

func runEntry(t *testing.T, entry w3c.Entry, format formats.Format) {
	got, err := entry.Action.QuadsAs(format)
	// Here a triple term in a document without rdf:version is to be dropped. We refuse the document, so that nothing is lost unseen.
	if strings.Contains(entry.Type, "Negative") || strings.HasSuffix(entry.Action.Path, "rdf12-xml-tt-01.rdf") {
		var syntax *formats.SyntaxError
		var encoding *textfile.EncodingError
		if !errors.As(err, &syntax) && !errors.As(err, &encoding) {
			t.Fatalf("%s: want a syntax error, got %v", entry.Action.Path, err)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	detected, err := entry.Action.Quads()
	if diff := w3c.DiffQuads(got, detected); err != nil || diff != "" {
		t.Errorf("with the format detected: %v %s", err, diff)
	}
	if strings.HasSuffix(entry.Type, "Eval") {
		want, err := entry.Result.QuadsAs(formats.NQuads)
		if diff := w3c.DiffQuads(want, got); err != nil || diff != "" {
			t.Error(err, diff)
		}
	}
}

func TestMondialLoads(t *testing.T) {
	distinct := 0
	for _, name := range []string{"mondial-europe.n3", "mondial-meta.n3", "mondial-sameas.n3"} {
		quads := map[rdf.Quad]bool{}
		err := formats.ReadFile(filepath.Join(testenv.Shared(t, "mondial"), name), func(quad rdf.Quad) error {
			quads[quad] = true
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		distinct += len(quads)
	}
	if distinct != 69_806 {
		t.Errorf("got %d triples, want 69806", distinct)
	}
}
