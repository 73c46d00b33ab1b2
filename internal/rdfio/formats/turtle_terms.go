package formats

import (
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func (p *turtleParser) verb() (rdf.Term, error) {
	if p.next() == 'a' && p.bareWord("a") {
		return rdf.IRI(rdf.Type), nil
	}
	return p.iri("a predicate")
}

func (p *turtleParser) object() (rdf.Term, error) {
	switch c := p.next(); {
	case c == '"':
		return p.literal(`"""`)
	case c == '\'':
		return p.literal(`'''`)
	case c == '_':
		return p.blankLabel()
	case c == '<' && p.at(1) == '<':
		return p.quotedTriple()
	case c == '[':
		node, _, err := p.bracketed()
		return node, err
	case c == '(':
		return p.collection()
	case '0' <= c && c <= '9', c == '+', c == '-', c == '.':
		return p.number()
	case c == 't' && p.bareWord("true"):
		return rdf.Typed("true", rdf.XSDBoolean), nil
	case c == 'f' && p.bareWord("false"):
		return rdf.Typed("false", rdf.XSDBoolean), nil
	}
	return p.iri("an object")
}

// bareWord moves past a word, unless it only starts a longer name.
func (p *turtleParser) bareWord(word string) bool {
	if !p.has(0, word) {
		return false
	}
	if r, _ := p.runeAt(len(word)); isNamePart(r) || p.at(p.nameEnd(0)) == ':' {
		return false
	}
	p.cursor += len(word)
	return true
}

func (p *turtleParser) literal(longQuotes string) (rdf.Term, error) {
	quotes := longQuotes
	if !p.has(0, quotes) {
		quotes = quotes[:1]
	}
	text, err := p.quoted(quotes)
	if err != nil {
		return rdf.Term{}, err
	}
	if c := p.skip(lineSpace); c == '\n' || c == '\r' || c == '#' {
		// N-Quads has one statement a line.
		p.maybeQuads = false
	}
	switch {
	case p.next() == '@':
		return p.tagged(text)
	case p.has(0, "^^"):
		p.cursor += 2
		datatype, err := p.iri("a datatype")
		return rdf.Typed(text, datatype.Value()), err
	}
	return rdf.String(text), nil
}

// iri reads an IRI in angle brackets or a prefixed name.
func (p *turtleParser) iri(role string) (rdf.Term, error) {
	if p.next() == '<' {
		value, err := p.resolvedIRI()
		return rdf.IRI(value), err
	}
	end := p.prefixEnd()
	if p.at(end) != ':' {
		return rdf.Term{}, p.expected(0, role)
	}
	namespace, declared := p.prefixes[string(p.text(0, end))]
	if !declared {
		return rdf.Term{}, p.errorAt(0, "the prefix %s is not declared", excerpt(p.text(0, end+1)))
	}
	p.cursor += end + 1
	p.scratch = append(p.scratch[:0], namespace...)
	err := p.localName()
	return rdf.IRI(p.strings.get(p.scratch)), err
}

func (p *turtleParser) prefixEnd() int {
	if r, _ := p.runeAt(0); !isNameBase(r) {
		return 0
	}
	return p.nameEnd(0)
}

func (p *turtleParser) resolvedIRI() (string, error) {
	if p.at(1) == '<' {
		return "", p.errorAt(0, `a triple cannot stand here`)
	}
	content, size, err := p.iriRef()
	if err != nil {
		return "", err
	}
	value, err := iri.Resolve(p.base, p.strings.get(content))
	if err != nil {
		return "", p.errorAt(0, "%v", err)
	}
	p.cursor += size
	return value, nil
}
