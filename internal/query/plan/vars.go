package plan

import (
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// VarSet is a set of variables. Only Add and AddNodes change their receiver.
type VarSet map[sparql.Var]bool

// SetOf returns the set of vars.
func SetOf(vars ...sparql.Var) VarSet {
	set := make(VarSet, len(vars))
	for _, v := range vars {
		set[v] = true
	}
	return set
}

// Add adds other's variables to s, and returns s.
func (s VarSet) Add(other VarSet) VarSet {
	maps.Copy(s, other)
	return s
}

// AddNodes adds the nodes that are variables to s, and returns s.
func (s VarSet) AddNodes(nodes ...sparql.Node) VarSet {
	for _, node := range nodes {
		if node.IsVar() {
			s[node.Var] = true
		}
	}
	return s
}

// With returns the union.
func (s VarSet) With(other VarSet) VarSet {
	return make(VarSet, len(s)+len(other)).Add(s).Add(other)
}

// Among returns the intersection.
func (s VarSet) Among(other VarSet) VarSet {
	both := VarSet{}
	for v := range s {
		if other[v] {
			both[v] = true
		}
	}
	return both
}

// Meets reports whether the sets share a variable.
func (s VarSet) Meets(other VarSet) bool {
	for v := range s {
		if other[v] {
			return true
		}
	}
	return false
}

// Within reports whether s is a subset of other.
func (s VarSet) Within(other VarSet) bool {
	for v := range s {
		if !other[v] {
			return false
		}
	}
	return true
}

// Sorted lists the variables.
func (s VarSet) Sorted() []sparql.Var { return slices.Sorted(maps.Keys(s)) }

// ExprVars returns the variables of an expression, which may be nil.
func ExprVars(e sparql.Expr) VarSet {
	vars := VarSet{}
	if e != nil {
		sparql.WalkExpr(e, func(part sparql.Expr) bool {
			if v, ok := part.(sparql.Var); ok {
				vars[v] = true
			}
			return true
		})
	}
	return vars
}

// Reads returns the variables on which the formula's value may depend.
func (f Formula) Reads() VarSet {
	vars := ExprVars(f.Expr)
	for _, test := range f.Tests {
		delete(vars, test.Var)
		vars.Add(test.Reads())
	}
	return vars
}

// Reads returns the variables on which the test's outcome may depend.
func (e *Exists) Reads() VarSet { return Mentioned(e.Input).Add(ExprVars(e.Condition)) }

// Mentioned returns every variable that occurs in n, bound there or not.
func Mentioned(n Node) VarSet {
	vars := VarSet{}
	Walk(n, func(n Node) bool {
		for _, e := range Expressions(n) {
			vars.Add(ExprVars(e))
		}
		switch n := n.(type) {
		case *Remote:
			vars.Add(Mentioned(n.Body)).Add(Possible(n))
		case *Pattern, *Scan, *Values, *Service, *Closure, *Group:
			vars.Add(Possible(n))
		case *Extend:
			vars[n.Var] = true
		}
		return true
	})
	return vars
}

// Expressions returns the expressions of n itself. Some may be nil.
func Expressions(n Node) []sparql.Expr {
	var all []sparql.Expr
	switch n := n.(type) {
	case *Filter:
		return n.Condition.expressions()
	case *LeftJoin:
		return n.Condition.expressions()
	case *Extend:
		return n.Value.expressions()
	case *Group:
		for _, aggregate := range n.Aggregates {
			all = append(all, aggregate.Expr)
		}
	case *Sort:
		for _, key := range n.Keys {
			all = append(all, key.Expr)
		}
	}
	return all
}

func (f Formula) expressions() []sparql.Expr {
	all := []sparql.Expr{f.Expr}
	for _, test := range f.Tests {
		all = append(all, test.Condition)
	}
	return all
}

// Possible returns the variables that some solution of n may bind.
func Possible(n Node) VarSet {
	switch n := n.(type) {
	case *Pattern:
		return VarSet{}.AddNodes(n.S, n.P, n.O, n.Graph)
	case *Scan:
		vars := VarSet{}
		for _, pattern := range n.Patterns {
			vars.AddNodes(pattern.S, pattern.P, pattern.O, pattern.Graph)
		}
		return vars
	case *Remote:
		return n.selected(Possible)
	case *Values:
		return SetOf(n.Vars...)
	case *Service:
		return SetOf(n.Vars...).AddNodes(n.Endpoint)
	case *Closure:
		return VarSet{}.AddNodes(n.Subject, n.Object, n.Graph)
	case *Join, *Product, *Union, *Lateral:
		return ofChildren(n, Possible)
	case *LeftJoin:
		return Possible(n.Left).Add(Possible(n.Right))
	case *Extend:
		return Possible(n.Input).Add(SetOf(n.Var))
	case *Distinct:
		return Possible(n.Input).Among(SetOf(n.Vars...))
	case *Group:
		vars := SetOf(n.Keys...)
		for _, aggregate := range n.Aggregates {
			vars[aggregate.Var] = true
		}
		return vars
	}
	return Possible(*n.Children()[0])
}

// Certain returns the variables that every solution of n binds.
func Certain(n Node) VarSet {
	switch n := n.(type) {
	case *Pattern, *Scan, *Closure:
		return Possible(n)
	case *Remote:
		return n.selected(Certain)
	case *Values:
		vars := VarSet{}
		for i, v := range n.Vars {
			if !slices.ContainsFunc(n.Rows, func(row []rdf.Term) bool { return row[i].IsZero() }) {
				vars[v] = true
			}
		}
		return vars
	case *Service:
		if n.Silent {
			return VarSet{}
		}
		return n.Certain.With(nil)
	case *Join, *Product, *Lateral:
		return ofChildren(n, Certain)
	case *Union:
		vars := Certain(n.Inputs[0])
		for _, input := range n.Inputs[1:] {
			vars = vars.Among(Certain(input))
		}
		return vars
	case *Distinct:
		return Certain(n.Input).Among(SetOf(n.Vars...))
	case *Group:
		return Certain(n.Input).Among(SetOf(n.Keys...))
	}
	return Certain(*n.Children()[0])
}

// Restrictable returns the variables by which n can be narrowed: given their
// values, it can skip work without losing or changing a solution that fits them.
func Restrictable(n Node) VarSet {
	switch n := n.(type) {
	case *Pattern, *Scan, *Closure:
		return Possible(n)
	case *Remote:
		if n.Limit > 0 {
			return VarSet{}
		}
		return Certain(n)
	case *Service:
		return n.Certain.With(nil).AddNodes(n.Endpoint)
	case *Values, *Slice:
		return VarSet{}
	case *Join, *Product, *Union:
		return ofChildren(n, Restrictable)
	case *Distinct:
		return Restrictable(n.Input).Among(SetOf(n.Vars...))
	case *Group:
		return Restrictable(n.Input).Among(SetOf(n.Keys...))
	}
	return Restrictable(*n.Children()[0])
}

// Nondeterministic reports whether two evaluations of n may give different solutions.
func Nondeterministic(n Node) bool {
	unsteady := false
	Walk(n, func(n Node) bool {
		switch n := n.(type) {
		case *Slice:
			unsteady = true
		case *Group:
			unsteady = unsteady || slices.ContainsFunc(n.Aggregates, dependsOnOrder)
		}
		for _, e := range Expressions(n) {
			unsteady = unsteady || e != nil && expr.Volatile(e)
		}
		return !unsteady
	})
	return unsteady
}

// Nondeterministic reports whether two evaluations of f on one row may differ.
func (f Formula) Nondeterministic() bool {
	return Nondeterministic(&Filter{Input: Unit(), Condition: f})
}

// dependsOnOrder reports whether the order of its input shows in an aggregate's value.
func dependsOnOrder(a sparql.Aggregate) bool { return a.Func == "SAMPLE" || a.Func == "GROUP_CONCAT" }

// ofChildren adds the smaller set to the larger, which keeps deep trees linear.
func ofChildren(n Node, analyse func(Node) VarSet) VarSet {
	vars := VarSet{}
	for _, child := range n.Children() {
		more := analyse(*child)
		if len(more) > len(vars) {
			vars, more = more, vars
		}
		vars.Add(more)
	}
	return vars
}
