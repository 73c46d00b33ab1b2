package quirks

import (
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// scope is what a pattern's surroundings say about it.
type scope struct {
	// allowed lists all the values that can matter for a variable, if any of them is ambiguous.
	allowed map[sparql.Var][]rdf.Term
	// keys are those of a GROUP BY or DISTINCT above, which Virtuoso must not know to be constant.
	keys []sparql.Var
	// graph is to be put around each triple.
	graph sparql.Node
	// foreign is set inside SERVICE.
	foreign bool
	// named is set inside GRAPH, and set where it does not matter how often a solution comes.
	named, set bool
}

func (at scope) inGraph(p sparql.Pattern) sparql.Pattern {
	if at.graph == (sparql.Node{}) {
		return p
	}
	return &sparql.Graph{Name: at.graph, Input: p}
}

func (at scope) keep(wanted func(sparql.Var) bool) scope {
	at.allowed = maps.Clone(at.allowed)
	maps.DeleteFunc(at.allowed, func(name sparql.Var, _ []rdf.Term) bool { return !wanted(name) })
	return at
}

func (at scope) only(names []sparql.Var) scope {
	return at.keep(func(name sparql.Var) bool { return slices.Contains(names, name) })
}

// beside is the scope of what is optional, subtracted or tested next to left.
// Outer values reach it only through variables that left always binds.
func (r *rewriter) beside(at scope, left sparql.Pattern) scope {
	return r.with(at.keep(func(name sparql.Var) bool { return matches(left, name) }), left)
}

// with adds the values that a joined pattern gives to variables in all its solutions.
func (r *rewriter) with(at scope, joined sparql.Pattern) scope {
	allow := func(name sparql.Var, terms []rdf.Term) {
		if slices.ContainsFunc(terms, r.Dialect.isAmbiguous) && !slices.Contains(terms, rdf.Term{}) {
			allowed := map[sparql.Var][]rdf.Term{}
			maps.Copy(allowed, at.allowed)
			allowed[name], at.allowed = terms, allowed
		}
	}
	eachMandatory(joined, func(p sparql.Pattern) {
		switch p := p.(type) {
		case *sparql.Values:
			for i, name := range p.Vars {
				allow(name, column(p.Rows, i))
			}
		case *sparql.Extend:
			if constant, ok := p.Expr.(sparql.Constant); ok {
				allow(p.Var, []rdf.Term{constant.Term})
			}
		}
	})
	return at
}

func column(rows [][]rdf.Term, i int) []rdf.Term {
	var terms []rdf.Term
	seen := map[rdf.Term]bool{}
	for _, row := range rows {
		if !seen[row[i]] {
			seen[row[i]] = true
			terms = append(terms, row[i])
		}
	}
	return terms
}

// matches reports whether a triple binds name in every solution of p.
func matches(p sparql.Pattern, name sparql.Var) bool {
	found := false
	eachMandatory(p, func(p sparql.Pattern) {
		switch p := p.(type) {
		case *sparql.BGP, *sparql.PathPattern:
			found = found || slices.Contains(sparql.InScope(p), name)
		case *sparql.Union:
			found = found || matches(p.Left, name) && matches(p.Right, name)
		}
	})
	return found
}

// eachMandatory visits p and the patterns below it that take part in each of its solutions.
func eachMandatory(p sparql.Pattern, visit func(sparql.Pattern)) {
	visit(p)
	switch p := p.(type) {
	case *sparql.Join:
		eachMandatory(p.Left, visit)
		eachMandatory(p.Right, visit)
	case *sparql.LeftJoin:
		eachMandatory(p.Left, visit)
	case *sparql.Minus:
		eachMandatory(p.Left, visit)
	case *sparql.Filter:
		eachMandatory(p.Input, visit)
	case *sparql.Extend:
		eachMandatory(p.Input, visit)
	case *sparql.Graph:
		eachMandatory(p.Input, visit)
	}
}

// IsResource reports whether name is a subject, predicate or graph in every solution, and so never a literal.
func IsResource(pattern sparql.Pattern, name sparql.Var) (found bool) {
	eachMandatory(pattern, func(p sparql.Pattern) {
		switch p := p.(type) {
		case *sparql.BGP:
			found = found || slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool { return t.S.Var == name || t.P.Var == name })
		case *sparql.Graph:
			found = found || p.Name.Var == name
		case *sparql.Union:
			found = found || IsResource(p.Left, name) && IsResource(p.Right, name)
		case *sparql.Distinct:
			found = found || IsResource(p.Input, name)
		case *sparql.OrderBy:
			found = found || IsResource(p.Input, name)
		case *sparql.Group:
			found = found || slices.Contains(p.Keys, name) && IsResource(p.Input, name)
		case *sparql.Project:
			found = found || slices.Contains(p.Vars, name) && IsResource(p.Input, name)
		}
	})
	return found
}
