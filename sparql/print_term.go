package sparql

import (
	"encoding/hex"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const hexDigits = "0123456789ABCDEF"

func (p *printer) variable(name Var) {
	p.write("?")
	if isName(string(name), isVarChar) {
		p.write(string(name))
	} else {
		p.madeName(Node{Var: name})
	}
}

func (p *printer) variables(names []Var) {
	for _, name := range names {
		p.write(" ")
		p.variable(name)
	}
}

// patternNode writes the subject or object of a triple pattern.
func (p *printer) patternNode(node Node) {
	if t, ok := node.Triple(); ok {
		p.tripleTerm(t, p.patternNode, p.patternName)
		return
	}
	if !node.IsVar() && node.Term.IsBlank() {
		if label := node.Term.Value(); p.shared[label] || !p.labels.claim(label, p.block) {
			p.blankAsVariable(node.Term)
			return
		}
	}
	p.node(node)
}

// patternName writes a predicate, a graph or an endpoint, where labels are not allowed.
func (p *printer) patternName(node Node) {
	if !node.IsVar() && node.Term.IsBlank() {
		p.blankAsVariable(node.Term)
	} else {
		p.varOrIRI(node)
	}
}

func (p *printer) blankAsVariable(blank rdf.Term) {
	if p.shared == nil {
		p.shared = map[string]bool{}
	}
	p.shared[blank.Value()] = true
	p.write("?")
	p.madeName(Node{Term: blank})
}

func (p *printer) node(node Node) {
	switch {
	case node.IsVar():
		p.variable(node.Var)
	case node.Term.IsTriple():
		t, _ := node.Triple()
		p.tripleTerm(t, p.node, p.varOrIRI)
	case !node.Term.IsBlank():
		p.constant(node.Term)
	case isName(node.Term.Value(), isLabelChar):
		p.write("_:")
		p.write(node.Term.Value())
	default:
		p.write("_:")
		p.madeName(node)
	}
}

func isVarOrIRI(node Node) bool { return node.IsVar() || node.Term.IsIRI() }

func (p *printer) varOrIRI(node Node) {
	if isVarOrIRI(node) {
		p.node(node)
	} else {
		p.invalid(node.Term.String())
	}
}

// invalid writes an IRI in place of something that the grammar has no room for.
func (p *printer) invalid(text string) {
	p.iri("urn:x-invalid:" + hex.EncodeToString([]byte(text)))
}

func (p *printer) constant(term rdf.Term) {
	switch {
	case term.IsIRI():
		p.iri(term.Value())
	case term.IsLiteral():
		p.literal(term)
	case term.IsTriple() && !term.HasBlank() && term.Triple().IsLegal():
		p.node(Node{Term: term})
	default:
		p.invalid(term.String())
	}
}

// iri percent-encodes, because a \u escape could be expanded before the IRI is read.
func (p *printer) iri(iri string) {
	p.write("<")
	done := 0
	for i := 0; i < len(iri); i++ {
		c := iri[i]
		if c >= utf8.RuneSelf {
			if _, size := utf8.DecodeRuneInString(iri[i:]); size > 1 {
				i += size - 1
				continue
			}
		} else if isIRIChar(rune(c)) {
			continue
		}
		p.write(iri[done:i])
		p.out = append(p.out, '%', hexDigits[c>>4], hexDigits[c&0xF])
		done = i + 1
	}
	p.write(iri[done:])
	p.write(">")
}

func (p *printer) literal(term rdf.Term) {
	text, datatype := term.Value(), term.Datatype()
	if hasShortForm(text, datatype) {
		p.write(text)
		return
	}
	p.quoted(text)
	if language := term.Language(); language != "" {
		p.write("@")
		if languageLength(language) < len(language) {
			language = "x-invalid-" + hex.EncodeToString([]byte(language))
		}
		p.write(language)
		p.writeIf(term.Direction() != "", "--"+term.Direction())
	} else if term != rdf.String(text) {
		p.write("^^")
		p.iri(datatype)
	}
}

// hasShortForm picks the literals that every server reads alike without quotes.
func hasShortForm(text, datatype string) bool {
	const mostDigits = 18
	switch datatype {
	case rdf.XSDBoolean:
		return text == "true" || text == "false"
	case rdf.XSDInteger:
		return len(text) <= mostDigits && isCanonicalNatural(text)
	case rdf.XSDDecimal:
		whole, fraction, _ := strings.Cut(text, ".")
		return len(text) <= mostDigits && isCanonicalNatural(whole) && isDigits(fraction)
	}
	return false
}

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return !isDigit(r) })
}

func isCanonicalNatural(text string) bool { return isDigits(text) && (text[0] != '0' || text == "0") }

// quoted escapes a "u" that follows a backslash, so that a server which expands
// \u first finds none of the text's own. It uses the long escape, as some
// servers read the short one together with the hex digits after it.
func (p *printer) quoted(text string) {
	p.write(`"`)
	for i, r := range text {
		switch {
		case r == '"', r == '\\':
			p.out = append(p.out, '\\', byte(r))
		case r == '\n':
			p.write(`\n`)
		case r == '\r':
			p.write(`\r`)
		case r == '\t':
			p.write(`\t`)
		case r < ' ', r|0x20 == 'u' && i > 0 && text[i-1] == '\\':
			p.write(`\U000000`)
			p.out = append(p.out, hexDigits[r>>4], hexDigits[r&0xF])
		default:
			p.out = utf8.AppendRune(p.out, r)
		}
	}
	p.write(`"`)
}

func (p *printer) tripleTerm(t Triple, end, predicate func(Node)) {
	p.write("<<( ")
	end(t.S)
	p.write(" ")
	predicate(t.P)
	p.write(" ")
	end(t.O)
	p.write(" )>>")
}
