package connect

import (
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func variable(name sparql.Var) sparql.Node { return sparql.Node{Var: name} }
func fixed(term rdf.Term) sparql.Node      { return sparql.Node{Term: term} }
func constant(term rdf.Term) sparql.Expr   { return sparql.Constant{Term: term} }

func triple(s, p, o sparql.Node) sparql.Pattern {
	return &sparql.BGP{Triples: []sparql.Triple{{S: s, P: p, O: o}}}
}

func call(name string, args ...sparql.Expr) sparql.Expr { return &sparql.Call{Func: name, Args: args} }

func filter(input sparql.Pattern, conditions ...sparql.Expr) sparql.Pattern {
	for _, condition := range conditions {
		input = &sparql.Filter{Input: input, Condition: condition}
	}
	return input
}

func join(left, right sparql.Pattern) sparql.Pattern { return &sparql.Join{Left: left, Right: right} }

func union(branches ...sparql.Pattern) sparql.Pattern {
	all := branches[0]
	for _, branch := range branches[1:] {
		all = &sparql.Union{Left: all, Right: branch}
	}
	return all
}

func values(name sparql.Var, terms []rdf.Term) sparql.Pattern {
	rows := make([][]rdf.Term, len(terms))
	for i := range terms {
		rows[i] = terms[i : i+1]
	}
	return &sparql.Values{Vars: []sparql.Var{name}, Rows: rows}
}

func project(input sparql.Pattern, vars ...sparql.Var) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Project{Input: input, Vars: vars}}
}

func distinct(query *sparql.Query) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Distinct{Input: query.Pattern}}
}

func limit(query *sparql.Query, rows int) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Slice{Input: query.Pattern, Limit: int64(rows)}}
}

// countBy selects each value of key, and the number of solutions that have it.
func countBy(input sparql.Pattern, key sparql.Var) *sparql.Query {
	const aggregate sparql.Var = "_count"
	group := &sparql.Group{Input: input, Keys: []sparql.Var{key}, Aggregates: []sparql.Aggregate{{Var: aggregate, Func: "COUNT"}}}
	return project(&sparql.Extend{Input: group, Var: "count", Expr: aggregate}, key, "count")
}
