package formats

import "github.com/sparqlsieve/sparqlsieve/rdf"

// deepestTriple bounds the nesting of triple terms, each level of which copies those within it.
const deepestTriple = 64

func (s *turtleScanner) acceptMark(mark string) bool {
	found := s.has(0, mark)
	if found {
		s.cursor += len(mark)
	}
	return found
}

func (p *turtleParser) closeMark(mark string) error {
	if p.next(); !p.acceptMark(mark) {
		return p.expected(0, `"`+mark+`"`)
	}
	return nil
}

func (p *turtleParser) versionDirective() error {
	p.maybeQuads = false
	if c := p.next(); c != '"' && c != '\'' || p.has(0, `"""`) || p.has(0, "'''") {
		return p.expected(0, "a version in plain quotes")
	}
	_, err := p.quoted(string(p.text(0, 1)))
	return err
}

// quotedTriple reads a triple term, or a reified triple, for which it gives the reifier.
func (p *turtleParser) quotedTriple() (term rdf.Term, err error) {
	if p.quoting++; p.quoting > deepestTriple {
		return term, p.errorAt(0, "triples are nested more than %d deep", deepestTriple)
	}
	defer func() { p.quoting-- }()
	reified := !p.acceptMark("<<(") && p.acceptMark("<<")
	p.maybeQuads = p.maybeQuads && !reified
	var t rdf.Triple
	if t.S, err = p.quotedEnd(reified); err == nil && (t.S.IsLiteral() || t.S.IsTriple()) {
		err = p.errorAt(0, "the subject of a triple is an IRI or a blank node")
	}
	if err == nil {
		t.P, err = p.verb()
	}
	if err == nil {
		t.O, err = p.quotedEnd(reified)
	}
	if err != nil {
		return term, err
	}
	if !reified {
		return rdf.TripleTerm(t), p.closeMark(")>>")
	}
	if term, err = p.reifier(t, p.accept('~')); err != nil {
		return term, err
	}
	return term, p.closeMark(">>")
}

func (p *turtleParser) quotedEnd(reified bool) (rdf.Term, error) {
	switch c := p.next(); {
	case c == '[':
		return p.anonymous()
	case c == '(', !reified && p.has(0, "<<") && !p.has(0, "<<("):
		return rdf.Term{}, p.expected(0, "a single term")
	}
	return p.object()
}

func (p *turtleParser) anonymous() (rdf.Term, error) {
	p.accept('[')
	return p.blanks.fresh(), p.expect(']', `"]"`)
}

// reifier reads what follows "~", or makes a blank node, and says that it reifies a triple.
func (p *turtleParser) reifier(t rdf.Triple, named bool) (node rdf.Term, err error) {
	switch c := p.next(); {
	case named && c == '_':
		node, err = p.blankLabel()
	case named && c == '[':
		node, err = p.anonymous()
	case named && (c == '<' || p.at(p.prefixEnd()) == ':'):
		node, err = p.iri("a reifier")
	default:
		node = p.blanks.fresh()
	}
	if err != nil {
		return node, err
	}
	return node, p.emit(node, rdf.IRI(rdf.Reifies), rdf.TripleTerm(t))
}

// annotations reads the reifiers and blocks that follow an object.
func (p *turtleParser) annotations(t rdf.Triple) (err error) {
	for reifier := (rdf.Term{}); err == nil; {
		if p.accept('~') {
			reifier, err = p.reifier(t, true)
			continue
		}
		if p.at(0) != '{' || p.at(1) != '|' {
			return nil
		}
		if err = p.open('{'); err == nil && p.acceptMark("|") && reifier.IsZero() {
			reifier, err = p.reifier(t, false)
		}
		if err == nil {
			err = p.predicateObjectList(reifier)
		}
		if p.depth, reifier = p.depth-1, (rdf.Term{}); err == nil {
			err = p.closeMark("|}")
		}
	}
	return err
}

// tripleTerm reads what follows "<<(" in N-Triples.
func (p lineParser) tripleTerm() (rdf.Term, error) {
	if p.quoting++; p.quoting > deepestTriple {
		return rdf.Term{}, p.errorAt(0, "triples are nested more than %d deep", deepestTriple)
	}
	p.graphs = false
	inner, err := p.statement()
	if p.quoting--; err == nil && (p.skip(lineSpace) != ')' || !p.acceptMark(")>>")) {
		err = p.expected(0, `")>>"`)
	}
	return rdf.TripleTerm(inner.Triple()), err
}

// typed refuses, in a document of a stated format, the datatypes that only a tag can give.
func (s *turtleScanner) typed(text, datatype string) (rdf.Term, error) {
	if s.strict && (datatype == rdf.LangStringType || datatype == rdf.DirLangStringType) {
		return rdf.Term{}, s.errorAt(0, "a literal of the type <%s> needs a language tag", datatype)
	}
	return rdf.Typed(text, datatype), nil
}
