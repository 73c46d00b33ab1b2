package rawtext

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// expansion is one way in which servers expand \u escapes before lexing.
type expansion struct {
	// pairs leaves the second backslash of a pair alone, as Java does.
	pairs bool
	// shortOnly does not know \U.
	shortOnly bool
	// greedy reads eight digits where there are eight, or else four, whatever the letter's case.
	greedy bool
}

// expansions returns text and each different text that a server may make of it.
func expansions(text string) []string {
	variants := []string{text}
	if !strings.Contains(text, `\u`) && !strings.Contains(text, `\U`) {
		return variants
	}
	for _, e := range [...]expansion{{}, {pairs: true}, {shortOnly: true}, {pairs: true, shortOnly: true}, {greedy: true}} {
		if variant := e.apply(text); !slices.Contains(variants, variant) {
			variants = append(variants, variant)
		}
	}
	return variants
}

func (e expansion) apply(text string) string {
	if !strings.Contains(text, `\`) {
		return text
	}
	var out strings.Builder
	for i := 0; i < len(text); {
		r, size := e.escape(text[i:])
		switch {
		case size > 0:
			out.WriteRune(r)
		case e.pairs && strings.HasPrefix(text[i:], `\\`):
			out.WriteString(`\\`)
			size = 2
		default:
			out.WriteByte(text[i])
			size = 1
		}
		i += size
	}
	return out.String()
}

// escape reads the escape that text starts with. The size is 0 if there is none.
func (e expansion) escape(text string) (r rune, size int) {
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	switch letter := text[1]; {
	case e.greedy && (letter == 'u' || letter == 'U'):
		if r, size = hexAt(text, 2, 8); size > 0 {
			return r, size
		}
		return hexAt(text, 2, 4)
	case letter == 'u':
		// Java allows the letter to be repeated.
		return hexAt(text, len(text)-len(strings.TrimLeft(text[1:], "u")), 4)
	case letter == 'U' && !e.shortOnly:
		return hexAt(text, 2, 8)
	}
	return 0, 0
}

func hexAt(text string, start, digits int) (r rune, end int) {
	if end = start + digits; end <= len(text) {
		if n, err := strconv.ParseUint(text[start:end], 16, 31); err == nil {
			return rune(n), end
		}
	}
	return 0, 0
}

// MayHideSyntax reports whether a text has a \u escape for an ASCII character, which one lexer may take for syntax and another not.
func MayHideSyntax(text string) bool { return asciiEscape.MatchString(text) }

var asciiEscape = regexp.MustCompile(`\\(u|U0000)00[0-7]`)
