package backend

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Subquery is a SELECT whose rows the engine works on further.
type Subquery struct {
	Input sparql.Pattern
	// Hints are conditions that the engine will test. A backend may drop rows that fail them.
	Hints []sparql.Expr
	// Group, if not nil, lacks its input.
	Group    *sparql.Group
	Order    []sparql.OrderKey
	Vars     []sparql.Var
	Distinct bool
	// Limit is zero for none.
	Limit int64
	// Resources are variables that are never literals.
	Resources []sparql.Var
}

// Query writes the subquery for a backend that follows the standard.
func (s Subquery) Query() *sparql.Query {
	pattern := s.Input
	for _, hint := range s.Hints {
		if call, ok := hint.(*sparql.Extension); !ok || !IsMagicPredicate(call.IRI) {
			pattern = &sparql.Filter{Input: pattern, Condition: hint}
		}
	}
	if s.Group != nil {
		pattern = &sparql.Group{Input: pattern, Keys: s.Group.Keys, Aggregates: s.Group.Aggregates}
	}
	if len(s.Order) > 0 {
		pattern = &sparql.OrderBy{Input: pattern, Keys: s.Order}
	}
	pattern = &sparql.Project{Input: pattern, Vars: s.Vars}
	switch {
	case s.Distinct && len(s.Vars) == 0:
		return &sparql.Query{Pattern: &sparql.Slice{Input: pattern, Limit: 1}}
	case s.Distinct:
		pattern = &sparql.Distinct{Input: pattern}
	}
	if s.Limit > 0 {
		pattern = &sparql.Slice{Input: pattern, Limit: s.Limit}
	}
	return &sparql.Query{Pattern: pattern}
}

type roughKey struct{}

// Roughly returns a context for work on summaries, which spares backends the costly repairs: under it
// a triple may come once for each graph that holds it, a double may be rounded, and filters are the backend's own.
func Roughly(ctx context.Context) context.Context { return context.WithValue(ctx, roughKey{}, true) }

// IsRough reports whether ctx comes from Roughly.
func IsRough(ctx context.Context) bool { return ctx.Value(roughKey{}) != nil }

type divisibleKey struct{}

// Divisibly returns a context for a query that its caller can divide. Where paging past a row cap would take a sort for each page, that fails as Capped instead.
func Divisibly(ctx context.Context) context.Context {
	return context.WithValue(ctx, divisibleKey{}, true)
}

// IsDivisible reports whether ctx comes from Divisibly.
func IsDivisible(ctx context.Context) bool { return ctx.Value(divisibleKey{}) != nil }
