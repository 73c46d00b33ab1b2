package keyword

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/graphs"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// statement is the query of a reading.
type statement struct {
	// vars holds the variables of the nodes, and after them any others.
	vars []sparql.Var
	// fixed holds the variables that have one value, which the query has in their place.
	fixed map[sparql.Var]rdf.Term
	// triples are those that a solution shows.
	triples []sparql.Triple
	pattern sparql.Pattern
	// details are the places in vars of optional nodes, which name what a node without a name stands for.
	details []int
	// named has the triples match in any graph.
	named bool
}

func (s *statement) query() *sparql.Query {
	query := build.Select(s.pattern, slices.DeleteFunc(slices.Clone(s.vars), s.isFixed)...)
	if s.named {
		return graphs.Everywhere(query)
	}
	return query
}

func (s *statement) isFixed(v sparql.Var) bool { return !s.fixed[v].IsZero() }

// widen turns a solution of the query into a row with a term for each of vars.
func (s *statement) widen(solution []rdf.Term) []rdf.Term {
	row := make([]rdf.Term, len(s.vars))
	for i, v := range s.vars {
		if row[i] = s.fixed[v]; row[i].IsZero() {
			row[i], solution = solution[0], solution[1:]
		}
	}
	return row
}

// restrict keeps a variable to some terms. A query needs a variable, so with keep a lone term does not replace it.
func (s *statement) restrict(table *sparql.Values, keep bool) {
	if len(table.Rows) > 1 || keep {
		s.join(table)
		return
	}
	if s.fixed == nil {
		s.fixed = map[sparql.Var]rdf.Term{}
	}
	s.fixed[table.Vars[0]] = table.Rows[0][0]
}

// match adds the triples to the query.
func (s *statement) match() {
	triples := slices.Clone(s.triples)
	for i := range triples {
		for _, end := range []*sparql.Node{&triples[i].S, &triples[i].O} {
			if s.isFixed(end.Var) {
				*end = sparql.Node{Term: s.fixed[end.Var]}
			}
		}
	}
	s.join(&sparql.BGP{Triples: triples})
}

func (s *statement) operand(node int) sparql.Expr {
	if v := s.vars[node]; s.isFixed(v) {
		return sparql.Constant{Term: s.fixed[v]}
	}
	return s.vars[node]
}

func (s *statement) limited(rows int) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Slice{Input: s.query().Pattern, Limit: int64(rows)}}
}

// declare adds a variable that is named after a text, in letters that every backend accepts.
func (s *statement) declare(text string) sparql.Node {
	var base strings.Builder
	for _, word := range words.Split(text) {
		for _, r := range word.Folded {
			if 'a' <= r && r <= 'z' {
				base.WriteRune(r)
			}
		}
	}
	if base.Len() == 0 {
		base.WriteString("x")
	}
	name := sparql.Var(base.String())
	for n := 2; slices.Contains(s.vars, name); n++ {
		name = sparql.Var(fmt.Sprint(base.String(), n))
	}
	s.vars = append(s.vars, name)
	return sparql.Node{Var: name}
}

func (s *statement) join(pattern sparql.Pattern) {
	if s.pattern == nil {
		s.pattern = pattern
	} else {
		s.pattern = &sparql.Join{Left: s.pattern, Right: pattern}
	}
}

func (s *statement) node(i int) sparql.Node { return sparql.Node{Var: s.vars[i]} }
