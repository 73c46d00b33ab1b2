package harvest

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// The variables of every query here.
const (
	subjectVar   sparql.Var = "s"
	predicateVar sparql.Var = "p"
	objectVar    sparql.Var = "o"
	graphVar     sparql.Var = "g"
)

// triplesIn matches a scope's triples: all, or those of some predicates. For
// just one predicate, predicateVar stays unbound.
func triplesIn(named bool, only []*predicate) sparql.Pattern {
	triple := sparql.Triple{S: sparql.Node{Var: subjectVar}, P: sparql.Node{Var: predicateVar}, O: sparql.Node{Var: objectVar}}
	if len(only) == 1 {
		triple.P = sparql.Node{Term: rdf.IRI(only[0].iri)}
	}
	var pattern sparql.Pattern = &sparql.BGP{Triples: []sparql.Triple{triple}}
	if named {
		pattern = &sparql.Graph{Name: sparql.Node{Var: graphVar}, Input: pattern}
	}
	if len(only) < 2 {
		return pattern
	}
	values := &sparql.Values{Vars: []sparql.Var{predicateVar}}
	for _, p := range only {
		values.Rows = append(values.Rows, []rdf.Term{rdf.IRI(p.iri)})
	}
	return &sparql.Join{Left: values, Right: pattern}
}

func isBlank(v sparql.Var, blank bool) sparql.Expr {
	if blank {
		return build.Call("ISBLANK", v)
	}
	return build.Call("!", build.Call("ISBLANK", v))
}

// withBlanks keeps the triples that have blank nodes at exactly the given positions.
func withBlanks(pattern sparql.Pattern, subject, object bool) sparql.Pattern {
	return &sparql.Filter{Input: pattern, Condition: build.Call("&&", isBlank(subjectVar, subject), isBlank(objectVar, object))}
}

func countAll() []sparql.Aggregate { return []sparql.Aggregate{{Var: "n", Func: "COUNT"}} }

// countKinds has countAll, and then the fields of kindCounts.
func countKinds() []sparql.Aggregate {
	count := func(v sparql.Var, condition sparql.Expr) sparql.Aggregate {
		one, zero := sparql.Constant{Term: rdf.Typed("1", rdf.XSDInteger)}, sparql.Constant{Term: rdf.Typed("0", rdf.XSDInteger)}
		return sparql.Aggregate{Var: v, Func: "SUM", Expr: build.Call("IF", condition, one, zero)}
	}
	subject, object := isBlank(subjectVar, true), isBlank(objectVar, true)
	return append(countAll(), count("blankS", subject), count("blankO", object),
		count("blankSO", build.Call("&&", subject, object)), count("literals", build.Call("ISLITERAL", objectVar)), count("iris", build.Call("ISIRI", objectVar)))
}

// table is a SELECT of some keys and, if it has any counts, grouped by them.
type table struct {
	pattern sparql.Pattern
	keys    []sparql.Var
	counts  []sparql.Aggregate
	sorted  bool
	// changing is set if the rows may stand for more triples than were counted before.
	changing bool
	// beforePage, if set, is told how many pages have been read, and may end the reading.
	beforePage func(pages int) error
}

func (t table) query(offset, limit int64) *sparql.Query {
	pattern, vars := t.pattern, slices.Clone(t.keys)
	if len(t.counts) > 0 {
		pattern = &sparql.Group{Input: pattern, Keys: t.keys, Aggregates: t.counts}
	}
	for _, count := range t.counts {
		vars = append(vars, count.Var)
	}
	if t.sorted {
		order := &sparql.OrderBy{Input: pattern}
		for _, key := range t.keys {
			order.Keys = append(order.Keys, sparql.OrderKey{Expr: key})
		}
		// Virtuoso refuses a deep OFFSET unless the sorting is in a subquery.
		pattern = &sparql.Project{Input: order, Vars: vars}
	}
	pattern = &sparql.Project{Input: pattern, Vars: vars}
	if limit != sparql.NoLimit {
		pattern = &sparql.Slice{Input: pattern, Offset: offset, Limit: limit}
	}
	return &sparql.Query{Pattern: pattern}
}
