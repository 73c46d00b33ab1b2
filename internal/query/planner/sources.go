package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// describeSources tells each subquery what the engine needs to know of its
// backends, and prunes what no subquery will ask.
func (d *planner) describeSources(p *plan.Plan) {
	asked := map[*plan.Pattern][]int{}
	for _, root := range p.Roots() {
		plan.Walk(*root, func(n plan.Node) bool {
			if remote, ok := n.(*plan.Remote); ok {
				sources := d.sourcesOf(remote.Body)
				d.describeRemote(remote, sources)
				eachPattern(remote.Body, func(pattern *plan.Pattern) { asked[pattern] = sources })
			}
			return true
		})
	}
	for _, pattern := range p.Patterns {
		if sources, live := asked[pattern]; live {
			pattern.PruneIf(reasonNoPartner, outside(sources))
		} else {
			pattern.PruneIf("the answer does not depend on this pattern", outside(nil))
		}
	}
}

func eachPattern(n plan.Node, visit func(*plan.Pattern)) {
	plan.Walk(n, func(n plan.Node) bool {
		if pattern, ok := n.(*plan.Pattern); ok {
			visit(pattern)
		}
		return true
	})
}

func (d *planner) describeRemote(remote *plan.Remote, sources []int) {
	var patterns []*plan.Pattern
	counted := true
	plan.Walk(remote.Body, func(node plan.Node) bool {
		switch n := node.(type) {
		case *plan.Pattern:
			patterns = append(patterns, n)
		case *plan.Closure: // No count tells how far a path leads.
			counted = false
		}
		return true
	})
	own, sizes := d.originsOf(remote.Body), make([]sizes, len(patterns))
	if d.isGuarded(remote.Body) {
		remote.Resources = slices.DeleteFunc(d.Possible(remote.Body).Sorted(), func(v sparql.Var) bool { return !d.isNeverLiteral(remote.Body, v) })
	}
	var rows float64
	remote.Sources = make([]plan.Source, len(sources))
	for i, backend := range sources {
		source := plan.Source{Backend: backend, Counted: counted, Sieves: make([]plan.Sieve, len(remote.Vars)), Guard: d.members[backend].Guard}
		source.Paged = d.members[backend].Fragments != nil
		source.ComparesValues = d.members[backend].Mishandles == nil && !source.Paged
		alike := i > 0
		for j, pattern := range patterns {
			source.Counted = source.Counted && (!pattern.Has(backend) || pattern.Routes[backend].Counted)
			size := d.sizesAt(pattern, backend)
			alike, sizes[j] = alike && size == sizes[j], size
		}
		if !alike {
			rows = d.estimator(func(pattern *plan.Pattern) estimate { return d.estimateAt(pattern, backend) }).of(remote.Body).rows
		}
		for j, v := range remote.Vars {
			if remote.Group != nil && !slices.Contains(remote.Group.Keys, v) {
				continue
			}
			for _, required := range own.Get(v) {
				source.Sieves[j] = append(source.Sieves[j], d.filtersOf(required, backend))
			}
			if d.mayBeBlank(remote.Body, v, backend) {
				source.Blanks = append(source.Blanks, v)
			}
		}
		source.Rows = rows
		remote.Sources[i] = source
	}
}

func (d *planner) filtersOf(o origin, backend int) []*catalog.Terms {
	var filters []*catalog.Terms
	for _, place := range o {
		if place.pattern.Has(backend) {
			filters = append(filters, place.terms(backend))
		}
	}
	return filters
}

// mayBeBlank reports whether a backend may bind a variable of a body to a blank node.
func (d *planner) mayBeBlank(body plan.Node, v sparql.Var, backend int) bool {
	if own := d.originsOf(body).Get(v); len(own) > 0 {
		return !slices.ContainsFunc(own, func(required origin) bool {
			return required[0].position == catalog.Predicate && len(required) == 1 ||
				!slices.ContainsFunc(required, func(o occurrence) bool { return o.pattern.Has(backend) && o.terms(backend).MayHoldBlanks() })
		})
	}
	return d.blanksAt(body, backend).Has(v)
}

// blanksAt returns the variables that may get a blank node from any part of a body, or by way of other variables.
func (d *planner) blanksAt(body plan.Node, backend int) plan.VarSet {
	if known := d.lastBlanks; known.body == body && known.backend == backend {
		return known.vars
	}
	var blanks []sparql.Var
	var derived []plan.Node
	plan.Walk(body, func(n plan.Node) bool {
		switch n := n.(type) {
		case *plan.Extend, *plan.Closure:
			derived = append(derived, n)
		case *plan.Pattern:
			blanks = append(blanks, n.Graph.Var) // Catalogs do not say whether graph names are blank.
			occurrencesOf(n, func(v sparql.Var, o occurrence) {
				if o.position != catalog.Predicate && n.Has(backend) && o.terms(backend).MayHoldBlanks() {
					blanks = append(blanks, v)
				}
			})
		}
		return true
	})
	vars := d.SetOf(blanks...)
	for before := -1; before != vars.Len(); {
		before = vars.Len()
		for _, node := range slices.Backward(derived) {
			if n, ok := node.(*plan.Extend); ok && d.Reads(n.Value).Meets(vars) {
				vars = vars.Union(d.SetOf(n.Var))
			} else if n, ok := node.(*plan.Closure); ok && d.SetOf(n.From, n.To).Meets(vars) {
				vars = vars.Union(d.VarsOf(n.Subject, n.Object))
			}
		}
	}
	d.lastBlanks = blankVars{body, backend, vars}
	return vars
}

type blankVars struct {
	body    plan.Node
	backend int
	vars    plan.VarSet
}
