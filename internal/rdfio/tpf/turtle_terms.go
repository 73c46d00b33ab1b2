package tpf

import (
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// peek skips spaces and comments, and returns the next byte or 0.
func (r *turtleReader) peek() byte {
	for r.at < len(r.text) {
		switch c := r.text[r.at]; c {
		case ' ', '\t', '\r', '\n':
			r.at++
		case '#':
			for r.at < len(r.text) && r.text[r.at] != '\n' && r.text[r.at] != '\r' {
				r.at++
			}
		default:
			return c
		}
	}
	return 0
}

func (r *turtleReader) accept(c byte) bool {
	if r.peek() != c {
		return false
	}
	r.at++
	return true
}

func (r *turtleReader) expect(c byte) {
	if !r.accept(c) {
		r.fail(strconv.QuoteRune(rune(c)))
	}
}

func (r *turtleReader) keyword(word string) bool {
	r.peek()
	start := r.at
	if strings.EqualFold(r.word(), word) {
		return true
	}
	r.at = start
	if word[0] == '@' && strings.HasPrefix(r.text[start:], word+":") {
		r.at += len(word)
		return true
	}
	return false
}

// word reads a name, a number or a keyword, without the dot that may end the statement.
func (r *turtleReader) word() string {
	start, end := r.at, r.at
	for i := start; i < len(r.text); i++ {
		c := r.text[i]
		if c == '\\' && i+1 < len(r.text) {
			i++
		} else if c <= ' ' || strings.IndexByte(`<>"'{}[](),;#^`, c) >= 0 {
			break
		}
		if c != '.' {
			end = i + 1
		}
	}
	r.at = end
	return r.text[start:end]
}

func (r *turtleReader) simpleTerm(first byte) rdf.Term {
	switch first {
	case '<':
		return rdf.IRI(r.iriRef())
	case '"', '\'':
		return r.literal()
	}
	word := r.word()
	prefix, local, prefixed := strings.Cut(word, ":")
	namespace, declared := r.prefixes[prefix]
	switch {
	case prefixed && prefix == "_":
		label, _, _ := strings.Cut(local, ":") // "_:s:p" is two terms
		label = strings.TrimRight(label, ".")
		r.at -= len(local) - len(label)
		return rdf.Blank("b" + label)
	case prefixed && declared:
		return rdf.IRI(namespace + strings.ReplaceAll(local, `\`, ""))
	case word == "true", word == "false":
		return rdf.Typed(word, rdf.XSDBoolean)
	case word == "" || strings.Trim(word, "+-.0123456789eE") != "":
		r.fail("a term")
		return rdf.Term{}
	case strings.ContainsAny(word, "eE"):
		return rdf.Typed(word, rdf.XSDDouble)
	case strings.Contains(word, "."):
		return rdf.Typed(word, rdf.XSDDecimal)
	}
	return rdf.Typed(word, rdf.XSDInteger)
}

func (r *turtleReader) iriRef() string {
	r.expect('<')
	length := strings.IndexAny(r.text[r.at:], ">\n")
	if length < 0 || r.text[r.at+length] != '>' || r.text[r.at] == '<' {
		r.fail("an IRI")
		return ""
	}
	ref := unescape(r.text[r.at:r.at+length], false)
	r.at += length + 1
	if iri.IsAbsolute(ref) {
		return ref
	}
	r.relative = r.relative || !r.ownBase
	if absolute, err := iri.Resolve(r.base, ref); err == nil {
		return absolute
	}
	return ref
}

func (r *turtleReader) literal() rdf.Term {
	text := r.quoted()
	afterText := r.at
	switch r.peek() {
	case '@':
		r.at++
		start := r.at
		for r.at < len(r.text) && isLanguageByte(r.text[r.at]) {
			r.at++
		}
		return rdf.Spelled(text, r.text[start:r.at])
	case '^':
		r.expect('^')
		r.expect('^')
		if c := r.peek(); c == '"' || c == '\'' {
			r.fail("a datatype")
		} else if datatype := r.simpleTerm(c).Value(); datatype != rdf.XSDString {
			return rdf.Typed(text, datatype)
		}
		return rdf.Spelled(text, "")
	}
	r.at = afterText
	return rdf.String(text)
}

func isLanguageByte(c byte) bool {
	return c == '-' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

func (r *turtleReader) quoted() string {
	quote := r.text[r.at : r.at+1]
	if long := strings.Repeat(quote, 3); strings.HasPrefix(r.text[r.at:], long) {
		quote = long
	}
	start := r.at + len(quote)
	for i := start; i < len(r.text); i++ {
		if r.text[i] == '\\' {
			i++
		} else if r.text[i] == quote[0] && strings.HasPrefix(r.text[i:], quote) {
			r.at = i + len(quote)
			return unescape(r.text[start:i], true)
		}
	}
	r.fail("the end of the string")
	return ""
}

// unescape leaves a backslash that starts no escape as it is.
func unescape(text string, inString bool) string {
	if !strings.Contains(text, `\`) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		size := 1
		if text[0] != '\\' || len(text) == 1 {
			out.WriteByte(text[0])
		} else if i := strings.IndexByte(`tbnrf"'\`, text[1]); i >= 0 && inString {
			out.WriteByte("\t\b\n\r\f\"'\\"[i])
			size = 2
		} else if char, _, rest, err := strconv.UnquoteChar(text, 0); err == nil && text[1]|0x20 == 'u' {
			out.WriteRune(char)
			size = len(text) - len(rest)
		} else {
			out.WriteByte('\\')
		}
		text = text[size:]
	}
	return out.String()
}
