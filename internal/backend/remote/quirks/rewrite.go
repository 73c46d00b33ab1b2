package quirks

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// ownPrefix starts the names of the variables that are added.
const ownPrefix = "sieve_"

// affects looks at the terms and expressions of one operator.
func (s Dialect) affects(p sparql.Pattern) bool {
	switch p := p.(type) {
	case *sparql.BGP:
		for _, t := range p.Triples {
			if s.isAmbiguous(t.O.Term) {
				return true
			}
		}
	case *sparql.PathPattern:
		return s.isAmbiguous(p.Subject.Term) || s.isAmbiguous(p.Object.Term)
	case *sparql.Values:
		return slices.ContainsFunc(p.Rows, func(row []rdf.Term) bool { return slices.ContainsFunc(row, s.isAmbiguous) })
	case *sparql.Filter:
		return s.affectsExpr(p.Condition)
	case *sparql.LeftJoin:
		return s.affectsExpr(p.Condition)
	case *sparql.Extend:
		constant, _ := p.Expr.(sparql.Constant)
		return s.isAmbiguous(constant.Term) || s.affectsExpr(p.Expr)
	case *sparql.Group:
		return slices.ContainsFunc(p.Aggregates, func(a sparql.Aggregate) bool { return s.affectsExpr(a.Expr) })
	case *sparql.OrderBy:
		return slices.ContainsFunc(p.Keys, func(key sparql.OrderKey) bool { return s.affectsExpr(key.Expr) })
	}
	return false
}

func (s Dialect) affectsExpr(expr sparql.Expr) bool {
	found := false
	sparql.WalkExpr(expr, func(e sparql.Expr) bool {
		if call, ok := e.(*sparql.Call); ok {
			found = found || s.comparesAmbiguously(call)
		}
		return !found
	})
	return found
}

func isNonASCII(name sparql.Var) bool {
	return strings.ContainsFunc(string(name), func(r rune) bool { return r >= utf8.RuneSelf })
}

// hasNoSyntax is true of the names that the parser and the planner make up.
func hasNoSyntax(name sparql.Var) bool {
	return strings.ContainsFunc(string(name), func(r rune) bool {
		return r < utf8.RuneSelf && r != '_' && (r < '0' || r > '9') && (r|0x20 < 'a' || r|0x20 > 'z')
	})
}

// rewriter copies a pattern.
type rewriter struct {
	Profile
	Setting
	// names holds what variables and blank nodes were renamed to.
	names map[sparql.Node]sparql.Var
	count int
}

func (r *rewriter) fresh() sparql.Var {
	r.count++
	return sparql.Var(ownPrefix + strconv.Itoa(r.count))
}

// node turns blank nodes into variables too, since a subquery may have to select them.
func (r *rewriter) node(node sparql.Node) sparql.Node {
	if node.Term.IsTriple() {
		return node.Map(r.node)
	}
	name := node.Var
	if !node.Term.IsBlank() && !isNonASCII(name) && !hasNoSyntax(name) && !strings.HasPrefix(string(name), ownPrefix) {
		return node
	}
	if r.names[node] == "" {
		r.names[node] = r.fresh()
	}
	return sparql.Node{Var: r.names[node]}
}

func (r *rewriter) variable(name sparql.Var) sparql.Var { return r.node(sparql.Node{Var: name}).Var }

func (r *rewriter) variables(names []sparql.Var) []sparql.Var {
	renamed := make([]sparql.Var, len(names))
	for i, name := range names {
		renamed[i] = r.variable(name)
	}
	return renamed
}

func (r *rewriter) pattern(p sparql.Pattern, at scope) sparql.Pattern {
	if r.RepeatsTriples && !at.set && !at.named && !at.foreign && isSet(p) && readsDefaultGraph(p) {
		return r.once(p, at)
	}
	switch p := p.(type) {
	case *sparql.BGP:
		return r.bgp(p.Triples, at)
	case *sparql.PathPattern:
		return r.path(p, at)
	case *sparql.Graph:
		return r.graph(p, at)
	case *sparql.Values:
		return r.table(p, at)
	case *sparql.Join:
		return r.join(p, at)
	case *sparql.Union:
		return &sparql.Union{Left: r.Dialect.branch(r.pattern(p.Left, at)), Right: r.Dialect.branch(r.pattern(p.Right, at))}
	case *sparql.LeftJoin:
		right := r.beside(at, p.Left)
		return &sparql.LeftJoin{Left: r.pattern(p.Left, at), Right: r.pattern(p.Right, right), Condition: r.condition(p.Condition, &sparql.Join{Left: p.Left, Right: p.Right}, right)}
	case *sparql.Minus:
		right := r.beside(at, p.Left)
		right.set = true
		return &sparql.Minus{Left: r.pattern(p.Left, at), Right: r.pattern(p.Right, right)}
	case *sparql.Filter:
		return r.filter(r.Dialect.filterInput(r.pattern(p.Input, at)), r.condition(p.Condition, p.Input, r.beside(at, p.Input)))
	case *sparql.Extend:
		return &sparql.Extend{Input: r.pattern(p.Input, at), Var: r.variable(p.Var), Expr: r.Dialect.value(r.expr(p.Expr, r.beside(at, p.Input)))}
	case *sparql.Service:
		// The other endpoint's quirks are unknown, and its literals may be settings.
		return &sparql.Service{Endpoint: r.node(p.Endpoint), Input: r.pattern(p.Input, scope{foreign: true}), Silent: p.Silent}
	}
	return r.modifier(p, at)
}

func (r *rewriter) modifier(p sparql.Pattern, at scope) sparql.Pattern {
	switch p := p.(type) {
	case *sparql.Group:
		at.set = !slices.ContainsFunc(p.Aggregates, func(a sparql.Aggregate) bool { return !a.Distinct })
		at.keys = slices.Concat(at.keys, p.Keys)
		return r.group(p, at.only(p.Keys))
	case *sparql.OrderBy:
		keys := slices.Clone(p.Keys)
		for i := range keys {
			keys[i].Expr = r.expr(keys[i].Expr, at.only(nil))
		}
		return &sparql.OrderBy{Input: r.pattern(p.Input, at), Keys: keys}
	case *sparql.Project:
		return &sparql.Project{Input: r.pattern(p.Input, at.only(p.Vars)), Vars: r.variables(p.Vars)}
	case *sparql.Distinct:
		at.set = true
		if r.Dialect == Virtuoso {
			at.keys = slices.Concat(at.keys, slices.DeleteFunc(sparql.InScope(p), func(v sparql.Var) bool { return !isObjectOnly(p.Input, v) }))
		}
		input := r.pattern(p.Input, at)
		if project, ok := input.(*sparql.Project); ok && !at.foreign {
			project.Input = r.comparable(project.Input, project.Vars)
		}
		return &sparql.Distinct{Input: input}
	case *sparql.Reduced:
		return &sparql.Reduced{Input: r.pattern(p.Input, at)}
	case *sparql.Slice:
		at.set = p.Offset == 0 && p.Limit == 1
		return r.Dialect.slice(&sparql.Slice{Input: r.pattern(p.Input, at.only(nil)), Offset: p.Offset, Limit: p.Limit})
	}
	return p
}

func (r *rewriter) group(p *sparql.Group, at scope) sparql.Pattern {
	group := &sparql.Group{Input: r.pattern(p.Input, at), Keys: r.variables(p.Keys), Aggregates: slices.Clone(p.Aggregates)}
	if !at.foreign {
		group.Input = r.comparable(group.Input, group.Keys)
	}
	for i, a := range p.Aggregates {
		group.Aggregates[i].Var, group.Aggregates[i].Expr = r.variable(a.Var), r.expr(a.Expr, at.only(nil))
		if v, ok := a.Expr.(sparql.Var); ok && r.Dialect == Virtuoso && !at.foreign && a.Func == "COUNT" && !matches(p.Input, v) {
			group.Aggregates[i].Expr = build.Call("COALESCE", group.Aggregates[i].Expr) // Above a subquery it would count unbound ones too.
		}
		if a.Distinct && a.Expr == nil {
			// COUNT(DISTINCT *) must not see the variables that stand for blank nodes.
			group.Input = &sparql.Project{Input: group.Input, Vars: r.variables(sparql.InScope(p.Input))}
		}
	}
	return group
}

// Adapt returns a query as the backend needs it. Its columns keep their order, but may have other names.
func (p Profile) Adapt(query *sparql.Query, setting Setting) *Adapted {
	adapted := &Adapted{Query: query, profile: p}
	if setting.Rough {
		p.RepeatsTriples, p.ShortDoubles = false, false
	}
	if p.Dialect != Virtuoso && !p.needs(query) && !slices.ContainsFunc(query.Vars(), hasNoSyntax) {
		return adapted
	}
	r, changed := &rewriter{Profile: p, Setting: setting, names: map[sparql.Node]sparql.Var{}}, *query
	changed.Pattern, adapted.Query = r.pattern(query.Pattern, scope{set: query.Form == sparql.Ask}), &changed
	if p.ShortDoubles && query.Form == sparql.Select {
		changed.Pattern, adapted.digits = r.selectingDigits(changed.Pattern)
	}
	return adapted
}

// needs reports whether a store other than Virtuoso might answer query wrongly, as it stands, in a way that Adapt repairs.
func (p Profile) needs(query *sparql.Query) bool {
	return p.RepeatsTriples || anyOperator(query.Pattern, func(operator sparql.Pattern) bool {
		switch operator.(type) {
		case *sparql.Graph:
			return p.NoGraphs
		case *sparql.Values:
			return p.NoValues || p.Dialect.affects(operator)
		}
		return p.Dialect.affects(operator)
	})
}

// Setting is what Adapt must know of one request.
type Setting struct {
	// Rough does without the repairs that backend.Roughly names.
	Rough bool
	// Graphs, if not nil, are the named graphs of the request's dataset, which has NoGraph too.
	Graphs []string
}
