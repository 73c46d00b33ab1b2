package formats

import (
	"bytes"
	"errors"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// turtleParser reads the statements of Turtle and TriG.
type turtleParser struct {
	turtleScanner
	visit    func(rdf.Quad) error
	base     string
	prefixes map[string]string
	graph    rdf.Term
	depth    int
	// blocks allows the graph blocks of TriG.
	blocks bool
	// maybeQuads holds while a document of unknown format has used none of Turtle's
	// punctuation. After that, a fourth term is a missing comma and not a graph name.
	maybeQuads bool
}

// errQuads hands the rest of a document to the N-Quads parser.
var errQuads = errors.New("the document is N-Quads")

func (p *turtleParser) document() error {
	for p.next() != endOfInput {
		err := p.statement()
		if errors.Is(err, errQuads) {
			return lineParser{&p.turtleScanner, true, p.visit}.document()
		}
		if err != nil {
			return err
		}
	}
	return p.failure()
}

func (p *turtleParser) statement() error {
	switch c := p.next(); {
	case c == '@':
		return p.atDirective()
	case c == '{' && p.blocks:
		return p.block(rdf.Term{})
	case c == '<':
	case p.keyword("prefix"):
		return p.prefixDirective()
	case p.keyword("base"):
		return p.baseDirective()
	case p.keyword("version"):
		return p.versionDirective()
	case p.blocks && p.keyword("graph"):
		return p.namedBlock()
	}
	subject, form, err := p.subject()
	if err != nil {
		return err
	}
	if p.blocks && form == plainSubject && p.next() == '{' {
		return p.block(subject)
	}
	if err := p.predicatesOf(subject, form); err != nil {
		return err
	}
	return p.expect('.', `".", ";" or ","`)
}

// keyword moves past a word in any case, unless it only starts a longer name.
func (p *turtleParser) keyword(word string) bool {
	if p.at(0)|0x20 != int(word[0]) {
		return false
	}
	end := p.nameEnd(0)
	if p.at(end) == ':' || !bytes.EqualFold(p.text(0, end), []byte(word)) {
		return false
	}
	p.cursor += end
	return true
}

// expect moves past a piece of punctuation.
func (p *turtleParser) expect(c int, what string) error {
	if p.next() != c {
		return p.expected(0, what)
	}
	p.cursor++
	return nil
}

// accept moves past a piece of Turtle's own punctuation, if it is next.
func (p *turtleParser) accept(c int) bool {
	if p.next() != c {
		return false
	}
	p.cursor++
	p.maybeQuads = false
	return true
}

func (p *turtleParser) atDirective() (err error) {
	switch end := p.span(1, letters); string(p.text(0, end)) {
	case "@prefix":
		p.cursor += end
		err = p.prefixDirective()
	case "@base":
		p.cursor += end
		err = p.baseDirective()
	case "@version":
		p.cursor += end
		err = p.versionDirective()
	default:
		err = p.expected(0, "@prefix, @base or @version")
	}
	if err != nil {
		return err
	}
	return p.expect('.', `"." after the directive`)
}

func (p *turtleParser) prefixDirective() error {
	p.next()
	end := p.prefixEnd()
	if p.at(end) != ':' {
		return p.expected(0, `a prefix such as "ex:"`)
	}
	prefix := string(p.text(0, end))
	p.cursor += end + 1
	namespace, err := p.directiveIRI()
	p.prefixes[prefix] = namespace
	return err
}

func (p *turtleParser) baseDirective() (err error) {
	p.base, err = p.directiveIRI()
	return err
}

func (p *turtleParser) directiveIRI() (string, error) {
	p.maybeQuads = false
	if p.next() != '<' {
		return "", p.expected(0, "an IRI in angle brackets")
	}
	return p.resolvedIRI()
}

func (p *turtleParser) namedBlock() error {
	name, form, err := p.subject()
	if err != nil {
		return err
	}
	if form != plainSubject {
		return p.errorAt(0, "a graph's name is an IRI or a blank node without properties")
	}
	return p.block(name)
}

func (p *turtleParser) block(graph rdf.Term) error {
	if !p.accept('{') {
		return p.expected(0, `"{"`)
	}
	p.graph = graph
	for p.next() != '}' {
		subject, form, err := p.subject()
		if err == nil {
			err = p.predicatesOf(subject, form)
		}
		if err != nil {
			return err
		}
		if !p.accept('.') {
			break
		}
	}
	p.graph = rdf.Term{}
	return p.expect('}', `".", ";", "," or "}"`)
}

// subjectForm decides what may follow a subject.
type subjectForm uint8

const (
	plainSubject      subjectForm = iota // may also name a graph
	describedSubject                     // [ p o ], which needs no more predicates
	collectionSubject                    // ( … )
)

func (p *turtleParser) subject() (term rdf.Term, form subjectForm, err error) {
	if p.next() == '<' && p.at(1) == '<' && p.at(2) != '(' {
		term, err = p.quotedTriple()
		return term, describedSubject, err
	}
	switch p.next() {
	case '[':
		return p.bracketed()
	case '(':
		term, err = p.collection()
		return term, collectionSubject, err
	case '_':
		term, err = p.blankLabel()
	default:
		term, err = p.iri("a subject")
	}
	return term, plainSubject, err
}

func (p *turtleParser) predicatesOf(subject rdf.Term, form subjectForm) error {
	if form == describedSubject && p.atListEnd() {
		return nil
	}
	return p.predicateObjectList(subject)
}

func (p *turtleParser) atListEnd() bool {
	c := p.next()
	return c == '.' || c == ']' || c == '}' || c == '|'
}

func (p *turtleParser) predicateObjectList(subject rdf.Term) error {
	for {
		predicate, err := p.verb()
		if err == nil {
			err = p.objectList(subject, predicate)
		}
		if err != nil {
			return err
		}
		continued := false
		for p.accept(';') {
			continued = true
		}
		if !continued || p.atListEnd() {
			return nil
		}
	}
}

func (p *turtleParser) objectList(subject, predicate rdf.Term) error {
	for {
		object, err := p.object()
		if err != nil {
			return err
		}
		if c := p.skip(lineSpace); p.maybeQuads && (c == '<' || c == '_') {
			return p.firstQuad(rdf.Quad{S: subject, P: predicate, O: object})
		}
		if err := p.emit(subject, predicate, object); err != nil {
			return err
		}
		if err := p.annotations(rdf.Triple{S: subject, P: predicate, O: object}); err != nil {
			return err
		}
		if !p.accept(',') {
			return nil
		}
	}
}

func (p *turtleParser) firstQuad(quad rdf.Quad) (err error) {
	lines := lineParser{turtleScanner: &p.turtleScanner}
	if quad.G, err = lines.resource("a graph name"); err != nil {
		return err
	}
	if err := lines.statementEnd(); err != nil {
		return err
	}
	if err := p.visit(quad); err != nil {
		return err
	}
	return errQuads
}

func (p *turtleParser) emit(subject, predicate, object rdf.Term) error {
	// A failed read may have cut the last term short.
	if err := p.failure(); err != nil {
		return err
	}
	return p.visit(rdf.Quad{S: subject, P: predicate, O: object, G: p.graph})
}

// open moves past a bracket and counts the depth.
func (p *turtleParser) open(bracket int) error {
	if p.depth++; p.depth > maxDepth {
		return p.errorAt(0, "brackets are nested more than %d deep", maxDepth)
	}
	p.accept(bracket)
	return nil
}

func (p *turtleParser) bracketed() (rdf.Term, subjectForm, error) {
	node, form := p.blanks.fresh(), plainSubject
	err := p.open('[')
	if err == nil && p.next() != ']' {
		form, err = describedSubject, p.predicateObjectList(node)
	}
	if err != nil {
		return node, form, err
	}
	p.depth--
	return node, form, p.expect(']', `";", "," or "]"`)
}

func (p *turtleParser) collection() (rdf.Term, error) {
	if err := p.open('('); err != nil {
		return rdf.Term{}, err
	}
	list := listBuilder{blanks: &p.blanks, emit: p.emit}
	for !p.accept(')') {
		item, err := p.object()
		if err == nil {
			err = list.add(item)
		}
		if err != nil {
			return rdf.Term{}, err
		}
	}
	p.depth--
	return list.end()
}
