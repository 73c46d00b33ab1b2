package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Counting pays for a subquery of at least fewestCounted rows that shrinks by leastShrinking.
const fewestCounted, leastShrinking = 1000, 4

// aggregateBeforeJoins has a subquery below a grouping send each key once, with the number of its rows and partial
// aggregates of the variables that nothing else reads. Rows with one key join alike, so a solution stands for the
// product of those numbers: a count is the sum of the products, and a partial sum counts once for each copy of the rest.
func (d *planner) aggregateBeforeJoins(node plan.Node, correlated bool) plan.Node {
	eachChild(node, correlated, func(child *plan.Node, correlated bool) { *child = d.aggregateBeforeJoins(*child, correlated) })
	group, ok := node.(*plan.Group)
	if !ok || correlated || slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return !ignoresCopies(a) && !takesWeights(a) }) {
		return node
	}
	w := weigher{planner: d, group: group, holders: map[sparql.Var]*weighed{}}
	read := d.SetOf(slices.Concat(group.Keys, group.Visible)...)
	for _, a := range group.Aggregates {
		if measuredBy(a) == "" {
			read = read.Union(d.ExprVars(a.Expr))
		}
	}
	if w.weigh(&group.Input, read, false); len(w.factors) == 0 {
		return node
	}
	defer d.ForgetAll()
	return w.combine()
}

// weigher rewrites one grouping.
type weigher struct {
	*planner
	group   *plan.Group
	factors []*weighed
	// holders names the subquery that aggregates a variable.
	holders map[sparql.Var]*weighed
}

// weighed is a subquery that has been made to group its rows.
type weighed struct {
	partial *plan.Group
	copies  sparql.Var
	// optional is set if a solution may have no row of it.
	optional bool
}

// weigh visits the subqueries of which a solution extends at most one row. Whatever is above or beside a node reads some variables.
func (w *weigher) weigh(node *plan.Node, read plan.VarSet, optional bool) {
	switch n := (*node).(type) {
	case *plan.Remote:
		*node = w.grouped(n, read, optional)
		return
	case *plan.Join:
		read = read.Union(sharedAmong(n.Inputs, w.Mentioned))
		for _, input := range n.Children() {
			w.weigh(input, read, optional)
		}
		return
	case *plan.LeftJoin:
		read = read.Union(sharedAmong([]plan.Node{n.Left, n.Right}, w.Mentioned))
	case *plan.Minus:
		read = read.Union(w.Mentioned(n.Right))
	case *plan.Extend:
		read = read.Union(w.SetOf(n.Var))
	}
	formula, inputs := plan.FormulaOf(*node), factorsOf(*node)
	if w.Varies(formula) {
		return
	}
	read = read.Union(w.Reads(formula))
	for _, input := range inputs {
		w.weigh(input, read, optional)
	}
	if n, ok := (*node).(*plan.LeftJoin); ok {
		w.weigh(&n.Right, read, true)
	}
}

// grouped returns what takes a subquery's place, which may be itself.
func (w *weigher) grouped(remote *plan.Remote, read plan.VarSet, optional bool) plan.Node {
	used := w.used[remote]
	if remote.Group != nil || !used.Within(w.Certain(remote)) {
		return remote
	}
	for _, a := range w.group.Aggregates {
		if v := measuredBy(a); used.Has(v) && (!w.portableAggregate(a, remote) || remote.Overlap && a.Func != "COUNT") {
			read = read.Union(w.SetOf(v))
		}
	}
	keys, e := used.Intersect(read).Sorted(), w.estimator(w.estimatePattern).of(remote.Body)
	// Where copies do not count, DISTINCT has done as much for the keys.
	if len(keys) == used.Len() && !slices.ContainsFunc(w.group.Aggregates, takesWeights) || !w.pays(e.rows >= max(fewestCounted, leastShrinking*e.combinations(keys))) ||
		// Some stores group literals by value, which a join would notice.
		slices.ContainsFunc(keys, func(v sparql.Var) bool { return !w.isNeverLiteral(remote.Body, v) && !slices.Contains(w.group.Keys, v) }) {
		return w.unchanged(remote)
	}
	factor := &weighed{partial: &plan.Group{Input: remote.Body, Keys: keys}, optional: optional}
	factor.copies = w.partialOf(factor.partial, "COUNT", nil, false)
	result := plan.Node(&plan.Remote{Body: remote.Body, Group: factor.partial})
	if remote.Overlap {
		shared := w.sharedCopies(remote, factor.copies)
		if shared == nil {
			return w.unchanged(remote)
		}
		total := w.names.claim("copies")
		result = &plan.Group{Input: &plan.Union{Inputs: []plan.Node{result, shared}}, Keys: keys, Aggregates: []sparql.Aggregate{{Var: total, Func: "SUM", Expr: factor.copies}}}
		factor.copies = total
	}
	wanted := append(slices.Clip(keys), factor.copies)
	for _, a := range w.group.Aggregates {
		if v := measuredBy(a); used.Has(v) && !read.Has(v) {
			if w.holders[v] = factor; a.Func != "COUNT" {
				wanted = append(wanted, w.partialFor(a))
			}
		}
	}
	w.factors = append(w.factors, factor)
	result = withRows(result, factor.copies)
	w.project(result, demand{vars: w.SetOf(wanted...)})
	return result
}

func (w *weigher) unchanged(remote *plan.Remote) plan.Node {
	if remote.Overlap {
		w.note("COUNT", ReasonOverlap)
	}
	return remote
}

// partialFor returns the variable in which the holder of an aggregate's argument has its part of the aggregate.
func (w *weigher) partialFor(a sparql.Aggregate) sparql.Var {
	function := a.Func
	if function == "AVG" {
		function = "SUM"
	}
	return w.partialOf(w.holders[measuredBy(a)].partial, function, a.Expr, false)
}

// times multiplies a value by the copies of all subqueries but one, which may be nil. A nil value is 1.
func (w *weigher) times(value sparql.Expr, but *weighed) sparql.Expr {
	for _, factor := range w.factors {
		copies := sparql.Expr(factor.copies)
		if factor.optional {
			copies = build.Call("COALESCE", copies, build.Integer(1))
		}
		switch {
		case factor == but:
		case value == nil:
			value = copies
		default:
			value = build.Call("*", value, copies)
		}
	}
	return value
}

// combine has the grouping compute its aggregates from the partial ones.
func (w *weigher) combine() plan.Node {
	aggregates, result := w.group.Aggregates, plan.Node(w.group)
	w.group.Aggregates = nil
	add := func(a sparql.Aggregate) sparql.Var {
		w.group.Aggregates = append(w.group.Aggregates, a)
		return a.Var
	}
	sum := func(v sparql.Var, e sparql.Expr) sparql.Var {
		return add(sparql.Aggregate{Var: v, Func: "SUM", Expr: e})
	}
	for _, a := range aggregates {
		holder := w.holders[measuredBy(a)]
		switch {
		case holder == nil:
		case a.Func == "COUNT":
			a.Expr = holder.copies
		default:
			a.Expr = w.partialFor(a)
		}
		switch {
		case !takesWeights(a):
			add(a)
		case a.Expr == nil:
			sum(a.Var, w.times(nil, nil))
		case a.Func == "COUNT":
			sum(a.Var, build.Call("IF", build.Call("BOUND", a.Expr), w.times(nil, nil), build.Integer(0)))
		case a.Func == "SUM":
			sum(a.Var, w.times(a.Expr, holder))
		default:
			result = withMean(result, a.Var, sum(w.names.claim("sum"), w.times(a.Expr, holder)), sum(w.names.claim("count"), w.times(nil, nil)))
		}
	}
	return result
}

func ignoresCopies(a sparql.Aggregate) bool {
	return (a.Distinct || isExtreme(a) || a.Func == "SAMPLE") && portable(a.Expr)
}

// takesWeights reports whether an aggregate over many copies of a solution follows from one, and their number.
func takesWeights(a sparql.Aggregate) bool {
	_, isVar := a.Expr.(sparql.Var)
	return !a.Distinct && (a.Func == "COUNT" && (isVar || a.Expr == nil) || (a.Func == "SUM" || a.Func == "AVG") && portable(a.Expr))
}

// measuredBy returns the variable of an aggregate that can be computed in parts, or "".
func measuredBy(a sparql.Aggregate) (v sparql.Var) {
	if takesWeights(a) || isExtreme(a) {
		v, _ = a.Expr.(sparql.Var)
	}
	return v
}

// ReasonOverlap ends the note on a plan that would move fewer rows if its backends were declared disjoint.
const ReasonOverlap = "two backends may hold the same triple. If none do, set disjoint = true"
