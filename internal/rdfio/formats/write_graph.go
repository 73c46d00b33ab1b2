package formats

import (
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// NewGraphEncoder returns an encoder for quads. Only N-Quads, TriG and JSON-LD
// hold named graphs. Prefixes map names, without ":", to namespaces; they may
// be nil, and only Turtle and TriG use them.
func NewGraphEncoder(format Format, prefixes map[string]string) (*GraphEncoder, error) {
	namedGraphs := format == NQuads || format == TriG || format == JSONLD
	encoder := &GraphEncoder{format: format, check: func(quad rdf.Quad) error { return checkQuad(quad, namedGraphs) }}
	switch format {
	case NTriples, NQuads:
		encoder.syntax = quadLines{}
	case Turtle, TriG:
		encoder.syntax, encoder.opening = newTurtleStatements(prefixes)
	case RDFXML:
		encoder.syntax, encoder.opening = &rdfxmlDescriptions{}, []byte(rdfxmlOpening)
	case JSONLD:
		encoder.syntax, encoder.opening = &jsonldNodes{}, []byte("[")
	case HTML:
		encoder.syntax, encoder.opening = htmlTriples{}, []byte(htmlOpening("subject", "predicate", "object"))
	default:
		return nil, notForGraphs(format)
	}
	return encoder, nil
}

func notForGraphs(format Format) error { return fmt.Errorf("%v is not a format for graphs", format) }

func checkQuad(quad rdf.Quad, namedGraphs bool) error {
	switch {
	case !quad.Triple().IsLegal(), quad.G.IsLiteral(), quad.G.IsTriple():
		return fmt.Errorf("%s is not an RDF statement", excerpt([]byte(quad.String())))
	case !namedGraphs && !quad.G.IsZero():
		return fmt.Errorf("the format has no place for the named graph %s", quoteTerm(quad.G))
	}
	for _, term := range [...]rdf.Term{quad.S, quad.P, quad.O, quad.G} {
		if err := checkText(term); err != nil {
			return err
		}
		// A reader would resolve it against its own base, or drop the statement.
		if term.IsIRI() && !iri.IsAbsolute(term.Value()) || term.IsLiteral() && !iri.IsAbsolute(term.Datatype()) {
			return fmt.Errorf("%s has a relative IRI", quoteTerm(term))
		}
	}
	if inner := quad.O.Triple(); quad.O.IsTriple() {
		return checkQuad(rdf.Quad{S: inner.S, P: inner.P, O: inner.O}, false)
	}
	return checkLanguage(quad.O.Language())
}

type quadLines struct{ unclosed }

func (quadLines) item(dst []byte, quad rdf.Quad) ([]byte, error) {
	for _, term := range [...]rdf.Term{quad.S, quad.P, quad.O, quad.G} {
		if !term.IsZero() {
			dst = append(appendNTriplesTerm(dst, term), ' ')
		}
	}
	return append(dst, ".\n"...), nil
}
