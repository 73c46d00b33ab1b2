package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"html/template"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
)

type connectionView struct {
	*connect.Result
	Picture template.HTML
	Number  int
	Triples []current
	// Earlier and Later link to other displays, or are empty.
	Earlier, Later string
}

// current is a triple, and its share of the current in thousandths.
type current struct {
	Terms [3]term
	Share int64
}

func (c *Console) connection(ctx context.Context, params url.Values) ([]byte, error) {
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
	if input, ok := errors.AsType[*connect.InputError](err); ok {
		return nil, &InputError{input.Reason}
	} else if err != nil {
		return nil, err
	}
	view := connectionView{Result: result, Picture: drawConnection(result), Number: request.Display, Triples: currents(result)}
	display := func(number int) string {
		other := maps.Clone(params)
		other.Set("display", strconv.Itoa(number))
		return "explore?" + other.Encode()
	}
	if request.Display > 1 {
		view.Earlier = display(request.Display - 1)
	}
	if result.More && request.Display < connect.MaxDisplays {
		view.Later = display(request.Display + 1)
	}
	return execute(c, "connection", view)
}

func drawConnection(result *connect.Result) template.HTML {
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
	return picture(g)
}

func currents(result *connect.Result) (all []current) {
	for _, edge := range result.Edges {
		row := current{Share: int64(math.Round(1000 * edge.Current))}
		for i, name := range [...]string{edge.S, edge.P, edge.O} {
			if row.Terms[i] = (term{Text: result.Labels[name], Tooltip: name, Link: resourceLink(name)}); name[0] == '_' {
				row.Terms[i] = term{Text: "blank node", Blank: true}
			}
		}
		all = append(all, row)
	}
	slices.SortStableFunc(all, func(a, b current) int { return cmp.Compare(b.Share, a.Share) })
	return all
}
