package formats

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const hexDigits = "0123456789ABCDEF"

// checkText refuses a term that no format can hold.
func checkText(term rdf.Term) error {
	if !term.IsBlank() && !utf8.ValidString(term.Value()) || term.IsLiteral() && !utf8.ValidString(term.Datatype()) {
		return fmt.Errorf("%s is not valid UTF-8", quoteTerm(term))
	}
	if language := term.Language(); !utf8.ValidString(language) {
		return checkLanguage(language)
	}
	return nil
}

func checkLanguage(tag string) error {
	if tag != "" && !isLanguageTag(tag) {
		return fmt.Errorf("%s is not a language tag", excerpt([]byte(tag)))
	}
	return nil
}

func quoteTerm(term rdf.Term) string { return excerpt(term.Append(nil)) }

// appendLabel appends a blank node label that is legal in Turtle and in XML.
// Different labels stay different: "-" only starts an escape, and a leading "_"
// is only ever the one added here.
func appendLabel(dst []byte, label string) []byte {
	if label == "" || !isLetter(label[0]) {
		dst = append(dst, '_')
	}
	for i := range len(label) {
		if c := label[i]; alphanumerics[c] || c == '_' {
			dst = append(dst, c)
		} else {
			dst = append(dst, '-', hexDigits[c>>4], hexDigits[c&0xf])
		}
	}
	return dst
}

// plainLength counts the bytes at the start of text that are in set.
func plainLength(text string, set *byteSet) int {
	for i := range len(text) {
		if !set[text[i]] {
			return i
		}
	}
	return len(text)
}

func appendJSONString(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for {
		plain := plainLength(text, jsonText)
		if dst = append(dst, text[:plain]...); plain == len(text) {
			return append(dst, '"')
		}
		switch c := text[plain]; c {
		case '"', '\\':
			dst = append(dst, '\\', c)
		case '\n':
			dst = append(dst, `\n`...)
		case '\t':
			dst = append(dst, `\t`...)
		default:
			dst = append(dst, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&0xf])
		}
		text = text[plain+1:]
	}
}

// 0xef starts U+FFFE and U+FFFF, which XML forbids.
var (
	xmlText      = bytesWhere(func(c byte) bool { return (c >= ' ' || c == '\t' || c == '\n') && !oneOf(c, "<>&\xef") })
	xmlValueText = bytesWhere(func(c byte) bool { return c >= ' ' && !oneOf(c, "<&\"\xef") })
)

// xmlBuilder appends XML, and keeps the first error for its user to check once.
type xmlBuilder struct {
	bytes []byte
	err   error
}

func (b *xmlBuilder) markup(text string) { b.bytes = append(b.bytes, text...) }

func (b *xmlBuilder) text(text string) { b.escape(text, xmlText) }

func (b *xmlBuilder) attribute(name, value string) {
	b.bytes = append(append(append(b.bytes, ' '), name...), `="`...)
	b.escape(value, xmlValueText)
	b.markup(`"`)
}

// annotation appends a literal's language or datatype attribute, if it needs one.
func (b *xmlBuilder) annotation(literal rdf.Term, datatypeAttribute string) {
	if language := literal.Language(); language != "" {
		if b.attribute("xml:lang", language); literal.Direction() != "" {
			b.markup(` xmlns:its="` + itsNamespace + `" its:version="2.0" its:dir="` + literal.Direction() + `"`)
		}
	} else if datatype := literal.Datatype(); datatype != rdf.XSDString {
		b.attribute(datatypeAttribute, datatype)
	}
}

// escape writes the references that canonical XML does.
func (b *xmlBuilder) escape(whole string, plainBytes *byteSet) {
	for text := whole; ; text = text[1:] {
		plain := plainLength(text, plainBytes)
		b.markup(text[:plain])
		if text = text[plain:]; text == "" {
			return
		}
		switch c := text[0]; {
		case c == '<':
			b.markup("&lt;")
		case c == '>':
			b.markup("&gt;")
		case c == '&':
			b.markup("&amp;")
		case c == '"':
			b.markup("&quot;")
		case c == '\t', c == '\n', c == '\r':
			b.bytes = append(b.bytes, '&', '#', 'x', hexDigits[c], ';')
		case c < ' ', strings.HasPrefix(text, "\ufffe"), strings.HasPrefix(text, "\uffff"):
			r, _ := utf8.DecodeRuneInString(text)
			b.err = fmt.Errorf("XML cannot hold the character %U in %s", r, excerpt([]byte(whole)))
			return
		default:
			b.bytes = append(b.bytes, c)
		}
	}
}

// appendNTriplesTerm is Term.Append with a legal blank node label.
func appendNTriplesTerm(dst []byte, term rdf.Term) []byte {
	switch {
	case term.IsBlank():
		return appendLabel(append(dst, "_:"...), term.Value())
	case term.IsTriple():
		return term.Map(func(leaf rdf.Term) rdf.Term {
			if leaf.IsBlank() {
				return rdf.Blank(string(appendLabel(nil, leaf.Value())))
			}
			return leaf
		}).Append(dst)
	case term.IsIRI() && plainLength(term.Value(), iriText) == len(term.Value()):
		return append(append(append(dst, '<'), term.Value()...), '>')
	}
	return term.Append(dst)
}

// isBare reports whether Turtle reads a literal's lexical form, unquoted, as that literal.
func isBare(term rdf.Term) bool {
	text := term.Value()
	switch term.Datatype() {
	case rdf.XSDBoolean:
		return text == "true" || text == "false"
	case rdf.XSDInteger:
		return isDigits(unsigned(text))
	case rdf.XSDDecimal:
		return isDecimal(unsigned(text))
	case rdf.XSDDouble:
		if e := strings.IndexAny(text, "eE"); e >= 0 {
			mantissa := unsigned(text[:e])
			return (isDigits(mantissa) || isDecimal(mantissa)) && isDigits(unsigned(text[e+1:]))
		}
	}
	return false
}

func unsigned(number string) string {
	if number != "" && oneOf(number[0], "+-") {
		return number[1:]
	}
	return number
}

func isDigits(text string) bool { return text != "" && plainLength(text, digits) == len(text) }

func isDecimal(text string) bool {
	whole, fraction, _ := strings.Cut(text, ".")
	return isDigits(whole) && isDigits(fraction)
}
