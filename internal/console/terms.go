package console

import (
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/keyword"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// term is an RDF term to show. Link never leaves the console, whatever the IRI.
type term struct {
	Text, Tooltip, Link string
	// Note is a literal's language or datatype.
	Note  string
	Blank bool
}

// speller shows entities by their labels, and vocabulary by prefixed names.
type speller struct {
	names    names
	keywords *keyword.Service
}

func (c *Console) speller() speller { return speller{c.survey().names, c.system.Keywords} }

func (s speller) predicate(iri string) term {
	return term{Text: s.names.short(iri), Tooltip: iri, Link: resourceLink(iri)}
}

func (s speller) entity(iri string) term {
	t := s.predicate(iri)
	if index := s.keywords.Index(); index != nil {
		if entity, known := index.Entity(iri); known && strings.TrimSpace(entity.Label) != "" {
			t.Text = entity.Label
		}
	}
	return t
}

func (s speller) term(t rdf.Term) term {
	const longest = 2000
	switch {
	case t.IsIRI():
		return s.entity(t.Value())
	case t.IsBlank():
		return term{Text: "blank node", Blank: true}
	}
	shown := term{Text: t.Value()}
	if runes := []rune(shown.Text); len(runes) > longest {
		shown.Text = string(runes[:longest]) + "… (" + strconv.Itoa(len(runes)) + " characters)"
	}
	if t.Language() != "" {
		shown.Note = "@" + t.Language()
	} else if t.Datatype() != rdf.XSDString {
		shown.Note = s.names.short(t.Datatype())
	}
	return shown
}
