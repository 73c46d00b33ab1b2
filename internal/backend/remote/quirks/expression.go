package quirks

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func (r *rewriter) expr(e sparql.Expr, at scope) sparql.Expr {
	switch e := e.(type) {
	case sparql.Var:
		return r.variable(e)
	case *sparql.Exists:
		at.set = true
		return &sparql.Exists{Pattern: r.pattern(e.Pattern, at)}
	case *sparql.Extension:
		return &sparql.Extension{IRI: r.builtin(e.IRI), Args: r.exprs(e.Args, at)}
	case *sparql.Call:
		changed := build.Call(e.Func, r.exprs(e.Args, at)...)
		if r.Dialect == Virtuoso && !at.foreign && e.Func == "ISIRI" {
			// Its optimiser takes whatever stands as a subject for an IRI, blank nodes too.
			return build.Call(e.Func, build.Call("COALESCE", changed.Args...))
		}
		if !at.foreign && r.Dialect.comparesAmbiguously(changed) {
			return r.Dialect.comparison(changed)
		}
		return changed
	}
	return e
}

func (r *rewriter) exprs(args []sparql.Expr, at scope) []sparql.Expr {
	changed := make([]sparql.Expr, len(args))
	for i, arg := range args {
		changed[i] = r.expr(arg, at)
	}
	return changed
}

// sides splits a test of equality into what is tested and what it is compared with.
func sides(c *sparql.Call) (tested sparql.Expr, others []sparql.Expr) {
	switch c.Func {
	case "=", "!=", "SAMETERM":
		if _, constant := c.Args[0].(sparql.Constant); constant {
			return c.Args[1], c.Args[:1]
		}
		return c.Args[0], c.Args[1:]
	case "IN", "NOT IN":
		return c.Args[0], c.Args[1:]
	}
	return nil, nil
}

func (s Dialect) comparesAmbiguously(c *sparql.Call) bool {
	tested, others := sides(c)
	if inner, ok := tested.(*sparql.Call); ok && (inner.Func == "STR" || inner.Func == "LANG") {
		return false
	}
	return slices.ContainsFunc(others, func(e sparql.Expr) bool {
		constant, _ := e.(sparql.Constant)
		return s.isAmbiguous(constant.Term) || s == Virtuoso && c.Func == "=" && isBoolean(constant.Term)
	})
}

// comparison makes a test of equality hold for each spelling.
func (s Dialect) comparison(c *sparql.Call) sparql.Expr {
	tested, others := sides(c)
	negated := c.Func == "!=" || c.Func == "NOT IN"
	if s != Virtuoso && c.Func == "SAMETERM" {
		return sameTagged(tested, others[0].(sparql.Constant).Term)
	}
	args := []sparql.Expr{tested}
	for _, other := range others {
		args = append(args, other)
		if constant, _ := other.(sparql.Constant); s.isAmbiguous(constant.Term) || c.Func == "=" {
			// With a list of two, Virtuoso gives back the stored boolean, and not the integer that it makes of ours.
			spellings := s.spellings(constant.Term)
			args = append(args, sparql.Constant{Term: spellings[len(spellings)-1]})
		}
	}
	if negated {
		return build.Call("NOT IN", args...)
	}
	return build.Call("IN", args...)
}

// sameTagged is sameTerm with a tag in any case. It writes tested more than once, so that must be a variable.
func sameTagged(tested sparql.Expr, term rdf.Term) sparql.Expr {
	if _, ok := tested.(sparql.Var); !ok {
		return build.Call("SAMETERM", tested, sparql.Constant{Term: term})
	}
	sameText := build.Call("=", build.Call("STR", tested), sparql.Constant{Term: rdf.String(term.Value())})
	sameTag := build.Call("=", build.Call("LCASE", build.Call("LANG", tested)), sparql.Constant{Term: rdf.String(term.Language())})
	return build.Call("&&", build.Call("&&", build.Call("ISLITERAL", tested), sameText), sameTag)
}

// condition rewrites that of a FILTER or OPTIONAL.
func (r *rewriter) condition(e sparql.Expr, input sparql.Pattern, at scope) sparql.Expr {
	if r.Dialect == Virtuoso && !r.Rough && !at.foreign && e != nil {
		// Whoever sends a test that is right only for resources knows that it gets no others.
		t := translator{func(sparql.Var) bool { return true }, func(v sparql.Var) bool { return IsResource(input, v) }}
		if test := t.holds(e, true); test.exact {
			e = test.Expr
		}
	}
	return r.expr(e, at)
}
