package sparql

import "github.com/sparqlsieve/sparqlsieve/rdf"

// Var is a variable's name, without "?".
type Var string

// Node is a position in a pattern: a variable if Var is set, or else a term.
// In a graph pattern a blank node acts as a variable that is never selected.
// A triple term may have variables in it: see [Node.Triple].
type Node struct {
	Var  Var
	Term rdf.Term
}

// IsVar reports whether n is a variable.
func (n Node) IsVar() bool { return n.Var != "" }

// String returns "?name", or the term as N-Triples writes it.
func (n Node) String() string {
	if n.IsVar() {
		return "?" + string(n.Var)
	}
	if t, ok := n.Triple(); ok {
		return "<<( " + t.String() + " )>>"
	}
	return n.Term.String()
}

// Triple is a triple pattern.
type Triple struct{ S, P, O Node }

// String returns the three nodes with spaces between them.
func (t Triple) String() string { return t.S.String() + " " + t.P.String() + " " + t.O.String() }

// Form is the kind of answer that a query asks for.
type Form uint8

// The query forms.
const (
	Select Form = iota
	Ask
	Construct
	Describe
)

// Query is a parsed query. All its IRIs are absolute if it had a base.
type Query struct {
	Form Form
	// Base is the base IRI, which the IRI function needs at run time.
	Base string
	// Dataset is nil without FROM and FROM NAMED.
	Dataset *Dataset
	// Pattern includes the solution modifiers. For Select it is
	// Slice(Distinct or Reduced(Project(OrderBy(...)))), of which Project is
	// always there, with "*" spelled out. Other forms have no Project on top.
	Pattern Pattern
	// Template holds the triples of a Construct.
	Template []Triple
	// Targets holds what a Describe names, with "*" spelled out.
	Targets []Node
	// Version is what VERSION declares. Without that it is "1.2" if the text needs it, or else empty. It is not printed.
	Version string
}

// Dataset lists the graph IRIs of FROM and FROM NAMED.
type Dataset struct{ Default, Named []string }

// Pattern is an operator of the algebra in section 18 of SPARQL 1.1 Query.
type Pattern interface{ isPattern() }

// BGP is a basic graph pattern. Without triples it has one empty solution.
type BGP struct{ Triples []Triple }

// PathPattern links two nodes by a property path that is more than one IRI.
type PathPattern struct {
	Subject Node
	Path    Path
	Object  Node
}

// Join combines the compatible solutions of two patterns.
type Join struct{ Left, Right Pattern }

// LeftJoin is OPTIONAL. Condition is nil if the optional group has no filter.
type LeftJoin struct {
	Left, Right Pattern
	Condition   Expr
}

// Filter keeps the solutions for which Condition is true.
type Filter struct {
	Input     Pattern
	Condition Expr
}

// Union has the solutions of both patterns.
type Union struct{ Left, Right Pattern }

// Minus has the solutions of Left that none of Right agrees with on a shared variable.
type Minus struct{ Left, Right Pattern }

// Graph matches Input in a named graph.
type Graph struct {
	Name  Node
	Input Pattern
}

// Service has another endpoint match Input.
type Service struct {
	Endpoint Node
	Input    Pattern
	Silent   bool
}

// Extend binds Var to the value of Expr, as BIND and AS do.
type Extend struct {
	Input Pattern
	Var   Var
	Expr  Expr
}

// Values is inline data. The zero Term is UNDEF.
type Values struct {
	Vars []Var
	Rows [][]rdf.Term
}

// Group has one solution for each group, binding the keys and the aggregates.
// An expression in GROUP BY is an Extend below it, and HAVING a Filter above.
// Without keys there is exactly one group.
type Group struct {
	Input      Pattern
	Keys       []Var
	Aggregates []Aggregate
}

// Aggregate binds Var to the value of a set function over a group.
type Aggregate struct {
	Var Var
	// Func is COUNT, SUM, MIN, MAX, AVG, SAMPLE, GROUP_CONCAT, or the IRI of a custom aggregate.
	Func     string
	Distinct bool
	// Expr is nil for COUNT(*).
	Expr Expr
	// Separator belongs to GROUP_CONCAT. The parser fills in the default, a space.
	Separator string
}

// OrderBy sorts solutions.
type OrderBy struct {
	Input Pattern
	Keys  []OrderKey
}

// OrderKey is one condition of ORDER BY.
type OrderKey struct {
	Expr       Expr
	Descending bool
}

// Project keeps Vars and hides all other variables.
type Project struct {
	Input Pattern
	Vars  []Var
}

// Distinct removes duplicate solutions.
type Distinct struct{ Input Pattern }

// Reduced permits the removal of duplicate solutions.
type Reduced struct{ Input Pattern }

// NoLimit is the Limit of a Slice that only has an offset.
const NoLimit = -1

// Slice is OFFSET and LIMIT.
type Slice struct {
	Input         Pattern
	Offset, Limit int64
}

func (*BGP) isPattern()         {}
func (*PathPattern) isPattern() {}
func (*Join) isPattern()        {}
func (*LeftJoin) isPattern()    {}
func (*Filter) isPattern()      {}
func (*Union) isPattern()       {}
func (*Minus) isPattern()       {}
func (*Graph) isPattern()       {}
func (*Service) isPattern()     {}
func (*Extend) isPattern()      {}
func (*Values) isPattern()      {}
func (*Group) isPattern()       {}
func (*OrderBy) isPattern()     {}
func (*Project) isPattern()     {}
func (*Distinct) isPattern()    {}
func (*Reduced) isPattern()     {}
func (*Slice) isPattern()       {}
