package sparql

import (
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func (p *parser) prologue() {
	for {
		switch {
		case p.acceptWord("BASE"):
			p.base = p.iriRef()
		case p.acceptWord("PREFIX"):
			p.prefixDecl()
		case p.acceptWord("VERSION"):
			p.versionDecl()
		case p.dialect != nil && p.acceptWord("DEFINE"):
			p.pragma()
		default:
			return
		}
	}
}

func (p *parser) prefixDecl() {
	prefix, local, _ := strings.Cut(p.token.text, ":")
	if p.token.kind != tokenPrefixedName || local != "" {
		p.expected("a prefix that ends in a colon")
		return
	}
	p.next()
	if p.prefixes == nil {
		p.prefixes = map[string]string{}
	}
	p.prefixes[prefix] = p.iriRef()
}

func (p *parser) iriRef() string {
	if p.token.kind != tokenIRI {
		p.expected("an IRI in angle brackets")
		return ""
	}
	return p.finishIRI(p.token.text)
}

// finishIRI resolves the IRI that the current token spells, and moves on.
func (p *parser) finishIRI(ref string) string {
	if p.base != "" {
		// A base that is itself relative resolves nothing.
		if resolved, err := iri.Resolve(p.base, ref); err == nil {
			ref = resolved
		}
	}
	p.spend(len(ref))
	p.next()
	return ref
}

func (p *parser) spend(bytes int) {
	if p.termBudget -= bytes; p.termBudget < 0 {
		p.expected("terms that expand to at most 16 MiB plus 16 times the text")
	}
}

// spendOnRepeat counts a long subject or predicate for each triple that shares it, as all later steps will read it that often.
func (p *parser) spendOnRepeat(node Node) {
	const long = 1 << 10
	if size := len(node.Var) + len(node.Term.Value()) + len(node.Term.Datatype()) + len(node.Term.Language()); size > long {
		p.spend(size)
	}
}

func (p *parser) atIRI() bool { return p.token.kind == tokenIRI || p.token.kind == tokenPrefixedName }

func (p *parser) iri() string {
	if !p.atIRI() {
		p.expected("an IRI")
		return ""
	}
	if p.token.kind == tokenIRI {
		return p.iriRef()
	}
	prefix, local, _ := strings.Cut(p.token.text, ":")
	namespace, ok := p.prefixes[prefix]
	if !ok {
		namespace, ok = p.implicit[prefix]
	}
	if !ok && p.expand != nil {
		namespace, local = p.expand(prefix, local), ""
		ok = namespace != ""
	}
	if !ok {
		p.expected("a declared prefix")
	}
	return p.finishIRI(namespace + local)
}

func (p *parser) variable() Var {
	name := Var(p.token.text)
	if p.token.kind != tokenVar {
		p.expected("a variable")
	}
	p.next()
	return name
}

func (p *parser) varOrIRI() Node {
	if p.token.kind == tokenVar {
		return Node{Var: p.variable()}
	}
	if !p.atIRI() {
		p.expected("a variable or an IRI")
	}
	return Node{Term: rdf.IRI(p.iri())}
}

func (p *parser) atNumber() bool { return p.token.kind >= tokenInteger }

func (p *parser) atConstant() bool {
	return p.atIRI() || p.token.kind == tokenString || p.atNumber() || p.atWord("TRUE") || p.atWord("FALSE")
}

// constant reads an IRI or a literal, or fails with what was expected.
func (p *parser) constant(expected string) rdf.Term {
	switch {
	case p.atIRI():
		return rdf.IRI(p.iri())
	case p.token.kind == tokenString:
		return p.rdfLiteral()
	case p.atNumber():
		return p.numericLiteral()
	case p.acceptWord("TRUE"):
		return rdf.Typed("true", rdf.XSDBoolean)
	case p.acceptWord("FALSE"):
		return rdf.Typed("false", rdf.XSDBoolean)
	}
	p.expected(expected)
	return rdf.Term{}
}

func (p *parser) rdfLiteral() rdf.Term {
	text := p.token.text
	p.next()
	if p.token.kind == tokenLanguage {
		language, direction := p.token.text, p.direction()
		p.next()
		return rdf.DirLangString(text, language, direction)
	}
	if !p.accept("^^") {
		return rdf.String(text)
	}
	return rdf.Typed(text, p.iri())
}

func (p *parser) numericLiteral() rdf.Term {
	datatype := rdf.XSDInteger
	switch p.token.kind {
	case tokenDecimal:
		datatype = rdf.XSDDecimal
	case tokenDouble:
		datatype = rdf.XSDDouble
	}
	term := rdf.Typed(p.token.text, datatype)
	p.next()
	return term
}

// labelScopes keeps each blank node label within the block that first used it.
type labelScopes struct {
	owner map[string]int
	// blocks and anonymous count the blocks and the unlabelled nodes so far.
	blocks, anonymous int
}

// unscoped is the block of a template, whose labels are its own.
const unscoped = 0

func (l *labelScopes) newBlock() int {
	l.blocks++
	return l.blocks
}

// claim reports whether the label belongs to the block.
func (l *labelScopes) claim(label string, block int) bool {
	if block == unscoped {
		return true
	}
	if owner, ok := l.owner[label]; ok {
		return owner == block
	}
	if l.owner == nil {
		l.owner = map[string]int{}
	}
	l.owner[label] = block
	return true
}

func (p *parser) anonymous() Node {
	p.labels.anonymous++
	return Node{Term: rdf.Blank(p.blanks.name(p.scanner.text, strconv.Itoa(p.labels.anonymous)))}
}
