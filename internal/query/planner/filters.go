package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// filter makes one Filter of each operand of &&, so that each can sink on its
// own. A conjunction is true exactly when all its operands are.
func (t translator) filter(input plan.Node, condition sparql.Expr) plan.Node {
	if and, ok := condition.(*sparql.Call); ok && and.Func == "&&" {
		for _, operand := range and.Args {
			input = t.filter(input, operand)
		}
		return input
	}
	return &plan.Filter{Input: input, Condition: t.formula(condition, input)}
}

// asLookup turns a filter that lists the IRIs of a certainly bound variable
// into a join with that list, which indexes and catalogs can use. An IRI
// equals no other term, so the same rows pass.
func (d *planner) asLookup(n *plan.Filter) (plan.Node, bool) {
	test, ok := n.Condition.Expr.(*sparql.Call)
	if !ok || test.Func != "=" && test.Func != "SAMETERM" && test.Func != "IN" {
		return nil, false
	}
	args := test.Args
	if _, flipped := args[0].(sparql.Constant); flipped && test.Func != "IN" {
		args = []sparql.Expr{args[1], args[0]}
	}
	var iris []string
	for _, arg := range args[1:] {
		constant, ok := arg.(sparql.Constant)
		if !ok || !constant.Term.IsIRI() {
			return nil, false
		}
		iris = append(iris, constant.Term.Value())
	}
	v, ok := args[0].(sparql.Var)
	if !ok || !d.Certain(n.Input).Has(v) {
		return nil, false
	}
	return &plan.Join{Inputs: []plan.Node{listOf(v, distinctIRIs(iris)), n.Input}}, true
}

// asJoin makes one variable of two that a filter equates, so that the patterns join on it. One of them is a subject
// or predicate, which equals no other term. Those that the second occurs in must be plain patterns of the join.
func (d *planner) asJoin(n *plan.Filter) (plan.Node, bool) {
	test, ok := n.Condition.Expr.(*sparql.Call)
	if !ok || test.Func != "=" && test.Func != "SAMETERM" {
		return nil, false
	}
	x, _ := test.Args[0].(sparql.Var)
	y, _ := test.Args[1].(sparql.Var)
	// The filters in between see both variables as before.
	at := &n.Input
	for filter, ok := (*at).(*plan.Filter); ok; filter, ok = (*at).(*plan.Filter) {
		at = &filter.Input
	}
	join, ok := (*at).(*plan.Join)
	if !ok || x == "" || y == "" || x == y || !d.SetOf(x, y).Within(d.Certain(join)) {
		return nil, false
	}
	var renamed []*plan.Pattern
	identical := test.Func == "SAMETERM"
	for _, input := range join.Inputs {
		pattern, plain := input.(*plan.Pattern)
		identical = identical || plain && d.VarsOf(pattern.S, pattern.P).Meets(d.SetOf(x, y))
		if d.Mentioned(input).Has(y) {
			if !plain || pattern.Graph.Var == y || d.Possible(pattern).Has(x) {
				return nil, false
			}
			renamed = append(renamed, pattern)
		}
	}
	if !identical {
		return nil, false
	}
	for _, pattern := range renamed {
		for _, node := range []*sparql.Node{&pattern.S, &pattern.P, &pattern.O} {
			if node.Var == y {
				node.Var = x
			}
		}
	}
	*at = &plan.Extend{Input: join, Var: y, Value: plan.Formula{Expr: x}}
	d.ForgetAll()
	return n.Input, true
}

// sink moves a filter towards the leaves. It may enter an input that certainly
// binds all the bound variables that it reads, since it sees the same values
// there. The function absorb may take it into a leaf.
func (d *planner) sink(n *plan.Filter, absorb func(*plan.Filter) (plan.Node, bool)) plan.Node {
	if d.cancelled() {
		return n
	}
	if absorbed, ok := absorb(n); ok {
		return absorbed
	}
	if d.Varies(n.Condition) {
		return n
	}
	defer d.changed(n.Input)
	// Filters commute, so try what is below those that stayed.
	if below, ok := n.Input.(*plan.Filter); ok && len(n.Condition.Tests) <= len(below.Condition.Tests) {
		below.Input = d.sink(&plan.Filter{Input: below.Input, Condition: n.Condition}, absorb)
		return below
	}
	into := func(input *plan.Node) { *input = d.sink(&plan.Filter{Input: *input, Condition: n.Condition}, absorb) }
	if union, ok := n.Input.(*plan.Union); ok && len(n.Condition.Tests) == 0 {
		for _, branch := range union.Children() {
			into(branch)
		}
		return union
	}
	reads := d.Reads(n.Condition).Intersect(d.Possible(n.Input))
	for _, input := range enterable(n.Input) {
		if !reads.Within(d.Certain(*input)) {
			continue
		}
		if len(n.Condition.Tests) == 0 {
			into(input)
			return n.Input
		}
		// An EXISTS costs requests, so it runs late, on few rows, unless it can travel along.
		if absorbed, ok := absorb(&plan.Filter{Input: *input, Condition: n.Condition}); ok {
			*input = absorbed
			return n.Input
		}
	}
	return n
}

// enterable returns the inputs of n of which each solution of n extends one solution.
func enterable(n plan.Node) []*plan.Node {
	switch n.(type) {
	case *plan.Join:
		return n.Children()
	case *plan.LeftJoin, *plan.Minus, *plan.Extend:
		return n.Children()[:1]
	}
	return nil
}

const reasonNotPortable = "uses a random value, IRI, SPARQL 1.2 or an extension function, on which backends would not agree"

// portable reports whether a backend gives an expression the value that we would.
func portable(e sparql.Expr) bool { return portableWith(e, false) }

func portableWith(e sparql.Expr, triples bool) bool {
	if e == nil {
		return true
	}
	ok := !expr.Volatile(e)
	sparql.WalkExpr(e, func(part sparql.Expr) bool {
		switch part := part.(type) {
		case *sparql.Call:
			ok = ok && part.Func != "IRI" // It depends on the query's base.
			ok = ok && (!sparql.IsNewIn12(part.Func) || triples && slices.Contains([]string{"ISTRIPLE", "SUBJECT", "PREDICATE", "OBJECT"}, part.Func))
		case sparql.Constant:
			ok = ok && !isNewIn12(part.Term)
		case *sparql.Extension:
			ok = ok && slices.Contains(standardCasts(), part.IRI)
		}
		return ok
	})
	return ok
}

func standardCasts() []string {
	return []string{rdf.XSDString, rdf.XSDBoolean, rdf.XSDInteger, rdf.XSDDecimal, rdf.XSDFloat, rdf.XSDDouble, rdf.XSDDateTime}
}
