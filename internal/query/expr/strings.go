package expr

import (
	"encoding/hex"
	"hash"
	"math"
	"net/url"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func strLen(v value) value {
	if !v.kind.isText() {
		return value{}
	}
	return integer(int64(utf8.RuneCountInString(v.text())))
}

func (c *compiler) substring(args []sparql.Expr) valueFunc {
	funcs := c.values(args)
	return func(ctx *Context, row []rdf.Term) value {
		source, start := funcs[0](ctx, row), funcs[1](ctx, row)
		if !source.kind.isText() || start.kind != kindInteger {
			return value{}
		}
		text := source.text()
		if len(funcs) == 3 {
			length := funcs[2](ctx, row)
			if length.kind != kindInteger {
				return value{}
			}
			text = text[:byteOffset(text, addExact(start, length))]
		}
		return source.withText(text[byteOffset(text, start):])
	}
}

// byteOffset finds the code point at a position that counts from 1, or the nearer end of text.
func byteOffset(text string, position value) int {
	n := position.n
	if position.big != nil {
		n = int64(signExact(position)) * math.MaxInt64
	}
	for offset := range text {
		if n <= 1 {
			return offset
		}
		n--
	}
	return len(text)
}

func mapText(f func(string) string) func(*Context, value) value {
	return func(ctx *Context, v value) value {
		if !v.kind.isText() {
			return value{}
		}
		return ctx.checkString(v.withText(f(v.text())))
	}
}

// Beyond ASCII, XPath asks for Unicode's full case mappings (ß to SS), which package strings lacks.

func upperCase(text string) string {
	if isASCII(text) {
		return strings.ToUpper(text)
	}
	return cases.Upper(language.Und).String(text)
}

func lowerCase(text string) string {
	if isASCII(text) {
		return strings.ToLower(text)
	}
	return cases.Lower(language.Und).String(text)
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// compatible applies the argument compatibility rules of the string functions.
func compatible(a, b value) bool {
	return a.kind.isText() && (b.kind == kindString || (b.kind == kindLangString && sameTag(a.term, b.term)))
}

func textTest(test func(text, part string) bool) func(a, b value) value {
	return func(a, b value) value {
		if !compatible(a, b) {
			return value{}
		}
		return boolean(test(a.text(), b.text()))
	}
}

func textPart(pick func(before, after string) string) func(a, b value) value {
	return func(a, b value) value {
		if !compatible(a, b) {
			return value{}
		}
		before, after, found := strings.Cut(a.text(), b.text())
		if !found {
			return simple("")
		}
		return a.withText(pick(before, after))
	}
}

func encodeForURI(ctx *Context, v value) value {
	if !v.kind.isText() {
		return value{}
	}
	return ctx.checkString(simple(strings.ReplaceAll(url.QueryEscape(v.text()), "+", "%20")))
}

func (c *compiler) concat(args []sparql.Expr) valueFunc {
	parts := c.values(args)
	return func(ctx *Context, row []rdf.Term) value {
		var text strings.Builder
		like := rdf.String("")
		for i, part := range parts {
			v := part(ctx, row)
			switch {
			case !v.kind.isText():
				return value{}
			case text.Len()+len(v.text()) > maxStringBytes || ctx.checkString(v).isError():
				return ctx.stringTooLong()
			case i == 0:
				like = v.term
			case !sameTag(like, v.term):
				like = rdf.String("")
			}
			text.WriteString(v.text())
		}
		return parse(rdf.DirLangString(text.String(), like.Language(), like.Direction()))
	}
}

// langMatches is the basic filtering of RFC 4647.
func langMatches(a, b value) value {
	if a.kind != kindString || b.kind != kindString {
		return value{}
	}
	tag, wanted := a.text(), b.text()
	if wanted == "*" {
		return boolean(tag != "")
	}
	if len(tag) > len(wanted) && tag[len(wanted)] == '-' {
		tag = tag[:len(wanted)]
	}
	return boolean(strings.EqualFold(tag, wanted))
}

func digest(newHash func() hash.Hash) func(value) value {
	return func(v value) value {
		if v.kind != kindString {
			return value{}
		}
		h := newHash()
		h.Write([]byte(v.text()))
		return simple(hex.EncodeToString(h.Sum(nil)))
	}
}
