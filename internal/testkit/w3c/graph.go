package w3c

import (
	"fmt"
	"os"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Quads reads an RDF file in any format, with its IRI as the base.
func (f File) Quads() ([]rdf.Quad, error) { return f.QuadsAs(formats.Detect) }

// QuadsAs reads an RDF file that must be in the given format.
func (f File) QuadsAs(format formats.Format) ([]rdf.Quad, error) {
	source, err := os.Open(f.Path)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	var quads []rdf.Quad
	err = formats.ReadGraph(source, format, f.IRI, func(quad rdf.Quad) error {
		quads = append(quads, quad)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	return quads, nil
}

// Graph is a small graph to walk. Its answers keep the order of the document.
type Graph struct {
	Quads     []rdf.Quad
	bySubject map[rdf.Term][]rdf.Quad
}

// NewGraph indexes quads, whatever graph they are in.
func NewGraph(quads []rdf.Quad) *Graph {
	g := &Graph{Quads: quads, bySubject: map[rdf.Term][]rdf.Quad{}}
	for _, quad := range quads {
		g.bySubject[quad.S] = append(g.bySubject[quad.S], quad)
	}
	return g
}

// Objects returns the values of a property.
func (g *Graph) Objects(subject rdf.Term, predicate string) []rdf.Term {
	var objects []rdf.Term
	for _, quad := range g.bySubject[subject] {
		if quad.P.Value() == predicate {
			objects = append(objects, quad.O)
		}
	}
	return objects
}

// Object returns the first value of a property, or the zero Term.
func (g *Graph) Object(subject rdf.Term, predicate string) rdf.Term {
	if objects := g.Objects(subject, predicate); len(objects) > 0 {
		return objects[0]
	}
	return rdf.Term{}
}

// Subjects returns the nodes that have a value for a property.
func (g *Graph) Subjects(predicate string, object rdf.Term) []rdf.Term {
	var subjects []rdf.Term
	for _, quad := range g.Quads {
		if quad.O == object && quad.P.Value() == predicate {
			subjects = append(subjects, quad.S)
		}
	}
	return subjects
}

// Lists returns the items of the collections that are the values of a property.
func (g *Graph) Lists(subject rdf.Term, predicate string) []rdf.Term {
	var items []rdf.Term
	for _, cell := range g.Objects(subject, predicate) {
		for seen := map[rdf.Term]bool{}; !seen[cell]; cell = g.Object(cell, rdf.Rest) {
			seen[cell] = true
			items = append(items, g.Objects(cell, rdf.First)...)
		}
	}
	return items
}
