// Package graphs lets a feature that knows nothing of graphs see the named ones too.
package graphs

import (
	"context"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// HasOwn reports whether a backend's named graphs have triples that its default graph lacks. known is its catalog, or nil.
// The answer rests on a sample, and is false if the backend fails.
func HasOwn(ctx context.Context, source backend.Backend, known *data.Summary) bool {
	if known != nil && known.Scopes[1].Triples != data.Uncounted {
		if unnamed, named := &known.Scopes[0], &known.Scopes[1]; named.Triples == 0 || unnamed.Triples == 0 {
			return named.Triples > 0
		}
		sizes := known.Scopes[0].Sizes()
		if slices.ContainsFunc(known.Scopes[1].Predicates, func(p data.Predicate) bool { return p.Triples > 2*sizes[p.IRI] }) {
			return true
		}
	}
	const sample = 200
	some := build.First(sample, &sparql.Graph{Name: build.Var("g"), Input: build.AnyTriple()}, "s", "p", "o")
	own, err := source.Ask(ctx, build.Ask(build.Filter(some, build.Not(&sparql.Exists{Pattern: build.AnyTriple()}))))
	return own && err == nil
}

// Everywhere returns a query in which each triple pattern matches in any graph, once for each that has the triple.
// It knows the operators that the features use, and leaves any other as it is.
func Everywhere(query *sparql.Query) *sparql.Query {
	widened, w := *query, widener{}
	widened.Pattern = w.pattern(query.Pattern)
	return &widened
}

type widener struct{ graphs int }

func (w *widener) pattern(pattern sparql.Pattern) sparql.Pattern {
	switch p := pattern.(type) {
	case *sparql.BGP:
		var parts []sparql.Pattern
		for _, triple := range p.Triples {
			w.graphs++
			parts = append(parts, build.Union(build.BGP(triple), &sparql.Graph{Name: build.Var(sparql.Var("in_" + strconv.Itoa(w.graphs))), Input: build.BGP(triple)}))
		}
		if parts != nil {
			return build.Join(parts...)
		}
	case *sparql.Join:
		return &sparql.Join{Left: w.pattern(p.Left), Right: w.pattern(p.Right)}
	case *sparql.Union:
		return &sparql.Union{Left: w.pattern(p.Left), Right: w.pattern(p.Right)}
	case *sparql.LeftJoin:
		return &sparql.LeftJoin{Left: w.pattern(p.Left), Right: w.pattern(p.Right), Condition: p.Condition}
	case *sparql.Filter:
		return &sparql.Filter{Input: w.pattern(p.Input), Condition: p.Condition}
	case *sparql.Extend:
		return &sparql.Extend{Input: w.pattern(p.Input), Var: p.Var, Expr: p.Expr}
	case *sparql.Group:
		return &sparql.Group{Input: w.pattern(p.Input), Keys: p.Keys, Aggregates: p.Aggregates}
	case *sparql.OrderBy:
		return &sparql.OrderBy{Input: w.pattern(p.Input), Keys: p.Keys}
	case *sparql.Project:
		return &sparql.Project{Input: w.pattern(p.Input), Vars: p.Vars}
	case *sparql.Distinct:
		return &sparql.Distinct{Input: w.pattern(p.Input)}
	case *sparql.Slice:
		return &sparql.Slice{Input: w.pattern(p.Input), Offset: p.Offset, Limit: p.Limit}
	}
	return pattern
}

// Merged is a backend whose SELECT queries match Everywhere.
type Merged struct{ backend.Backend }

// Select answers a SELECT query.
func (m Merged) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	return m.Backend.Select(ctx, Everywhere(query))
}
