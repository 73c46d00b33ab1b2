// Package rawtext looks at the tokens of text that may not be standard SPARQL.
//
// The server that gets such text has a lexer we do not know, so every plausible
// reading is followed, and what any of them finds counts:
//
//   - \u escapes expanded before lexing, in each way that servers do it, or not;
//   - "<" as an operator, or as the start of an IRI, even one with spaces or quotes;
//   - a comment ended by LF alone, or by CR or another line separator;
//   - "--", "//" and "/*" as operators or as comments;
//   - a string that runs over a line end, or a quote that opens none;
//   - symbols outside ASCII as parts of names, or as separators;
//   - keywords with no space between them, as in DROPALL or LOAD:x.
//
// Text that is not UTF-8, holds a NUL or has too many readings or too much to expand counts as the worst case.
//
// # Where the guarantee ends
//
// Only tokens are judged. Writes are recognised by the keywords of SPARQL
// Update, its forerunners and SQL, by Virtuoso's fetching pragmas, and by any of
// Virtuoso's sql: and bif: names that is not known to only read. A write is not
// seen if it hides behind another vendor's function, magic predicate or SERVICE,
// behind a keyword or a kind of quoting that is not listed here, or behind a
// prefix that only the server defines. Neither is a server that fetches and
// stores the graphs named in FROM. A read-only account on the backend closes those gaps.
package rawtext

import "strings"

// MayUpdate reports whether a server could take text for something that writes.
// It errs on the side of true.
func MayUpdate(text string) bool { return !isPlain(text) && mayBeReadAsUpdate(text) }

func mayBeReadAsUpdate(text string) bool {
	for found := range readings(text) {
		if !found.complete || found.updateKeyword || found.namesWriter() {
			return true
		}
	}
	return false
}

// Unknown is among the targets of text that could not be read to its end, or whose
// declarations are too many or too long to follow.
const Unknown = "?"

// ServiceTargets returns the IRIs that may follow SERVICE in text, each once.
// A variable, or a name that text gives no way to resolve, is returned as written.
func ServiceTargets(text string) []string {
	var targets []string
	seen := map[string]bool{}
	add := func(candidates ...string) {
		for _, target := range candidates {
			if !seen[target] {
				seen[target] = true
				targets = append(targets, target)
			}
		}
	}
	for found := range readings(text) {
		for _, service := range found.services {
			if iris, ok := found.resolve(service); ok {
				add(iris...)
			} else {
				add(Unknown)
			}
		}
		if !found.complete {
			add(Unknown)
		}
	}
	return targets
}

// namesWriter reports whether any name may be that of a function or pragma that writes.
func (f *findings) namesWriter() bool {
	for n := range f.names {
		iris, ok := f.resolve(n)
		if !ok || mayWrite(n.text) {
			return true
		}
		for _, iri := range iris {
			if mayWrite(iri) {
				return true
			}
		}
	}
	return false
}

func cutPrefixFold(text, prefix string) (rest string, ok bool) {
	if len(text) < len(prefix) || !strings.EqualFold(text[:len(prefix)], prefix) {
		return text, false
	}
	return text[len(prefix):], true
}
