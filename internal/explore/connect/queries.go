package connect

import (
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// The variables of the look-ups: a known node, a predicate, and the node at the other end.
const (
	varNode      sparql.Var = "n"
	varPredicate sparql.Var = "p"
	varOther     sparql.Var = "x"
)

// direction tells whether the known node is the subject or the object of a triple.
type direction bool

const (
	outward direction = false
	inward  direction = true
)

func directions() []direction { return []direction{outward, inward} }

func (d direction) pattern(near, predicate, far sparql.Node) sparql.Pattern {
	if d == inward {
		near, far = far, near
	}
	return build.Triple(near, predicate, far)
}

// triple reads a row of the known node, the predicate and the other node.
func (d direction) triple(row []rdf.Term) rdf.Triple {
	if d == inward {
		return rdf.Triple{S: row[2], P: row[1], O: row[0]}
	}
	return rdf.Triple{S: row[0], P: row[1], O: row[2]}
}

// isLink is the condition for a triple to be followed. Having a class or the empty
// list in common relates nearly anything, so those count only towards an end.
func (s *search) isLink(predicate sparql.Var, object sparql.Expr) sparql.Expr {
	ends := s.graph.ends()
	link := build.Call("||", build.Call("&&", build.Call("!=", predicate, build.Constant(rdf.IRI(rdf.Type))), build.Call("!=", object, build.Constant(rdf.IRI(rdf.Nil)))),
		build.Call("||", build.Call("=", object, build.Constant(ends[0].term)), build.Call("=", object, build.Constant(ends[1].term))))
	for _, ignored := range s.Ignore {
		link = build.Call("&&", link, build.Call("!=", predicate, build.Constant(rdf.IRI(ignored))))
	}
	return link
}

// step matches the links in one direction from the nodes that start binds to near.
func (s *search) step(start sparql.Pattern, d direction, near, predicate, far sparql.Var) sparql.Pattern {
	object := far
	if d == inward {
		object = near
	}
	return build.Filter(build.Join(start, d.pattern(build.Var(near), build.Var(predicate), build.Var(far))), s.isLink(predicate, object))
}

func (s *search) linksOf(nodes []rdf.Term, d direction) sparql.Pattern {
	return s.step(build.Values(varNode, nodes), d, varNode, varPredicate, varOther)
}

func (s *search) namedLinksOf(nodes []rdf.Term, d direction) sparql.Pattern {
	return build.Filter(s.linksOf(nodes, d), build.Call("ISIRI", varOther))
}

// degreesQuery counts each node's links in one direction, to IRIs or else to blank nodes.
// One query for all four counts, with SAMETERM and a SUM over a UNION, can deadlock and crash Virtuoso 7.2.5.
func (s *search) degreesQuery(nodes []rdf.Term, d direction, blank bool) *sparql.Query {
	if blank {
		return build.CountBy(build.Filter(s.linksOf(nodes, d), build.Call("ISBLANK", varOther)), varNode)
	}
	return build.CountBy(s.namedLinksOf(nodes, d), varNode)
}

func classesQuery(nodes []rdf.Term) *sparql.Query {
	typed := build.Triple(build.Var(varNode), build.Term(rdf.IRI(rdf.Type)), build.Var(varOther))
	return build.Select(build.Filter(build.Join(build.Values(varNode, nodes), typed), build.Call("ISIRI", varOther)), varNode, varOther)
}

// blanksQuery selects the triples of the blank nodes that are up to depth steps
// from the nodes, starting with at most starts of them. A row has the blank
// node, the predicate, and then either an object or a subject.
//
// It leaves the choice of links to follows: with that many alternatives in its filters, Virtuoso may not answer.
func (s *search) blanksQuery(nodes []rdf.Term, depth, starts int) *sparql.Query {
	reached, near := sparql.Pattern(build.Values(varNode, nodes)), varNode
	var branches []sparql.Pattern
	for level := range depth {
		far, via := sparql.Var("b"+strconv.Itoa(level)), sparql.Var("p"+strconv.Itoa(level))
		from, by, to := build.Var(near), build.Var(via), build.Var(far)
		if level == 0 {
			reached = build.Union(build.Join(reached, outward.pattern(from, by, to)), build.Join(reached, inward.pattern(from, by, to)))
		} else {
			// Writing the nodes so far once keeps the query from doubling at each level.
			reached = build.Join(reached, build.Union(outward.pattern(from, by, to), inward.pattern(from, by, to)))
		}
		blanks := build.Distinct(build.Select(build.Filter(reached, build.Call("ISBLANK", far)), far))
		if level == 0 && starts > 0 {
			blanks = build.Limit(blanks, starts)
		}
		reached, near = blanks.Pattern, far
		branches = append(branches, &sparql.Extend{Input: triplesAround(reached, far), Var: "b", Expr: far})
	}
	return build.Distinct(build.Select(build.Union(branches...), "b", varPredicate, "o", "s"))
}

func triplesAround(start sparql.Pattern, near sparql.Var) sparql.Pattern {
	objects := build.Filter(build.Triple(build.Var(near), build.Var(varPredicate), build.Var("o")), build.Call("!", build.Call("ISLITERAL", sparql.Var("o"))))
	return build.Join(start, build.Union(objects, build.Triple(build.Var("s"), build.Var(varPredicate), build.Var(near))))
}

func parentsQuery(predicate string) *sparql.Query {
	pairs := build.Triple(build.Var(varNode), build.Term(rdf.IRI(predicate)), build.Var(varOther))
	return build.Select(build.Filter(pairs, build.Call("ISIRI", varNode), build.Call("ISIRI", varOther)), varNode, varOther)
}
