package expr

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"math"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// builtin is an operator or a function with the numbers of arguments that it takes.
type builtin struct {
	least, most int
	compile     func(*compiler, []sparql.Expr) valueFunc
}

const unlimited = math.MaxInt

// builtins is filled once and only read afterwards.
var builtins map[string]builtin

// A variable initializer cannot do this: the entries refer back to the table through their arguments.
func init() {
	builtins = map[string]builtin{
		"||":       {1, unlimited, connective(yes)},
		"&&":       {1, unlimited, connective(no)},
		"!":        unary(func(v value) value { return v.truth().not().value() }),
		"=":        binary(func(a, b value) value { return equal(a, b).value() }),
		"!=":       binary(func(a, b value) value { return equal(a, b).not().value() }),
		"<":        binary(ordered(less, less)),
		">":        binary(ordered(greater, greater)),
		"<=":       binary(ordered(less, same)),
		">=":       binary(ordered(greater, same)),
		"+":        {1, 2, signOrOperator(positive, add)},
		"-":        {1, 2, signOrOperator(negate, subtract)},
		"*":        {2, 2, operator(multiply)},
		"/":        {2, 2, operator(divide)},
		"IN":       {1, unlimited, (*compiler).in},
		"NOT IN":   {1, unlimited, (*compiler).notIn},
		"IF":       {3, 3, (*compiler).conditional},
		"COALESCE": {0, unlimited, (*compiler).coalesce},
		"BOUND":    {1, 1, (*compiler).bound},

		"SAMETERM":  onTerms(func(a, b rdf.Term) value { return boolean(a == b) }),
		"ISIRI":     onTerm(func(t rdf.Term) value { return boolean(t.IsIRI()) }),
		"ISBLANK":   onTerm(func(t rdf.Term) value { return boolean(t.IsBlank()) }),
		"ISLITERAL": onTerm(func(t rdf.Term) value { return boolean(t.IsLiteral()) }),
		"ISNUMERIC": unary(isNumeric),
		"STR":       onTerm(str),
		"LANG":      onTerm(lang),
		"DATATYPE":  onTerm(datatype),
		"IRI":       unaryIn((*Context).iri),
		"BNODE":     {0, 1, (*compiler).blankNode},
		"STRDT":     {2, 2, (*compiler).typedLiteral},
		"STRLANG":   binary(strLang),
		"UUID":      nullary(func(*Context) value { return resource(rdf.IRI("urn:uuid:" + newUUID())) }),
		"STRUUID":   nullary(func(*Context) value { return simple(newUUID()) }),

		"TRIPLE":     {3, 3, (*compiler).triple},
		"ISTRIPLE":   onTerm(func(t rdf.Term) value { return boolean(t.IsTriple()) }),
		"SUBJECT":    partOf(func(t rdf.Triple) rdf.Term { return t.S }),
		"PREDICATE":  partOf(func(t rdf.Triple) rdf.Term { return t.P }),
		"OBJECT":     partOf(func(t rdf.Triple) rdf.Term { return t.O }),
		"LANGDIR":    onTerm(langDir),
		"HASLANG":    onTerm(func(t rdf.Term) value { return boolean(t.Language() != "") }),
		"HASLANGDIR": onTerm(func(t rdf.Term) value { return boolean(t.Direction() != "") }),
		"STRLANGDIR": variadic(3, 3, strLangDir),

		"STRLEN":         unary(strLen),
		"SUBSTR":         {2, 3, (*compiler).substring},
		"UCASE":          unaryIn(mapText(upperCase)),
		"LCASE":          unaryIn(mapText(lowerCase)),
		"STRSTARTS":      binary(textTest(strings.HasPrefix)),
		"STRENDS":        binary(textTest(strings.HasSuffix)),
		"CONTAINS":       binary(textTest(strings.Contains)),
		"STRBEFORE":      binary(textPart(func(before, _ string) string { return before })),
		"STRAFTER":       binary(textPart(func(_, after string) string { return after })),
		"ENCODE_FOR_URI": unaryIn(encodeForURI),
		"CONCAT":         {0, unlimited, (*compiler).concat},
		"LANGMATCHES":    binary(langMatches),
		"REGEX":          {2, 3, (*compiler).regex},
		"REPLACE":        {3, 4, (*compiler).replace},

		"ABS":   unary(abs),
		"ROUND": unary(rounder(toNearest)),
		"CEIL":  unary(rounder(up)),
		"FLOOR": unary(rounder(down)),
		"RAND":  nullary(random),

		"NOW":      nullary(func(ctx *Context) value { return ctx.now }),
		"YEAR":     unary(component(hasYear, func(c civil) value { return integer(c.year) })),
		"MONTH":    unary(component(hasMonth, func(c civil) value { return integer(c.month) })),
		"DAY":      unary(component(hasDay, func(c civil) value { return integer(c.day) })),
		"HOURS":    unary(component(hasClock, func(c civil) value { return integer(c.clock / 3600) })),
		"MINUTES":  unary(component(hasClock, func(c civil) value { return integer(c.clock / 60 % 60) })),
		"SECONDS":  unary(component(hasClock, seconds)),
		"TIMEZONE": unary(timezone),
		"TZ":       unary(tz),

		"MD5":    unary(digest(md5.New)),
		"SHA1":   unary(digest(sha1.New)),
		"SHA256": unary(digest(sha256.New)),
		"SHA384": unary(digest(sha512.New384)),
		"SHA512": unary(digest(sha512.New)),
	}
}

func (c *compiler) call(e *sparql.Call) valueFunc {
	b, ok := builtins[e.Func]
	if !ok {
		return c.fail(fmt.Errorf("%s is not a SPARQL function", e.Func))
	}
	if n := len(e.Args); n < b.least || n > b.most {
		return c.fail(fmt.Errorf("%s cannot take %d arguments", e.Func, n))
	}
	return b.compile(c, e.Args)
}

func nullary(f func(*Context) value) builtin {
	return builtin{0, 0, func(*compiler, []sparql.Expr) valueFunc {
		return func(ctx *Context, _ []rdf.Term) value { return f(ctx) }
	}}
}

func unary(f func(value) value) builtin {
	return builtin{1, 1, func(c *compiler, args []sparql.Expr) valueFunc {
		a := c.value(args[0])
		return func(ctx *Context, row []rdf.Term) value { return f(a(ctx, row)) }
	}}
}

// unaryIn is unary for a function that needs the Context.
func unaryIn(f func(*Context, value) value) builtin {
	return builtin{1, 1, func(c *compiler, args []sparql.Expr) valueFunc {
		a := c.value(args[0])
		return func(ctx *Context, row []rdf.Term) value { return f(ctx, a(ctx, row)) }
	}}
}

func binary(f func(a, b value) value) builtin {
	return builtin{2, 2, func(c *compiler, args []sparql.Expr) valueFunc {
		a, b := c.value(args[0]), c.value(args[1])
		return func(ctx *Context, row []rdf.Term) value { return f(a(ctx, row), b(ctx, row)) }
	}}
}

// onTerm makes a function of one term. f never sees the zero Term.
func onTerm(f func(rdf.Term) value) builtin {
	return builtin{1, 1, func(c *compiler, args []sparql.Expr) valueFunc {
		a := c.term(args[0])
		return func(ctx *Context, row []rdf.Term) value {
			if t := a(ctx, row); !t.IsZero() {
				return f(t)
			}
			return value{}
		}
	}}
}

// onTerms makes a function of two terms. f never sees the zero Term.
func onTerms(f func(a, b rdf.Term) value) builtin {
	return builtin{2, 2, func(c *compiler, args []sparql.Expr) valueFunc {
		a, b := c.term(args[0]), c.term(args[1])
		return func(ctx *Context, row []rdf.Term) value {
			if s, t := a(ctx, row), b(ctx, row); !s.IsZero() && !t.IsZero() {
				return f(s, t)
			}
			return value{}
		}
	}}
}

func operator(f func(a, b value) value) func(*compiler, []sparql.Expr) valueFunc {
	return func(c *compiler, args []sparql.Expr) valueFunc {
		a, b := c.value(args[0]), c.value(args[1])
		return func(ctx *Context, row []rdf.Term) value { return ctx.checkNumber(f(a(ctx, row), b(ctx, row))) }
	}
}

func signOrOperator(sign func(value) value, f func(a, b value) value) func(*compiler, []sparql.Expr) valueFunc {
	return func(c *compiler, args []sparql.Expr) valueFunc {
		if len(args) == 1 {
			return unary(sign).compile(c, args)
		}
		return operator(f)(c, args)
	}
}
