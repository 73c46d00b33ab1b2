package expr

import (
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func str(t rdf.Term) value {
	if t.IsBlank() || t.IsTriple() {
		return value{}
	}
	return simple(t.Value())
}

func lang(t rdf.Term) value {
	if !t.IsLiteral() {
		return value{}
	}
	return simple(t.Language())
}

func datatype(t rdf.Term) value {
	if !t.IsLiteral() {
		return value{}
	}
	return resource(rdf.IRI(t.Datatype()))
}

func (c *Context) iri(v value) value {
	if v.kind == kindIRI {
		return v
	}
	if v.kind != kindString || !isIRIReference(v.text()) {
		return value{}
	}
	resolved, err := iri.Resolve(c.base, v.text())
	if err != nil {
		return value{}
	}
	return resource(rdf.IRI(resolved))
}

// isIRIReference checks the characters and the percent escapes, not the structure.
func isIRIReference(text string) bool {
	const hexDigits = "0123456789abcdefABCDEF"
	for i, r := range text {
		switch {
		case iri.Forbids(r), 0x7f <= r && r <= 0x9f:
			return false
		case r == '%' && (i+3 > len(text) || strings.TrimLeft(text[i+1:i+3], hexDigits) != ""):
			return false
		}
	}
	return strings.Count(text, "#") <= 1
}

func (c *compiler) blankNode(args []sparql.Expr) valueFunc {
	if len(args) == 0 {
		return func(*Context, []rdf.Term) value { return resource(freshBlank()) }
	}
	return unaryIn(func(ctx *Context, name value) value {
		if name.kind != kindString {
			return value{}
		}
		return resource(ctx.blankFor(name.text()))
	}).compile(c, args)
}

func (c *compiler) typedLiteral(args []sparql.Expr) valueFunc {
	first, second := c.value(args[0]), c.term(args[1])
	return func(ctx *Context, row []rdf.Term) value {
		lexical, datatype := first(ctx, row), second(ctx, row)
		// RDF has no rdf:langString without a tag.
		if lexical.kind != kindString || !datatype.IsIRI() || datatype.Value() == rdf.LangStringType || datatype.Value() == rdf.DirLangStringType {
			return value{}
		}
		return ctx.load(rdf.Typed(lexical.text(), datatype.Value()))
	}
}

func strLang(lexical, tag value) value {
	if lexical.kind != kindString || tag.kind != kindString || !isLanguageTag(tag.text()) {
		return value{}
	}
	return value{kind: kindLangString, term: rdf.LangString(lexical.text(), tag.text())}
}

// isLanguageTag follows the LANGTAG rule of the grammar. Writers print tags unescaped.
func isLanguageTag(tag string) bool {
	first := true
	for subtag := range strings.SplitSeq(tag, "-") {
		for i := range len(subtag) {
			if !isLetter(subtag[i]) && (first || !isDigit(subtag[i])) {
				return false
			}
		}
		if subtag == "" {
			return false
		}
		first = false
	}
	return true
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

// newUUID returns a random (version 4) UUID.
func newUUID() string {
	var b [16]byte
	_, _ = rand.Read(b[:]) // It never fails.
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}
