package iri

import (
	"regexp"
	"strings"
)

// ucschar is what RFC 3987 allows outside ASCII. The last two code points of each plane are left in, as parsers differ on them.
const (
	ucschar  = `\x{A0}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFEF}\x{10000}-\x{DFFFD}`
	anywhere = `A-Za-z0-9._~!$&'()*+,;=` + ucschar
)

func runOf(more string) string { return `(?:[` + anywhere + more + `-]|%[0-9A-Fa-f]{2})*` }

var wellFormed = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:(?://(?:` + runOf(":") + `@)?(?:\[[0-9A-Fa-f:.]+\]|` + runOf("") + `)(?::[0-9]*)?(?:[/?]` + runOf(":@/?") +
	`)?|/?(?:(?:[` + anywhere + `:@?-]|%[0-9A-Fa-f]{2})` + runOf(":@/?") + `)?)(?:#` + runOf(":@/?") + `)?$`)

// IsWellFormed reports whether a strict parser takes text for an absolute IRI, as RFC 3987 defines it.
func IsWellFormed(text string) bool { return isPlainWeb(text) || wellFormed.MatchString(text) }

// isPlainWeb spares most IRIs the regular expression.
func isPlainWeb(text string) bool {
	rest, ok := strings.CutPrefix(text, "http://")
	if !ok {
		rest, ok = strings.CutPrefix(text, "https://")
	}
	for i, fragments := 0, 0; ok && i < len(rest); i++ {
		c := rest[i]
		if c == '#' {
			fragments++
		}
		ok = 'a' <= c|0x20 && c|0x20 <= 'z' || '-' <= c && c <= '9' || c == '_' || c == '#' && fragments == 1
	}
	return ok
}
