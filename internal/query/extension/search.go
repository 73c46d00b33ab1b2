package extension

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const jenaSearch, blazegraphSearch = "http://jena.apache.org/text#query", "http://www.bigdata.com/rdf/search#search"

// searchesLiterals is true of the predicates whose subject is a text that is found.
func searchesLiterals(predicate string) bool {
	return backend.Listed([]string{"bif:*", "http://www.bigdata.com/rdf/search#*", "http://www.ontotext.com/fts"}, usualName(predicate))
}

// isIndexSearch is true of the predicates whose subject is a resource that an index finds.
func isIndexSearch(predicate string) bool {
	return backend.Listed([]string{
		"http://jena.apache.org/text#*", "http://jena.apache.org/spatial#*", "http://www.bigdata.com/rdf/fts#*",
		"http://www.bigdata.com/rdf/geospatial#*", "http://www.ontotext.com/connectors/*", "http://www.ontotext.com/owlim/*",
	}, predicate)
}

// searchFor returns a test that any backend can make, and then the exact one.
func searchFor(text sparql.Var, written rdf.Term, words *expr.TextQuery) []sparql.Expr {
	return []sparql.Expr{
		build.Call("REGEX", text, build.Text(words.Superset()), build.Text("i")), call(expr.TextSearch, text, build.Constant(written)),
	}
}

// plainSearch returns the words of a search for literals that has no options, or nil.
func (c *cluster) plainSearch() *expr.TextQuery {
	if len(c.calls) > 1 {
		return nil
	}
	return wordsIn(c.calls[0])
}

// wordsIn returns nil unless a call searches literals, in a way on which stores agree.
func wordsIn(t sparql.Triple) *expr.TextQuery {
	words := expr.ParseTextQuery(t.O.Term.Value())
	switch predicate := usualName(t.P.Term.Value()); {
	case !t.S.IsVar() || !t.O.Term.IsLiteral() || words == nil:
	case predicate == expr.TextSearch, predicate == blazegraphSearch && words.IsPhrase() && t.O.Term.Value()[0] > '\'':
		return words
	}
	return nil
}

// meaningOf returns a standard pattern and conditions that a backend must match to hold a match for a cluster. If plain, those are its matches.
func (r *rewriter) meaningOf(c cluster) (candidates sparql.Pattern, conditions []sparql.Expr, plain bool) {
	t, subject, property, text := c.calls[0], build.Var(r.fresh()), build.Var(r.fresh()), build.Var(r.fresh())
	switch predicate := t.P.Term.Value(); {
	case searchesLiterals(predicate):
		if candidates = build.BGP(c.needed...); c.needed == nil {
			candidates = build.Triple(subject, property, t.S)
		}
		if words := wordsIn(t); words != nil {
			return candidates, searchFor(t.S.Var, t.O.Term, words), len(c.calls) == 1 && c.needed != nil
		}
		return candidates, nil, false
	case c.needed != nil:
		return build.BGP(c.needed...), nil, false
	case predicate == jenaSearch:
		arguments := c.itemsOf(t.O)
		if plain = len(arguments) == 2 && arguments[0].Term.IsIRI() && t.S.IsVar() && len(c.calls) == 1; plain {
			subject = t.S
		}
		literals := slices.DeleteFunc(slices.Clone(arguments), func(node sparql.Node) bool { return node.Term.IsIRI() })
		if len(literals) == len(arguments)-1 && arguments[0].Term.IsIRI() {
			property = arguments[0]
		}
		candidates = build.Triple(subject, property, text)
		if len(literals) > 0 {
			if words := expr.ParseTextQuery(literals[0].Term.Value()); words != nil {
				return candidates, searchFor(text.Var, literals[0].Term, words), plain && literals[0].Term.Language() == ""
			}
		}
		return candidates, []sparql.Expr{build.Call("ISLITERAL", text.Var)}, false
	case isIndexSearch(predicate):
		return build.Triple(subject, property, text), []sparql.Expr{build.Call("ISLITERAL", text.Var)}, false
	case backend.IsMagicPredicate(predicate): // It computes, and reads no data.
		return &sparql.Values{Vars: []sparql.Var{text.Var}}, nil, false
	}
	return build.Triple(subject, t.P, text), nil, false
}
