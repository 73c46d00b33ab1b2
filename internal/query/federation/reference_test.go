package federation

import (
	"maps"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

type solution = map[sparql.Var]rdf.Term

// reference evaluates the algebra straight from its definitions, slowly. It
// shares only the expression library with the product.
type reference struct {
	named  map[rdf.Term][]rdf.Triple
	active []rdf.Triple
	// fixed is what an EXISTS substitutes.
	fixed solution
}

func newReference(quads []rdf.Quad, dataset *sparql.Dataset) reference {
	graphs := map[rdf.Term][]rdf.Triple{}
	for _, q := range quads {
		names := []rdf.Term{q.G}
		if dataset != nil {
			names = nil
			if slices.Contains(dataset.Default, q.G.Value()) {
				names = append(names, rdf.Term{})
			}
			if slices.Contains(dataset.Named, q.G.Value()) {
				names = append(names, q.G)
			}
		}
		for _, name := range names {
			if !slices.Contains(graphs[name], q.Triple()) {
				graphs[name] = append(graphs[name], q.Triple())
			}
		}
	}
	if dataset != nil {
		for _, name := range dataset.Named {
			graphs[rdf.IRI(name)] = slices.Clip(graphs[rdf.IRI(name)])
		}
	}
	r := reference{named: graphs, active: graphs[rdf.Term{}], fixed: solution{}}
	delete(graphs, rdf.Term{})
	return r
}

func merge(a, b solution) (solution, bool) {
	for v, term := range b {
		if other, bound := a[v]; bound && other != term {
			return nil, false
		}
	}
	both := maps.Clone(a)
	maps.Copy(both, b)
	return both, true
}

func join(left, right []solution) (joined []solution) {
	for _, a := range left {
		for _, b := range right {
			if both, ok := merge(a, b); ok {
				joined = append(joined, both)
			}
		}
	}
	return joined
}

// unify gives the one solution, if any, that makes the nodes the terms.
func (r reference) unify(nodes []sparql.Node, terms ...rdf.Term) []solution {
	all := []solution{r.fixed}
	for i, node := range nodes {
		if node.IsVar() {
			all = join(all, []solution{{node.Var: terms[i]}})
		} else if t, ok := node.Triple(); ok && terms[i].IsTriple() {
			parts := terms[i].Triple()
			all = join(all, r.unify([]sparql.Node{t.S, t.P, t.O}, parts.S, parts.P, parts.O))
		} else if node.Term != terms[i] {
			return nil
		}
	}
	return all
}

func (r reference) eval(pattern sparql.Pattern) (out []solution) {
	switch p := pattern.(type) {
	case *sparql.BGP:
		out = []solution{r.fixed}
		for _, t := range p.Triples {
			var matches []solution
			for _, triple := range r.active {
				matches = append(matches, r.unify([]sparql.Node{t.S, t.P, t.O}, triple.S, triple.P, triple.O)...)
			}
			out = join(out, matches)
		}
	case *sparql.PathPattern:
		ends := []sparql.Node{p.Subject, p.Object}
		for _, pair := range r.pairs(p.Path, r.constant(p.Subject), r.constant(p.Object)) {
			out = append(out, r.unify(ends, pair[0], pair[1])...)
		}
	case *sparql.Join:
		out = join(r.eval(p.Left), r.eval(p.Right))
	case *sparql.Union:
		out = append(r.eval(p.Left), r.eval(p.Right)...)
	case *sparql.LeftJoin:
		right := r.eval(p.Right)
		for _, left := range r.eval(p.Left) {
			matches := r.filter(join([]solution{left}, right), p.Condition)
			if out = append(out, matches...); len(matches) == 0 {
				out = append(out, left)
			}
		}
	case *sparql.Minus:
		right := r.eval(p.Right)
		out = slices.DeleteFunc(r.eval(p.Left), func(left solution) bool {
			return slices.ContainsFunc(right, func(other solution) bool {
				both, ok := merge(left, other)
				return ok && len(both)+len(r.fixed) < len(left)+len(other)
			})
		})
	case *sparql.Filter:
		out = r.filter(r.eval(p.Input), p.Condition)
	case *sparql.Extend:
		for _, s := range r.eval(p.Input) {
			out = append(out, join([]solution{s}, []solution{binding(p.Var, r.value(p.Expr, s))})...)
		}
	case *sparql.Values:
		for _, row := range p.Rows {
			s := solution{}
			for i, v := range p.Vars {
				maps.Copy(s, binding(v, row[i]))
			}
			out = append(out, join([]solution{r.fixed}, []solution{s})...)
		}
	case *sparql.Graph:
		for name, triples := range r.named {
			r.active = triples
			if named := r.unify([]sparql.Node{p.Name}, name); named != nil {
				out = append(out, join(named, r.eval(p.Input))...)
			}
		}
	default:
		out = r.modify(pattern)
	}
	return out
}

func binding(v sparql.Var, term rdf.Term) solution {
	if term.IsZero() {
		return solution{}
	}
	return solution{v: term}
}

func only(s solution, vars []sparql.Var) solution {
	kept := maps.Clone(s)
	maps.DeleteFunc(kept, func(v sparql.Var, _ rdf.Term) bool { return !slices.Contains(vars, v) })
	return kept
}

func distinct[T any](all []T, equal func(a, b T) bool) (first []T) {
	for _, item := range all {
		if !slices.ContainsFunc(first, func(other T) bool { return equal(item, other) }) {
			first = append(first, item)
		}
	}
	return first
}

func (r reference) modify(pattern sparql.Pattern) (out []solution) {
	switch p := pattern.(type) {
	case *sparql.Project:
		inner := r
		inner.fixed = only(r.fixed, p.Vars)
		for _, s := range inner.eval(p.Input) {
			out = append(out, join([]solution{r.fixed}, []solution{only(s, p.Vars)})...)
		}
	case *sparql.Distinct:
		out = distinct(r.eval(p.Input), maps.Equal)
	case *sparql.Slice:
		out = r.eval(p.Input)
		if out = out[min(int(p.Offset), len(out)):]; p.Limit != sparql.NoLimit {
			out = out[:min(int(p.Limit), len(out))]
		}
	case *sparql.OrderBy:
		out = r.eval(p.Input)
		for _, key := range slices.Backward(p.Keys) {
			slices.SortStableFunc(out, func(a, b solution) int {
				if key.Descending {
					a, b = b, a
				}
				return expr.NewSortKey(r.value(key.Expr, a)).Compare(expr.NewSortKey(r.value(key.Expr, b)))
			})
		}
	case *sparql.Group:
		out = r.group(p)
	}
	return out
}

func (r reference) group(p *sparql.Group) (out []solution) {
	input, keys := r.eval(p.Input), []solution{{}}
	if len(p.Keys) > 0 {
		keys = nil
		for _, s := range input {
			keys = append(keys, only(s, p.Keys))
		}
	}
	for _, key := range distinct(keys, maps.Equal) {
		members := slices.DeleteFunc(slices.Clone(input), func(s solution) bool { return !maps.Equal(only(s, p.Keys), key) })
		results := []solution{r.fixed}
		for _, a := range p.Aggregates {
			results = join(results, []solution{binding(a.Var, r.aggregate(a, members))})
		}
		out = append(out, join([]solution{key}, results)...)
	}
	return out
}

func (r reference) aggregate(a sparql.Aggregate, members []solution) rdf.Term {
	if a.Expr == nil {
		if a.Distinct {
			members = distinct(members, maps.Equal)
		}
		return rdf.Typed(strconv.Itoa(len(members)), rdf.XSDInteger)
	}
	var values []rdf.Term
	for _, s := range members {
		values = append(values, r.value(a.Expr, s))
	}
	if a.Distinct {
		values = distinct(values, rdf.Term.Equal)
	}
	accumulator := must(expr.NewAggregator(a))()
	for _, value := range values {
		accumulator.Add(value)
	}
	return accumulator.Result()
}

func (r reference) filter(all []solution, condition sparql.Expr) []solution {
	if condition == nil {
		return all
	}
	yes := sparql.Constant{Term: rdf.String("yes")}
	test := &sparql.Call{Func: "IF", Args: []sparql.Expr{condition, yes, sparql.Constant{Term: rdf.String("no")}}}
	return slices.DeleteFunc(all, func(s solution) bool { return r.value(test, s) != yes.Term })
}

func (r reference) value(e sparql.Expr, s solution) rdf.Term {
	e = plan.MapExpr(e, func(leaf sparql.Expr) sparql.Expr {
		if exists, ok := leaf.(*sparql.Exists); ok {
			inner := r
			inner.fixed = s
			return sparql.Constant{Term: rdf.Typed(strconv.FormatBool(len(inner.eval(exists.Pattern)) > 0), rdf.XSDBoolean)}
		}
		return leaf
	})
	var row []rdf.Term
	program := must(expr.Compile(e, func(v sparql.Var) int {
		row = append(row, s[v])
		return len(row) - 1
	}))
	return program.Eval(expr.NewContext(""), row)
}

func (r reference) constant(node sparql.Node) rdf.Term {
	if node.IsVar() {
		return r.fixed[node.Var]
	}
	return node.Term
}

type pair = [2]rdf.Term

// pairs gives the ends of a path's matches. A constant end has a path of no steps even if the graph lacks it.
func (r reference) pairs(path sparql.Path, from, to rdf.Term) (out []pair) {
	var none rdf.Term
	switch p := path.(type) {
	case sparql.Link, *sparql.NegatedSet:
		for _, t := range r.active {
			if set, negated := p.(*sparql.NegatedSet); negated && !slices.Contains(set.IRIs, t.P.Value()) || p == sparql.Path(sparql.Link(t.P.Value())) {
				out = append(out, pair{t.S, t.O})
			}
		}
	case *sparql.Inverse:
		for _, ends := range r.pairs(p.Path, to, from) {
			out = append(out, pair{ends[1], ends[0]})
		}
	case *sparql.Alternative:
		out = append(r.pairs(p.Left, from, to), r.pairs(p.Right, from, to)...)
	case *sparql.Sequence:
		out = compose(r.pairs(p.Left, from, none), r.pairs(p.Right, none, to))
	case *sparql.ZeroOrMore:
		out = r.pairs(&sparql.ZeroOrOne{Path: &sparql.OneOrMore{Path: p.Path}}, from, to)
	case *sparql.ZeroOrOne:
		out = append(r.pairs(p.Path, from, to), pair{from, from}, pair{to, to})
		for _, t := range r.active {
			out = append(out, pair{t.S, t.S}, pair{t.O, t.O})
		}
		out = slices.DeleteFunc(distinctPairs(out), func(ends pair) bool { return ends[0].IsZero() })
	case *sparql.OneOrMore:
		step := distinctPairs(r.pairs(p.Path, from, to))
		for size := -1; size < len(out); out = distinctPairs(append(compose(out, step), step...)) {
			size = len(out)
		}
	}
	return out
}

func distinctPairs(all []pair) []pair {
	set := map[pair]bool{}
	for _, ends := range all {
		set[ends] = true
	}
	return slices.Collect(maps.Keys(set))
}

func compose(first, second []pair) (out []pair) {
	for _, a := range first {
		for _, b := range second {
			if a[1] == b[0] {
				out = append(out, pair{a[0], b[1]})
			}
		}
	}
	return out
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
