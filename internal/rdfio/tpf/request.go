package tpf

import (
	"net/url"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Requested returns the fragment that a URL asks for, with no triples. It
// assumes the usual parameter names; Page.Fragment knows the server's own.
func Requested(requestURL string) Fragment {
	return requested(requestURL, usualNames())
}

func usualNames() [3]string { return [3]string{"subject", "predicate", "object"} }

func requested(requestURL string, names [3]string) Fragment {
	fragment := Fragment{Page: 1}
	for i, name := range names {
		fragment.Pattern[i] = explicitTerm(parameter(requestURL, name)).String()
	}
	if page, err := strconv.Atoi(parameter(requestURL, "page")); err == nil && page > 1 {
		fragment.Page = page
	}
	return fragment
}

// parameter is more lenient than url.ParseQuery, which refuses the ";" that IRIs may hold.
func parameter(requestURL, name string) string {
	_, query, _ := strings.Cut(requestURL, "?")
	for pair := range strings.SplitSeq(query, "&") {
		if key, value, _ := strings.Cut(pair, "="); key == name {
			if decoded, err := url.QueryUnescape(value); err == nil {
				return decoded
			}
			return value
		}
	}
	return ""
}

// explicitTerm reads Hydra's explicit representation. A variable gives the zero Term.
func explicitTerm(text string) rdf.Term {
	if text == "" || text[0] == '?' || strings.HasPrefix(text, "_:") {
		return rdf.Term{}
	}
	end := strings.LastIndexByte(text, '"')
	if text[0] != '"' || end == 0 {
		return rdf.IRI(unbracketed(text))
	}
	lexical, suffix := text[1:end], text[end+1:]
	if language, ok := strings.CutPrefix(suffix, "@"); ok {
		return rdf.LangString(lexical, language)
	}
	return rdf.Typed(lexical, unbracketed(strings.TrimPrefix(suffix, "^^")))
}

func unbracketed(text string) string {
	if len(text) >= 2 && text[0] == '<' && text[len(text)-1] == '>' {
		return text[1 : len(text)-1]
	}
	return text
}

// normalised undoes the spelling that the reader keeps, so that equal terms are equal text.
func normalised(term rdf.Term) rdf.Term {
	switch {
	case !term.IsLiteral():
		return term
	case strings.Contains(term.Language(), "--"):
		language, direction, _ := strings.Cut(term.Language(), "--")
		return rdf.DirLangString(term.Value(), language, direction)
	case term.Language() != "":
		return rdf.LangString(term.Value(), term.Language())
	}
	return rdf.Typed(term.Value(), term.Datatype())
}

// Fragment is one page of a fragment. Terms are written as in N-Triples.
type Fragment struct {
	// Pattern has "" for a variable.
	Pattern [3]string
	Page    int
	More    bool
	Triples [][3]string
}
