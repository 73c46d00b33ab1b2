package plan

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// keyPattern has distinct solutions that bind exactly vars.
type keyPattern struct {
	pattern sparql.Pattern
	vars    []sparql.Var
}

// unparse turns a Remote's body back into algebra, joined with keys if they are
// not nil. It leaves out the branches that cannot match at the backend. The
// keys go as deep as they can, because many stores join in the written order.
func unparse(body Node, backend int, keys *keyPattern) sparql.Pattern {
	switch n := body.(type) {
	case *Pattern:
		return after(keys, inGraph(n.Graph, &sparql.BGP{Triples: []sparql.Triple{n.Triple}}))
	case *Closure:
		path := &sparql.PathPattern{Subject: n.Subject, Path: &sparql.OneOrMore{Path: n.Path}, Object: n.Object}
		return after(keys, inGraph(n.Graph, path))
	case *Join:
		return unparseJoin(n, backend, keys)
	case *Union:
		return unparseUnion(n, backend, keys)
	case *Filter:
		return &sparql.Filter{Input: unparse(n.Input, backend, keys), Condition: n.Condition.unparse(backend)}
	case *Extend:
		return &sparql.Extend{Input: unparse(n.Input, backend, keys), Var: n.Var, Expr: n.Value.unparse(backend)}
	case *LeftJoin:
		if !MayMatch(n.Right, backend) {
			return unparse(n.Left, backend, keys)
		}
		return &sparql.LeftJoin{Left: unparse(n.Left, backend, keys), Right: unparse(n.Right, backend, nil), Condition: n.Condition.unparse(backend)}
	case *Minus:
		if !MayMatch(n.Right, backend) {
			return unparse(n.Left, backend, keys)
		}
		return &sparql.Minus{Left: unparse(n.Left, backend, keys), Right: unparse(n.Right, backend, nil)}
	}
	panic("plan: a remote body holds an operator that cannot be sent")
}

func after(keys *keyPattern, pattern sparql.Pattern) sparql.Pattern {
	if keys == nil {
		return pattern
	}
	return &sparql.Join{Left: keys.pattern, Right: pattern}
}

func inGraph(graph sparql.Node, pattern sparql.Pattern) sparql.Pattern {
	if graph == (sparql.Node{}) {
		return pattern
	}
	return &sparql.Graph{Name: graph, Input: pattern}
}

func unparseJoin(n *Join, backend int, keys *keyPattern) sparql.Pattern {
	var parts []sparql.Pattern
	for i, input := range n.Inputs {
		var own *keyPattern
		if _, simple := input.(*Pattern); i == 0 && !simple && keys != nil && bindsAll(input, keys.vars) {
			own, keys = keys, nil
		}
		part := unparse(input, backend, own)
		if len(parts) == 0 || !absorb(parts[len(parts)-1], part) {
			parts = append(parts, part)
		}
	}
	parts[0] = after(keys, parts[0])
	return build.Join(parts...)
}

func bindsAll(n Node, vars []sparql.Var) bool {
	a := NewAnalysis()
	return a.SetOf(vars...).Within(a.Certain(n))
}

// absorb appends next's triples to last if both are triples in the same graph.
func absorb(last, next sparql.Pattern) bool {
	switch last := last.(type) {
	case *sparql.BGP:
		more, ok := next.(*sparql.BGP)
		if ok {
			last.Triples = append(last.Triples, more.Triples...)
		}
		return ok
	case *sparql.Graph:
		more, ok := next.(*sparql.Graph)
		return ok && more.Name == last.Name && absorb(last.Input, more.Input)
	}
	return false
}

func unparseUnion(n *Union, backend int, keys *keyPattern) sparql.Pattern {
	live := slices.DeleteFunc(slices.Clone(n.Inputs), func(input Node) bool { return !MayMatch(input, backend) })
	if len(live) == 0 {
		live = n.Inputs
	}
	union := unparse(live[0], backend, keys)
	for _, input := range live[1:] {
		union = &sparql.Union{Left: union, Right: unparse(input, backend, keys)}
	}
	return union
}

func (f Formula) unparse(backend int) sparql.Expr {
	if len(f.Tests) == 0 {
		return f.Expr
	}
	return MapExpr(f.Expr, func(leaf sparql.Expr) sparql.Expr {
		for _, test := range f.Tests {
			if leaf != sparql.Expr(test.Var) {
				continue
			}
			pattern := unparse(test.Input, backend, nil)
			if test.Condition != nil {
				pattern = &sparql.Filter{Input: pattern, Condition: test.Condition}
			}
			return &sparql.Exists{Pattern: pattern}
		}
		return leaf
	})
}

// MapExpr copies e, replacing each variable, constant, EXISTS and call without arguments.
func MapExpr(e sparql.Expr, replace func(leaf sparql.Expr) sparql.Expr) sparql.Expr {
	mapAll := func(args []sparql.Expr) []sparql.Expr {
		mapped := make([]sparql.Expr, len(args))
		for i, arg := range args {
			mapped[i] = MapExpr(arg, replace)
		}
		return mapped
	}
	switch e := e.(type) {
	case nil:
		return nil
	case *sparql.Call:
		if len(e.Args) == 0 {
			break
		}
		return &sparql.Call{Func: e.Func, Args: mapAll(e.Args)}
	case *sparql.Extension:
		return &sparql.Extension{IRI: e.IRI, Args: mapAll(e.Args)}
	}
	return replace(e)
}
