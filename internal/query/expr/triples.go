package expr

import (
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func (c *compiler) triple(args []sparql.Expr) valueFunc {
	s, p, o := c.term(args[0]), c.term(args[1]), c.term(args[2])
	return func(ctx *Context, row []rdf.Term) value {
		t := rdf.Triple{S: s(ctx, row), P: p(ctx, row), O: o(ctx, row)}
		if !t.IsLegal() {
			return value{}
		}
		return ctx.checkString(parse(rdf.TripleTerm(t)))
	}
}

// partOf makes SUBJECT, PREDICATE or OBJECT.
func partOf(pick func(rdf.Triple) rdf.Term) builtin {
	return unaryIn(func(ctx *Context, v value) value { return ctx.load(pick(v.term.Triple())) })
}

// equalTriples compares the parts by value.
func equalTriples(a, b rdf.Triple) truth {
	return min(equal(parse(a.S), parse(b.S)), equal(parse(a.P), parse(b.P)), equal(parse(a.O), parse(b.O)))
}

func compareTriples(a, b rdf.Triple) int {
	for _, pair := range [...][2]rdf.Term{{a.S, b.S}, {a.P, b.P}, {a.O, b.O}} {
		if order := NewSortKey(pair[0]).Compare(NewSortKey(pair[1])); order != 0 {
			return order
		}
	}
	return 0
}

func langDir(t rdf.Term) value {
	if !t.IsLiteral() {
		return value{}
	}
	return simple(t.Direction())
}

func strLangDir(_ *Context, args []value) value {
	tagged := strLang(args[0], args[1])
	if tagged.term = rdf.DirLangString(tagged.text(), tagged.term.Language(), args[2].text()); args[2].kind != kindString || tagged.term.Direction() == "" {
		return value{}
	}
	return tagged
}

// sameTag reports whether two texts agree in language and direction.
func sameTag(a, b rdf.Term) bool {
	return a.Language() == b.Language() && a.Direction() == b.Direction()
}
