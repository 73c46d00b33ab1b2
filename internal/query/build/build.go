// Package build has shorthands for the algebra of the queries that the gateway makes up.
// The printer turns them into text, so no term can change a query's structure.
package build

import (
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Var returns a variable as a node of a triple.
func Var(name sparql.Var) sparql.Node { return sparql.Node{Var: name} }

// Term returns a constant as a node of a triple.
func Term(term rdf.Term) sparql.Node { return sparql.Node{Term: term} }

// IRI returns an IRI as a node of a triple.
func IRI(iri string) sparql.Node { return Term(rdf.IRI(iri)) }

// Constant returns a term as an expression.
func Constant(term rdf.Term) sparql.Expr { return sparql.Constant{Term: term} }

// Integer returns a number as an expression.
func Integer[N int | int64](n N) sparql.Expr {
	return Constant(rdf.Typed(strconv.FormatInt(int64(n), 10), rdf.XSDInteger))
}

// Call applies an operator or a built-in function.
func Call(name string, args ...sparql.Expr) *sparql.Call { return &sparql.Call{Func: name, Args: args} }

// AnyBlank is true if one of vars, of which there is at least one, is a blank node.
func AnyBlank(vars ...sparql.Var) sparql.Expr {
	test := Call("ISBLANK", vars[0])
	for _, v := range vars[1:] {
		test = Call("||", test, Call("ISBLANK", v))
	}
	return test
}

// BGP matches triple patterns together.
func BGP(triples ...sparql.Triple) *sparql.BGP { return &sparql.BGP{Triples: triples} }

// Triple matches one triple pattern.
func Triple(s, p, o sparql.Node) sparql.Pattern { return BGP(sparql.Triple{S: s, P: p, O: o}) }

// AnyTriple matches ?s ?p ?o.
func AnyTriple() sparql.Pattern { return Triple(Var("s"), Var("p"), Var("o")) }

// Filter keeps the solutions that meet all conditions.
func Filter(input sparql.Pattern, conditions ...sparql.Expr) sparql.Pattern {
	for _, condition := range conditions {
		input = &sparql.Filter{Input: input, Condition: condition}
	}
	return input
}

// Join joins one or more patterns.
func Join(parts ...sparql.Pattern) sparql.Pattern {
	all := parts[0]
	for _, part := range parts[1:] {
		all = &sparql.Join{Left: all, Right: part}
	}
	return all
}

// Union unites one or more patterns.
func Union(branches ...sparql.Pattern) sparql.Pattern {
	all := branches[0]
	for _, branch := range branches[1:] {
		all = &sparql.Union{Left: all, Right: branch}
	}
	return all
}

// Values binds a variable to each of terms.
func Values(name sparql.Var, terms []rdf.Term) *sparql.Values {
	rows := make([][]rdf.Term, len(terms))
	for i := range terms {
		rows[i] = terms[i : i+1]
	}
	return &sparql.Values{Vars: []sparql.Var{name}, Rows: rows}
}

// First is a subquery for some first solutions.
func First(rows int64, input sparql.Pattern, vars ...sparql.Var) sparql.Pattern {
	return &sparql.Slice{Input: &sparql.Project{Input: input, Vars: vars}, Limit: rows}
}

// Select returns a SELECT query.
func Select(input sparql.Pattern, vars ...sparql.Var) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Project{Input: input, Vars: vars}}
}

// Ask returns an ASK query.
func Ask(input sparql.Pattern) *sparql.Query { return &sparql.Query{Form: sparql.Ask, Pattern: input} }

// Distinct adds DISTINCT to a SELECT query.
func Distinct(query *sparql.Query) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Distinct{Input: query.Pattern}}
}

// Limit adds LIMIT to a SELECT query.
func Limit(query *sparql.Query, rows int) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Slice{Input: query.Pattern, Limit: int64(rows)}}
}

// CountBy selects each value of key, and the number of solutions that have it.
func CountBy(input sparql.Pattern, key sparql.Var) *sparql.Query {
	return Select(&sparql.Group{Input: input, Keys: []sparql.Var{key}, Aggregates: []sparql.Aggregate{{Var: "count", Func: "COUNT"}}}, key, "count")
}

// Any is true if one of one or more tests is.
func Any(tests ...sparql.Expr) sparql.Expr { return balanced("||", tests) }

// StartsWith tests the beginning of an IRI's or literal's text.
func StartsWith(v sparql.Var, prefix string) sparql.Expr {
	return Call("STRSTARTS", Call("STR", v), Constant(rdf.String(prefix)))
}

// All is true if each of one or more tests is.
func All(tests ...sparql.Expr) sparql.Expr { return balanced("&&", tests) }

// balanced keeps an expression shallow.
func balanced(operator string, args []sparql.Expr) sparql.Expr {
	if len(args) == 1 {
		return args[0]
	}
	half := (len(args) + 1) / 2
	return Call(operator, balanced(operator, args[:half]), balanced(operator, args[half:]))
}

// Not negates a test.
func Not(test sparql.Expr) sparql.Expr { return Call("!", test) }

// Text returns a string as an expression.
func Text(text string) sparql.Expr { return Constant(rdf.String(text)) }

// MayBeTriple says in SPARQL 1.1 that a variable is a triple term, also one that a store shows as an IRI.
func MayBeTriple(v sparql.Var) sparql.Expr {
	return All(Not(Call("ISLITERAL", v)), Not(Call("ISBLANK", v)), Any(Not(Call("ISIRI", v)), StartsWith(v, formats.EncodedTriplePrefix)))
}
