// Package extension rewrites what stores add to SPARQL into algebra that can be federated:
// hints, the label service, functions, text search and other predicates that are no data.
package extension

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Setting is what a rewrite must know of a request and of the backends.
type Setting struct {
	// Languages take the place of [AUTO_LANGUAGE].
	Languages []string
	Backends  []string
	// Knowers returns the backends that understand a predicate or function.
	Knowers func(iri string) []string
	// Holds reports whether a backend has a match for a standard pattern.
	Holds func(backend string, pattern sparql.Pattern) (bool, error)
}

// Outcome says what a rewrite has done.
type Outcome struct {
	// Changed is set if the query's text no longer stands for it.
	Changed bool
	// Foreign is set if a backend is to get a vendor's predicate or function.
	Foreign bool
}

// Error is a use of an extension that has no exact answer.
type Error struct{ Reason string }

func (e *Error) Error() string { return e.Reason }

type rewriter struct {
	Setting
	Outcome
	query *sparql.Query
	made  int
	err   error
}

// Rewrite changes a query in place. The error is an *Error, or one of Setting.Holds.
func Rewrite(query *sparql.Query, setting Setting) (Outcome, error) {
	r := &rewriter{Setting: setting, query: query}
	r.eachPattern(&query.Pattern, sparql.Node{}, r.dropHints)
	query.Pattern = r.withLabels(query.Pattern)
	r.eachPattern(&query.Pattern, sparql.Node{}, r.translateFunctions)
	r.eachPattern(&query.Pattern, sparql.Node{}, r.federatePredicates)
	return r.Outcome, r.err
}

func (r *rewriter) fail(format string, args ...any) {
	if r.err == nil {
		r.err = &Error{fmt.Sprintf(format, args...)}
	}
}

// fresh returns a variable that no text can have.
func (r *rewriter) fresh() sparql.Var {
	r.made++
	return sparql.Var("x." + strconv.Itoa(r.made))
}

// eachPattern replaces each operator outside SERVICE clauses, from the leaves up. The graph is zero for the default one.
func (r *rewriter) eachPattern(at *sparql.Pattern, graph sparql.Node, replace func(p sparql.Pattern, graph sparql.Node) sparql.Pattern) {
	inner := graph
	if g, ok := (*at).(*sparql.Graph); ok {
		inner = g.Name
	}
	for _, operand := range append(operandsOf(*at), existsIn(*at)...) {
		r.eachPattern(operand, inner, replace)
	}
	if r.err == nil {
		*at = replace(*at, graph)
	}
}

// operandsOf does not enter a SERVICE.
func operandsOf(pattern sparql.Pattern) []*sparql.Pattern {
	switch p := pattern.(type) {
	case *sparql.Join:
		return []*sparql.Pattern{&p.Left, &p.Right}
	case *sparql.LeftJoin:
		return []*sparql.Pattern{&p.Left, &p.Right}
	case *sparql.Union:
		return []*sparql.Pattern{&p.Left, &p.Right}
	case *sparql.Minus:
		return []*sparql.Pattern{&p.Left, &p.Right}
	case *sparql.Filter:
		return []*sparql.Pattern{&p.Input}
	case *sparql.Graph:
		return []*sparql.Pattern{&p.Input}
	case *sparql.Extend:
		return []*sparql.Pattern{&p.Input}
	case *sparql.Group:
		return []*sparql.Pattern{&p.Input}
	case *sparql.OrderBy:
		return []*sparql.Pattern{&p.Input}
	case *sparql.Project:
		return []*sparql.Pattern{&p.Input}
	case *sparql.Distinct:
		return []*sparql.Pattern{&p.Input}
	case *sparql.Reduced:
		return []*sparql.Pattern{&p.Input}
	case *sparql.Slice:
		return []*sparql.Pattern{&p.Input}
	}
	return nil
}

// expressionsOf returns those of one operator. Some may be nil.
func expressionsOf(pattern sparql.Pattern) (all []*sparql.Expr) {
	switch p := pattern.(type) {
	case *sparql.LeftJoin:
		all = append(all, &p.Condition)
	case *sparql.Filter:
		all = append(all, &p.Condition)
	case *sparql.Extend:
		all = append(all, &p.Expr)
	case *sparql.Group:
		for i := range p.Aggregates {
			all = append(all, &p.Aggregates[i].Expr)
		}
	case *sparql.OrderBy:
		for i := range p.Keys {
			all = append(all, &p.Keys[i].Expr)
		}
	}
	return all
}

func eachExpression(pattern sparql.Pattern, visit func(sparql.Expr)) {
	for _, e := range expressionsOf(pattern) {
		sparql.WalkExpr(*e, func(part sparql.Expr) bool {
			visit(part)
			return true
		})
	}
}

func existsIn(pattern sparql.Pattern) (all []*sparql.Pattern) {
	eachExpression(pattern, func(e sparql.Expr) {
		if exists, ok := e.(*sparql.Exists); ok {
			all = append(all, &exists.Pattern)
		}
	})
	return all
}

// readBy returns the variables that an operator uses beside those of its first operand.
func readBy(pattern sparql.Pattern) (vars []sparql.Var) {
	add := func(p sparql.Pattern) {
		eachExpression(p, func(e sparql.Expr) {
			if v, ok := e.(sparql.Var); ok {
				vars = append(vars, v)
			}
		})
	}
	add(pattern)
	if group, ok := pattern.(*sparql.Group); ok {
		vars = append(vars, group.Keys...)
	}
	others := operandsOf(pattern)
	for _, other := range append(others[min(1, len(others)):], existsIn(pattern)...) {
		sparql.Walk(*other, func(p sparql.Pattern) bool {
			if add(p); operandsOf(p) == nil {
				vars = append(vars, sparql.InScope(p)...)
			}
			return true
		})
	}
	return vars
}

func binds(pattern sparql.Pattern, node sparql.Node) bool {
	return !node.IsVar() || slices.Contains(sparql.InScope(pattern), node.Var)
}

func valueOf(node sparql.Node) sparql.Expr {
	if node.IsVar() {
		return node.Var
	}
	return build.Constant(node.Term)
}

func call(iri string, args ...sparql.Expr) sparql.Expr {
	return &sparql.Extension{IRI: iri, Args: args}
}
