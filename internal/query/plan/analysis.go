package plan

import (
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Analysis derives the properties of nodes, each once. Whoever changes a node after asking about
// it must have it forgotten, and those above it too. An Analysis is for one goroutine.
type Analysis struct {
	vars  *numbering
	known map[Node]*properties
}

type properties struct {
	possible, certain, restrictable, mentioned, targets VarSet
	nondeterministic                                    bool
	height                                              int
}

// NewAnalysis returns an Analysis that knows no node.
func NewAnalysis() *Analysis {
	return &Analysis{&numbering{numbers: map[sparql.Var]uint{}}, map[Node]*properties{}}
}

// Forget drops what is known of one node.
func (a *Analysis) Forget(n Node) { delete(a.known, n) }

// ForgetAll drops what is known of all nodes. Sets stay valid.
func (a *Analysis) ForgetAll() { clear(a.known) }

// Possible returns the variables that some solution of n may bind.
func (a *Analysis) Possible(n Node) VarSet { return a.of(n).possible }

// Certain returns the variables that every solution of n binds.
func (a *Analysis) Certain(n Node) VarSet { return a.of(n).certain }

// Restrictable returns the variables by which n can be narrowed: given their
// values, it can skip work without losing or changing a solution that fits them.
func (a *Analysis) Restrictable(n Node) VarSet { return a.of(n).restrictable }

// Mentioned returns every variable that occurs in n, bound there or not.
func (a *Analysis) Mentioned(n Node) VarSet { return a.of(n).mentioned }

// ServiceTargets returns the variables that follow SERVICE in n.
func (a *Analysis) ServiceTargets(n Node) VarSet { return a.of(n).targets }

// Nondeterministic reports whether two evaluations of n may give different solutions.
func (a *Analysis) Nondeterministic(n Node) bool { return a.of(n).nondeterministic }

// Height returns the number of operators on the longest way from n to a leaf.
func (a *Analysis) Height(n Node) int { return a.of(n).height }

// Varies reports whether two evaluations of a formula on one row may differ.
func (a *Analysis) Varies(f Formula) bool {
	return expr.Volatile(f.Expr) || slices.ContainsFunc(f.Tests, func(test *Exists) bool { return a.Nondeterministic(test.Input) })
}

// SetOf returns the set of vars, without the empty name.
func (a *Analysis) SetOf(vars ...sparql.Var) (set VarSet) {
	for _, v := range vars {
		if v == "" {
			continue
		}
		if set.IsEmpty() {
			set = VarSet{a.vars, &bitset.BitSet{}}
		}
		set.bits.Set(a.vars.of(v))
	}
	return set
}

// VarsOf returns those of nodes that are variables.
func (a *Analysis) VarsOf(nodes ...sparql.Node) VarSet {
	vars := make([]sparql.Var, 0, 4)
	for _, node := range nodes {
		vars = append(vars, node.Var)
	}
	return a.SetOf(vars...)
}

// ExprVars returns the variables of an expression, which may be nil.
func (a *Analysis) ExprVars(e sparql.Expr) VarSet { return a.SetOf(varsIn(e)...) }

func varsIn(e sparql.Expr) (vars []sparql.Var) {
	sparql.WalkExpr(e, func(part sparql.Expr) bool {
		if v, ok := part.(sparql.Var); ok {
			vars = append(vars, v)
		}
		return true
	})
	return vars
}

// Reads returns the variables on which a formula's value may depend.
func (a *Analysis) Reads(f Formula) (reads VarSet) {
	own := varsIn(f.Expr)
	for _, test := range f.Tests {
		own = slices.DeleteFunc(own, func(v sparql.Var) bool { return v == test.Var })
		reads = reads.Union(a.TestReads(test))
	}
	return reads.Union(a.SetOf(own...))
}

// TestReads returns the variables on which the outcome of an EXISTS may depend.
func (a *Analysis) TestReads(e *Exists) VarSet {
	return a.Mentioned(e.Input).Union(a.ExprVars(e.Condition))
}

func (a *Analysis) of(n Node) *properties {
	p := a.known[n]
	if p != nil {
		return p
	}
	p = &properties{}
	for i, child := range n.Children() {
		input := a.of(*child)
		if i == 0 {
			*p = *input
		}
		p.mentioned, p.targets = p.mentioned.Union(input.mentioned), p.targets.Union(input.targets)
		p.nondeterministic, p.height = p.nondeterministic || input.nondeterministic, max(p.height, input.height)
	}
	for _, e := range Expressions(n) {
		p.mentioned, p.nondeterministic = p.mentioned.Union(a.ExprVars(e)), p.nondeterministic || e != nil && expr.Volatile(e)
	}
	a.derive(n, p)
	p.mentioned, p.height = p.mentioned.Union(p.possible), p.height+1
	a.known[n] = p
	return p
}

// derive turns the bindings of a node's first input, which p holds, into those of the node.
func (a *Analysis) derive(node Node, p *properties) {
	switch n := node.(type) {
	case *Pattern:
		p.bindAll(a.VarsOf(n.S, n.P, n.O, n.Graph))
	case *Scan:
		for _, pattern := range n.Patterns {
			p.bindAll(p.possible.Union(a.Possible(pattern)))
		}
	case *Closure:
		p.bindAll(a.VarsOf(n.Subject, n.Object, n.Graph))
	case *Remote:
		a.deriveRemote(n, p)
	case *Values:
		var certain []sparql.Var
		for i, v := range n.Vars {
			if !slices.ContainsFunc(n.Rows, func(row []rdf.Term) bool { return row[i].IsZero() }) {
				certain = append(certain, v)
			}
		}
		p.possible, p.certain = a.SetOf(n.Vars...), a.SetOf(certain...)
	case *Service:
		p.targets = a.VarsOf(n.Endpoint)
		p.possible, p.restrictable = a.SetOf(n.Vars...).Union(p.targets), a.SetOf(n.Certain...).Union(p.targets)
		if !n.Silent {
			p.certain = a.SetOf(n.Certain...)
		}
	case *Join, *Product, *Union, *Lateral:
		a.deriveFromAll(n, p)
	case *LeftJoin:
		p.possible = p.possible.Union(a.Possible(n.Right))
	case *Extend:
		p.possible = p.possible.Union(a.SetOf(n.Var))
	case *Distinct:
		p.keepOnly(a.SetOf(n.Vars...))
	case *Group:
		p.keepOnly(a.SetOf(n.Keys...))
		p.possible = a.SetOf(n.Keys...)
		for _, aggregate := range n.Aggregates {
			p.possible = p.possible.Union(a.SetOf(aggregate.Var))
			// The order of the input shows in these.
			p.nondeterministic = p.nondeterministic || aggregate.Func == "SAMPLE" || aggregate.Func == "GROUP_CONCAT"
		}
	case *Slice:
		p.restrictable, p.nondeterministic = VarSet{}, true
	}
}

func (a *Analysis) deriveFromAll(n Node, p *properties) {
	_, isUnion := n.(*Union)
	_, isLateral := n.(*Lateral)
	for _, child := range n.Children() {
		input := a.of(*child)
		if p.possible = p.possible.Union(input.possible); isUnion {
			p.certain = p.certain.Intersect(input.certain)
		} else {
			p.certain = p.certain.Union(input.certain)
		}
		if !isLateral {
			p.restrictable = p.restrictable.Union(input.restrictable)
		}
	}
}

func (a *Analysis) deriveRemote(n *Remote, p *properties) {
	p.mentioned, p.possible, p.certain = a.Mentioned(n.Body), a.Possible(n.Whole()), a.Certain(n.Whole())
	if n.Vars != nil {
		p.keepOnly(a.SetOf(n.Vars...))
	}
	if n.Limit == 0 {
		p.restrictable = p.certain
	}
}

func (p *properties) bindAll(vars VarSet) { p.possible, p.certain, p.restrictable = vars, vars, vars }

func (p *properties) keepOnly(vars VarSet) {
	p.possible, p.certain, p.restrictable = p.possible.Intersect(vars), p.certain.Intersect(vars), p.restrictable.Intersect(vars)
}
