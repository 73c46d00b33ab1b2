package console

import (
	"errors"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Setup is what the editor starts with.
type Setup struct {
	Examples []Example `json:"examples"`
	// Prefixes maps prefixes to namespaces.
	Prefixes map[string]string `json:"prefixes"`
}

// Setup has the configured examples, or else some from the catalogs.
func (c *Console) Setup() Setup {
	s := c.survey()
	setup := Setup{Prefixes: s.names.namespaces}
	for _, example := range c.config.Console.Examples {
		setup.Examples = append(setup.Examples, Example(example))
	}
	if len(setup.Examples) == 0 {
		setup.Examples = s.examples()
	}
	return setup
}

// Problem is what is wrong with a query. The zero value is nothing.
type Problem struct {
	Message string `json:"message,omitempty"`
	// Line and Column count from 1, and are 0 for the text as a whole. Column counts characters.
	Line   int `json:"line,omitempty"`
	Column int `json:"column,omitempty"`
	// Dialect is set if a backend would get the text all the same, and may understand it.
	Dialect bool `json:"dialect,omitempty"`
}

// Check parses a query, and asks no backend.
func (c *Console) Check(text string) Problem {
	implicit := newNames()
	for _, b := range c.system.Members {
		implicit.addAll(b.Prefixes)
	}
	options := sparql.ParseOptions{Prefixes: implicit.namespaces, MaxDepth: c.config.Limits.Depth}
	_, err := sparql.ParseQuery(text, options)
	if err == nil {
		return Problem{}
	}
	if update, err := sparql.ParseUpdate(text, options); err == nil && len(update.Operations) > 0 {
		return Problem{Message: "this is an update, and the console only runs queries"}
	}
	syntax, ok := errors.AsType[*sparql.SyntaxError](err)
	if !ok {
		return Problem{Message: err.Error()}
	}
	return Problem{Message: syntax.Error(), Line: syntax.Line, Column: syntax.Column, Dialect: c.takesDialects()}
}

func (c *Console) takesDialects() bool {
	members := slices.DeleteFunc(slices.Clone(c.system.Members), func(b Member) bool { return !b.IsFederated() })
	return slices.ContainsFunc(members, func(b Member) bool {
		return b.Health != nil && (len(members) == 1 || b.Name == c.config.DefaultBackend)
	})
}

// Suggestion is a completion.
type Suggestion struct {
	IRI   string `json:"iri"`
	Label string `json:"label,omitempty"`
	Note  string `json:"note"`
}

const mostSuggestions = 20

// Terms completes the name of a class, a predicate or an entity in a namespace, which may be empty or unfinished.
func (c *Console) Terms(namespace, text string) []Suggestion {
	starting, containing := []Suggestion{}, []Suggestion{}
	folded := strings.ToLower(text)
	for _, term := range c.survey().terms {
		_, local := split(term.iri)
		switch at := strings.Index(strings.ToLower(local), folded); {
		case !strings.HasPrefix(term.iri, namespace):
		case at == 0 && len(starting) < mostSuggestions:
			starting = append(starting, term.suggestion())
		case at > 0 && len(containing) < mostSuggestions:
			containing = append(containing, term.suggestion())
		}
	}
	all := append(starting, containing...)
	if namespace != "" {
		for _, entity := range c.entities(text, 10*mostSuggestions) {
			if strings.HasPrefix(entity.IRI, namespace) && !slices.ContainsFunc(all, func(s Suggestion) bool { return s.IRI == entity.IRI }) {
				all = append(all, entity)
			}
		}
	}
	return first(all, mostSuggestions)
}

func (t *vocabularyTerm) suggestion() Suggestion {
	amount, where := count(t.count, "triple"), t.backends[0]
	if t.class {
		amount = count(t.count, "instance")
	}
	if len(t.backends) > 1 {
		where = count(int64(len(t.backends)), "backend")
	}
	return Suggestion{IRI: t.iri, Note: amount + " in " + where}
}

// Entities completes a name from the search index, if there is one.
func (c *Console) Entities(text string) []Suggestion { return c.entities(text, mostSuggestions) }

func (c *Console) entities(text string, limit int) []Suggestion {
	suggestions := []Suggestion{}
	if index := c.system.Keywords.Index(); index != nil {
		for _, hit := range index.Lookup(text, limit) {

			suggestions = append(suggestions, Suggestion{IRI: hit.IRI, Label: hit.Label, Note: strings.Join(index.ClassLabels(hit.IRI), ", ")})
		}
	}
	return suggestions
}
