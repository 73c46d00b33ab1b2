package rawtext

import (
	"strings"
	"unicode/utf8"
)

// Constant is a piece of a text that a client may fill in anew for each query.
type Constant struct {
	// Start and End leave out delimiters, and the prefix of a name.
	Start, End int
	Kind       ConstantKind
}

// ConstantKind stands for a constant in a skeleton. No text that has a skeleton holds these bytes.
type ConstantKind byte

// The kinds of constant.
const (
	WebIRI ConstantKind = iota + 1
	LocalName
	String
	Integer
)

// The classes of ASCII characters.
const (
	isWordChar = 1 << iota
	isTameInIRI
	isDigitChar
)

var classOf = func() (classes [256]uint8) {
	for _, c := range letters + digits + "_" {
		classes[c] |= isWordChar | isTameInIRI
	}
	for _, c := range digits {
		classes[c] |= isDigitChar
	}
	for _, c := range ":/#%.-~+=&?,()" {
		classes[c] |= isTameInIRI
	}
	return classes
}()

func runOf(text string, i int, class uint8) int {
	for i < len(text) && classOf[text[i]]&class != 0 {
		i++
	}
	return i
}

// Skeleton appends text in one pass, with a byte in place of each tame constant: one that no lexer could
// read in another way, whatever is around it. It is false for a text with escapes or long strings.
func Skeleton(skeleton []byte, constants []Constant, text string) ([]byte, []Constant, bool) {
	done := 0
	take := func(start, end int, kind ConstantKind) {
		skeleton, constants, done = append(append(skeleton, text[done:start]...), byte(kind)), append(constants, Constant{start, end, kind}), end
	}
	for i := 0; i < len(text); {
		switch c := text[i]; {
		case c == '\\', c <= byte(Integer):
			return skeleton, constants, false
		case c == '#':
			for i < len(text) && text[i] >= ' ' && text[i] != '\\' {
				i++
			}
		case c == '<':
			end := runOf(text, i+1, isTameInIRI)
			if end == len(text) || text[end] != '>' {
				i++
				continue
			}
			if iri := text[i+1 : end]; (strings.HasPrefix(iri, "http://") || strings.HasPrefix(iri, "https://")) && !strings.Contains(iri, "/.") && !hasFold(iri, "openlinksw") {
				take(i+1, end, WebIRI)
			}
			i = end + 1
		case c == '"', c == '\'':
			end := i + 1
			for end < len(text) && text[end] >= ' ' && text[end] != '"' && text[end] != '\'' && text[end] != '\\' {
				end++
			}
			if end == len(text) || text[end] != c || end == i+1 && end+1 < len(text) && text[end+1] == c {
				return skeleton, constants, false
			}
			if utf8.ValidString(text[i+1:end]) && !strings.ContainsAny(text[i+1:end], "<>*\u0085\u2028\u2029") {
				take(i+1, end, String)
			}
			i = end + 1
		case c == ':':
			end := runOf(text, i+1, isWordChar)
			if end > i+1 && endsToken(text, end) {
				take(i+1, end, LocalName)
			}
			i = end
		case classOf[c]&isWordChar != 0:
			end := runOf(text, i, isWordChar)
			if i > 0 && (text[i-1] == ' ' || text[i-1] == '(') && end == runOf(text, i, isDigitChar) && end-i < 18 && endsToken(text, end) {
				take(i, end, Integer)
			}
			i = end
		default:
			i++
		}
	}
	return append(skeleton, text[done:]...), constants, true
}

// endsToken is true where no name or number can go on.
func endsToken(text string, i int) bool {
	if i < len(text) && text[i] == '.' {
		i++
	}
	return i == len(text) || strings.IndexByte(" \t\r\n;,)}]", text[i]) >= 0
}

func hasFold(text, lower string) bool {
	for i := 0; i+len(lower) <= len(text); i++ {
		if text[i]|0x20 == lower[0] && text[i+1]|0x20 == lower[1] && strings.EqualFold(text[i:i+len(lower)], lower) {
			return true
		}
	}
	return false
}
