package rawtext

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// isPlain reports whether a short text lacks the very letters that a write needs, so that its readings need not be followed.
//
// Without escapes, each word of any reading stands in the text. Without a base, so does each IRI, or else it is a
// namespace and a local name. That has no slash, and completes the scheme of a name that writes only if it has a colon of its own.
func isPlain(text string) bool {
	var room [1024]byte
	if len(text) > len(room) {
		return false
	}
	colons := 0
	for i, c := range []byte(text) {
		switch {
		case c >= utf8.RuneSelf, c == '\\', c == 0:
			return false
		case 'a' <= c && c <= 'z':
			c -= 'a' - 'A'
		case c == ':':
			colons++
		case !inASCIINames[c] && c != '.' && c != '-' && c != '%':
			colons = 0
		}
		if colons > 1 {
			return false
		}
		room[i] = c
	}
	upper := string(room[:len(text)])
	return !hasUpdateKeyword(upper) && !slices.ContainsFunc(telltales[:], func(part string) bool { return strings.Contains(upper, part) })
}
