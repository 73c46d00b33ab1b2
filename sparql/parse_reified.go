package sparql

import (
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// The brackets of SPARQL 1.2 are looked for only where they can stand, so that ?a<<urn:x> reads as it does in 1.1.

func (p *parser) atMark(mark string) bool {
	return p.token.kind == tokenSymbol && strings.HasPrefix(p.scanner.text[p.token.start:], mark)
}

func (p *parser) acceptMark(mark string) bool {
	found := p.atMark(mark)
	if found {
		p.scanner.offset = p.token.start + len(mark)
		p.needs12()
		p.next()
	}
	return found
}

func (p *parser) needs12() {
	if p.version == "" {
		p.version = "1.2"
	}
}

// openMark is open for a bracket of SPARQL 1.2, if that comes next.
func (p *parser) openMark(mark string) bool {
	if !p.atMark(mark) {
		return false
	}
	if p.depth++; p.depth > p.maxDepth {
		p.tooDeep(p.maxDepth, "levels of nesting")
	}
	p.acceptMark(mark)
	return true
}

func (p *parser) closeMark(mark string) {
	if p.depth--; !p.acceptMark(mark) {
		p.expected(`"` + mark + `"`)
	}
}

func (p *parser) versionDecl() {
	if p.token.kind != tokenString || p.token.end-p.token.start >= 6 && strings.Count(p.scanner.text[p.token.start:p.token.start+3], p.scanner.text[p.token.start:p.token.start+1]) == 3 {
		p.expected("a version in plain quotes")
	}
	p.version = p.token.text
	p.needs12()
	p.next()
}

// direction reads what may follow the language tag that is the current token.
func (p *parser) direction() string {
	rest, marked := strings.CutPrefix(p.scanner.text[p.token.end:], "--")
	length := len(rest) - len(strings.TrimLeftFunc(rest, isLetter))
	if !marked || length == 0 {
		return ""
	}
	if rest[:length] != "ltr" && rest[:length] != "rtl" {
		p.failAt(p.token.end+2, "ltr or rtl", excerpt(rest[:length]))
		return ""
	}
	p.needs12()
	p.scanner.offset = p.token.end + 2 + length
	return rest[:length]
}

// innerTriple reads the three nodes of a triple term or a reified triple.
func (p *parser) innerTriple(b *block, reified bool) (t Triple) {
	end := func() Node {
		if !reified && p.atMark("<<") && !p.atMark("<<(") || p.at("(") {
			p.expected("a variable, an RDF term or a triple term")
		}
		node, body := p.graphNode(b)
		if body == propertyListBody {
			p.expected(`"]"`)
		}
		return node
	}
	if t.S = end(); p.token.kind == tokenVar {
		t.P = p.varNode(b)
	} else {
		t.P = iriNode(p.predicate())
	}
	t.O = end()
	return t
}

// reifier reads what follows "~", or makes a blank node, and says that it reifies a triple.
func (p *parser) reifier(b *block, t Triple, named bool) (node Node) {
	if named && (p.token.kind == tokenVar || p.token.kind == tokenBlank || p.atIRI() || p.at("[")) {
		var body nodeBody
		if node, body = p.graphNode(b); body != noBody {
			p.expected(`"]"`)
		}
	} else if node = p.anonymous(); b.forbidBlanks {
		p.expected("a named reifier, since a DELETE has no blank node")
	}
	p.countTriple()
	term := TripleNode(t)
	p.spend(len(term.Term.Value()))
	b.triples = append(b.triples, Triple{node, iriNode(rdf.Reifies), term})
	return node
}

// annotations reads the reifiers and blocks that follow an object.
func (p *parser) annotations(b *block, t Triple, v verb) {
	for reifier := (Node{}); p.atMark("~") || p.atMark("{|"); {
		if v.path != nil {
			p.expected("no annotation after a path")
		}
		if p.acceptMark("~") {
			reifier = p.reifier(b, t, true)
			continue
		}
		if p.openMark("{|"); reifier == (Node{}) {
			reifier = p.reifier(b, t, false)
		}
		p.propertyListNotEmpty(b, reifier)
		p.closeMark("|}")
		reifier = Node{}
	}
}

// tripleOfValues reads the rest of a triple term in VALUES or in an expression, which has no blank node.
func (p *parser) tripleOfValues(b *block) Node {
	start := p.token.start
	t := p.innerTriple(b, false)
	p.closeMark(")>>")
	node := TripleNode(t)
	for inner, ok := t, true; ok; inner, ok = inner.O.Triple() {
		if !inner.S.IsVar() && !inner.S.Term.IsIRI() || inner.O.Term.IsBlank() {
			p.failAt(start, "a triple term with an IRI or a variable as its subject, and no blank node", "another")
		}
	}
	return node
}

// tripleExpression is a constant, or else a call of TRIPLE.
func tripleExpression(node Node) Expr {
	t, ok := node.Triple()
	switch {
	case node.IsVar():
		return node.Var
	case !ok || !node.Term.HasBlank():
		return Constant{node.Term}
	}
	return call("TRIPLE", tripleExpression(t.S), tripleExpression(t.P), tripleExpression(t.O))
}
