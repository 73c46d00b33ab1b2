package patternmine

import (
	"errors"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// batchQuery has one row for each pattern, with its number and a count of 0 or
// 1. An absence is thus stated, never read from a missing row, and no row cap
// can fake one. A last pattern that matches any triple tests the backend.
func batchQuery(batch [][]sparql.Triple) *sparql.Query {
	var branches []sparql.Pattern
	for i, triples := range batch {
		branches = append(branches, countBranch(i, build.BGP(triples...), triples[0].S.Var))
	}
	return build.Select(build.Union(append(branches, countBranch(len(batch), build.AnyTriple(), "s"))...), "i", "n")
}

func countBranch(number int, pattern sparql.Pattern, subject sparql.Var) sparql.Pattern {
	count := &sparql.Group{Input: build.First(1, pattern, subject), Aggregates: []sparql.Aggregate{{Var: "n", Func: "COUNT"}}}
	return build.Select(&sparql.Extend{Input: count, Var: "i", Expr: build.Integer(number)}, "i", "n").Pattern
}

var (
	errIncomplete = errors.New("the answer does not have one count for each pattern")
	errNoTriple   = errors.New("the backend finds no triple at all")
)

// readBatch accepts only an answer that accounts for every pattern exactly once.
func readBatch(rows [][]rdf.Term, size int) ([]patterns.Verdict, error) {
	verdicts := make([]patterns.Verdict, size+1)
	for _, row := range rows {
		i, tagErr := strconv.Atoi(row[0].Value())
		count, countErr := strconv.ParseUint(row[1].Value(), 10, 64)
		if tagErr != nil || countErr != nil || i < 0 || i > size || verdicts[i] != patterns.Unchecked {
			return nil, errIncomplete
		}
		verdicts[i] = patterns.Unmatched
		if count > 0 {
			verdicts[i] = patterns.Matched
		}
	}
	switch {
	case slices.Contains(verdicts, patterns.Unchecked):
		return nil, errIncomplete
	case verdicts[size] != patterns.Matched:
		return nil, errNoTriple
	}
	return verdicts[:size], nil
}
