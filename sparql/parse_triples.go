package sparql

import (
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// block collects the triples of a group or a template.
type block struct {
	triples []Triple
	// pattern is what precedes the triples in a group, or nil.
	pattern Pattern
	// scope holds the variables of pattern, from the group's first BIND on.
	scope *varSet
	// labels tells which blank node labels belong here.
	labels int

	allowPaths, forbidVars, forbidBlanks bool
}

// verb is a predicate, or else a path.
type verb struct {
	node Node
	path Path
}

// nodeBody is what remains to be read of a node.
type nodeBody uint8

const (
	noBody nodeBody = iota
	propertyListBody
	collectionBody
	// reifiedBody has been read, and is a statement by itself.
	reifiedBody
)

func (p *parser) atTriples() bool {
	return p.token.kind == tokenVar || p.token.kind == tokenBlank || p.atConstant() || p.at("[") || p.at("(") || p.atMark("<<")
}

// triplesBlock reads triples, and reports whether more could follow without a dot.
func (p *parser) triplesBlock(b *block) (separated bool) {
	for p.atTriples() {
		p.triplesSameSubject(b)
		if !p.accept(".") {
			return false
		}
	}
	return true
}

func (p *parser) triplesSameSubject(b *block) {
	subject, body := p.graphNode(b)
	p.nodeBody(b, subject, body)
	if body == noBody || p.atVerb() {
		p.propertyListNotEmpty(b, subject)
	}
}

func (p *parser) atA() bool { return p.token.kind == tokenWord && p.token.text == "a" }

func (p *parser) atVerb() bool {
	return p.token.kind == tokenVar || p.atIRI() || p.atA() || p.at("^") || p.at("!") || p.at("(")
}

func (p *parser) propertyListNotEmpty(b *block, subject Node) {
	for {
		v := p.verb(b)
		for more := true; more; more = p.accept(",") {
			p.annotations(b, Triple{subject, v.node, p.object(b, subject, v)}, v)
		}
		if !p.at(";") {
			return
		}
		for p.at(";") {
			p.next()
		}
		if !p.atVerb() {
			return
		}
	}
}

func (p *parser) verb(b *block) verb {
	switch {
	case p.token.kind == tokenVar:
		return verb{node: p.varNode(b)}
	case p.atIRI() || p.atA():
		predicate := p.predicate()
		if !b.allowPaths || !p.atPathOperator() {
			return verb{node: iriNode(predicate)}
		}
		return verb{path: p.path(Link(predicate))}
	case b.allowPaths && p.atVerb():
		path := p.path(nil)
		if link, ok := path.(Link); ok {
			return verb{node: iriNode(string(link))}
		}
		return verb{path: path}
	}
	p.expected("a predicate")
	return verb{}
}

func (p *parser) predicate() string {
	if p.atA() {
		p.next()
		return rdf.Type
	}
	return p.iri()
}

func iriNode(iri string) Node { return Node{Term: rdf.IRI(iri)} }

// object adds its triple before those nested in it, which keeps the order of the text.
func (p *parser) object(b *block, subject Node, v verb) Node {
	p.countTriple()
	p.spendOnRepeat(subject)
	p.spendOnRepeat(v.node)
	object, body := p.graphNode(b)
	if v.path != nil {
		p.add(b, &PathPattern{subject, v.path, object})
	} else {
		b.triples = append(b.triples, Triple{subject, v.node, object})
	}
	if p.nodeBody(b, object, body); p.dialect != nil && p.acceptWord("OPTION") {
		p.score(b, subject)
	}
	return object
}

func (p *parser) countTriple() {
	if p.triples++; p.triples > p.maxTriples && p.maxTriples > 0 && p.err == nil {
		line, column := position(p.scanner.text, p.token.start)
		p.stop(fmt.Errorf("line %d, column %d: %w: more than %d", line, column, ErrTooLarge, p.maxTriples))
	}
}

func (p *parser) varNode(b *block) Node {
	if b.forbidVars {
		p.expected("data without variables")
	}
	return Node{Var: p.variable()}
}

// graphNode reads a node, but only the opening bracket of one that has a body.
func (p *parser) graphNode(b *block) (Node, nodeBody) {
	start := p.token.start
	var node Node
	body := noBody
	switch {
	case p.token.kind == tokenVar:
		return p.varNode(b), noBody
	case p.token.kind == tokenBlank:
		if !p.labels.claim(p.token.text, b.labels) {
			p.expected("a blank node label that no other basic graph pattern or operation uses")
		}
		node.Term = rdf.Blank(p.token.text)
		p.next()
	case p.openMark("<<("):
		t := p.innerTriple(b, false)
		p.closeMark(")>>")
		return TripleNode(t), noBody
	case p.openMark("<<"):
		t := p.innerTriple(b, true)
		node = p.reifier(b, t, p.acceptMark("~"))
		p.closeMark(">>")
		return node, reifiedBody
	case p.at("["):
		if node = p.anonymous(); p.openNonEmpty("[", "]") {
			body = propertyListBody
		}
	case p.at("("):
		if !p.openNonEmpty("(", ")") {
			return iriNode(rdf.Nil), noBody
		}
		node, body = p.anonymous(), collectionBody
	default:
		return Node{Term: p.constant("a variable or an RDF term")}, noBody
	}
	if b.forbidBlanks {
		p.failAt(start, "no blank node in a DELETE", "one")
	}
	return node, body
}

// openNonEmpty reads an opening bracket, and the closing one if it follows at once.
func (p *parser) openNonEmpty(opening, closing string) bool {
	p.open(opening)
	if p.at(closing) {
		p.close(closing)
		return false
	}
	return true
}

func (p *parser) nodeBody(b *block, node Node, body nodeBody) {
	switch body {
	case propertyListBody:
		p.propertyListNotEmpty(b, node)
		p.close("]")
	case collectionBody:
		p.collection(b, node)
		p.close(")")
	}
}

func (p *parser) collection(b *block, cell Node) {
	for more := true; more; {
		p.object(b, cell, verb{node: iriNode(rdf.First)})
		rest := iriNode(rdf.Nil)
		if more = p.before(")"); more {
			rest = p.anonymous()
		}
		b.triples = append(b.triples, Triple{cell, iriNode(rdf.Rest), rest})
		cell = rest
	}
}

// triplesTemplate reads triples between braces.
func (p *parser) triplesTemplate(b *block) {
	p.open("{")
	p.triplesBlock(b)
	p.close("}")
}
