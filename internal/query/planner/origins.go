package planner

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Beyond these sizes, what is known of a variable costs more to use than it saves.
const (
	widestOrigin = 64
	mostOrigins  = 32
	longestList  = 256
)

// occurrence is a position of a pattern or, without a pattern, a list of terms.
type occurrence struct {
	place
	keys []catalog.Key
}

// origin lists occurrences from one of which a variable's value must come.
type origin []occurrence

// origins holds, for some variables, origins that all apply in every solution.
type origins = plan.VarMap[[]origin]

// originsOf tells where the values of a node's certainly bound variables come from.
func (d *planner) originsOf(node plan.Node) origins {
	all, known := d.origins[node]
	if !known {
		all = d.deriveOrigins(node)
		d.origins[node] = all
	}
	return all
}

func (d *planner) deriveOrigins(node plan.Node) (all origins) {
	switch n := node.(type) {
	case *plan.Pattern:
		occurrencesOf(n, func(v sparql.Var, o occurrence) { all = together(all, d.originsFor(v, []origin{{o}})) })
	case *plan.Remote:
		return d.originsOf(n.Body)
	case *plan.Values:
		return d.listOrigins(n)
	case *plan.Join, *plan.Lateral:
		for _, input := range n.Children() {
			all = together(all, d.originsOf(*input))
		}
	case *plan.Union:
		return d.unionOrigins(n)
	case *plan.Closure:
		if step := d.originsOf(n.Step); !n.Reflexive {
			return together(d.originsFor(n.Subject.Var, step.Get(n.From)), d.originsFor(n.Object.Var, step.Get(n.To)))
		}
	case *plan.Distinct:
		return d.originsOf(n.Input).Only(d.SetOf(n.Vars...))
	case *plan.Group:
		return d.originsOf(n.Input).Only(d.SetOf(n.Keys...))
	case *plan.Service:
	default:
		return d.originsOf(*n.Children()[0])
	}
	return all
}

func (d *planner) originsFor(v sparql.Var, list []origin) origins {
	return plan.MapOf(d.SetOf(v), func(sparql.Var) []origin { return list })
}

func (d *planner) listOrigins(n *plan.Values) origins {
	if len(n.Rows) > longestList || len(n.Vars) > longestList {
		return origins{}
	}
	return plan.MapOf(d.Certain(n), func(v sparql.Var) []origin {
		column := slices.Index(n.Vars, v)
		var list occurrence
		for _, row := range n.Rows {
			list.keys = append(list.keys, catalog.KeyOf(row[column]))
		}
		return []origin{{list}}
	})
}

// unionOrigins joins up the branches' origins in the order in which they come,
// since branches tend to be written alike.
func (d *planner) unionOrigins(n *plan.Union) origins {
	all := d.originsOf(n.Inputs[0])
	for _, input := range n.Inputs[1:] {
		branch := d.originsOf(input)
		all = plan.MapOf(all.Keys().Intersect(branch.Keys()), func(v sparql.Var) []origin {
			sofar, others := all.Get(v), branch.Get(v)
			if len(sofar) == 0 || len(others) == 0 || len(sofar[0]) > widestOrigin {
				return nil
			}
			either := make([]origin, max(len(sofar), len(others)))
			for i := range either {
				either[i] = slices.Concat(sofar[min(i, len(sofar)-1)], others[min(i, len(others)-1)])
			}
			return either
		})
	}
	return all
}

// together returns the origins that hold where both a and b do.
func together(a, b origins) origins {
	return a.Merge(b, func(some, more []origin) []origin {
		if len(some) >= mostOrigins {
			return some
		}
		return slices.Concat(some, more[:min(mostOrigins-len(some), len(more))])
	})
}

func occurrencesOf(pattern *plan.Pattern, visit func(sparql.Var, occurrence)) {
	positions := [...]catalog.Position{catalog.Subject, catalog.Predicate, catalog.Object}
	for i, node := range [...]sparql.Node{pattern.S, pattern.P, pattern.O} {
		if node.IsVar() {
			visit(node.Var, occurrence{place: place{pattern, positions[i]}})
		}
	}
}

// terms returns what a backend may hold at a place.
func (o place) terms(backend int) *catalog.Terms {
	return o.pattern.Routes[backend].Terms[o.position]
}
