package rewrite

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
				own, sources := originsOf(remote.Body), sourcesOf(remote.Body)
				for _, backend := range sources {
					remote.Sources = append(remote.Sources, d.describeSource(remote, own, backend))
				}
				eachPattern(remote.Body, func(pattern *plan.Pattern) { asked[pattern] = sources })
			}
			return true
		})
	}
	for _, pattern := range p.Patterns {
		sources, live := asked[pattern]
		for _, backend := range slices.Clone(pattern.Sources) {
			if !live {
				pattern.Prune(backend, "the answer does not depend on this pattern")
			} else if _, found := slices.BinarySearch(sources, backend); !found {
				pattern.Prune(backend, reasonNoPartner)
			}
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

func (d *planner) describeSource(remote *plan.Remote, own origins, backend int) plan.Source {
	source := plan.Source{Backend: backend, Counted: true, Sieves: map[sparql.Var]plan.Sieve{}}
	eachPattern(remote.Body, func(pattern *plan.Pattern) {
		source.Counted = source.Counted && (!pattern.Has(backend) || pattern.Routes[backend].Counted)
	})
	source.Rows = estimator(func(pattern *plan.Pattern) estimate { return d.estimateAt(pattern, backend) }).of(remote.Body).rows
	for _, v := range remote.Vars {
		if remote.Group != nil && !slices.Contains(remote.Group.Keys, v) {
			continue
		}
		if d.mayBeBlank(remote.Body, own, v, backend) {
			source.Blanks = append(source.Blanks, v)
		}
		for _, required := range own[v] {
			source.Sieves[v] = append(source.Sieves[v], d.filtersOf(required, backend))
		}
	}
	return source
}

func (d *planner) filtersOf(o origin, backend int) []*catalog.Terms {
	var filters []*catalog.Terms
	for _, place := range o {
		if place.pattern.Has(backend) {
			filters = append(filters, d.terms(place, backend))
		}
	}
	return filters
}

// mayBeBlank reports whether a backend may bind a variable of a body to a blank node.
func (d *planner) mayBeBlank(body plan.Node, own origins, v sparql.Var, backend int) bool {
	if len(own[v]) > 0 {
		return !slices.ContainsFunc(own[v], func(required origin) bool {
			return required[0].position == catalog.Predicate && len(required) == 1 ||
				!slices.ContainsFunc(d.filtersOf(required, backend), (*catalog.Terms).MayHoldBlanks)
		})
	}
	// The variable is optional, or takes its value from others.
	givers, blank := plan.SetOf(v), false
	plan.Walk(body, func(n plan.Node) bool {
		switch n := n.(type) {
		case *plan.Extend:
			if givers[n.Var] {
				givers.Add(n.Value.Reads())
			}
		case *plan.Closure:
			if givers[n.Subject.Var] || givers[n.Object.Var] {
				givers.Add(plan.SetOf(n.From, n.To))
			}
		}
		return true
	})
	eachPattern(body, func(pattern *plan.Pattern) {
		blank = blank || givers[pattern.Graph.Var] // Catalogs do not say whether graph names are blank.
		occurrencesOf(pattern, func(v sparql.Var, o occurrence) {
			blank = blank || givers[v] && o.position != catalog.Predicate && d.terms(o, backend).MayHoldBlanks()
		})
	})
	return blank
}
