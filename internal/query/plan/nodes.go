// Package plan holds the operator trees that the planner builds and the engine runs.
//
// A plan has no projections. Variables that a subquery hides have names of
// their own, so only Distinct and Group need to say which ones they keep.
package plan

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Plan is a query ready to be compiled.
type Plan struct {
	Form sparql.Form
	Base string
	Root Node
	// Vars is the projection of a SELECT.
	Vars []sparql.Var
	// Template belongs to CONSTRUCT.
	Template []sparql.Triple
	// Description belongs to DESCRIBE.
	Description *Description
	// Spare is a variable that occurs nowhere in the plan.
	Spare sparql.Var
	// Patterns lists all triple patterns, also those that a pass has dropped from the tree.
	Patterns []*Pattern
	// Notes say why work stays in the gateway, and what would change that.
	Notes []string
	// Now is the constant that stands for NOW(). A plan that has one is for one request.
	Now rdf.Term
	// NeedsEngine is set if a backend that holds all matches may still answer the query wrongly.
	NeedsEngine bool
}

// Description says what a DESCRIBE describes, and how to look a node up.
type Description struct {
	Targets []sparql.Node
	// Lookup binds the three variables to the triples of the default graph.
	Lookup  Node
	S, P, O sparql.Var
}

// Node is an operator of a plan.
type Node interface {
	// Children returns the places that hold the node's inputs, so that a pass can replace them.
	Children() []*Node
}

// Pattern is a triple pattern in a graph. It holds no blank node.
type Pattern struct {
	sparql.Triple
	// Graph is zero for the default graph.
	Graph sparql.Node
	// WantsTriple is set if only the matches whose object is a triple term are needed.
	WantsTriple bool
	// Sources lists, in ascending order, the backends whose matches may be needed.
	Sources []int
	// Routes says, for every backend, why it is among Sources or not.
	Routes []Route
}

// Nodes returns subject, predicate, object and graph.
func (p *Pattern) Nodes() [4]sparql.Node { return [4]sparql.Node{p.S, p.P, p.O, p.Graph} }

// Named reports whether the pattern matches in named graphs.
func (p *Pattern) Named() bool { return p.Graph != sparql.Node{} }

// Scan matches connected patterns in the embedded store.
type Scan struct{ Patterns []*Pattern }

// Values is a constant table. The zero Term is unbound.
type Values struct {
	Vars []sparql.Var
	Rows [][]rdf.Term
}

// Empty returns a node without solutions.
func Empty() Node { return &Values{} }

// Unit returns a node with one solution that binds nothing.
func Unit() Node { return &Values{Rows: [][]rdf.Term{nil}} }

// IsEmpty reports whether n is a table without rows.
func IsEmpty(n Node) bool {
	values, ok := n.(*Values)
	return ok && len(values.Rows) == 0
}

// IsUnit reports whether n is the identity of Join.
func IsUnit(n Node) bool {
	values, ok := n.(*Values)
	return ok && len(values.Rows) == 1 && len(values.Vars) == 0
}

// Join joins its inputs from left to right, restricting each by the rows so far.
type Join struct {
	Inputs []Node
	// Retry, if not nil, corrects the order while the join runs.
	Retry *Retry
}

// Retry starts a join again once its first input has given more than AfterRows rows.
type Retry struct {
	AfterRows int
	// Order lists the inputs' indexes.
	Order []int
}

// Product joins inputs that share no variable. The first one is streamed.
type Product struct{ Inputs []Node }

// Union has the solutions of all its inputs.
type Union struct{ Inputs []Node }

// Formula is an expression whose EXISTS forms were replaced by variables.
// A nil Expr is true.
type Formula struct {
	Expr  sparql.Expr
	Tests []*Exists
}

// Exists binds Var to whether Input has a solution that fits the row at hand.
type Exists struct {
	Var   sparql.Var
	Input Node
	// Condition, if not nil, must hold for the row merged with the solution.
	Condition sparql.Expr
	// Correlated is set when a semi-join would differ from substituting the
	// row into Input, which is then evaluated once for each row.
	Correlated bool
}

// LeftJoin is OPTIONAL.
type LeftJoin struct {
	Left, Right Node
	Condition   Formula
}

// Minus is MINUS.
type Minus struct{ Left, Right Node }

// Filter is FILTER.
type Filter struct {
	Input     Node
	Condition Formula
}

// Extend is BIND.
type Extend struct {
	Input Node
	Var   sparql.Var
	Value Formula
}

// Lateral evaluates Right once for each row of Left, with that row's
// variables as constants.
type Lateral struct{ Left, Right Node }

// Group is GROUP BY with its aggregates.
type Group struct {
	Input      Node
	Keys       []sparql.Var
	Aggregates []sparql.Aggregate
	// Visible is what COUNT(DISTINCT *) compares.
	Visible []sparql.Var
}

// Sort is ORDER BY. If Keep is positive, only that many first rows are needed.
type Sort struct {
	Input Node
	Keys  []sparql.OrderKey
	Keep  int64
	// Lead, if not nil, is a copy of a subquery of which each solution of Input extends a row.
	// Its Order is the first of Keys, so its first rows lead to the first solutions.
	Lead *Remote
}

// Distinct projects to Vars and removes duplicates, keeping the order.
type Distinct struct {
	Input Node
	Vars  []sparql.Var
}

// Slice is OFFSET and LIMIT.
type Slice struct {
	Input         Node
	Offset, Limit int64
}

// Closure is a path under +, * or ?. It has each pair of ends once.
type Closure struct {
	Subject, Object sparql.Node
	// Step binds From and To to the ends of one step.
	Step     Node
	From, To sparql.Var
	// Reflexive adds paths of no steps, and Once leaves out those of several.
	Reflexive, Once bool
	// Nodes binds From to each node of the graph, for paths of no steps between
	// two variables. It is nil where the join that holds the closure binds an
	// end to a node of the graph first.
	Nodes Node
	// Path is the step as written, in Graph. It is nil if no backend may be asked for it.
	Path  sparql.Path
	Graph sparql.Node
}

// Service is SERVICE.
type Service struct {
	Endpoint sparql.Node
	Silent   bool
	// Pattern is sent as written. Its variables Remote are Vars in the plan.
	Pattern      sparql.Pattern
	Remote, Vars []sparql.Var
	// Certain is the part of Vars that every solution of Pattern binds.
	Certain []sparql.Var
	// Search is set for a vendor's pattern. It is taken to be selective, and is asked whole, so that its blank nodes show.
	Search bool
	// Base and Dataset, if set, go with the pattern.
	Base    string
	Dataset *sparql.Dataset
}

func places(nodes []Node) []*Node {
	all := make([]*Node, len(nodes))
	for i := range nodes {
		all[i] = &nodes[i]
	}
	return all
}

func (f *Formula) after(inputs ...*Node) []*Node {
	for _, test := range f.Tests {
		inputs = append(inputs, &test.Input)
	}
	return inputs
}

func (*Pattern) Children() []*Node    { return nil }
func (*Scan) Children() []*Node       { return nil }
func (*Values) Children() []*Node     { return nil }
func (*Service) Children() []*Node    { return nil }
func (n *Join) Children() []*Node     { return places(n.Inputs) }
func (n *Product) Children() []*Node  { return places(n.Inputs) }
func (n *Union) Children() []*Node    { return places(n.Inputs) }
func (n *LeftJoin) Children() []*Node { return n.Condition.after(&n.Left, &n.Right) }
func (n *Minus) Children() []*Node    { return []*Node{&n.Left, &n.Right} }
func (n *Filter) Children() []*Node   { return n.Condition.after(&n.Input) }
func (n *Extend) Children() []*Node   { return n.Value.after(&n.Input) }
func (n *Lateral) Children() []*Node  { return []*Node{&n.Left, &n.Right} }
func (n *Group) Children() []*Node    { return []*Node{&n.Input} }
func (n *Sort) Children() []*Node     { return []*Node{&n.Input} }
func (n *Distinct) Children() []*Node { return []*Node{&n.Input} }
func (n *Slice) Children() []*Node    { return []*Node{&n.Input} }

func (n *Closure) Children() []*Node {
	if n.Nodes == nil {
		return []*Node{&n.Step}
	}
	return []*Node{&n.Step, &n.Nodes}
}

// Walk visits n and, while visit returns true, the nodes below it.
func Walk(n Node, visit func(Node) bool) {
	if visit(n) {
		for _, child := range n.Children() {
			Walk(*child, visit)
		}
	}
}

// Contains reports whether n or a node below it passes a test.
func Contains(n Node, test func(Node) bool) bool {
	return test(n) || slices.ContainsFunc(n.Children(), func(child *Node) bool { return Contains(*child, test) })
}

// Roots returns the places that hold the plan's trees.
func (p *Plan) Roots() []*Node {
	if p.Description == nil {
		return []*Node{&p.Root}
	}
	return []*Node{&p.Root, &p.Description.Lookup}
}

// Expressions returns the expressions of n itself. Some may be nil.
func Expressions(n Node) (all []sparql.Expr) {
	switch n := n.(type) {
	case *Group:
		for _, aggregate := range n.Aggregates {
			all = append(all, aggregate.Expr)
		}
	case *Sort:
		for _, key := range n.Keys {
			all = append(all, key.Expr)
		}
	case *Filter, *LeftJoin, *Extend:
		f := FormulaOf(n)
		all = append(all, f.Expr)
		for _, test := range f.Tests {
			all = append(all, test.Condition)
		}
	}
	return all
}

// FormulaOf returns the formula of a node, or the zero one.
func FormulaOf(n Node) Formula {
	switch n := n.(type) {
	case *Filter:
		return n.Condition
	case *LeftJoin:
		return n.Condition
	case *Extend:
		return n.Value
	}
	return Formula{}
}
