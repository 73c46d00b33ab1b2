package formats

import (
	"fmt"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const rdfxmlOpening = xmlDeclaration + `<rdf:RDF xmlns:rdf="` + rdf.Namespace + `">` + "\n"

// rdfxmlDescriptions writes RDF/XML. A stream's namespaces are not known in
// advance, so each property declares its own.
type rdfxmlDescriptions struct{ subject rdf.Term }

func (r *rdfxmlDescriptions) item(dst []byte, quad rdf.Quad) ([]byte, error) {

	b := xmlBuilder{bytes: dst}
	if quad.S != r.subject {
		b.bytes = r.closeDescription(b.bytes)
		b.markup("  <rdf:Description")
		b.node(quad.S, "rdf:about")
		b.markup(">\n")
		r.subject = quad.S
	}
	b.markup("    ")
	b.property(quad.P, quad.O)
	b.markup("\n")
	return b.bytes, b.err
}

func (b *xmlBuilder) property(predicate, object rdf.Term) {
	namespace, local := splitQName(predicate.Value())
	if local == "" || !isPropertyIRI(predicate.Value()) || predicate.Value() == rdfLi || namespace == "http://www.w3.org/2000/xmlns/" {
		b.err = fmt.Errorf("the predicate %s has no XML name", quoteTerm(predicate))
		return
	}
	b.markup("<" + local)
	b.attribute("xmlns", namespace)
	if object.IsTriple() || object.Direction() != "" {
		b.attribute("rdf:version", "1.2")
	}
	switch inner := object.Triple(); {
	case object.IsTriple():
		b.markup(` rdf:parseType="Triple"><rdf:Description`)
		b.node(inner.S, "rdf:about")
		b.markup(">")
		b.property(inner.P, inner.O)
		b.markup("</rdf:Description>")
	case object.IsLiteral():
		b.annotation(object, "rdf:datatype")
		b.markup(">")
		b.text(object.Value())
	default:
		b.node(object, "rdf:resource")
		b.markup("/>")
		return
	}
	b.markup("</" + local + ">")
}

func (r *rdfxmlDescriptions) closeDescription(dst []byte) []byte {
	if r.subject.IsZero() {
		return dst
	}
	return append(dst, "  </rdf:Description>\n"...)
}

func (r *rdfxmlDescriptions) end(dst []byte) []byte {
	return append(r.closeDescription(dst), "</rdf:RDF>\n"...)
}

// node appends the attribute that names an IRI or a blank node.
func (b *xmlBuilder) node(term rdf.Term, iriAttribute string) {
	if term.IsIRI() {
		b.attribute(iriAttribute, term.Value())
		return
	}
	b.markup(` rdf:nodeID="`)
	b.bytes = appendLabel(b.bytes, term.Value())
	b.markup(`"`)
}

// splitQName splits off the longest XML name that ends an IRI.
func splitQName(iri string) (namespace, local string) {
	split := len(iri)
	for end := len(iri); end > 0; {
		r, size := utf8.DecodeLastRuneInString(iri[:end])
		if !isNamePart(r) && r != '.' {
			break
		}
		if end -= size; isNameStart(r) {
			split = end
		}
	}
	return iri[:split], iri[split:]
}
