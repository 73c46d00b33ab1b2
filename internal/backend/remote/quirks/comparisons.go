package quirks

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// comparison tests a variable against a constant number or date.
func comparison(c *sparql.Call, outcome bool) test {
	operator, left, right := c.Func, c.Args[0], c.Args[1]
	if _, flipped := left.(sparql.Constant); flipped {
		operator, left, right = strings.NewReplacer("<", ">", ">", "<").Replace(operator), right, left
	}
	v, isVar := left.(sparql.Var)
	bound, valid := expr.Canonical(termOf(right))
	if !isVar || !valid || operator == "=" && !outcome {
		return test{}
	}
	switch datatype := bound.Datatype(); {
	case isNumberType(datatype):
		return numberComparison(v, operator, bound, outcome)
	case datatype == rdf.XSDBoolean && operator == "=":
		// An index is of little use for a boolean, and a list of them fails against a column of dates.
		digit := map[string]string{"false": "0", "true": "1"}[bound.Value()]
		return exactly(build.All(hasType(v, datatype), build.Call("IN", build.Call("STR", v), build.Text(bound.Value()), build.Text(digit))))
	case (datatype == rdf.XSDDate || datatype == rdf.XSDDateTime) && usualMoment.MatchString(bound.Value()):
		return momentComparison(v, strings.HasPrefix(operator, "<") == outcome, operator == "=", bound)
	}
	return test{}
}

// isNumber is true for the numbers that Virtuoso keeps by value. It keeps booleans and durations as numbers too.
func isNumber(v sparql.Var) sparql.Expr {
	return build.All(isNumeric(v), build.Not(hasType(v, rdf.XSDBoolean, xsdDuration, xsdDayTimeDuration, xsdYearMonthDuration)))
}

// numberComparison is exact for a bound that all numeric types hold exactly, and else leaves a margin.
func numberComparison(v sparql.Var, operator string, bound rdf.Term, outcome bool) test {
	const largestExact, margin = 1 << 24, 1e-5
	value, err := strconv.ParseFloat(bound.Value(), 64)
	if err != nil || !(math.Abs(value) < 1e15) {
		return test{}
	}
	number := func(value float64) sparql.Expr {
		return build.Constant(rdf.Typed(strconv.FormatFloat(value, 'f', 6, 64), rdf.XSDDecimal))
	}
	below, above := operator == "=" || strings.HasPrefix(operator, "<") == outcome, operator == "=" || strings.HasPrefix(operator, ">") == outcome
	exact := math.Abs(value) < largestExact && value*64 == math.Trunc(value*64) && len(bound.Value()) < 16
	var within []sparql.Expr
	switch slack := margin * (1 + math.Abs(value)); {
	case exact && value == math.Trunc(value):
		within = append(within, signed(build.Call(operator, v, build.Integer(int64(value))), outcome))
	case exact:
		within = append(within, signed(build.Call(operator, v, number(value)), outcome))
	default:
		if below {
			within = append(within, build.Call("<", v, number(value+slack)))
		}
		if above {
			within = append(within, build.Call(">", v, number(value-slack)))
		}
	}
	finite := build.All(append(within, isNumber(v))...)
	if operator == "=" {
		return test{exactly(finite).Expr, exact}
	}
	// It keeps these as text. Every comparison with NaN is false.
	spellings := []sparql.Expr{build.Call("STR", v), build.Text("-INF")}
	if above {
		spellings = append(spellings[:1], build.Text("INF"), build.Text("+INF"))
	}
	if !outcome {
		spellings = append(spellings, build.Text("NaN"))
	}
	beyond := build.All(build.Call("IN", spellings...), hasType(v, rdf.XSDDouble, rdf.XSDFloat))
	huge := "^-[1-9][0-9]{18,}$"
	if above {
		huge = "^[+]?[1-9][0-9]{18,}$"
	}
	beyond = build.Any(beyond, build.All(hasType(v, integerTypes()...), build.Call("REGEX", build.Call("STR", v), build.Text(huge))))
	return test{exactly(build.Any(finite, build.All(build.Not(isNumeric(v)), beyond))).Expr, exact}
}

// The dates between which Virtuoso's calendar is the standard's.
const firstUsualDay, lastUsualDay = "1583-01-02", "9999-12-29"

func momentOf(day, datatype string) sparql.Expr {
	switch datatype {
	case rdf.XSDDateTime:
		day += "T00:00:00Z"
	case xsdGYear:
		day = day[:len("2006")]
	}
	return build.Constant(rdf.Typed(day, datatype))
}

// isBetween is true only for dates that Virtuoso keeps by value. It puts all that it keeps as text on one side of those.
func isBetween(v sparql.Var, first, last, datatype string) sparql.Expr {
	return build.All(build.Call(">", v, momentOf(first, datatype)), build.Call("<", v, momentOf(last, datatype)))
}

// momentComparison rules out the dates that are days away from a bound, on the wrong side, whatever their zone.
func momentComparison(v sparql.Var, before, equal bool, bound rdf.Term) test {
	const margin = 3
	day, err := time.Parse(time.DateOnly, bound.Value()[:len(time.DateOnly)])
	if err != nil {
		return test{}
	}
	var outside []sparql.Expr
	if before || equal {
		outside = append(outside, isBetween(v, day.AddDate(0, 0, margin).Format(time.DateOnly), lastUsualDay, bound.Datatype()))
	}
	if !before || equal {
		outside = append(outside, isBetween(v, firstUsualDay, day.AddDate(0, 0, -margin).Format(time.DateOnly), bound.Datatype()))
	}
	return test{Expr: build.Not(build.Any(outside...))}
}
