package quirks

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// ownPrefix starts the names of the variables that are added.
const ownPrefix = "sieve_"

// Query returns query itself if it needs no change, or else a changed copy. Its
// columns keep their order, but may have other names.
func (s Dialect) Query(query *sparql.Query) *sparql.Query {
	if !s.Needs(query) && !slices.ContainsFunc(query.Vars(), hasNoSyntax) {
		return query
	}
	changed := *query
	changed.Pattern = (&rewriter{dialect: s, names: map[sparql.Node]sparql.Var{}}).pattern(query.Pattern, scope{})
	return &changed
}

// Needs reports whether the store might answer query wrongly, as it stands, in a way that Query repairs.
func (s Dialect) Needs(query *sparql.Query) bool {
	return anyOperator(query.Pattern, func(p sparql.Pattern) bool { return s.affects(p) || s == Virtuoso && tripsVirtuoso(p) })
}

// affects looks at the terms and expressions of one operator.
func (s Dialect) affects(p sparql.Pattern) bool {
	switch p := p.(type) {
	case *sparql.BGP:
		for _, t := range p.Triples {
			if s.affectsNode(t.S) || s.affectsNode(t.P) || s.affectsNode(t.O) {
				return true
			}
		}
	case *sparql.PathPattern:
		return s.affectsNode(p.Subject) || s.affectsNode(p.Object)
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

func (s Dialect) affectsNode(node sparql.Node) bool {
	return s.isAmbiguous(node.Term) || s == Virtuoso && isNonASCII(node.Var)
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
	dialect Dialect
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
	switch p := p.(type) {
	case *sparql.BGP:
		return r.bgp(p.Triples, at)
	case *sparql.PathPattern:
		return r.path(p, at)
	case *sparql.Graph:
		return r.graph(p, at)
	case *sparql.Values:
		return &sparql.Values{Vars: r.variables(p.Vars), Rows: p.Rows}
	case *sparql.Join:
		return r.join(p, at)
	case *sparql.Union:
		return &sparql.Union{Left: r.dialect.branch(r.pattern(p.Left, at)), Right: r.dialect.branch(r.pattern(p.Right, at))}
	case *sparql.LeftJoin:
		right := r.beside(at, p.Left)
		return &sparql.LeftJoin{Left: r.pattern(p.Left, at), Right: r.pattern(p.Right, right), Condition: r.expr(p.Condition, right)}
	case *sparql.Minus:
		return &sparql.Minus{Left: r.pattern(p.Left, at), Right: r.pattern(p.Right, r.beside(at, p.Left))}
	case *sparql.Filter:
		return &sparql.Filter{Input: r.dialect.filterInput(r.pattern(p.Input, at)), Condition: r.expr(p.Condition, r.beside(at, p.Input))}
	case *sparql.Extend:
		return &sparql.Extend{Input: r.pattern(p.Input, at), Var: r.variable(p.Var), Expr: r.dialect.value(r.expr(p.Expr, r.beside(at, p.Input)))}
	case *sparql.Service:
		// The other endpoint's quirks are unknown, and its literals may be settings.
		return &sparql.Service{Endpoint: r.node(p.Endpoint), Input: r.pattern(p.Input, scope{foreign: true}), Silent: p.Silent}
	}
	return r.modifier(p, at)
}

func (r *rewriter) modifier(p sparql.Pattern, at scope) sparql.Pattern {
	switch p := p.(type) {
	case *sparql.Group:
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
		return &sparql.Distinct{Input: r.pattern(p.Input, at)}
	case *sparql.Reduced:
		return &sparql.Reduced{Input: r.pattern(p.Input, at)}
	case *sparql.Slice:
		return r.dialect.slice(&sparql.Slice{Input: r.pattern(p.Input, at.only(nil)), Offset: p.Offset, Limit: p.Limit})
	}
	return p
}

func (r *rewriter) group(p *sparql.Group, at scope) sparql.Pattern {
	group := &sparql.Group{Input: r.pattern(p.Input, at), Keys: r.variables(p.Keys), Aggregates: slices.Clone(p.Aggregates)}
	for i, a := range p.Aggregates {
		group.Aggregates[i].Var, group.Aggregates[i].Expr = r.variable(a.Var), r.expr(a.Expr, at.only(nil))
		if a.Distinct && a.Expr == nil {
			// COUNT(DISTINCT *) must not see the variables that stand for blank nodes.
			group.Input = &sparql.Project{Input: group.Input, Vars: r.variables(sparql.InScope(p.Input))}
		}
	}
	return group
}
