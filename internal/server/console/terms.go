package console

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// term is an RDF term to show. Link never leaves the console, whatever the IRI.
type term struct {
	Text, Tooltip, Link string
	// Note is a literal's language or datatype.
	Note string
	// Class tells an entity from others of its name.
	Class string
	Blank bool
}

// termWriter shows entities by their labels, and vocabulary by prefixed names.
type termWriter struct {
	names    names
	keywords *keyword.Service
}

func (c *Console) termWriter() termWriter { return termWriter{c.survey().names, c.system.Keywords} }

func (s termWriter) predicate(iri string) term {
	return term{Text: s.names.short(iri), Tooltip: iri, Link: resourceLink(iri)}
}

// indexed returns "" for an IRI without a label in the search index.
func (s termWriter) indexed(iri string) string {
	if index := s.keywords.Index(); index != nil {
		if entity, known := index.Entity(iri); known {
			return strings.TrimSpace(entity.Label)
		}
	}
	return ""
}

// lastSegments keeps two, as the last alone often does not tell things apart.
var lastSegments = regexp.MustCompile(`^[a-z]+://[^/]+/.+(/[^/]+/[^/]+/?)$`)

func (s termWriter) entity(iri string) term {
	t := s.predicate(iri)
	t.Text = cmp.Or(s.indexed(iri), lastSegments.ReplaceAllString(t.Text, "…$1"))
	t.Class = strings.Join(first(s.keywords.Index().ClassLabels(iri), 2), ", ")
	return t
}

func (s termWriter) term(t rdf.Term) term {
	const longest = 2000
	switch {
	case t.IsIRI():
		return s.entity(t.Value())
	case t.IsBlank():
		return term{Text: "blank node", Tooltip: t.String(), Blank: true}
	case t.IsTriple():
		inner := t.Triple()
		return term{Text: "«" + s.term(inner.S).Text + " " + s.predicate(inner.P.Value()).Text + " " + s.term(inner.O).Text + "»", Tooltip: t.String(), Note: "triple"}
	}
	shown := term{Text: t.Value()}
	if runes := []rune(shown.Text); len(runes) > longest {
		shown.Text = string(runes[:longest]) + "… (" + strconv.Itoa(len(runes)) + " characters)"
	}
	if t.Language() != "" {
		shown.Note = strings.TrimSuffix("@"+t.Language()+"--"+t.Direction(), "--")
	} else if t.Datatype() != rdf.XSDString {
		shown.Note = s.names.short(t.Datatype())
	}
	return shown
}
