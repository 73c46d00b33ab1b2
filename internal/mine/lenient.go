package mine

import (
	"fmt"
	"maps"
	"regexp"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// commonPrefixes are those that well-known endpoints declare for their users.
func commonPrefixes() map[string]string {
	return map[string]string{
		"rdf": rdf.Namespace, "xsd": rdf.XSDNamespace,
		"rdfs": "http://www.w3.org/2000/01/rdf-schema#", "owl": "http://www.w3.org/2002/07/owl#",
		"skos": "http://www.w3.org/2004/02/skos/core#", "foaf": "http://xmlns.com/foaf/0.1/",
		"dct": "http://purl.org/dc/terms/", "dcterms": "http://purl.org/dc/terms/",
		"dbo": "http://dbpedia.org/ontology/", "dbp": "http://dbpedia.org/property/", "dbr": "http://dbpedia.org/resource/",
		"wd": "http://www.wikidata.org/entity/", "wdt": "http://www.wikidata.org/prop/direct/",
	}
}

// word matches a string, an IRI, a comment, a name or number, or any other character.
var word = regexp.MustCompile(`"""(?s:.*?)"""|'''(?s:.*?)'''|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|<[^<>"\s]*>|#[^\r\n]*|[?$@]?[\pL\pN_:%-]+(?:\.[\pL\pN_:%-]+)*|\S`)

func words(text string) []string {
	var kept []string
	for _, w := range word.FindAllString(text, -1) {
		if w[0] != '#' {
			kept = append(kept, w)
		}
	}
	return kept
}

// parseLeniently reads the departures from SPARQL 1.1 that fill real logs:
// undeclared prefixes, and Virtuoso's DEFINE lines and commas after SELECT.
// The result serves statistics and is never sent anywhere.
func parseLeniently(text string, common map[string]string) (*sparql.Query, error) {
	prefixes := maps.Clone(common)
	repaired := []byte(text)
	selecting, depth, pragmaWords := false, 0, 0
	for _, span := range word.FindAllStringIndex(text, -1) {
		w := text[span[0]:span[1]]
		switch {
		case strings.EqualFold(w, "define"):
			pragmaWords = 3
		case strings.EqualFold(w, "select"):
			selecting, depth = true, 0
		case w == "{":
			selecting = false
		case w == "(":
			depth++
		case w == ")":
			depth--
		}
		if pragmaWords > 0 || w == "," && selecting && depth == 0 {
			copy(repaired[span[0]:], strings.Repeat(" ", len(w)))
			pragmaWords = max(0, pragmaWords-1)
		}
		if prefix, _, ok := strings.Cut(w, ":"); ok && prefixes[prefix] == "" && !strings.ContainsAny(w[:1], `"'<#`) {
			prefixes[prefix] = prefix + ":"
		}
	}
	return sparql.ParseQuery(string(repaired), sparql.ParseOptions{Prefixes: prefixes})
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
