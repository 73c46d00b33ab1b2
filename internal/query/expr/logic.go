package expr

import (
	"math"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// truth is a value of SPARQL's three-valued logic.
type truth int8

const (
	no      truth = -1
	unknown truth = 0
	yes     truth = 1
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

func (t truth) not() truth { return -t }

func (t truth) value() value {
	if t == unknown {
		return value{}
	}
	return boolean(t == yes)
}

// truth returns the effective boolean value.
func (v value) truth() truth {
	switch {
	case v.kind == kindBoolean:
		return truthOf(v.n != 0)
	case v.kind.isText():
		return truthOf(v.text() != "")
	case v.kind.isExact():
		return truthOf(signExact(v) != 0)
	case v.kind.isNumeric():
		return truthOf(v.float() != 0 && !math.IsNaN(v.float()))
	case v.kind == kindOpaque:
		if k := kindOf(v.term.Datatype()); k == kindBoolean || k.isNumeric() {
			return no
		}
	}
	return unknown
}

// connective compiles || or &&. One decisive operand outweighs errors in the others.
func connective(decisive truth) func(*compiler, []sparql.Expr) valueFunc {
	return func(c *compiler, args []sparql.Expr) valueFunc {
		operands := c.values(args)
		return func(ctx *Context, row []rdf.Term) value {
			result := decisive.not()
			for _, operand := range operands {
				switch operand(ctx, row).truth() {
				case decisive:
					return decisive.value()
				case unknown:
					result = unknown
				}
			}
			return result.value()
		}
	}
}

func (c *compiler) in(args []sparql.Expr) valueFunc {
	if iris := constantIRIs(args[1:]); len(iris) > 0 {
		return onTerm(func(t rdf.Term) value { return boolean(iris[t]) }).compile(c, args[:1])
	}
	sought, members := c.value(args[0]), c.values(args[1:])
	return func(ctx *Context, row []rdf.Term) value {
		v, result := sought(ctx, row), no
		for _, member := range members {
			if result = max(result, equal(v, member(ctx, row))); result == yes {
				break
			}
		}
		return result.value()
	}
}

// constantIRIs returns nil unless every expression is an IRI.
func constantIRIs(list []sparql.Expr) map[rdf.Term]bool {
	iris := map[rdf.Term]bool{}
	for _, e := range list {
		constant, ok := e.(sparql.Constant)
		if !ok || !constant.Term.IsIRI() {
			return nil
		}
		iris[constant.Term] = true
	}
	return iris
}

func (c *compiler) notIn(args []sparql.Expr) valueFunc {
	in := c.in(args)
	return func(ctx *Context, row []rdf.Term) value { return in(ctx, row).truth().not().value() }
}

func (c *compiler) conditional(args []sparql.Expr) valueFunc {
	condition, then, otherwise := c.value(args[0]), c.value(args[1]), c.value(args[2])
	return func(ctx *Context, row []rdf.Term) value {
		switch condition(ctx, row).truth() {
		case yes:
			return then(ctx, row)
		case no:
			return otherwise(ctx, row)
		default:
			return value{}
		}
	}
}

func (c *compiler) coalesce(args []sparql.Expr) valueFunc {
	choices := c.values(args)
	return func(ctx *Context, row []rdf.Term) value {
		for _, choice := range choices {
			if v := choice(ctx, row); !v.isError() {
				return v
			}
		}
		return value{}
	}
}

func (c *compiler) bound(args []sparql.Expr) valueFunc {
	term := c.term(args[0])
	return func(ctx *Context, row []rdf.Term) value { return boolean(!term(ctx, row).IsZero()) }
}
