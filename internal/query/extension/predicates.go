package extension

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func isHint(t sparql.Triple) bool {
	return strings.HasPrefix(t.P.Term.Value(), "http://www.bigdata.com/queryHints#")
}

// dropHints removes what only steers Blazegraph's planner.
func (r *rewriter) dropHints(p sparql.Pattern, _ sparql.Node) sparql.Pattern {
	if bgp, ok := p.(*sparql.BGP); ok && slices.ContainsFunc(bgp.Triples, isHint) {
		bgp.Triples, r.Changed = slices.DeleteFunc(bgp.Triples, isHint), true
	}
	return p
}

func (r *rewriter) isVendor(t sparql.Triple) bool {
	return t.P.Term.IsIRI() && (backend.IsMagicPredicate(t.P.Term.Value()) || len(r.Knowers(t.P.Term.Value())) > 0)
}

// federatePredicates takes the patterns that are no data out of a basic graph pattern.
func (r *rewriter) federatePredicates(p sparql.Pattern, graph sparql.Node) sparql.Pattern {
	bgp, ok := p.(*sparql.BGP)
	if !ok || !slices.ContainsFunc(bgp.Triples, r.isVendor) {
		return p
	}
	r.Changed, r.Foreign = true, true
	rest := r.withoutBlanks(bgp.Triples)
	var parts []sparql.Pattern
	var conditions []sparql.Expr
	for i := slices.IndexFunc(rest, r.isVendor); i >= 0 && r.err == nil; i = slices.IndexFunc(rest, r.isVendor) {
		t := rest[i]
		if relation, ok := spatialRelation(t); ok {
			parts, rest = append(parts, r.related(t, relation, graph)), slices.Delete(rest, i, i+1)
			continue
		}
		c, others := r.clusterAt(rest, i)
		if words := c.plainSearch(); words != nil && usualName(t.P.Term.Value()) == expr.TextSearch && len(c.needed) > 0 {
			conditions, rest = append(conditions, searchFor(t.S.Var, t.O.Term, words)...), slices.Delete(rest, i, i+1)
			continue
		}
		parts, rest = append(parts, r.atKnowers(c, graph)), others
	}
	return build.Filter(build.Join(append([]sparql.Pattern{build.BGP(rest...)}, parts...)...), conditions...)
}

// withoutBlanks makes variables of all blank nodes but the cells of lists, so that the triples can be parted.
func (r *rewriter) withoutBlanks(triples []sparql.Triple) []sparql.Triple {
	names := map[sparql.Node]sparql.Node{}
	for _, t := range triples {
		if t.P.Term == rdf.IRI(rdf.First) && isArgument(triples, t.S, r.isVendor) {
			names[t.S] = t.S
		}
	}
	for i := range triples {
		for _, node := range []*sparql.Node{&triples[i].S, &triples[i].O} {
			if node.Term.IsBlank() {
				if _, named := names[*node]; !named {
					names[*node] = build.Var(r.fresh())
				}
				*node = names[*node]
			}
		}
	}
	return triples
}

// isArgument reports whether a cell belongs to a list at either end of a vendor's predicate.
func isArgument(triples []sparql.Triple, cell sparql.Node, isVendor func(sparql.Triple) bool) bool {
	for range triples {
		if slices.ContainsFunc(triples, func(t sparql.Triple) bool { return (t.S == cell || t.O == cell) && isVendor(t) }) {
			return true
		}
		i := slices.IndexFunc(triples, func(t sparql.Triple) bool { return t.O == cell && t.P.Term == rdf.IRI(rdf.Rest) })
		if i < 0 {
			break
		}
		cell = triples[i].S
	}
	return false
}

// cluster is what a backend must get together.
type cluster struct {
	// calls are the vendor's triples of one subject, and cells those of their lists.
	calls, cells []sparql.Triple
	// needed are the triples of data that give the calls their input.
	needed []sparql.Triple
}

// clusterAt also returns the triples that are left.
func (r *rewriter) clusterAt(triples []sparql.Triple, first int) (c cluster, rest []sparql.Triple) {
	subject := triples[first].S
	isCall := func(t sparql.Triple) bool { return t.S == subject && r.isVendor(t) }
	inputs := []sparql.Node{triples[first].O}
	for _, t := range triples {
		if t.S.Term.IsBlank() && !isCall(t) && isArgument(triples, t.S, isCall) {
			c.cells, inputs = append(c.cells, t), append(inputs, t.O)
		}
	}
	// Stores search the objects of the triples beside the call. For a property function, what comes before it is input.
	searchesObjects := searchesLiterals(triples[first].P.Term.Value())
	for i, t := range triples {
		switch {
		case isCall(t):
			c.calls = append(c.calls, t)
		case slices.Contains(c.cells, t):
		case r.isVendor(t):
			rest = append(rest, t)
		case t.O == subject && subject.IsVar() && (searchesObjects || i < first && !isIndexSearch(triples[first].P.Term.Value())),
			i < first && slices.ContainsFunc(inputs, func(input sparql.Node) bool { return input.IsVar() && (input == t.S || input == t.O) }):
			c.needed = append(c.needed, t)
		default:
			rest = append(rest, t)
		}
	}
	return c, rest
}

// itemsOf returns the members of a list, or else the node itself.
func (c *cluster) itemsOf(node sparql.Node) (items []sparql.Node) {
	if !node.Term.IsBlank() {
		return []sparql.Node{node}
	}
	for _, t := range c.cells { // The parser gives them in order.
		if t.S == node && t.P.Term == rdf.IRI(rdf.First) {
			items = append(items, t.O)
		} else if t.S == node {
			node = t.O
		}
	}
	return items
}

func inGraph(graph sparql.Node, p sparql.Pattern) sparql.Pattern {
	if graph == (sparql.Node{}) {
		return p
	}
	return &sparql.Graph{Name: graph, Input: p}
}

func at(name string, graph sparql.Node, p sparql.Pattern) sparql.Pattern {
	return &sparql.Service{Endpoint: build.IRI(backend.PartScheme + name), Input: inGraph(graph, p)}
}

func (r *rewriter) holds(name string, graph sparql.Node, p sparql.Pattern) (found bool) {
	if r.err == nil {
		found, r.err = r.Holds(name, inGraph(graph, p))
	}
	return found
}

// atKnowers unites the answers of the backends that know a cluster with what the others hold.
func (r *rewriter) atKnowers(c cluster, graph sparql.Node) sparql.Pattern {
	predicate := c.calls[0].P.Term.Value()
	whole, knowers := build.BGP(slices.Concat(c.needed, c.calls, c.cells)...), r.Knowers(predicate)
	candidates, conditions, plain := r.meaningOf(c)
	if len(knowers) == 0 && !plain {
		r.fail("no backend is known to understand <%s>: list it in the vendor_predicates of those that do", predicate)
	}
	var branches []sparql.Pattern
	var holders []string
	for _, name := range r.Backends {
		if len(c.needed) > 1 && slices.ContainsFunc(c.needed, func(t sparql.Triple) bool { return r.holds(name, graph, build.BGP(t)) }) {
			holders = append(holders, name)
		}
		switch {
		case slices.Contains(knowers, name):
			branches = append(branches, at(name, graph, whole))
		case !r.holds(name, graph, build.Filter(candidates, conditions...)):
		case plain: // The last condition is the one that only the gateway knows.
			last := len(conditions) - 1
			branches = append(branches, build.Filter(at(name, graph, build.Filter(candidates, conditions[:last]...)), conditions[last]))
		default:
			r.fail("backend %q could hold matches for <%s>, and does not understand it: send the query to /backends/NAME/sparql", name, predicate)
		}
	}
	if len(holders) > 1 {
		r.fail("<%s> needs several patterns at one backend, and both %q and %q have matches for them", predicate, holders[0], holders[1])
	}
	vars := sparql.InScope(inGraph(graph, whole))
	if len(branches) == 0 {
		return &sparql.Values{Vars: vars}
	}
	var united sparql.Pattern = &sparql.Project{Input: build.Union(branches...), Vars: vars}
	if len(branches) > 1 {
		united = &sparql.Distinct{Input: united}
	}
	return r.withoutSharedBlanks(united, whole, predicate)
}

// withoutSharedBlanks fails a query that would have to find a blank node of a cluster's answer again.
func (r *rewriter) withoutSharedBlanks(p sparql.Pattern, own *sparql.BGP, predicate string) sparql.Pattern {
	uses := map[sparql.Var]int{}
	count := func(p sparql.Pattern, step int) {
		switch p := p.(type) {
		case *sparql.BGP:
			for _, t := range p.Triples {
				uses[t.S.Var] += step
				uses[t.O.Var] += step
			}
		case *sparql.PathPattern:
			uses[p.Subject.Var] += step
			uses[p.Object.Var] += step
		}
	}
	sparql.Walk(r.query.Pattern, func(p sparql.Pattern) bool { count(p, 1); return true })
	count(own, -1)
	reason := build.Text("a match for <" + predicate + "> is a blank node, which cannot be joined with the rest of the query: send it to /backends/NAME/sparql")
	for _, v := range sparql.InScope(own) {
		if uses[v] > 0 || r.query.Form == sparql.Describe {
			p = build.Filter(p, build.Call("IF", build.Call("COALESCE", build.AnyBlank(v), build.Integer(0)), call(expr.Fail, reason), build.Integer(1)))
		}
	}
	return p
}
