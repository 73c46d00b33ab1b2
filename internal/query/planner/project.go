package planner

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
	w.vars = w.vars.Union(more)
	return w
}

func (w demand) only(vars plan.VarSet, set bool) demand { return demand{vars, w.fixed, set} }

// pushProjection has each subquery fetch only the variables that are used
// above it, and only distinct rows where duplicates would change nothing.
func (d *planner) pushProjection(p *plan.Plan) {
	wanted := demand{vars: d.SetOf(p.Vars...), set: p.Form != sparql.Select}
	for _, triple := range p.Template {
		for node := range sparql.TripleNode(triple).Leaves {
			wanted = wanted.and(d.VarsOf(node))
			wanted.set = wanted.set && !node.Term.IsBlank()
		}
	}
	if described := p.Description; described != nil {
		wanted = wanted.and(d.VarsOf(described.Targets...))
		d.project(described.Lookup, demand{vars: d.SetOf(described.S, described.P, described.O)})
	}
	d.project(p.Root, wanted)
}

func (d *planner) project(node plan.Node, wanted demand) {
	switch n := node.(type) {
	case *plan.Remote:
		d.projectRemote(n, wanted)
	case *plan.Join:
		wanted = wanted.and(d.sharedVars(n.Inputs...))
		for _, input := range n.Inputs {
			d.project(input, wanted)
		}
	case *plan.Union:
		for _, input := range n.Inputs {
			d.project(input, wanted)
		}
	case *plan.LeftJoin:
		wanted = d.projectFormula(n, wanted.and(d.sharedVars(n.Left, n.Right)))
		d.project(n.Left, wanted)
		d.project(n.Right, wanted)
	case *plan.Minus:
		shared := d.sharedVars(n.Left, n.Right)
		d.project(n.Left, wanted.and(shared))
		d.project(n.Right, wanted.only(shared, true))
	case *plan.Filter, *plan.Extend:
		d.project(*n.Children()[0], d.projectFormula(n, wanted))
	case *plan.Lateral:
		fixed := d.Possible(n.Left)
		d.project(n.Left, wanted.and(fixed))
		wanted.fixed = fixed.Union(wanted.fixed)
		d.project(n.Right, wanted)
	case *plan.Closure:
		for _, input := range n.Children() {
			d.project(*input, wanted.only(d.SetOf(n.From, n.To), true))
		}
	default:
		d.projectModifier(node, wanted)
	}
}

func (d *planner) projectModifier(node plan.Node, wanted demand) {
	reads := plan.VarSet{}
	for _, e := range plan.Expressions(node) {
		reads = reads.Union(d.ExprVars(e))
	}
	switch n := node.(type) {
	case *plan.Distinct:
		d.project(n.Input, wanted.only(d.SetOf(n.Vars...), true))
	case *plan.Sort:
		d.project(n.Input, wanted.and(reads))
	case *plan.Slice:
		// Whether there is a first row does not depend on duplicates.
		wanted.set = wanted.set && n.Offset == 0 && n.Limit == 1
		d.project(n.Input, wanted)
	case *plan.Group:
		counts := slices.ContainsFunc(n.Aggregates, func(a sparql.Aggregate) bool {
			return !ignoresCopies(a)
		})
		d.project(n.Input, wanted.only(reads.Union(d.SetOf(n.Keys...)).Union(d.SetOf(n.Visible...)), !counts))
	}
}

// projectFormula projects the tests of a node's formula, and returns the demand on its inputs.
func (d *planner) projectFormula(n plan.Node, wanted demand) demand {
	f := plan.FormulaOf(n)
	wanted = wanted.and(d.Reads(f))
	wanted.set = wanted.set && !d.Varies(f)
	if len(f.Tests) == 0 {
		return wanted
	}
	outer := d.Possible(n)
	for _, test := range f.Tests {
		inner := wanted.only(outer.Union(d.ExprVars(test.Condition)), true)
		if test.Correlated {
			inner.fixed = outer.Union(wanted.fixed)
		}
		d.project(test.Input, inner)
	}
	return wanted
}

func (d *planner) projectRemote(n *plan.Remote, wanted demand) {
	all := d.Possible(n)
	kept := all.Intersect(wanted.vars.Union(wanted.fixed))
	if d.used[n] = kept; n.Overlap && !wanted.set {
		kept = all // Only whole solutions show which ones two sources share.
	}
	n.Vars = append([]sparql.Var{}, kept.Sorted()...)
	n.Distinct = wanted.set && (kept.Len() < all.Len() || kept.IsEmpty())
	n.Overlap = n.Overlap && !wanted.set
}

// sharedVars returns the variables that two or more of the nodes may bind.
func (d *planner) sharedVars(nodes ...plan.Node) plan.VarSet { return sharedAmong(nodes, d.Possible) }

func sharedAmong(nodes []plan.Node, varsOf func(plan.Node) plan.VarSet) plan.VarSet {
	seen, shared := plan.VarSet{}, plan.VarSet{}
	for _, n := range nodes {
		vars := varsOf(n)
		shared, seen = shared.Union(vars.Intersect(seen)), seen.Union(vars)
	}
	return shared
}
