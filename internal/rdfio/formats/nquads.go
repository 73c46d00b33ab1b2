package formats

import (
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// lineParser reads N-Triples and N-Quads.
type lineParser struct {
	*turtleScanner
	graphs bool
	visit  func(rdf.Quad) error
}

func (p lineParser) document() error {
	for p.next() != endOfInput {
		quad, err := p.statement()
		if err == nil {
			err = p.statementEnd()
		}
		if err == nil {
			err = p.visit(quad)
		}
		if err != nil {
			return err
		}
	}
	return p.failure()
}

func (p lineParser) statement() (quad rdf.Quad, err error) {
	if quad.S, err = p.resource("a subject"); err != nil {
		return quad, err
	}
	if quad.P, err = p.absoluteIRI("a predicate"); err != nil {
		return quad, err
	}
	if p.skip(lineSpace) == '"' {
		quad.O, err = p.literal()
	} else if p.at(1) == '<' && p.acceptMark("<<(") {
		quad.O, err = p.tripleTerm()
	} else {
		quad.O, err = p.resource("an object")
	}
	if err == nil && p.graphs && p.skip(lineSpace) != '.' {
		quad.G, err = p.resource(`a graph name or "."`)
	}
	return quad, err
}

func (p lineParser) statementEnd() error {
	if p.skip(lineSpace) != '.' {
		return p.expected(0, `"."`)
	}
	p.cursor++
	if c := p.skip(lineSpace); c != '\n' && c != '\r' && c != '#' && c != endOfInput {
		return p.expected(0, "the end of the line")
	}
	return nil
}

func (p lineParser) resource(role string) (rdf.Term, error) {
	if p.skip(lineSpace) == '_' {
		return p.blankLabel()
	}
	return p.absoluteIRI(role)
}

func (p lineParser) absoluteIRI(role string) (rdf.Term, error) {
	if p.skip(lineSpace) != '<' {
		return rdf.Term{}, p.expected(0, role)
	}
	content, size, err := p.iriRef()
	if err != nil {
		return rdf.Term{}, err
	}
	value := p.strings.get(content)
	if !iri.IsAbsolute(value) {
		return rdf.Term{}, p.expected(0, "an absolute IRI")
	}
	p.cursor += size
	return rdf.IRI(value), nil
}

func (p lineParser) literal() (rdf.Term, error) {
	text, err := p.quoted(`"`)
	switch {
	case err != nil:
		return rdf.Term{}, err
	case p.skip(lineSpace) == '@':
		return p.tagged(text)
	case p.has(0, "^^"):
		p.cursor += 2
		datatype, err := p.absoluteIRI("a datatype")
		if err != nil {
			return datatype, err
		}
		return p.typed(text, datatype.Value())
	}
	return rdf.String(text), nil
}
