package formats

import (
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Triples says how a server writes triple terms.
type Triples uint8

// The ways, of which a later one outweighs an earlier one.
const (
	NoTriples Triples = iota
	NativeTriples
	EncodedTriples
)

// EncodedTriplePrefix begins the IRIs in which RDF4J hides triple terms.
const EncodedTriplePrefix = "urn:rdf4j:triple:"

// Triples says how the rows so far have had triple terms.
func (r *ResultReader) Triples() Triples { return r.table.triples }

// decodeTriple leaves an IRI as it is unless it holds a triple.
func (t *table) decodeTriple(iri string) rdf.Term {
	text, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(iri[len(EncodedTriplePrefix):], "="))
	if err != nil || !utf8.Valid(text) {
		return rdf.IRI(iri)
	}
	p := lineParser{turtleScanner: &turtleScanner{window: newWindow(strings.NewReader(string(text)), DefaultMaxToken)}}
	term, ok := p.starTerm(t.options.BlankPrefix, 0)
	if !ok || !term.IsTriple() || p.next() != endOfInput {
		return rdf.IRI(iri)
	}
	t.triples = EncodedTriples
	return term
}

// starTerm reads a term as N-Triples has it, but with triples between "<<" and ">>" too.
func (p lineParser) starTerm(blankPrefix string, depth int) (term rdf.Term, ok bool) {
	var err error
	switch c := p.skip(lineSpace); {
	case depth > deepestTriple:
		return term, false
	case p.acceptMark("<<"):
		closing := ">>"
		if p.acceptMark("(") {
			closing = ")>>"
		}
		var parts [3]rdf.Term
		for i := range parts {
			if parts[i], ok = p.starTerm(blankPrefix, depth+1); !ok {
				return term, false
			}
		}
		p.skip(lineSpace)
		return rdf.TripleTerm(rdf.Triple{S: parts[0], P: parts[1], O: parts[2]}), p.acceptMark(closing)
	case c == '"':
		term, err = p.literal()
	case p.has(0, "_:"):
		end := p.nameEnd(2)
		term = rdf.Blank(blankPrefix + string(p.text(2, end)))
		p.cursor += end
	default:
		term, err = p.absoluteIRI("a term")
	}
	return term, err == nil
}
