package rewrite

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// demand is what the operators above a node use of its solutions.
type demand struct {
	vars plan.VarSet
	// fixed holds the variables that may be fixed from outside, by which every subquery's rows are filtered.
	fixed plan.VarSet
	// set is true if nothing above counts duplicates.
	set bool
}

func (w demand) and(more plan.VarSet) demand {
	w.vars = w.vars.With(more)
	return w
}

func (w demand) only(vars plan.VarSet, set bool) demand { return demand{vars, w.fixed, set} }

// pushProjection has each subquery fetch only the variables that are used
// above it, and only distinct rows where duplicates would change nothing.
func pushProjection(p *plan.Plan) {
	wanted := demand{vars: plan.SetOf(p.Vars...), set: p.Form != sparql.Select}
	for _, triple := range p.Template {
		wanted.vars.AddNodes(triple.S, triple.P, triple.O)
		wanted.set = wanted.set && !triple.S.Term.IsBlank() && !triple.O.Term.IsBlank()
	}
	if d := p.Description; d != nil {
		wanted.vars.AddNodes(d.Targets...)
		project(d.Lookup, demand{vars: plan.SetOf(d.S, d.P, d.O)})
	}
	project(p.Root, wanted)
}

func project(node plan.Node, wanted demand) {
	switch n := node.(type) {
	case *plan.Remote:
		projectRemote(n, wanted)
	case *plan.Join:
		wanted = wanted.and(sharedVars(n.Inputs...))
		for _, input := range n.Inputs {
			project(input, wanted)
		}
	case *plan.Union:
		for _, input := range n.Inputs {
			project(input, wanted)
		}
	case *plan.LeftJoin:
		wanted = projectFormula(n, wanted.and(sharedVars(n.Left, n.Right)))
		project(n.Left, wanted)
		project(n.Right, wanted)
	case *plan.Minus:
		shared := sharedVars(n.Left, n.Right)
		project(n.Left, wanted.and(shared))
		project(n.Right, wanted.only(shared, true))
	case *plan.Filter, *plan.Extend:
		project(*n.Children()[0], projectFormula(n, wanted))
	case *plan.Lateral:
		fixed := plan.Possible(n.Left)
		project(n.Left, wanted.and(fixed))
		wanted.fixed = fixed.Add(wanted.fixed)
		project(n.Right, wanted)
	case *plan.Closure:
		for _, input := range n.Children() {
			project(*input, wanted.only(plan.SetOf(n.From, n.To), true))
		}
	default:
		projectModifier(node, wanted)
	}
}

func projectModifier(node plan.Node, wanted demand) {
	reads := plan.VarSet{}
	for _, e := range plan.Expressions(node) {
		reads.Add(plan.ExprVars(e))
	}
	switch n := node.(type) {
	case *plan.Distinct:
		project(n.Input, wanted.only(plan.SetOf(n.Vars...), true))
	case *plan.Sort:
		project(n.Input, wanted.and(reads))
	case *plan.Slice:
		// Whether there is a first row does not depend on duplicates.
		wanted.set = wanted.set && n.Offset == 0 && n.Limit == 1
		project(n.Input, wanted)
	case *plan.Group:
		counts := slices.ContainsFunc(n.Aggregates, func(a sparql.Aggregate) bool {
			return !a.Distinct && a.Func != "MIN" && a.Func != "MAX" && a.Func != "SAMPLE" || !portable(a.Expr)
		})
		project(n.Input, wanted.only(reads.Add(plan.SetOf(n.Keys...)).Add(plan.SetOf(n.Visible...)), !counts))
	}
}

// projectFormula projects the tests of a node's formula, and returns the demand on its inputs.
func projectFormula(n plan.Node, wanted demand) demand {
	f := formulaOf(n)
	wanted = wanted.and(f.Reads())
	wanted.set = wanted.set && !f.Nondeterministic()
	if len(f.Tests) == 0 {
		return wanted
	}
	outer := plan.Possible(n)
	for _, test := range f.Tests {
		inner := wanted.only(outer.With(plan.ExprVars(test.Condition)), true)
		if test.Correlated {
			inner.fixed = outer.With(wanted.fixed)
		}
		project(test.Input, inner)
	}
	return wanted
}

func projectRemote(n *plan.Remote, wanted demand) {
	all := plan.Possible(n)
	kept := all.Among(wanted.vars.With(wanted.fixed))
	if n.Overlap && !wanted.set {
		kept = all // Only whole solutions show which ones two sources share.
	}
	n.Vars = append([]sparql.Var{}, kept.Sorted()...)
	n.Distinct = wanted.set && (len(kept) < len(all) || len(kept) == 0)
	n.Overlap = n.Overlap && !wanted.set
}

// sharedVars returns the variables that two or more of the nodes may bind.
func sharedVars(nodes ...plan.Node) plan.VarSet {
	seen, shared := plan.VarSet{}, plan.VarSet{}
	for _, n := range nodes {
		vars := plan.Possible(n)
		shared.Add(vars.Among(seen))
		seen.Add(vars)
	}
	return shared
}
