package quirks

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// isAmbiguous reports whether the store may hold term under a spelling that does not match ours.
func (s Dialect) isAmbiguous(term rdf.Term) bool {
	if s == Virtuoso {
		return term == rdf.String(term.Value())
	}
	tag := term.Language()
	return strings.Contains(tag, "-") && customaryCase(tag) != tag
}

func (s Dialect) spellings(term rdf.Term) []rdf.Term {
	if !s.isAmbiguous(term) {
		return []rdf.Term{term}
	}
	return []rdf.Term{term, rdf.Spelled(term.Value(), customaryCase(term.Language()))}
}

// customaryCase writes a lower-case tag as BCP 47 recommends: zh-Hant-TW.
func customaryCase(tag string) string {
	subtags := strings.Split(tag, "-")
	for i := 1; i < len(subtags) && len(subtags[i-1]) > 1; i++ {
		switch subtag := subtags[i]; len(subtag) {
		case 2:
			subtags[i] = strings.ToUpper(subtag)
		case 4:
			subtags[i] = strings.ToUpper(subtag[:1]) + subtag[1:]
		}
	}
	return strings.Join(subtags, "-")
}

// candidates returns the terms that node can stand for, if they are known and one is ambiguous.
func (s Dialect) candidates(node sparql.Node, at scope) []rdf.Term {
	switch {
	case at.foreign:
		return nil
	case s.isAmbiguous(node.Term):
		return []rdf.Term{node.Term}
	}
	return at.allowed[node.Var]
}

func (r *rewriter) bgp(triples []sparql.Triple, at scope) sparql.Pattern {
	var parts []sparql.Pattern
	var tests []sparql.Expr
	rest := &sparql.BGP{}
	for i, original := range triples {
		t := sparql.Triple{S: r.node(original.S), P: r.node(original.P), O: r.node(original.O)}
		if r.Dialect == Virtuoso && !at.foreign && at.set && joinsOnPredicateToo(original, triples[:i]) {
			own := r.fresh()
			tests, t.P = append(tests, opaquelyEqual(own, t.P.Var)), build.Var(own)
		}
		terms := r.Dialect.candidates(original.O, at)
		switch repairs := r.Dialect == Virtuoso && !at.foreign; {
		case backend.IsMagicPredicate(t.P.Term.Value()):
			terms, t.P = nil, build.IRI(r.builtin(t.P.Term.Value()))
		case repairs && isByValue(t.O.Term):
			value := r.fresh()
			tests, t.O = append(tests, isStored(value, t.O.Term)), build.Var(value)
		}
		switch {
		case terms != nil:
			parts = append(parts, r.anySpelling(t.O, terms, func(object sparql.Node) sparql.Pattern {
				return at.inGraph(&sparql.BGP{Triples: []sparql.Triple{{S: t.S, P: t.P, O: object}}})
			}))
		case r.Dialect == Virtuoso && repeatsUnknown(t.S, t.P, t.O, at.graph):
			parts = append(parts, r.unlooped(at, []sparql.Node{t.S, t.P, t.O}, oneTriple))
		default:
			rest.Triples = append(rest.Triples, t)
		}
	}
	if len(rest.Triples) > 0 || len(parts) == 0 {
		parts = append(parts, at.inGraph(rest))
	}
	return build.Filter(build.Join(parts...), tests...)
}

// anySpelling matches a pattern whose solutions are a set, with node standing for one of terms in any spelling.
// Other terms get a branch of their own: in one column with IRIs, Virtuoso would return strings as IRIs.
func (r *rewriter) anySpelling(node sparql.Node, terms []rdf.Term, match func(sparql.Node) sparql.Pattern) sparql.Pattern {
	var ambiguous []rdf.Term
	others := &sparql.Values{Vars: []sparql.Var{node.Var}}
	for _, term := range terms {
		if r.Dialect.isAmbiguous(term) {
			ambiguous = append(ambiguous, term)
		} else {
			others.Rows = append(others.Rows, []rdf.Term{term})
		}
	}
	spelled := r.eachSpelling(node, ambiguous, match)
	if len(others.Rows) == 0 {
		return spelled
	}
	return &sparql.Union{Left: spelled, Right: subquery(&sparql.Join{Left: others, Right: match(node)})}
}

// eachSpelling gives the pattern below. DISTINCT makes it right for stores that
// fold the spellings, and for those that hold both.
//
//	{ SELECT DISTINCT ?s ?o { VALUES (?o ?v) { ("s" "s") ("s" "s"^^xsd:string) } ?s <p> ?v } }
func (r *rewriter) eachSpelling(node sparql.Node, terms []rdf.Term, match func(sparql.Node) sparql.Pattern) sparql.Pattern {
	spelled := r.fresh()
	table := &sparql.Values{Vars: []sparql.Var{spelled}}
	if node.IsVar() {
		table.Vars = append(table.Vars, node.Var)
	}
	for _, term := range terms {
		for _, spelling := range r.Dialect.spellings(term) {
			table.Rows = append(table.Rows, []rdf.Term{spelling, term}[:len(table.Vars)])
		}
	}
	var body sparql.Pattern = &sparql.Join{Left: table, Right: match(sparql.Node{Var: spelled})}
	vars := sparql.InScope(body)[1:]
	if len(vars) == 0 {
		vars = []sparql.Var{r.fresh()}
		body = &sparql.Extend{Input: body, Var: vars[0], Expr: sparql.Constant{Term: rdf.Typed("1", rdf.XSDInteger)}}
	}
	return &sparql.Distinct{Input: &sparql.Project{Input: body, Vars: vars}}
}

// path takes a path apart, as the specification does, until each piece has a set of solutions.
func (r *rewriter) path(p *sparql.PathPattern, at scope) sparql.Pattern {
	starts, ends := r.Dialect.candidates(p.Subject, at), r.Dialect.candidates(p.Object, at)
	link := func(subject, object sparql.Node) sparql.Pattern {
		return r.unlooped(at, []sparql.Node{subject, object}, func(ends []sparql.Node) sparql.Pattern {
			return &sparql.PathPattern{Subject: ends[0], Path: p.Path, Object: ends[1]}
		})
	}
	subject, object := r.node(p.Subject), r.node(p.Object)
	if starts == nil && ends == nil {
		return link(subject, object)
	}
	step := func(subject sparql.Node, path sparql.Path, object sparql.Node) sparql.Pattern {
		return r.path(&sparql.PathPattern{Subject: subject, Path: path, Object: object}, at)
	}
	switch path := p.Path.(type) {
	case sparql.Link:
		return r.bgp([]sparql.Triple{{S: p.Subject, P: sparql.Node{Term: rdf.IRI(string(path))}, O: p.Object}}, at)
	case *sparql.Inverse:
		return step(p.Object, path.Path, p.Subject)
	case *sparql.Sequence:
		middle := sparql.Node{Term: rdf.Blank(" " + string(r.fresh()))}
		return &sparql.Join{Left: step(p.Subject, path.Left, middle), Right: step(middle, path.Right, p.Object)}
	case *sparql.Alternative:
		return &sparql.Union{Left: step(p.Subject, path.Left, p.Object), Right: step(p.Subject, path.Right, p.Object)}
	case *sparql.NegatedSet:
		return r.negatedSet(p, path.IRIs, at)
	}
	toEnd := func(start sparql.Node) sparql.Pattern {
		if ends == nil {
			return link(start, object)
		}
		return r.anySpelling(object, ends, func(end sparql.Node) sparql.Pattern { return link(start, end) })
	}
	if starts == nil {
		return toEnd(subject)
	}
	return r.anySpelling(subject, starts, toEnd)
}

func (r *rewriter) negatedSet(p *sparql.PathPattern, excluded []string, at scope) sparql.Pattern {
	predicate := sparql.Node{Term: rdf.Blank(" " + string(r.fresh()))}
	args := []sparql.Expr{r.node(predicate).Var}
	for _, iri := range slices.Compact(slices.Clone(excluded)) {
		args = append(args, sparql.Constant{Term: rdf.IRI(iri)})
	}
	return &sparql.Filter{Input: r.bgp([]sparql.Triple{{S: p.Subject, P: predicate, O: p.Object}}, at), Condition: build.Call("NOT IN", args...)}
}
