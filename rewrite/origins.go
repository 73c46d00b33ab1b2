package rewrite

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
	pattern  *plan.Pattern
	position catalog.Position
	keys     []catalog.Key
}

// origin lists occurrences from one of which a variable's value must come.
type origin []occurrence

// origins holds, for some variables, origins that all apply in every solution.
type origins map[sparql.Var][]origin

func occurrencesOf(pattern *plan.Pattern, visit func(sparql.Var, occurrence)) {
	positions := [...]catalog.Position{catalog.Subject, catalog.Predicate, catalog.Object}
	for i, node := range [...]sparql.Node{pattern.S, pattern.P, pattern.O} {
		if node.IsVar() {
			visit(node.Var, occurrence{pattern: pattern, position: positions[i]})
		}
	}
}

// originsOf tells where the values of a node's certainly bound variables come from.
func originsOf(node plan.Node) origins {
	all := origins{}
	switch n := node.(type) {
	case *plan.Pattern:
		occurrencesOf(n, func(v sparql.Var, o occurrence) { all[v] = append(all[v], origin{o}) })
	case *plan.Remote:
		return originsOf(n.Body)
	case *plan.Values:
		return listOrigins(n)
	case *plan.Join, *plan.Lateral:
		for _, input := range n.Children() {
			more := originsOf(*input)
			if len(more) > 2*len(all)+3 {
				all, more = more, all // Copying the smaller keeps deep trees linear.
			}
			all.add(more)
		}
	case *plan.Union:
		return unionOrigins(n)
	case *plan.Closure:
		if step := originsOf(n.Step); !n.Reflexive {
			all.add(origins{n.Subject.Var: step[n.From]})
			all.add(origins{n.Object.Var: step[n.To]})
			delete(all, "")
		}
	case *plan.Distinct:
		return originsOf(n.Input).among(plan.SetOf(n.Vars...))
	case *plan.Group:
		return originsOf(n.Input).among(plan.SetOf(n.Keys...))
	case *plan.Service:
	default:
		return originsOf(*n.Children()[0])
	}
	return all
}

func listOrigins(n *plan.Values) origins {
	all := origins{}
	if len(n.Rows) > longestList {
		return all
	}
	for v := range plan.Certain(n) {
		column := slices.Index(n.Vars, v)
		var list occurrence
		for _, row := range n.Rows {
			list.keys = append(list.keys, catalog.KeyOf(row[column]))
		}
		all[v] = []origin{{list}}
	}
	return all
}

// unionOrigins joins up the branches' origins in the order in which they come,
// since branches tend to be written alike.
func unionOrigins(n *plan.Union) origins {
	all := originsOf(n.Inputs[0])
	for _, input := range n.Inputs[1:] {
		if len(all) == 0 {
			break
		}
		branch := originsOf(input)
		for v, sofar := range all {
			others := branch[v]
			if len(sofar) == 0 || len(others) == 0 || len(sofar[0]) > widestOrigin {
				delete(all, v)
				continue
			}
			either := make([]origin, max(len(sofar), len(others)))
			for i := range either {
				either[i] = slices.Concat(sofar[min(i, len(sofar)-1)], others[min(i, len(others)-1)])
			}
			all[v] = either
		}
	}
	return all
}

func (o origins) add(more origins) origins {
	for v, list := range more {
		if room := mostOrigins - len(o[v]); room > 0 {
			o[v] = slices.Concat(o[v], list[:min(room, len(list))])
		}
	}
	return o
}

func (o origins) among(vars plan.VarSet) origins {
	kept := origins{}
	for v, list := range o {
		if vars[v] {
			kept[v] = list
		}
	}
	return kept
}

// terms returns what a backend may hold at an occurrence in a pattern.
func (d *planner) terms(o occurrence, backend int) *catalog.Terms {
	return d.backends[backend].Catalog.Terms(o.pattern.P, o.position, scopeOf(o.pattern))
}
