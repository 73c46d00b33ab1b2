package mine

import (
	"fmt"
	"maps"
	"regexp"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/sparql"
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

// parseLeniently reads the departures from SPARQL 1.1 that fill real logs: undeclared
// prefixes, and Virtuoso's DEFINE lines and projections. The result serves
// statistics and is never sent anywhere.
func parseLeniently(text string, common map[string]string) (*sparql.Query, error) {
	prefixes := maps.Clone(common)
	for _, w := range words(text) {
		if prefix, _, ok := strings.Cut(w, ":"); ok && prefixes[prefix] == "" && !strings.ContainsAny(w[:1], `"'<`) {
			prefixes[prefix] = prefix + ":"
		}
	}
	text = pragma.ReplaceAllLiteralString(text, "")
	return sparql.ParseQuery(projection.ReplaceAllStringFunc(text, repairProjection), sparql.ParseOptions{Prefixes: prefixes})
}

var (
	pragma     = regexp.MustCompile(`(?i)\bdefine\s+\w+:[\w-]+\s+("[^"]*"|'[^']*'|\S+)`)
	projection = regexp.MustCompile(`(?is)\bselect\b[^{}]*?(\bwhere\b|\bfrom\b|\{)`)
	// column matches a call, with up to two more levels of brackets, or a bracketed expression; then its name.
	column       = regexp.MustCompile(`(?i)(distinct|reduced|select)?([\w:]*\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))(\s*as\s+[?$]\w+)?|,`)
	loneVariable = regexp.MustCompile(`^\s*\(\s*([?$]\w+)\s*\)$`)
	named        = regexp.MustCompile(`(?is)^\s*\(.*\bas\s+[?$]\w+\s*\)$`)
)

// repairProjection turns "DISTINCT(?a), COUNT(?b) AS ?n, MAX(?c)" into columns that SPARQL 1.1 allows.
func repairProjection(clause string) string {
	unnamed := 0
	return column.ReplaceAllStringFunc(clause, func(text string) string {
		parts := column.FindStringSubmatch(text)
		keyword, expression, name := parts[1], parts[2], parts[3]
		switch {
		case expression == "":
			return " "
		case named.MatchString(expression):
			return text
		case name == "" && loneVariable.MatchString(expression):
			return keyword + loneVariable.ReplaceAllString(expression, " $1 ")
		case name == "":
			unnamed++
			name = fmt.Sprint(" AS ?callret_", unnamed)
		}
		return keyword + " (" + expression + name + ")"
	})
}

// textShape groups what cannot be parsed: by its words, with variables numbered,
// and without literals, numbers and the IRIs in angle brackets.
func textShape(text string) string {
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
