package formats

import (
	"html"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// htmlClosing has a line that people can see, since a browser shows a page that was cut like any other.
const htmlClosing = "</tbody></table>\n<p>End of the answer.</p>\n</body></html>\n"

func htmlOpening(columns ...string) string {
	return `<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>SPARQL answer</title>
<style>:root{color-scheme:light dark;font-family:sans-serif}table{border-collapse:collapse}th,td{border:1px solid #888;padding:.2em .5em;text-align:left;white-space:pre-wrap}small{opacity:.7}</style>
</head><body>
<table class="sparql"><thead><tr>` + joinEach(columns, "<th>", "</th>", "") + "</tr></thead><tbody>\n"
}

type htmlRows struct{}

func (htmlRows) item(dst []byte, row []rdf.Term) ([]byte, error) {
	dst = append(dst, "<tr>"...)
	for _, term := range row {
		dst = append(appendHTMLTerm(append(dst, "<td>"...), term), "</td>"...)
	}
	return append(dst, "</tr>\n"...), nil
}

func (htmlRows) end(dst []byte) []byte { return append(dst, htmlClosing...) }

// appendHTMLTerm links only to the web, so that no IRI can run a script.
func appendHTMLTerm(dst []byte, term rdf.Term) []byte {
	text := html.EscapeString(term.Value())
	switch {
	case term.IsIRI() && (strings.HasPrefix(text, "http://") || strings.HasPrefix(text, "https://")):
		text = `<a rel="noreferrer" href="` + text + `">` + text + "</a>"
	case term.Direction() != "":
		text = `<bdi dir="` + term.Direction() + `">` + text + "</bdi><small>@" + html.EscapeString(term.Language()) + "--" + term.Direction() + "</small>"
	case term.Language() != "":
		text += "<small>@" + html.EscapeString(term.Language()) + "</small>"
	case term.IsIRI(), term.IsZero(), term.Datatype() == rdf.XSDString, isBare(term):
	case term.IsLiteral():
		text += "<small>^^" + html.EscapeString(strings.Replace(term.Datatype(), rdf.XSDNamespace, "xsd:", 1)) + "</small>"
	default:
		text = html.EscapeString(string(appendNTriplesTerm(nil, term)))
	}
	return append(dst, text...)
}

type htmlTriples struct{ htmlRows }

func (h htmlTriples) item(dst []byte, quad rdf.Quad) ([]byte, error) {
	return h.htmlRows.item(dst, []rdf.Term{quad.S, quad.P, quad.O})
}
