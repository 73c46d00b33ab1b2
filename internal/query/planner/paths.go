package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// path takes a path apart, so that each of its links is routed on its own.
func (t translator) path(subject sparql.Node, path sparql.Path, object sparql.Node) plan.Node {
	switch p := path.(type) {
	case sparql.Link:
		return t.match(subject, sparql.Node{Term: rdf.IRI(string(p))}, object)
	case *sparql.Inverse:
		return t.path(object, p.Path, subject)
	case *sparql.Sequence:
		middle := t.fresh("via")
		return &plan.Join{Inputs: []plan.Node{t.path(subject, p.Left, middle), t.path(middle, p.Right, object)}}
	case *sparql.Alternative:
		return &plan.Union{Inputs: []plan.Node{t.path(subject, p.Left, object), t.path(subject, p.Right, object)}}
	case *sparql.NegatedSet:
		predicate := t.fresh("p")
		args := []sparql.Expr{predicate.Var}
		for _, iri := range p.IRIs {
			args = append(args, sparql.Constant{Term: rdf.IRI(iri)})
		}
		return &plan.Filter{Input: t.match(subject, predicate, object), Condition: plan.Formula{Expr: build.Call("NOT IN", args...)}}
	case *sparql.ZeroOrMore:
		return t.closure(&plan.Closure{Subject: subject, Object: object, Reflexive: true}, p.Path)
	case *sparql.OneOrMore:
		return t.closure(&plan.Closure{Subject: subject, Object: object, Reflexive: mayBeEmpty(p.Path)}, p.Path)
	case *sparql.ZeroOrOne:
		return t.closure(&plan.Closure{Subject: subject, Object: object, Reflexive: true, Once: true}, p.Path)
	}
	return plan.Empty()
}

func (t translator) closure(n *plan.Closure, step sparql.Path) plan.Node {
	from, to := t.fresh("from"), t.fresh("to")
	n.From, n.To, n.Step, n.Graph = from.Var, to.Var, t.path(from, step, to), t.graph
	if !hasClosure(step) && (t.dataset == nil || t.graph != sparql.Node{}) {
		n.Path = step
	}
	switch {
	case !n.Reflexive:
	case n.Subject.IsVar() && n.Object.IsVar():
		asSubject, asObject := t.match(from, t.fresh("p"), t.fresh("o")), t.match(t.fresh("s"), t.fresh("p"), from)
		n.Nodes = &plan.Distinct{Input: &plan.Union{Inputs: []plan.Node{asSubject, asObject}}, Vars: []sparql.Var{from.Var}}
	default:
		t.plan.NeedsEngine = true // Some stores find no empty path from a term that they do not hold.
	}
	return n
}

func hasClosure(path sparql.Path) bool {
	switch p := path.(type) {
	case sparql.Link, *sparql.NegatedSet:
		return false
	case *sparql.Inverse:
		return hasClosure(p.Path)
	case *sparql.Sequence:
		return hasClosure(p.Left) || hasClosure(p.Right)
	case *sparql.Alternative:
		return hasClosure(p.Left) || hasClosure(p.Right)
	}
	return true
}

// mayBeEmpty reports whether a path matches with no step at all.
func mayBeEmpty(path sparql.Path) bool {
	switch p := path.(type) {
	case sparql.Link, *sparql.NegatedSet:
		return false
	case *sparql.Inverse:
		return mayBeEmpty(p.Path)
	case *sparql.OneOrMore:
		return mayBeEmpty(p.Path)
	case *sparql.Sequence:
		return mayBeEmpty(p.Left) && mayBeEmpty(p.Right)
	case *sparql.Alternative:
		return mayBeEmpty(p.Left) || mayBeEmpty(p.Right)
	}
	return true
}

// anchorClosures spares a closure its list of the graph's nodes where a pattern
// in the same join and graph has one of its ends as subject or object: the
// join then keeps only paths from nodes of the graph anyway.
func (d *planner) anchorClosures(root plan.Node) {
	plan.Walk(root, func(n plan.Node) bool {
		join, ok := n.(*plan.Join)
		if !ok {
			return true
		}
		for _, input := range join.Inputs {
			closure, ok := input.(*plan.Closure)
			if ok && closure.Nodes != nil && slices.ContainsFunc(join.Inputs, func(other plan.Node) bool { return d.anchors(other, closure) }) {
				closure.Nodes = nil
			}
		}
		return true
	})
}

func (d *planner) anchors(n plan.Node, closure *plan.Closure) bool {
	pattern, ok := n.(*plan.Pattern)
	return ok && pattern.Graph == closure.Graph &&
		d.VarsOf(pattern.S, pattern.O).Meets(d.VarsOf(closure.Subject, closure.Object))
}

// needsAnEnd reports whether a closure can only run after its join has bound one of its ends.
func needsAnEnd(closure *plan.Closure) bool {
	return closure.Reflexive && closure.Nodes == nil && closure.Subject.IsVar() && closure.Object.IsVar()
}
