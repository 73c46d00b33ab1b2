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

// tallies selects the key of each group, and then its aggregates.
func tallies(input sparql.Pattern, key sparql.Var, aggregates ...sparql.Aggregate) *sparql.Query {
	group, vars := &sparql.Group{Input: input, Keys: []sparql.Var{key}}, []sparql.Var{key}
	var pattern sparql.Pattern = group
	for _, aggregate := range aggregates {
		name := aggregate.Var
		aggregate.Var = "_" + name
		group.Aggregates, vars = append(group.Aggregates, aggregate), append(vars, name)
		pattern = &sparql.Extend{Input: pattern, Var: name, Expr: aggregate.Var}
	}
	return project(pattern, vars...)
}

func countAll() sparql.Aggregate { return sparql.Aggregate{Var: "count", Func: "COUNT"} }
