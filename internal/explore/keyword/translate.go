package keyword

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func values(v sparql.Var, numbers []int32, termOf func(int32) rdf.Term) *sparql.Values {
	table := &sparql.Values{Vars: []sparql.Var{v}}
	for _, n := range numbers {
		table.Rows = append(table.Rows, []rdf.Term{termOf(n)})
	}
	return table
}

func (g typeGraph) entityIRI(entity int32) rdf.Term { return rdf.IRI(g.Entities[entity].IRI) }
func (g typeGraph) classIRI(class int32) rdf.Term   { return rdf.IRI(g.Classes[class].IRI) }

func (g typeGraph) literal(value int32) rdf.Term {
	return rdf.LangString(g.Values[value].Text, g.Values[value].Language)
}

// statement translates a tree into SPARQL.
func (g typeGraph) statement(t *tree) *statement {
	s := &statement{named: g.Report.Named}
	for i, n := range t.nodes {
		name := ""
		if k := slices.IndexFunc(t.places, func(at place) bool { return at.object == i }); k >= 0 {
			name = t.keywords[k].text
		}
		if v := s.declare(name); n.entities != nil {
			s.restrict(values(v.Var, n.entities, g.entityIRI), len(s.fixed) == len(t.nodes)-1)
		} else if n.values != nil && g.Values[n.values[0]].Scale == 0 {
			s.restrict(values(v.Var, n.values, g.literal), len(s.fixed) == len(t.nodes)-1)
		}
	}
	for _, e := range t.edges {
		s.triples = append(s.triples, sparql.Triple{S: s.node(e.subject), P: build.IRI(g.Predicates[e.predicate].IRI), O: s.node(e.object)})
	}
	subclasses := g.addClasses(s, t)
	if len(s.triples) == 0 {
		s.describe()
		return s
	}
	s.match()
	for _, table := range subclasses {
		s.join(table)
	}
	for i, n := range t.nodes {
		if n.values != nil && g.Values[n.values[0]].Scale != 0 {
			s.pattern = build.Filter(s.pattern, g.hasDigits(s.vars[i], n.values))
		}
	}
	if s.keepApart(t); t.finished() {
		g.addDetails(s, t)
	}
	return s
}

// addDetails is for a reading whose answer would be only a role, a statement or the like. It adds the things that those lead to.
func (g typeGraph) addDetails(s *statement, t *tree) {
	const mostDetails = 4
	if slices.ContainsFunc(t.nodes, func(n node) bool { return n.entities == nil && slices.ContainsFunc(n.kinds, g.IsLabelled) }) {
		return
	}
	for i := range t.nodes {
		if t.nodes[i].entities != nil {
			continue
		}
		for _, way := range g.steps(&t.nodes[i], nil) {
			predicate := g.Predicates[way.predicate]
			if !way.forward || len(s.details) == mostDetails || !slices.ContainsFunc(way.kinds, g.IsLabelled) ||
				slices.ContainsFunc(t.edges, func(e edge) bool { return e.subject == i && e.predicate == way.predicate }) {
				continue
			}
			link := sparql.Triple{S: s.node(i), P: build.IRI(predicate.IRI), O: s.declare(words.LocalName(predicate.IRI))}
			s.triples, s.details = append(s.triples, link), append(s.details, len(s.vars)-1)
			s.pattern = &sparql.LeftJoin{Left: s.pattern, Right: build.BGP(link)}
		}
	}
}

// hasDigits tests a variable for a number by its value, and for a year by its beginning.
func (g typeGraph) hasDigits(v sparql.Var, values []int32) sparql.Expr {
	var tests []sparql.Expr
	for _, i := range values {
		switch value := g.Values[i]; value.Scale {
		case index.Year:
			tests = append(tests, build.StartsWith(v, value.Text))
		case index.Number:
			tests = append(tests, build.Call("=", v, build.Constant(rdf.Typed(value.Text, rdf.XSDInteger))))
		default:
			tests = append(tests, build.Call("SAMETERM", v, build.Constant(g.literal(i))))
		}
	}
	return build.Any(tests...)
}

// addClasses adds a type triple for each class keyword, and returns the lists of subclasses that these need.
func (g typeGraph) addClasses(s *statement, t *tree) (subclasses []*sparql.Values) {
	for i, k := range t.keywords {
		if k.Sort != index.OfClass || !t.placed(i) {
			continue
		}
		members := g.Classes[k.Targets[0]].Members
		class := sparql.Node{Term: g.classIRI(members[0])}
		if len(members) > 1 {
			class = s.declare("class")
			subclasses = append(subclasses, values(class.Var, members, g.classIRI))
		}
		s.triples = append(s.triples, sparql.Triple{S: s.node(t.places[i].object), P: build.IRI(rdf.Type), O: class})
	}
	return subclasses
}

// describe answers a lone name with what is said of it.
func (s *statement) describe() {
	s.triples = []sparql.Triple{{S: s.node(0), P: s.declare("predicate"), O: s.declare("object")}}
	s.match()
	s.pattern = &sparql.Filter{Input: s.pattern, Condition: not("ISBLANK", s.triples[0].O.Var)}
}

// keepApart rules out the solutions in which a path comes back to where it was.
func (s *statement) keepApart(t *tree) {
	for i, a := range t.nodes {
		for j, b := range t.nodes[:i] {
			apart := a.entities != nil && b.entities != nil && !meet(a.entities, slices.Sorted(slices.Values(b.entities)))
			if meet(a.kinds, b.kinds) && !apart && (!t.isValue(i) || !t.isValue(j)) {
				s.pattern = &sparql.Filter{Input: s.pattern, Condition: not("SAMETERM", s.operand(j), s.operand(i))}
			}
		}
	}
}

// isValue reports whether a node is only an object that a keyword gives or asks for. Two such may well be equal.
func (t *tree) isValue(n int) bool {
	asked := slices.ContainsFunc(t.edges, func(e edge) bool { return e.asked && e.object == n })
	return t.nodes[n].values != nil || asked && t.degree(n) == 1 && t.nodes[n].entities == nil
}

func not(function string, args ...sparql.Expr) sparql.Expr {
	return &sparql.Call{Func: "!", Args: []sparql.Expr{&sparql.Call{Func: function, Args: args}}}
}

// probe is the query for any triple of a predicate that has one of the entities as its subject, or its object.
func (g typeGraph) probe(entities []int32, predicate int32, asSubject bool) *statement {
	s := &statement{named: g.Report.Named}
	link := sparql.Triple{S: s.declare("s"), P: build.IRI(g.Predicates[predicate].IRI), O: s.declare("o")}
	named := link.O
	if asSubject {
		named = link.S
	}
	s.restrict(values(named.Var, entities, g.entityIRI), false)
	s.triples = []sparql.Triple{link}
	s.match()
	return s
}

// mentions answers a lone name of which nothing is said with what points to it.
func (g typeGraph) mentions(t *tree) *statement {
	s := &statement{named: g.Report.Named}
	named := s.declare(t.keywords[0].text)
	s.triples = []sparql.Triple{{S: s.declare("subject"), P: s.declare("predicate"), O: named}}
	s.restrict(values(named.Var, t.nodes[0].entities, g.entityIRI), false)
	s.match()
	return s
}
