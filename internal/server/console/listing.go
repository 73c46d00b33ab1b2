package console

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// role is the place of a resource in a triple.
type role string

const (
	asSubject   role = "subject"
	asPredicate role = "predicate"
	asObject    role = "object"
)

// triple has a variable, named after its role, in each place that is left open. predicate may be empty.
func (r role) triple(name, predicate string) [3]sparql.Node {
	var nodes [3]sparql.Node
	for i, place := range [...]role{asSubject, asPredicate, asObject} {
		switch {
		case place == r:
			nodes[i] = build.IRI(name)
		case place == asPredicate && predicate != "":
			nodes[i] = build.IRI(predicate)
		default:
			nodes[i] = build.Var(sparql.Var(place))
		}
	}
	return nodes
}

func (r role) pattern(name, predicate string) sparql.Pattern {
	nodes := r.triple(name, predicate)
	return build.Triple(nodes[0], nodes[1], nodes[2])
}

func (r role) link(name, predicate string) string {
	params := url.Values{"iri": {name}, "as": {string(r)}}
	if predicate != "" {
		params.Set("by", predicate)
	}
	return "explore?" + params.Encode()
}

type listingView struct {
	Resource term
	Triples  [][3]term
	Page     paging
	Query    string
}

// listing pages through the triples that have a resource in the role "as", and perhaps the predicate "by".
func (c *Console) listing(ctx context.Context, name string, params url.Values) ([]byte, error) {
	const perPage, mostPages = 100, 100_000
	as, by, page := role(params.Get("as")), params.Get("by"), pageIn(params, mostPages)
	if as != asSubject && as != asPredicate && as != asObject {
		return nil, &InputError{fmt.Sprintf(`"as" must be subject, predicate or object, not %q`, as)}
	}
	if err := cmp.Or(checkIRI(name), checkIRI(cmp.Or(by, name))); err != nil {
		return nil, err
	}
	pattern := as.pattern(name, by)
	vars := sparql.InScope(pattern)
	_, named, err := c.anywhere(ctx, build.Select(pattern, vars...), 1)
	if err != nil {
		return nil, err
	}
	ordered := &sparql.OrderBy{Input: pattern}
	for _, v := range vars {
		ordered.Keys = append(ordered.Keys, sparql.OrderKey{Expr: v})
	}
	all := widened(named, build.Select(ordered, vars...))
	rows, err := c.firstRows(ctx, &sparql.Query{Pattern: &sparql.Slice{Input: all.Pattern, Offset: int64(page-1) * perPage, Limit: perPage + 1}}, perPage+1)
	if err != nil {
		return nil, err
	}
	writer := c.termWriter()
	view := listingView{Resource: writer.entity(name), Query: writer.names.tidy(all.String())}
	for _, row := range first(rows, perPage) {
		var shown [3]term
		for i, node := range as.triple(name, by) {
			if node.IsVar() {
				node.Term = row[slices.Index(vars, node.Var)]
			}
			if shown[i] = writer.term(node.Term); i == 1 {
				shown[i] = writer.predicate(node.Term.Value())
			}
		}
		view.Triples = append(view.Triples, shown)
	}
	view.Page = pagingOf(params, page, perPage, len(view.Triples), len(rows) > perPage)
	return execute(c, "listing", view)
}
