// Package rdf holds the RDF 1.2 data model: terms, triples and quads.
//
// Terms are small comparable values. Two terms are the same RDF term exactly
// when they are ==, so they serve as map keys.
package rdf

import (
	"strings"
	"unique"
)

// Kind tells IRIs, blank nodes, literals and triple terms apart.
type Kind uint8

// The kinds of term. KindNone belongs to the zero Term.
const (
	KindNone Kind = iota
	KindBlank
	KindIRI
	KindLiteral
	KindTriple
)

// Term is an IRI, a blank node, a literal or a triple term. The zero Term stands for an
// unbound variable or for the default graph.
type Term struct {
	value string
	class unique.Handle[termClass]
}

// termClass is interned, which keeps a Term at three words.
type termClass struct {
	kind      Kind
	datatype  string // empty for a plain string
	language  string
	direction string
}

var (
	iriClass     = unique.Make(termClass{kind: KindIRI})
	blankClass   = unique.Make(termClass{kind: KindBlank})
	tripleClass  = unique.Make(termClass{kind: KindTriple})
	stringClass  = unique.Make(termClass{kind: KindLiteral})
	integerClass = unique.Make(termClass{kind: KindLiteral, datatype: XSDInteger})
	decimalClass = unique.Make(termClass{kind: KindLiteral, datatype: XSDDecimal})
	doubleClass  = unique.Make(termClass{kind: KindLiteral, datatype: XSDDouble})
	booleanClass = unique.Make(termClass{kind: KindLiteral, datatype: XSDBoolean})
)

// IRI returns the term for an absolute IRI.
func IRI(iri string) Term { return Term{iri, iriClass} }

// Blank returns the blank node with a label, given without "_:".
func Blank(label string) Term { return Term{label, blankClass} }

// String returns an xsd:string literal.
func String(text string) Term { return Term{text, stringClass} }

// LangString returns a language-tagged string. The tag is lower-cased, and an
// empty tag gives an xsd:string.
func LangString(text, language string) Term {
	if language == "" {
		return String(text)
	}
	return Term{text, unique.Make(termClass{KindLiteral, LangStringType, strings.ToLower(language), ""})}
}

// DirLangString returns a language-tagged string with a base direction, "ltr" or "rtl". Without either it is [LangString].
func DirLangString(text, language, direction string) Term {
	if language == "" || direction != "ltr" && direction != "rtl" {
		return LangString(text, language)
	}
	return Term{text, unique.Make(termClass{KindLiteral, DirLangStringType, strings.ToLower(language), direction})}
}

// Direction returns a literal's base direction, or "".
func (t Term) Direction() string {
	if t.IsZero() {
		return ""
	}
	return t.class.Value().direction
}

// Typed returns a literal of a datatype, keeping the lexical form as it is.
// An empty datatype means xsd:string.
func Typed(lexical, datatype string) Term {
	switch datatype {
	case "", XSDString:
		return String(lexical)
	case XSDInteger:
		return Term{lexical, integerClass}
	case XSDDecimal:
		return Term{lexical, decimalClass}
	case XSDDouble:
		return Term{lexical, doubleClass}
	case XSDBoolean:
		return Term{lexical, booleanClass}
	}
	return Term{lexical, unique.Make(termClass{kind: KindLiteral, datatype: datatype})}
}

// Spelled returns a string that prints with its language tag in the given
// case or, without a tag, with an explicit ^^xsd:string. It is for queries to
// stores that tell such spellings apart, and need not equal the usual term.
func Spelled(text, language string) Term {
	if language == "" {
		return Term{text, unique.Make(termClass{kind: KindLiteral, datatype: XSDString})}
	}
	return Term{text, unique.Make(termClass{KindLiteral, LangStringType, language, ""})}
}

// IsZero reports whether t is the zero Term.
func (t Term) IsZero() bool { return t.class == unique.Handle[termClass]{} }

// IsIRI reports whether t is an IRI.
func (t Term) IsIRI() bool { return t.class == iriClass }

// IsBlank reports whether t is a blank node.
func (t Term) IsBlank() bool { return t.class == blankClass }

// IsLiteral reports whether t is a literal.
func (t Term) IsLiteral() bool { return !t.IsZero() && !t.IsIRI() && !t.IsBlank() && !t.IsTriple() }

// Kind returns the kind of t.
func (t Term) Kind() Kind {
	if t.IsZero() {
		return KindNone
	}
	return t.class.Value().kind
}

// Value returns the IRI, the blank node's label or the literal's lexical form. That of a triple term only tells it from others.
func (t Term) Value() string { return t.value }

// Datatype returns a literal's datatype IRI, and "" for any other term.
func (t Term) Datatype() string {
	switch {
	case t.class == stringClass:
		return XSDString
	case t.IsZero():
		return ""
	}
	return t.class.Value().datatype
}

// Language returns a literal's language tag, or "".
func (t Term) Language() string {
	if t.IsZero() {
		return ""
	}
	return t.class.Value().language
}

// Equal reports whether t and other are the same term, as == does.
func (t Term) Equal(other Term) bool { return t == other }

// Triple is an RDF statement.
type Triple struct{ S, P, O Term }

// Quad is a statement in a graph. A zero G is the default graph.
type Quad struct{ S, P, O, G Term }

// Triple returns q without its graph.
func (q Quad) Triple() Triple { return Triple{q.S, q.P, q.O} }

// WithValue returns a term of the same kind, datatype and language with another [Term.Value]. The zero Term stays as it is.
func (t Term) WithValue(value string) Term {
	if !t.IsZero() {
		t.value = value
	}
	return t
}
