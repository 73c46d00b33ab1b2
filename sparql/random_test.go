package sparql

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// generator makes trees of any shape over a small vocabulary.
type generator struct {
	*rand.Rand
	// exact leaves out what makes an answer depend on the evaluator.
	exact bool
	made  int
}

func newGenerator(seed uint64) *generator { return &generator{Rand: rand.New(rand.NewPCG(seed, 0))} }

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) variable() Var { return pick[Var](g, "a", "b", "c", "d") }

func (g *generator) term() rdf.Term {
	if g.IntN(3) == 0 {
		return integer(strconv.Itoa(g.IntN(3))).Term
	}
	return node(pick(g, "i", "j", "k")).Term
}

func (g *generator) node() Node {
	switch n := g.IntN(8); {
	case n == 0:
		return Node{Term: g.term()}
	case n == 1 && !g.exact:
		return node(pick(g, "_x", "_y", "_not a label", "?not a name"))
	}
	return Node{Var: g.variable()}
}

// target returns a variable that taken does not hold.
func (g *generator) target(taken []Var) Var {
	if name := g.variable(); !slices.Contains(taken, name) {
		return name
	}
	g.made++
	return Var("n" + strconv.Itoa(g.made))
}

// some returns a few variables, mostly from the scope of input.
func (g *generator) some(input Pattern) []Var {
	var vars varSet
	for range g.IntN(4) {
		vars.add(g.near(input))
	}
	return vars.list
}

func (g *generator) near(input Pattern) Var {
	if scope := InScope(input); len(scope) > 0 && g.IntN(6) > 0 {
		return pick(g, scope...)
	}
	return g.variable()
}

func (g *generator) path(depth int) Path {
	if depth == 0 {
		return pick[Path](g, Link("x:p"), Link("x:q"), &NegatedSet{[]string{"x:p"}}, &NegatedSet{})
	}
	a, b := g.path(depth-1), g.path(g.IntN(depth))
	return pick[Path](g, &Inverse{a}, &Sequence{a, b}, &Sequence{b, a}, &Alternative{b, a}, &ZeroOrMore{a}, &OneOrMore{a}, &ZeroOrOne{a})
}

func (g *generator) expr(input Pattern, depth int) Expr {
	if depth == 0 {
		return pick[Expr](g, g.near(input), g.near(input), Constant{g.term()})
	}
	a, b := g.expr(input, depth-1), g.expr(input, g.IntN(depth))
	switch g.IntN(7) {
	case 0:
		return call(pick(g, "!", "-", "ISIRI", "COALESCE"), a)
	case 1:
		return call("BOUND", g.near(input))
	case 2:
		return &Exists{g.bgp()}
	case 3:
		a, b = b, a
	}
	return call(pick(g, "||", "&&", "=", "!=", "<", "+", "-", "*", "IN", "NOT IN"), a, b)
}

func (g *generator) bgp() *BGP {
	pattern := &BGP{}
	for range pick(g, 0, 1, 1, 1, 2) {
		pattern.Triples = append(pattern.Triples, Triple{g.node(), node(pick(g, "p", "q")), g.node()})
	}
	return pattern
}

func (g *generator) leaf() Pattern {
	switch g.IntN(6) {
	case 0:
		return &PathPattern{g.node(), g.path(g.IntN(3)), g.node()}
	case 1:
		values := &Values{Vars: g.some(nil)}
		for range g.IntN(4) {
			var row []rdf.Term
			for range values.Vars {
				row = append(row, pick(g, g.term(), g.term(), rdf.Term{}))
			}
			values.Rows = append(values.Rows, row)
		}
		return values
	}
	return g.bgp()
}

func (g *generator) group(input Pattern) *Group {
	group := &Group{Input: input, Keys: g.some(input)}
	for range g.IntN(3) {
		a := Aggregate{Var: g.target(append(InScope(group), InScope(input)...)), Func: "COUNT", Distinct: g.IntN(3) == 0}
		if a.Distinct || g.IntN(2) == 0 {
			a.Expr = g.expr(input, g.IntN(2))
		}
		if a.Expr != nil && !g.exact {
			a.Func = pick(g, "COUNT", "SUM", "MIN", "SAMPLE", "GROUP_CONCAT")
		}
		group.Aggregates = append(group.Aggregates, a)
	}
	return group
}

func (g *generator) pattern(depth int) Pattern {
	if depth == 0 {
		return g.leaf()
	}
	a, b := g.pattern(depth-1), g.pattern(g.IntN(depth))
	expr := g.expr(a, g.IntN(3))
	choices := []Pattern{
		&Join{a, b}, &Join{b, a}, &Join{a, g.leaf()}, &Union{a, b}, &Union{b, a}, &Minus{a, b}, &Minus{b, a},
		&LeftJoin{a, b, nil}, &LeftJoin{b, a, nil}, &LeftJoin{a, b, expr}, &Filter{a, expr}, &Filter{a, expr},
		&Extend{a, g.target(InScope(a)), expr}, &Extend{a, g.target(InScope(a)), expr}, g.group(a), g.group(a),
		&OrderBy{a, []OrderKey{{expr, g.IntN(2) == 0}}}, &Project{a, g.some(a)}, &Distinct{a}, &Slice{a, 0, 1 << 20},
	}
	if !g.exact {
		choices = append(choices, &Reduced{a}, &Slice{a, g.Int64N(2), g.Int64N(3) - 1},
			&Graph{g.node(), a}, &Service{node("e"), a, g.IntN(2) == 0})
	}
	return pick(g, choices...)
}

func (g *generator) query() *Query {
	query := &Query{Form: pick(g, Select, Select, Select, Ask, Construct, Describe), Pattern: g.pattern(g.IntN(6))}
	switch query.Form {
	case Construct:
		query.Template = g.bgp().Triples
	case Describe:
		for _, name := range g.some(query.Pattern) {
			query.Targets = append(query.Targets, Node{Var: name})
		}
	}
	return query
}

func TestAnyTreePrintsAsSPARQL(t *testing.T) {
	g := newGenerator(2)
	for range 5000 {
		query := g.query()
		parsed := mustParse(t, query.String())
		checkRoundTrip(t, parsed, ParseQuery)
		if want := query.Vars(); len(want) > 0 && len(parsed.Vars()) != len(want) {
			t.Fatalf("%s does not select %q", query, want)
		}
	}
}
