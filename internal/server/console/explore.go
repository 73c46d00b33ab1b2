package console

import (
	"cmp"
	"context"
	"errors"
	"html/template"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
)

// Explore shows the resource "iri", the results for the keywords "q", the
// connection between "from" and "to", or else where to begin.
func (c *Console) Explore(ctx context.Context, r Request) ([]byte, error) {
	param := func(name string) string { return strings.TrimSpace(r.Params.Get(name)) }
	switch q := param("q"); {
	case param("iri") != "" && param("as") != "":
		return c.listing(ctx, param("iri"), r.Params)
	case param("iri") != "":
		return c.resource(ctx, param("iri"))
	case looksLikeIRI(q):
		return c.resource(ctx, strings.Trim(q, "<>"))
	case q != "":
		return c.search(ctx, q, r)
	case param("from") != "" && param("to") != "":
		return c.connection(ctx, r)
	}
	return execute(c, "explore", c.beginnings())
}

func looksLikeIRI(text string) bool {
	name := strings.Trim(text, "<>")
	return (strings.Contains(name, "://") || strings.HasPrefix(name, "urn:")) && !strings.ContainsFunc(name, iri.Forbids)
}

type exploreView struct {
	Searchable bool
	Searches   []string
	Related    []term
	Classes    []classCard
}

type classCard struct {
	Term      term
	Instances int64
	Backends  nameList
}

func (c *Console) beginnings() exploreView {
	const mostClasses = 18
	writer := c.termWriter()
	view := exploreView{Searchable: c.system.Keywords != nil, Searches: c.config.Console.Searches}
	for _, iri := range c.config.Console.Related {
		view.Related = append(view.Related, writer.entity(iri))
	}
	for _, class := range c.survey().mostUsed(true, mostClasses) {
		card := classCard{writer.predicate(class.iri), class.count, class.backends}
		card.Term.Text = cmp.Or(words.LocalName(class.iri), class.iri)
		view.Classes = append(view.Classes, card)
	}
	return view
}

type searchView struct {
	keyword.Request
	// Answer is nil while search is Off or has no index.
	*keyword.Answer
	Off   bool
	Found []finding
	// Best is a picture of the first result.
	Best template.HTML
	Page paging
}

type finding struct {
	Entities []term
	Triples  [][3]term
	Query    string
}

func (c *Console) search(ctx context.Context, keywords string, r Request) ([]byte, error) {
	const perPage = 50
	page := pageIn(r.Params, keyword.MaxLimit/perPage)
	request := keyword.Request{Keywords: keywords, More: r.Params.Has("more"), Limit: page * perPage}
	view := searchView{Request: request, Off: c.system.Keywords == nil}
	if view.Off {
		return execute(c, "search", view)
	}
	answer, err := c.system.Keywords.Search(ctx, request)
	if input, ok := errors.AsType[*keyword.InputError](err); ok {
		return nil, &InputError{input.Reason}
	} else if errors.Is(err, keyword.ErrNotReady) {
		return execute(c, "search", view)
	} else if err != nil {
		return nil, err
	}
	view.Answer = answer
	writer := c.termWriter()
	results := answer.Results[min((page-1)*perPage, len(answer.Results)):]
	view.Page = pagingOf(r.Params, page, perPage, len(results), answer.Truncated && len(results) == perPage && request.Limit < keyword.MaxLimit)
	for _, result := range results {
		found, err := writer.finding(result)
		if err != nil {
			return nil, err
		}
		view.Found = append(view.Found, found)
	}
	if page == 1 && len(view.Found) > 0 && len(view.Found[0].Triples) > 0 {
		view.Best = c.easel(r).triples(view.Found[0].Triples)
	}
	return execute(c, "search", view)
}

func (s termWriter) finding(result keyword.Result) (finding, error) {
	const mostEntities, mostTriples = 5, 8
	found := finding{Query: s.names.tidy(result.Query)}
	for _, iri := range first(result.Entities, mostEntities) {
		found.Entities = append(found.Entities, s.entity(iri))
	}
	for _, triple := range first(result.Triples, mostTriples) {
		var shown [3]term
		for i, text := range triple {
			parsed, err := formats.ParseTerm(text)
			if err != nil {
				return found, err
			}
			if shown[i] = s.term(parsed); i == 1 {
				shown[i] = s.predicate(parsed.Value())
			}
		}
		found.Triples = append(found.Triples, shown)
	}
	return found, nil
}

// Replacing returns the keywords with one of them spelled another way.
func (v searchView) Replacing(unknown, suggestion string) string {
	if !strings.Contains(v.Keywords, unknown) {
		return suggestion
	}
	typed := strings.Fields(v.Keywords)
	if i := slices.Index(typed, unknown); i >= 0 {
		typed[i] = suggestion
		return strings.Join(typed, " ")
	}
	return strings.Replace(v.Keywords, unknown, suggestion, 1)
}
