package quirks

import (
	"cmp"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Virtuoso compares unlike terms, fails a whole query on a type error, and has its own spelling of
// values. So it gets only the tests of this file, each behind a guard that lets only the right terms reach it.
// All that is written here means the same on a store that follows the standard.

// test is a condition that Virtuoso gets right. It holds at least where the original does, and only there if it is exact.
// A nil Expr always holds.
type test struct {
	sparql.Expr
	exact bool
}

// exactly hides a test from the optimiser. If that finds that a pattern has no solution, it gives one that binds nothing.
func exactly(parts ...sparql.Expr) test {
	return test{build.Call("COALESCE", build.All(parts...)), true}
}

// translator makes tests of conditions.
type translator struct {
	isResource func(sparql.Var) bool
	// isSubject, if set, is true for the variables that Virtuoso itself knows to be no literals.
	isSubject func(sparql.Var) bool
}

// holds returns the test that a condition has an outcome. An error is neither outcome.
func (t translator) holds(e sparql.Expr, outcome bool) test {
	switch e := e.(type) {
	case *sparql.Exists:
		return test{signed(e, outcome), true}
	case *sparql.Call:
		switch e.Func {
		case "!":
			return t.holds(e.Args[0], !outcome)
		case "&&", "||":
			return t.connected(e.Args, outcome, outcome == (e.Func == "&&"))
		case "BOUND":
			return exactly(signed(e, outcome))
		case "ISIRI", "ISBLANK", "ISLITERAL":
			if v, ok := e.Args[0].(sparql.Var); ok {
				return whereBound(e, outcome, v)
			}
		case "=", "SAMETERM", "IN":
			return t.equality(e, outcome)
		case "!=":
			return t.equality(build.Call("=", e.Args...), !outcome)
		case "NOT IN":
			return t.equality(build.Call("IN", e.Args...), !outcome)
		case "<", "<=", ">", ">=":
			return comparison(e, outcome)
		case "LANGMATCHES":
			if v := argumentOf("LANG", e.Args[0]); v != "" && isText(e.Args[1], languageRange) {
				return exactly(isLiteral(v), signed(build.Call(e.Func, tagOf(v), e.Args[1]), outcome))
			}
		case "CONTAINS", "STRSTARTS", "STRENDS":
			return t.substring(e, outcome)
		case "REGEX":
			return t.regex(e, outcome)
		}
	}
	return test{}
}

func signed(e sparql.Expr, outcome bool) sparql.Expr {
	if outcome {
		return e
	}
	return build.Not(e)
}

// whereBound is for a test that Virtuoso gets right unless a variable is unbound.
func whereBound(e sparql.Expr, outcome bool, vars ...sparql.Var) test {
	var parts []sparql.Expr
	for _, v := range vars {
		parts = append(parts, build.Call("BOUND", v))
	}
	return exactly(append(parts, signed(e, outcome))...)
}

func (t translator) connected(args []sparql.Expr, outcome, all bool) test {
	var parts []sparql.Expr
	exact := true
	for _, arg := range args {
		part := t.holds(arg, outcome)
		if exact = exact && part.exact; part.Expr != nil {
			parts = append(parts, part.Expr)
		}
	}
	switch {
	case all && len(parts) > 0:
		return test{build.All(parts...), exact}
	case len(parts) == len(args):
		return test{build.Any(parts...), exact}
	}
	return test{}
}

// argumentOf returns the variable of which an expression is a function, if it is.
func argumentOf(function string, e sparql.Expr) (v sparql.Var) {
	if call, ok := e.(*sparql.Call); ok && call.Func == function {
		v, _ = call.Args[0].(sparql.Var)
	}
	return v
}

var (
	languageRange = regexp.MustCompile(`^([A-Za-z]+(-[A-Za-z0-9]+)*|\*)$`)
	// plainText has nothing that Virtuoso could take for a wildcard, or encode in two ways.
	plainText = regexp.MustCompile(`^[A-Za-z0-9 /:#.,;=@~&'()-]*$`)
)

func termOf(e sparql.Expr) rdf.Term {
	constant, _ := e.(sparql.Constant)
	return constant.Term
}

func isText(e sparql.Expr, form *regexp.Regexp) bool {
	return termOf(e).Datatype() == rdf.XSDString && form.MatchString(termOf(e).Value())
}

func (t translator) equality(c *sparql.Call, outcome bool) test {
	tested, others := sides(c)
	every := func(is func(sparql.Expr) bool) bool {
		return len(others) > 0 && !slices.ContainsFunc(others, func(e sparql.Expr) bool { return !is(e) })
	}
	isPlain := func(e sparql.Expr) bool { return isText(e, plainText) }
	if v := argumentOf("LANG", tested); v != "" && every(isPlain) {
		return exactly(isLiteral(v), signed(build.Call("IN", append([]sparql.Expr{tagOf(v)}, others...)...), outcome))
	}
	if v := argumentOf("STR", tested); v != "" && every(isPlain) {
		return t.onText(v, c, outcome)
	}
	v, isVar := tested.(sparql.Var)
	switch {
	case !isVar || len(others) == 0:
	case every(func(e sparql.Expr) bool { return termOf(e).IsIRI() }):
		if len(others) == 1 {
			return whereBound(build.Call("=", v, others[0]), outcome, v)
		}
		if outcome {
			return whereBound(c, outcome, v)
		}
		if len(others) > mostListed {
			break
		}
		// A list that is no index look-up may be cast to the type of a column of numbers or dates, which fails.
		return whereBound(anyEquals(v, others), outcome, v)
	case outcome && every(func(e sparql.Expr) bool {
		return termOf(e).IsIRI() || termOf(e).Datatype() == rdf.XSDString || termOf(e).Language() != ""
	}):
		if t.isSubject != nil && !t.isSubject(v) {
			// In the open, it is looked up in an index. Given one value, Virtuoso would go on with that and not the stored term.
			return test{build.Call("IN", append([]sparql.Expr{v, others[0]}, others...)...), true}
		}
		return exactly(c)
	case len(others) > 1 || c.Func == "IN":
		if !every(func(e sparql.Expr) bool { return termOf(e).IsLiteral() }) || len(others) > mostListed {
			break
		}
		return t.holds(anyEquals(v, others), outcome)
	case c.Func == "=" && termOf(others[0]).IsLiteral():
		return comparison(c, outcome)
	default:
		if other, ok := others[0].(sparql.Var); ok && (t.isResource(v) || t.isResource(other)) {
			return whereBound(build.Call("=", v, other), outcome, v, other)
		}
	}
	return test{}
}

// mostListed bounds the values of an IN that are each given their guards.
const mostListed = 8

// onText takes a test of STR(v). That is Virtuoso's own spelling for what it keeps by value, and no error for a blank node.
func (t translator) onText(v sparql.Var, e sparql.Expr, outcome bool) test {
	if t.isResource(v) {
		return exactly(build.Call("BOUND", v), build.Not(build.Call("ISBLANK", v)), signed(e, outcome))
	}
	// The null that an unbound variable gives would spoil a whole disjunction.
	return test{Expr: build.All(build.Call("BOUND", v), build.Any(signed(e, outcome), mayBeRespelt(v)))}
}

func mayBeRespelt(v sparql.Var) sparql.Expr {
	return build.All(isLiteral(v), build.Call("=", tagOf(v), build.Text("")),
		hasType(v, rdf.XSDDouble, rdf.XSDFloat, rdf.XSDBoolean, rdf.XSDDate, rdf.XSDDateTime, xsdTime, xsdGYear, xsdGYearMonth, xsdDuration, xsdDayTimeDuration, xsdYearMonthDuration))
}

func isString(v sparql.Var) sparql.Expr {
	return build.All(isLiteral(v), build.Any(build.Call("!=", tagOf(v), build.Text("")), hasType(v, rdf.XSDString)))
}

func (t translator) substring(c *sparql.Call, outcome bool) test {
	if !isText(c.Args[1], plainText) || termOf(c.Args[1]).Value() == "" {
		return test{}
	}
	if v, ok := c.Args[0].(sparql.Var); ok {
		return exactly(signed(build.Call(c.Func, build.Call("STR", v), c.Args[1]), outcome), isString(v))
	}
	if v := argumentOf("STR", c.Args[0]); v != "" {
		return t.onText(v, c, outcome)
	}
	if folded, ok := c.Args[0].(*sparql.Call); ok && outcome && (folded.Func == "LCASE" || folded.Func == "UCASE") {
		return t.containing(folded.Args[0], termOf(c.Args[1]).Value(), true)
	}
	return test{}
}

// regex looks for the longest text that every match holds.
func (t translator) regex(c *sparql.Call, outcome bool) test {
	folds := len(c.Args) == 3 && termOf(c.Args[2]) == rdf.String("i")
	pattern := termOf(c.Args[1])
	if !outcome || len(c.Args) == 3 && !folds || pattern.Datatype() != rdf.XSDString || strings.ContainsAny(pattern.Value(), `\[`) {
		return test{}
	}
	parsed, err := syntax.Parse(pattern.Value(), syntax.PerlX)
	if err != nil {
		return test{}
	}
	parts, longest := []*syntax.Regexp{parsed}, ""
	if parsed.Op == syntax.OpConcat {
		parts = parsed.Sub
	}
	for _, part := range parts {
		if text := string(part.Rune); part.Op == syntax.OpLiteral && part.Flags&syntax.FoldCase == 0 && len(text) > len(longest) && plainText.MatchString(text) {
			longest = text
		}
	}
	return t.containing(c.Args[0], longest, folds)
}

// foldsOddly finds the letters that others outside ASCII become, in another case.
var foldsOddly = regexp.MustCompile(`(?i)[ksi]`)

// containing is true at least where the text of a variable, or of STR of one, holds a plain text.
func (t translator) containing(haystack sparql.Expr, needle string, folds bool) test {
	v, direct := haystack.(sparql.Var)
	if v = cmp.Or(v, argumentOf("STR", haystack)); v == "" || needle == "" {
		return test{}
	}
	text := build.Call("STR", v)
	var found sparql.Expr = build.Call("CONTAINS", text, build.Text(needle))
	if folds {
		pattern := foldsOddly.ReplaceAllString(regexp.QuoteMeta(needle), "($0|[^ -~]*)")
		found = build.Call("REGEX", text, build.Text(pattern), build.Text("i"))
	}
	if direct {
		return test{Expr: found}
	}
	return test{Expr: t.onText(v, found, true).Expr}
}

// tagOf is LANG, which Virtuoso may leave unbound for a typed literal.
func tagOf(v sparql.Var) sparql.Expr {
	return build.Call("COALESCE", build.Call("LANG", v), build.Text(""))
}

// isNumeric is ISNUMERIC, which fails the query if Virtuoso has not yet read the whole of a term.
func isNumeric(v sparql.Var) sparql.Expr { return build.Call("ISNUMERIC", build.Call("COALESCE", v)) }

// isLiteral is ISLITERAL, which Virtuoso may take to be true of an unbound variable.
func isLiteral(v sparql.Var) sparql.Expr {
	return build.All(build.Call("BOUND", v), build.Call("ISLITERAL", v))
}

func anyEquals(v sparql.Var, others []sparql.Expr) sparql.Expr {
	each := make([]sparql.Expr, len(others))
	for i, other := range others {
		each[i] = build.Call("=", v, other)
	}
	return build.Any(each...)
}
