package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"html/template"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

type connectionView struct {
	*connect.Result
	Picture template.HTML
	Number  int
	Triples []current
	// Earlier and Later link to other displays, or are empty.
	Earlier, Later string
	// Wider links to the same search with a budget that suffices, if this one's did not.
	Wider string
}

// current is a triple, and its share of the current in thousandths.
type current struct {
	Terms [3]term
	Share int64
	// Also names other predicates that say the same.
	Also []string
}

func (c *Console) connection(ctx context.Context, r Request) ([]byte, error) {
	params := r.Params
	request := connect.NewRequest(params.Get("from"), params.Get("to"))
	for name, setting := range map[string]*int{"budget": &request.Budget, "display": &request.Display} {
		if text := params.Get(name); text != "" {
			var err error
			if *setting, err = strconv.Atoi(text); err != nil {
				return nil, &InputError{fmt.Sprintf("%q must be a number, found %q", name, text)}
			}
		}
	}
	result, err := c.system.Connections.Find(ctx, request)
	if input, ok := errors.AsType[*connect.InputError](err); ok && input.End != "" {
		return c.choose(ctx, r, input)
	} else if ok {
		return nil, &InputError{input.Reason}
	} else if err != nil {
		return nil, err
	}
	view := connectionView{Result: result, Picture: c.easel(r).connection(result), Number: request.Display, Triples: currents(result)}
	if request.Display > 1 {
		view.Earlier = exploreLink(params, "display", strconv.Itoa(request.Display-1))
	}
	if result.More && request.Display < connect.MaxDisplays {
		view.Later = exploreLink(params, "display", strconv.Itoa(request.Display+1))
	}
	if result.Needs > request.Budget && result.Needs <= connect.MaxBudget {
		view.Wider = exploreLink(params, "budget", strconv.Itoa(result.Needs))
	}
	return execute(c, "connection", view)
}

func (e easel) connection(result *connect.Result) template.HTML {
	g := result.Drawing()
	for i := range g.Nodes {
		node := &g.Nodes[i]
		if node.Link != "" {
			node.Link = resourceLink(node.Link)
		}
		if node.Strong {
			node.Class = "accent"
		}
	}
	for i := range g.Edges {
		g.Edges[i].Class = "current"
	}
	return e.picture(g)
}

func currents(result *connect.Result) (all []current) {
	for _, edge := range result.Edges {
		row := current{Share: int64(math.Round(1000 * edge.Current))}
		for i, name := range [...]string{edge.S, edge.P, edge.O} {
			if row.Terms[i] = (term{Text: result.Labels[name], Tooltip: name, Link: resourceLink(name)}); name[0] == '_' {
				row.Terms[i] = term{Text: "blank node", Blank: true}
			}
		}
		for _, predicate := range edge.Also {
			row.Also = append(row.Also, words.LocalName(predicate))
		}
		all = append(all, row)
	}
	slices.SortStableFunc(all, func(a, b current) int { return cmp.Compare(b.Share, a.Share) })
	return all
}

type choiceView struct {
	Typed string
	// Exact is set if each choice has that very name.
	Exact   bool
	Choices excerpt[term]
	// Alike is set if names and classes do not tell all choices apart.
	Alike bool
	// From is set if that end has been chosen already.
	From *term
}

// choose asks which thing an end means. Words that name nothing are searched for as keywords, and a lone result is taken.
func (c *Console) choose(ctx context.Context, r Request, doubt *connect.InputError) ([]byte, error) {
	view, iris := choiceView{Typed: r.Params.Get(doubt.End), Exact: !doubt.Unknown}, doubt.Choices
	if doubt.Unknown {
		found, sure := c.entitiesFor(ctx, view.Typed)
		if len(found) == 1 && sure {
			r.Params = maps.Clone(r.Params)
			r.Params.Set(doubt.End, rdf.IRI(found[0]).String())
			return c.connection(ctx, r)
		}
		iris = append(found, slices.DeleteFunc(iris, func(iri string) bool { return slices.Contains(found, iri) })...)
	}
	writer, shown := c.termWriter(), excerptOf(iris)
	for _, iri := range shown.Rows {
		choice := writer.entity(iri)
		choice.Link = exploreLink(r.Params, doubt.End, iri)
		view.Alike = view.Alike || slices.ContainsFunc(view.Choices.Rows, func(other term) bool { return other.Text == choice.Text && other.Class == choice.Class })
		view.Choices.Rows = append(view.Choices.Rows, choice)
	}
	if view.Choices.More = shown.More; doubt.End == "to" && looksLikeIRI(r.Params.Get("from")) {
		view.From = new(writer.entity(strings.Trim(r.Params.Get("from"), "<>")))
	}
	return execute(c, "choices", view)
}

// entitiesFor returns what the results for some keywords are about. sure is set if the words were taken as they stand.
func (c *Console) entitiesFor(ctx context.Context, keywords string) (iris []string, sure bool) {
	if c.system.Keywords == nil {
		return nil, false
	}
	answer, err := c.system.Keywords.Search(ctx, keyword.Request{Keywords: keywords})
	if err != nil {
		return nil, false // The similar names remain.
	}
	for _, result := range answer.Results {
		if len(result.Entities) > 0 && !slices.Contains(iris, result.Entities[0]) {
			iris = append(iris, result.Entities[0])
		}
	}
	return iris, len(answer.Notes)+len(answer.Unknown) == 0
}
