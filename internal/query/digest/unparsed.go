package digest

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// word matches a string, an IRI, a comment, a name or number, or any other character.
// A string need not be closed, or each quote in it would start another scan to the end.
var word = regexp.MustCompile(`"""(?s:.*?)(?:"""|$)|'''(?s:.*?)(?:'''|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?|<[^<>"\s]*>|#[^\r\n]*|[?$@]?[\pL\pN_:%-]+(?:\.[\pL\pN_:%-]+)*|\S`)

func words(text string) []string {
	var kept []string
	for _, w := range word.FindAllString(text, -1) {
		if w[0] != '#' {
			kept = append(kept, w)
		}
	}
	return kept
}

// TextShape groups what cannot be parsed: by its words, with variables numbered,
// and without literals, numbers and the IRIs in angle brackets.
func TextShape(text string) string {
	digest := xxhash.New()
	numbers := map[string]int{}
	for _, w := range words(text) {
		switch c := w[0]; {
		case (c == '?' || c == '$') && len(w) > 1:
			if numbers[w[1:]] == 0 {
				numbers[w[1:]] = len(numbers) + 1
			}
			fmt.Fprint(digest, "?", numbers[w[1:]], " ")
		case c == '"', c == '\'', c == '<' && len(w) > 1, '0' <= c && c <= '9':
			fmt.Fprint(digest, "_ ")
		default:
			fmt.Fprint(digest, strings.ToLower(w), " ")
		}
	}
	return fmt.Sprintf("%016x", digest.Sum64())
}
