package planner

import (
	"context"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Translate turns a query's algebra into a plan that names no source yet.
// Afterwards the dataset, GRAPH and all paths but closures are plain patterns,
// and the variables that a subquery hides have names of their own.
func Translate(query *sparql.Query) *plan.Plan {
	p := &plan.Plan{Form: query.Form, Base: query.Base, NeedsEngine: query.Version != ""}
	names := &naming{namer: &namer{}, vars: map[sparql.Var]sparql.Var{}}
	d := newPlanner(context.Background(), p, nil)
	t := translator{planner: d, plan: p, dataset: query.Dataset, names: names, blanks: map[rdf.Term]sparql.Var{}}
	if query.Form == sparql.Select {
		p.Vars = names.ofAll(query.Vars())
	}
	p.Root = t.pattern(query.Pattern)
	switch query.Form {
	case sparql.Ask:
		p.Root = &plan.Slice{Input: p.Root, Limit: 1}
	case sparql.Construct:
		for _, triple := range query.Template {
			p.Template = append(p.Template, sparql.Triple{S: t.renamed(triple.S), P: t.renamed(triple.P), O: t.renamed(triple.O)})
		}
	case sparql.Describe:
		p.Description = t.description(query.Targets)
	}
	for _, root := range p.Roots() {
		d.ForgetAll()
		*root = d.simplify(*root)
		d.anchorClosures(*root)
	}
	p.Spare = names.namer.spare()
	return p
}

// translator is passed by value, so that a scope's changes end with it.
type translator struct {
	*planner
	plan    *plan.Plan
	dataset *sparql.Dataset
	names   *naming
	blanks  map[rdf.Term]sparql.Var
	// graph is the active graph, zero for the default one.
	graph sparql.Node
	// outside holds the variables that an EXISTS may get from the row that it tests.
	outside plan.VarSet
}

func (t translator) pattern(pattern sparql.Pattern) plan.Node {
	switch p := pattern.(type) {
	case *sparql.BGP:
		join := &plan.Join{}
		for _, triple := range p.Triples {
			join.Inputs = append(join.Inputs, t.between(triple.S, triple.O, func(s, o sparql.Node) plan.Node { return t.match(s, t.node(triple.P), o) }))
		}
		return join
	case *sparql.PathPattern:
		return t.between(p.Subject, p.Object, func(s, o sparql.Node) plan.Node { return t.path(s, p.Path, o) })
	case *sparql.Join:
		return &plan.Join{Inputs: []plan.Node{t.pattern(p.Left), t.pattern(p.Right)}}
	case *sparql.Union:
		return &plan.Union{Inputs: []plan.Node{t.pattern(p.Left), t.pattern(p.Right)}}
	case *sparql.Minus:
		return &plan.Minus{Left: t.pattern(p.Left), Right: t.pattern(p.Right)}
	case *sparql.LeftJoin:
		n := &plan.LeftJoin{Left: t.pattern(p.Left), Right: t.pattern(p.Right)}
		return &plan.LeftJoin{Left: n.Left, Right: n.Right, Condition: t.formula(p.Condition, n)}
	case *sparql.Filter:
		return t.filter(t.pattern(p.Input), p.Condition)
	case *sparql.Extend:
		input := t.pattern(p.Input)
		return &plan.Extend{Input: input, Var: t.names.of(p.Var), Value: t.formula(p.Expr, input)}
	case *sparql.Values:
		return &plan.Values{Vars: t.names.ofAll(p.Vars), Rows: p.Rows}
	case *sparql.Graph:
		return t.inGraph(p)
	case *sparql.Service:
		return t.service(p)
	}
	return t.modifier(pattern)
}

func (t translator) modifier(pattern sparql.Pattern) plan.Node {
	switch p := pattern.(type) {
	case *sparql.Group:
		return t.group(p)
	case *sparql.OrderBy:
		n := &plan.Sort{Input: t.pattern(p.Input)}
		for _, key := range p.Keys {
			n.Keys = append(n.Keys, sparql.OrderKey{Expr: t.plainExpr(key.Expr, &n.Input), Descending: key.Descending})
		}
		return n
	case *sparql.Project:
		t.names, t.blanks = t.names.hiding(p.Vars), map[rdf.Term]sparql.Var{}
		return t.pattern(p.Input)
	case *sparql.Distinct:
		return &plan.Distinct{Input: t.pattern(p.Input), Vars: t.names.ofAll(sparql.InScope(p.Input))}
	case *sparql.Reduced:
		return t.pattern(p.Input)
	case *sparql.Slice:
		return &plan.Slice{Input: t.pattern(p.Input), Offset: p.Offset, Limit: p.Limit}
	}
	return plan.Unit() // A query without a pattern.
}

func (t translator) group(p *sparql.Group) plan.Node {
	n := &plan.Group{Input: t.pattern(p.Input), Keys: t.names.ofAll(p.Keys)}
	for _, aggregate := range p.Aggregates {
		if aggregate.Expr == nil && aggregate.Distinct {
			n.Visible = t.names.ofAll(sparql.InScope(p.Input))
		}
		aggregate.Var, aggregate.Expr = t.names.of(aggregate.Var), t.plainExpr(aggregate.Expr, &n.Input)
		n.Aggregates = append(n.Aggregates, aggregate)
	}
	return n
}

func (t translator) service(p *sparql.Service) plan.Node {
	t.plan.NeedsEngine = true
	n := &plan.Service{Endpoint: t.node(p.Endpoint), Silent: p.Silent, Pattern: p.Input, Remote: sparql.InScope(p.Input), Base: t.plan.Base}
	if n.Vars = t.names.ofAll(n.Remote); strings.HasPrefix(p.Endpoint.Term.Value(), backend.PartScheme) {
		n.Dataset, n.Search = t.dataset, true
	}
	// The inner pattern is translated only to learn what it certainly binds.
	t.plan, t.dataset, t.graph = &plan.Plan{}, nil, sparql.Node{}
	n.Certain = t.Certain(t.pattern(p.Input)).Intersect(t.SetOf(n.Vars...)).Sorted()
	return n
}

func (t translator) description(targets []sparql.Node) *plan.Description {
	s, p, o := t.fresh("s"), t.fresh("p"), t.fresh("o")
	d := &plan.Description{Lookup: t.match(s, p, o), S: s.Var, P: p.Var, O: o.Var}
	for _, target := range targets {
		d.Targets = append(d.Targets, t.renamed(target))
	}
	return d
}

func (t translator) fresh(name sparql.Var) sparql.Node {
	return sparql.Node{Var: t.names.namer.claim("_" + name)}
}

func (t translator) renamed(node sparql.Node) sparql.Node {
	if node.Term.IsTriple() {
		return node.Map(t.renamed)
	}
	if node.IsVar() {
		node.Var = t.names.of(node.Var)
	}
	return node
}

// node renames a variable, and makes one of a blank node.
func (t translator) node(node sparql.Node) sparql.Node {
	if !node.Term.IsBlank() {
		return t.renamed(node)
	}
	if t.blanks[node.Term] == "" {
		t.blanks[node.Term] = t.fresh("b").Var
	}
	return sparql.Node{Var: t.blanks[node.Term]}
}
