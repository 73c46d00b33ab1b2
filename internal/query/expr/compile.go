// Package expr evaluates SPARQL 1.1 expressions, ORDER BY comparisons and aggregates.
//
// The specification decides wherever it speaks. Where it leaves room (the
// spelling of computed numbers, the precision of division, operators on further
// XSD types) the results are Oxigraph's, so that an expression gives the same
// answer here as on a backend.
package expr

import (
	"errors"
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Program is a compiled expression. It is safe for concurrent use.
type Program struct {
	value valueFunc
	term  termFunc
	// work is what an evaluation on short values costs.
	work int
}

type (
	valueFunc func(*Context, []rdf.Term) value
	termFunc  func(*Context, []rdf.Term) rdf.Term
)

// UnknownFunctionError is a call of a function or an aggregate that only a backend can know.
type UnknownFunctionError struct{ IRI string }

func (e *UnknownFunctionError) Error() string { return fmt.Sprintf("unknown function <%s>", e.IRI) }

// Compile prepares e for evaluation. slot gives a variable's index in a row; a
// variable whose index lies outside the row is unbound. EXISTS is an error.
func Compile(e sparql.Expr, slot func(sparql.Var) int) (*Program, error) {
	c := compiler{slot: slot}
	p := &Program{value: c.value(e)}
	if p.term = c.leaf(e); p.term == nil {
		p.term = materialize(p.value)
	}
	if c.err != nil {
		return nil, c.err
	}
	const perOperator = 32
	p.work = perOperator * c.operators
	return p, nil
}

// Eval returns the expression's value for a row, or the zero Term for an expression error.
func (p *Program) Eval(ctx *Context, row []rdf.Term) rdf.Term {
	ctx.built = 0
	ctx.spend(p.work)
	return p.term(ctx, row)
}

// Test returns the effective boolean value for a row. An expression error is false.
func (p *Program) Test(ctx *Context, row []rdf.Term) bool {
	ctx.built = 0
	ctx.spend(p.work)
	return p.value(ctx, row).truth() == yes
}

// Supports reports whether Compile knows the function that an IRI names.
func Supports(iri string) bool {
	_, known := extensionNamed(iri)
	return known || IsCast(iri)
}

// compiler keeps the first error, so that the functions that build closures need not return one.
type compiler struct {
	slot      func(sparql.Var) int
	operators int
	err       error
}

func (c *compiler) fail(err error) valueFunc {
	if c.err == nil {
		c.err = err
	}
	return nil
}

func (c *compiler) value(e sparql.Expr) valueFunc {
	c.operators++
	switch e := e.(type) {
	case sparql.Var:
		slot := c.slot(e)
		return func(ctx *Context, row []rdf.Term) value { return ctx.load(at(row, slot)) }
	case sparql.Constant:
		if isOversizeNumber(e.Term) {
			return func(ctx *Context, _ []rdf.Term) value { return ctx.load(e.Term) }
		}
		constant := parse(e.Term)
		return func(*Context, []rdf.Term) value { return constant }
	case *sparql.Call:
		return c.call(e)
	case *sparql.Extension:
		return c.extension(e)
	case *sparql.Exists:
		return c.fail(errors.New("EXISTS must be replaced by a variable before its expression is compiled"))
	}
	return c.fail(errors.New("an expression is missing"))
}

func (c *compiler) values(args []sparql.Expr) []valueFunc {
	funcs := make([]valueFunc, len(args))
	for i, arg := range args {
		funcs[i] = c.value(arg)
	}
	return funcs
}

// term compiles e for a caller that has no use for a literal's parsed value.
func (c *compiler) term(e sparql.Expr) termFunc {
	if leaf := c.leaf(e); leaf != nil {
		return leaf
	}
	return materialize(c.value(e))
}

// leaf returns nil unless e is a variable or a constant.
func (c *compiler) leaf(e sparql.Expr) termFunc {
	switch e := e.(type) {
	case sparql.Var:
		slot := c.slot(e)
		return func(_ *Context, row []rdf.Term) rdf.Term { return at(row, slot) }
	case sparql.Constant:
		return func(*Context, []rdf.Term) rdf.Term { return e.Term }
	}
	return nil
}

func (c *compiler) extension(e *sparql.Extension) valueFunc {
	b, known := extensionNamed(e.IRI)
	if cast := castTo(e.IRI); cast != nil {
		b = unaryIn(cast)
	} else if !known {
		return c.fail(&UnknownFunctionError{IRI: e.IRI})
	}
	if n := len(e.Args); n < b.least || n > b.most {
		// The grammar allows any number of arguments, so this is an expression error.
		c.values(e.Args)
		return func(*Context, []rdf.Term) value { return value{} }
	}
	return b.compile(c, e.Args)
}

func materialize(f valueFunc) termFunc {
	return func(ctx *Context, row []rdf.Term) rdf.Term { return f(ctx, row).toTerm() }
}

func at(row []rdf.Term, slot int) rdf.Term {
	if slot < 0 || slot >= len(row) {
		return rdf.Term{}
	}
	return row[slot]
}

// IsCast reports whether an IRI names a cast.
func IsCast(iri string) bool { return castTo(iri) != nil }
