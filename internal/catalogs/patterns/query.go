package patterns

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func anyTriple() sparql.Triple {
	return sparql.Triple{S: sparql.Node{Var: "s"}, P: sparql.Node{Var: "p"}, O: sparql.Node{Var: "o"}}
}

func predicatesQuery() *sparql.Query { return distinctQuery(anyTriple(), "p") }

func classesQuery() *sparql.Query {
	triple := anyTriple()
	triple.P = sparql.Node{Term: rdf.IRI(rdf.Type)}
	return distinctQuery(triple, "o")
}

// distinctQuery may be cut short without harm: what is not listed is "maybe".
func distinctQuery(triple sparql.Triple, v sparql.Var) *sparql.Query {
	values := &sparql.Project{Input: &sparql.BGP{Triples: []sparql.Triple{triple}}, Vars: []sparql.Var{v}}
	return &sparql.Query{Pattern: &sparql.Slice{Input: &sparql.Distinct{Input: values}, Limit: maxSymbols / 2}}
}

// batchQuery has one row for each pattern, with its number and a count of 0 or
// 1. An absence is thus stated, never read from a missing row, and no row cap
// can fake one. A last pattern that matches any triple tests the backend.
func batchQuery(v *vocabulary, batch []pattern) *sparql.Query {
	branches := make([]sparql.Pattern, 0, len(batch)+1)
	for i, p := range batch {
		name := func(node uint8) sparql.Var { return sparql.Var(fmt.Sprintf("v%d_%d", i, node)) }
		branches = append(branches, countBranch(i, v.triples(p.linked(), name)))
	}
	branches = append(branches, countBranch(len(batch), []sparql.Triple{anyTriple()}))
	return &sparql.Query{Pattern: &sparql.Project{Input: unionOf(branches), Vars: []sparql.Var{"i", "n"}}}
}

func countBranch(number int, triples []sparql.Triple) sparql.Pattern {
	first := &sparql.Slice{
		Input: &sparql.Project{Input: &sparql.BGP{Triples: triples}, Vars: []sparql.Var{triples[0].S.Var}},
		Limit: 1,
	}
	count := &sparql.Group{Input: first, Aggregates: []sparql.Aggregate{{Var: "n", Func: "COUNT"}}}
	tag := sparql.Constant{Term: rdf.Typed(strconv.Itoa(number), rdf.XSDInteger)}
	return &sparql.Project{Input: &sparql.Extend{Input: count, Var: "i", Expr: tag}, Vars: []sparql.Var{"i", "n"}}
}

func unionOf(branches []sparql.Pattern) sparql.Pattern {
	union := branches[0]
	for _, branch := range branches[1:] {
		union = &sparql.Union{Left: union, Right: branch}
	}
	return union
}

var (
	errIncomplete = errors.New("the answer does not have one count for each pattern")
	errNoTriple   = errors.New("the backend finds no triple at all")
)

// readBatch accepts only an answer that accounts for every pattern exactly once.
func readBatch(rows [][]rdf.Term, size int) ([]verdict, error) {
	verdicts := make([]verdict, size+1)
	for _, row := range rows {
		i, tagErr := strconv.Atoi(row[0].Value())
		count, countErr := strconv.ParseUint(row[1].Value(), 10, 64)
		if tagErr != nil || countErr != nil || i < 0 || i > size || verdicts[i] != unchecked {
			return nil, errIncomplete
		}
		verdicts[i] = unmatched
		if count > 0 {
			verdicts[i] = matched
		}
	}
	switch {
	case slices.Contains(verdicts, unchecked):
		return nil, errIncomplete
	case verdicts[size] != matched:
		return nil, errNoTriple
	}
	return verdicts[:size], nil
}
