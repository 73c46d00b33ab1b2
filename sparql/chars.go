package sparql

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
)

func isDigit(r rune) bool  { return '0' <= r && r <= '9' }
func isLetter(r rune) bool { return 'a' <= r|0x20 && r|0x20 <= 'z' }
func isHex(r rune) bool    { return isDigit(r) || 'a' <= r|0x20 && r|0x20 <= 'f' }

// isNameBase is PN_CHARS_BASE.
func isNameBase(r rune) bool {
	if r < 0xC0 {
		return isLetter(r)
	}
	return isWideNameBase(r)
}

func isWideNameBase(r rune) bool {
	return r <= 0x2FF && r != 0xD7 && r != 0xF7 ||
		0x370 <= r && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D ||
		0x2070 <= r && r <= 0x218F ||
		0x2C00 <= r && r <= 0x2FEF ||
		0x3001 <= r && r <= 0xD7FF ||
		0xF900 <= r && r <= 0xFDCF ||
		0xFDF0 <= r && r <= 0xFFFD ||
		0x10000 <= r && r <= 0xEFFFF
}

// isNameStart accepts the first character of a variable name or a blank node label.
func isNameStart(r rune) bool { return isNameBase(r) || r == '_' || isDigit(r) }

func isVarChar(r rune) bool {
	return isNameStart(r) || r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

// isNameChar is PN_CHARS.
func isNameChar(r rune) bool { return isVarChar(r) || r == '-' }

func isLabelChar(r rune) bool { return isNameChar(r) || r == '.' }

func isIRIChar(r rune) bool { return !iri.Forbids(r) }

// isName reports whether name is a whole name whose later characters satisfy inner.
func isName(name string, inner func(rune) bool) bool {
	for i, r := range name {
		if !inner(r) || i == 0 && !isNameStart(r) {
			return false
		}
	}
	return name != "" && name[len(name)-1] != '.' && utf8.ValidString(name)
}

// languageLength returns the length of the language tag that text starts with.
func languageLength(text string) int {
	end, inSubtag := 0, false
	for i := range len(text) {
		switch c := rune(text[i]); {
		case isLetter(c), inSubtag && isDigit(c):
			end = i + 1
		case c == '-' && end == i && i > 0:
			inSubtag = true
		default:
			return end
		}
	}
	return end
}

// codePoint reads the \u or \U escape that text starts with. The size is 0 if
// there is none, or if it names no character.
func codePoint(text string) (r rune, size int) {
	switch {
	case strings.HasPrefix(text, `\u`):
		size = 6
	case strings.HasPrefix(text, `\U`):
		size = 10
	}
	if size == 0 || len(text) < size {
		return 0, 0
	}
	n, err := strconv.ParseUint(text[2:size], 16, 31)
	if err != nil || !utf8.ValidRune(rune(n)) {
		return 0, 0
	}
	return rune(n), size
}

// unescape replaces the escapes of a token that the scanner has checked.
func unescape(text string) string {
	i := strings.IndexByte(text, '\\')
	if i < 0 {
		return text
	}
	var out strings.Builder
	out.Grow(len(text))
	for ; i >= 0; i = strings.IndexByte(text, '\\') {
		r, size := codePoint(text[i:])
		if size == 0 {
			r, size = rune(text[i+1]), 2
			if k := strings.IndexRune("tbnrf", r); k >= 0 {
				r = rune("\t\b\n\r\f"[k])
			}
		}
		out.WriteString(text[:i])
		out.WriteRune(r)
		text = text[i+size:]
	}
	out.WriteString(text)
	return out.String()
}
