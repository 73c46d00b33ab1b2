package connect

import (
	"strconv"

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
	return triple(near, predicate, far)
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
	link := call("||", call("&&", call("!=", predicate, constant(rdf.IRI(rdf.Type))), call("!=", object, constant(rdf.IRI(rdf.Nil)))),
		call("||", call("=", object, constant(ends[0].term)), call("=", object, constant(ends[1].term))))
	for _, ignored := range s.Ignore {
		link = call("&&", link, call("!=", predicate, constant(rdf.IRI(ignored))))
	}
	return link
}

// step matches the links in one direction from the nodes that start binds to near.
func (s *search) step(start sparql.Pattern, d direction, near, predicate, far sparql.Var) sparql.Pattern {
	object := far
	if d == inward {
		object = near
	}
	return filter(join(start, d.pattern(variable(near), variable(predicate), variable(far))), s.isLink(predicate, object))
}

func (s *search) linksOf(nodes []rdf.Term, d direction) sparql.Pattern {
	return s.step(values(varNode, nodes), d, varNode, varPredicate, varOther)
}

func (s *search) namedLinksOf(nodes []rdf.Term, d direction) sparql.Pattern {
	return filter(s.linksOf(nodes, d), call("ISIRI", varOther))
}

// degreesQuery counts each node's links in one direction, to IRIs or else to blank nodes.
// One query for all four counts, with SAMETERM and a SUM over a UNION, can deadlock and crash Virtuoso 7.2.5.
func (s *search) degreesQuery(nodes []rdf.Term, d direction, blank bool) *sparql.Query {
	if blank {
		return countBy(filter(s.linksOf(nodes, d), call("ISBLANK", varOther)), varNode)
	}
	return countBy(s.namedLinksOf(nodes, d), varNode)
}

func classesQuery(nodes []rdf.Term) *sparql.Query {
	typed := triple(variable(varNode), fixed(rdf.IRI(rdf.Type)), variable(varOther))
	return project(filter(join(values(varNode, nodes), typed), call("ISIRI", varOther)), varNode, varOther)
}

// blanksQuery selects the triples of the blank nodes that are up to depth steps
// from the nodes, starting with at most starts of them. A row has the blank
// node, the predicate, and then either an object or a subject.
//
// It leaves the choice of links to follows: with that many alternatives in its filters, Virtuoso may not answer.
func (s *search) blanksQuery(nodes []rdf.Term, depth, starts int) *sparql.Query {
	reached, near := values(varNode, nodes), varNode
	var branches []sparql.Pattern
	for level := range depth {
		far, via := sparql.Var("b"+strconv.Itoa(level)), sparql.Var("p"+strconv.Itoa(level))
		from, by, to := variable(near), variable(via), variable(far)
		if level == 0 {
			reached = union(join(reached, outward.pattern(from, by, to)), join(reached, inward.pattern(from, by, to)))
		} else {
			// Writing the nodes so far once keeps the query from doubling at each level.
			reached = join(reached, union(outward.pattern(from, by, to), inward.pattern(from, by, to)))
		}
		blanks := distinct(project(filter(reached, call("ISBLANK", far)), far))
		if level == 0 && starts > 0 {
			blanks = limit(blanks, starts)
		}
		reached, near = blanks.Pattern, far
		branches = append(branches, &sparql.Extend{Input: triplesAround(reached, far), Var: "b", Expr: far})
	}
	return distinct(project(union(branches...), "b", varPredicate, "o", "s"))
}

func triplesAround(start sparql.Pattern, near sparql.Var) sparql.Pattern {
	objects := filter(triple(variable(near), variable(varPredicate), variable("o")), call("!", call("ISLITERAL", sparql.Var("o"))))
	return join(start, union(objects, triple(variable("s"), variable(varPredicate), variable(near))))
}

func parentsQuery(predicate string) *sparql.Query {
	pairs := triple(variable(varNode), fixed(rdf.IRI(predicate)), variable(varOther))
	return project(filter(pairs, call("ISIRI", varNode), call("ISIRI", varOther)), varNode, varOther)
}

func predicateCountsQuery() *sparql.Query {
	return countBy(triple(variable(varNode), variable(varPredicate), variable(varOther)), varPredicate)
}
