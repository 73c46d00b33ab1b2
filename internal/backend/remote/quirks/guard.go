package quirks

import (
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// guard writes a subquery for Virtuoso. It sorts and adds up only the values that it treats as the standard
// does. The rows with any other value come as they are, for the engine to put in their place.
func guard(s backend.Subquery) *sparql.Query {
	g := guarded{Subquery: s}
	for _, hint := range s.Hints {
		if search, ok := hint.(*sparql.Extension); ok && backend.IsMagicPredicate(search.IRI) && len(search.Args) == 2 {
			g.Input = searching(g.Input, search)
		} else if test := (translator{isResource: g.isResource}).holds(hint, true); test.exact {
			g.Input = build.Filter(g.Input, hint)
		} else if test.Expr != nil {
			g.Input = build.Filter(g.Input, build.Call("COALESCE", withoutNulls(test.Expr))) // In this form it is not translated again.
		}
	}
	g.Hints = nil
	if g.Distinct && g.Limit > 0 { // Each row may come in both spellings of each string.
		const mostDoublings = 8
		g.Limit <<= min(len(slices.DeleteFunc(slices.Clone(g.Vars), g.isResource)), mostDoublings)
	}
	switch {
	case g.Group != nil && slices.ContainsFunc(g.Group.Aggregates, func(a sparql.Aggregate) bool { return a.Func != "COUNT" }):
		return g.aggregated()
	case len(g.Order) > 0:
		return g.sorted()
	}
	return g.Query()
}

// withoutNulls is for a test inside a function, where the null of one unbound variable would spoil a whole disjunction.
func withoutNulls(test sparql.Expr) sparql.Expr {
	call, ok := test.(*sparql.Call)
	if !ok || call.Func != "||" && call.Func != "&&" {
		return test
	}
	parts := make([]sparql.Expr, len(call.Args))
	for i, part := range call.Args {
		parts[i] = withoutNulls(part)
		if call.Func == "||" {
			parts[i] = orFalse(parts[i])
		}
	}
	return build.Call(call.Func, parts...)
}

func orFalse(test sparql.Expr) sparql.Expr {
	return build.Call("COALESCE", test, build.Constant(rdf.Typed("false", rdf.XSDBoolean)))
}

type guarded struct {
	backend.Subquery
	count int
}

func (g *guarded) isResource(v sparql.Var) bool { return slices.Contains(g.Resources, v) }

// bind adds a variable to the input.
func (g *guarded) bind(e sparql.Expr) sparql.Var {
	g.count++
	v := sparql.Var(fmt.Sprint("guard.", g.count))
	g.Input = &sparql.Extend{Input: g.Input, Var: v, Expr: e}
	return v
}

// The classes of values, in the engine's order. Within each but classOther, Virtuoso's order is the engine's.
const (
	classUnbound = iota
	classBlank
	classIRI
	classNumber
	classDateTime
	classDate
	classYear
	classString
	classOther
)

// longestKey is the text that Virtuoso is sure to sort whole.
const longestKey = 300

func (g *guarded) classOf(v sparql.Var) sparql.Expr {
	short := build.Call("<", build.Call("STRLEN", build.Call("STR", v)), build.Integer(longestKey))
	tests := []sparql.Expr{classUnbound: build.Not(build.Call("BOUND", v)), classBlank: build.Call("ISBLANK", v), classIRI: build.Call("ISIRI", v)}
	if !g.isResource(v) {
		tests = append(tests, isNumber(v))
		usual := func(datatype string) sparql.Expr {
			return build.All(isBetween(v, firstUsualDay, lastUsualDay, datatype), hasType(v, datatype))
		}
		tests = append(tests, usual(rdf.XSDDateTime), build.All(usual(rdf.XSDDate), lacksZone(v)), build.All(usual(xsdGYear), lacksZone(v)))
		tests = append(tests, build.All(isString(v), short))
	}
	return firstThatHolds(tests, classOther)
}

// firstThatHolds gives the index of a test, and takes an error for false.
func firstThatHolds(tests []sparql.Expr, otherwise int) sparql.Expr {
	choice := build.Integer(otherwise)
	for i, test := range slices.Backward(tests) {
		choice = build.Call("IF", orFalse(test), build.Integer(i), choice)
	}
	return choice
}

func (g *guarded) sorted() *sparql.Query {
	rest := g.Subquery
	var keys []sparql.OrderKey
	var others []sparql.Expr
	for _, key := range g.Order {
		v, _ := key.Expr.(sparql.Var)
		parts := []sparql.Expr{v}
		if g.Group == nil || slices.Contains(g.Group.Keys, v) {
			class, text := g.classOf(v), build.Call("COALESCE", build.Call("STR", v), build.Text(""))
			if parts = []sparql.Expr{class, text}; !g.isResource(v) {
				byValue := build.All(build.Call(">", class, build.Integer(classIRI)), build.Call("<", class, build.Integer(classString)))
				tag := tagOf(v)
				parts = []sparql.Expr{
					class, build.Call("IF", byValue, sortValue(v, class), build.Integer(0)), build.Call("IF", byValue, build.Text(""), text),
					build.Call("IF", build.Call("=", tag, build.Text("")), build.Text("~"), tag),
				}
				others = append(others, build.Call("=", class, build.Integer(classOther)))
			}
		}
		for _, part := range parts {
			keys = append(keys, sparql.OrderKey{Expr: part, Descending: key.Descending})
		}
	}
	if g.Order = keys; others == nil {
		return g.Query()
	}
	g.Input, rest.Input = build.Filter(g.Input, build.Not(build.Any(others...))), build.Filter(rest.Input, build.Any(others...))
	rest.Order, rest.Limit = nil, 0
	return build.Select(build.Union(g.Query().Pattern, rest.Query().Pattern), g.Vars...)
}

// largestSummand keeps a sum of integers within 64 bits.
const largestSummand = 1 << 32

// aggregated groups by datatype too, so that no value is converted. Any other row stands for a group of its own.
func (g *guarded) aggregated() *sparql.Query {
	rows, group := g.Input, *g.Group
	group.Keys, group.Aggregates, g.Group = slices.Clone(group.Keys), slices.Clone(group.Aggregates), &group
	var tests []sparql.Expr
	var measured []sparql.Var
	var single []*sparql.Extend
	for i, a := range group.Aggregates {
		v, _ := a.Expr.(sparql.Var)
		alone := &sparql.Extend{Var: a.Var, Expr: v}
		switch {
		case a.Expr == nil:
			alone.Expr = build.Integer(1)
		case a.Func == "COUNT":
			alone.Expr = build.Call("IF", build.Call("BOUND", v), build.Integer(1), build.Integer(0))
		case a.Func == "SUM":
			tests = append(tests, build.Call(">", v, build.Integer(-largestSummand)), build.Call("<", v, build.Integer(largestSummand)),
				isNumeric(v), hasType(v, append(integerTypes(), rdf.XSDDecimal, rdf.XSDDouble)...))
			group.Aggregates[i].Expr = build.Call("IF", hasType(v, rdf.XSDDecimal, rdf.XSDDouble), v, &sparql.Extension{IRI: rdf.XSDInteger, Args: []sparql.Expr{v}})
		default:
			tests = append(tests, build.Call(">", g.classOf(v), build.Integer(classIRI)), build.Call("<", g.classOf(v), build.Integer(classString)))
		}
		if single = append(single, alone); a.Func != "COUNT" && !slices.Contains(measured, v) {
			measured = append(measured, v)
		}
	}
	usual := firstThatHolds([]sparql.Expr{build.All(tests...)}, 1)
	g.Input, rows = build.Filter(g.Input, build.Call("=", usual, build.Integer(0))), build.Filter(rows, build.Call("=", usual, build.Integer(1)))
	for _, v := range measured {
		group.Keys = append(group.Keys, g.bind(build.Call("DATATYPE", v)), g.bind(build.Call("IF", isNumeric(v), build.Integer(0), build.Call("IF", lacksZone(v), build.Integer(0), build.Integer(1)))))
	}
	for _, alone := range single {
		alone.Input, rows = rows, alone
	}
	return build.Select(build.Union(g.Query().Pattern, build.Select(rows, g.Vars...).Pattern), g.Vars...)
}

// lacksZone is true for a date or time that Virtuoso cannot order among those with a zone.
func lacksZone(v sparql.Var) sparql.Expr {
	return build.Not(build.Call("REGEX", build.Call("STR", v), build.Text("(Z|[+-][0-9][0-9]:[0-9][0-9])$")))
}

// sortValue reads a dateTime without a zone as UTC, as the engine does.
func sortValue(v sparql.Var, class sparql.Expr) sparql.Expr {
	utc := &sparql.Extension{IRI: rdf.XSDDateTime, Args: []sparql.Expr{build.Call("CONCAT", build.Call("STR", v), build.Text("Z"))}}
	return build.Call("IF", build.Call("=", class, build.Integer(classDateTime)), build.Call("IF", lacksZone(v), utc, v), v)
}

// searching has Virtuoso's text index narrow a pattern. That takes the search beside a triple with its variable as the object.
func searching(pattern sparql.Pattern, search *sparql.Extension) sparql.Pattern {
	switch p := pattern.(type) {
	case *sparql.BGP:
		text, _ := search.Args[0].(sparql.Var)
		if slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool { return t.O.Var == text }) &&
			!slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool { return t.S.Var == text }) {
			return build.BGP(append(slices.Clip(p.Triples), sparql.Triple{S: build.Var(text), P: build.IRI(search.IRI), O: build.Term(termOf(search.Args[1]))})...)
		}
	case *sparql.Join:
		if left := searching(p.Left, search); left != p.Left {
			return &sparql.Join{Left: left, Right: p.Right}
		}
		if right := searching(p.Right, search); right != p.Right {
			return &sparql.Join{Left: p.Left, Right: right}
		}
	case *sparql.LeftJoin:
		if left := searching(p.Left, search); left != p.Left {
			return &sparql.LeftJoin{Left: left, Right: p.Right, Condition: p.Condition}
		}
	case *sparql.Filter:
		if input := searching(p.Input, search); input != p.Input {
			return &sparql.Filter{Input: input, Condition: p.Condition}
		}
	case *sparql.Graph:
		if input := searching(p.Input, search); input != p.Input {
			return &sparql.Graph{Name: p.Name, Input: input}
		}
	}
	return pattern
}
