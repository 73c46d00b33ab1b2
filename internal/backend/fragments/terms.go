package fragments

import (
	"net/url"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/tpf"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// blankPrefix keeps the blank nodes of two servers apart, though both may call theirs "genid:b0".
func (s *Source) blankPrefix() string { return "f" + s.Name() + " " }

// restore turns the IRIs that stand for blank nodes back into those.
func (s *Source) restore(quads []rdf.Quad, defaultGraph rdf.Term) error {
	for i := range quads {
		q := &quads[i]
		if q.G == defaultGraph {
			q.G = rdf.Term{}
		}
		for _, term := range [...]*rdf.Term{&q.S, &q.O, &q.G} {
			switch text := term.Value(); {
			case term.IsBlank():
				return s.broken("a page has a blank node, which could not be told from those of other pages: the server must give them IRIs")
			case term.IsIRI() && (strings.HasPrefix(text, s.skolems[0]) || strings.HasPrefix(text, s.skolems[1])):
				*term = rdf.Blank(s.blankPrefix() + text)
			}
		}
	}
	return nil
}

// spellings returns the ways in which a server may hold a term, in Hydra's explicit representation.
// The empty one asks for any term. There is none for a term that the server cannot hold.
func (s *Source) spellings(term rdf.Term) []string {
	quoted := `"` + term.Value() + `"`
	switch language := term.Language(); {
	case term.IsZero(), term.IsTriple(), term.Direction() != "":
		return []string{""}
	case term.IsBlank():
		if skolem, own := strings.CutPrefix(term.Value(), s.blankPrefix()); own {
			return []string{skolem}
		}
		return nil
	case term.IsIRI():
		return []string{term.Value()}
	case language != "":
		return slices.Compact([]string{quoted + "@" + language, quoted + "@" + conventional(language)})
	case term.Datatype() == rdf.XSDString: // HDT files keep the two apart.
		return []string{quoted, quoted + "^^" + rdf.XSDString}
	}
	return []string{quoted + "^^" + term.Datatype()}
}

// conventional writes a language tag as in "zh-Hant-TW".
func conventional(tag string) string {
	parts := strings.Split(tag, "-")
	for i, part := range parts {
		if i > 0 && len(part) == 2 {
			parts[i] = strings.ToUpper(part)
		} else if i > 0 && len(part) == 4 {
			parts[i] = strings.ToUpper(part[:1]) + part[1:]
		}
	}
	return strings.Join(parts, "-")
}

// queriesFor returns the query strings of the fragments that together have all matches.
func (s *Source) queriesFor(form tpf.Form, selector backend.Selector) []string {
	if selector.Named && form.Names[3] == "" || selector.S.IsLiteral() || selector.G.IsLiteral() || !selector.P.IsZero() && !selector.P.IsIRI() {
		return nil
	}
	if !selector.Named && form.Names[3] != "" {
		selector.G = form.DefaultGraph
	}
	queries := []string{""}
	for i, term := range [...]rdf.Term{selector.S, selector.P, selector.O, selector.G} {
		var longer []string
		for _, spelling := range s.spellings(term) {
			for _, query := range queries {
				if spelling != "" {
					query += "&" + url.QueryEscape(form.Names[i]) + "=" + strings.ReplaceAll(url.QueryEscape(spelling), "+", "%20")
				}
				longer = append(longer, strings.TrimPrefix(query, "&"))
			}
		}
		queries = longer
	}
	return queries
}
