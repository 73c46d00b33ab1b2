package quirks

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func integerTypes() []string {
	types := strings.Fields("integer int long short byte nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte")
	for i, name := range types {
		types[i] = rdf.XSDNamespace + name
	}
	return types
}

func isNumberType(datatype string) bool {
	return datatype == rdf.XSDDecimal || datatype == rdf.XSDDouble || datatype == rdf.XSDFloat || slices.Contains(integerTypes(), datatype)
}

// isByValue reports whether Virtuoso may take a literal for another: 1 for 1.0 and for true, or a month for its first day.
func isByValue(term rdf.Term) bool {
	switch datatype := term.Datatype(); datatype {
	case rdf.XSDString:
		return false
	case rdf.XSDBoolean, rdf.XSDDate, rdf.XSDDateTime, xsdTime, xsdGYear, xsdGYearMonth, xsdDuration, xsdDayTimeDuration, xsdYearMonthDuration, wktLiteral:
		return true
	default:
		return strings.HasPrefix(datatype, rdf.XSDNamespace) && isNumberType(datatype)
	}
}

func hasType(v sparql.Expr, datatypes ...string) sparql.Expr {
	if len(datatypes) == 1 {
		return build.Call("=", build.Call("DATATYPE", v), build.Constant(rdf.IRI(datatypes[0])))
	}
	args := []sparql.Expr{build.Call("DATATYPE", v)}
	for _, datatype := range datatypes {
		args = append(args, build.Constant(rdf.IRI(datatype)))
	}
	return build.Call("IN", args...)
}

// usualMoment is a date that Virtuoso keeps by value, and reads alike in data and in queries.
var usualMoment = regexp.MustCompile(`^(1[6-9]|[2-8]\d)\d\d(-\d\d(-\d\d(T([01]\d|2[0-3]):.*)?)?)?(Z|[+-]\d\d:\d\d)?$`)

// isStored tests whether Virtuoso has made a variable's value of a literal for which isByValue is true.
// A list of two has it look the value up in its index, and yet go on with the stored term.
func isStored(v sparql.Var, term rdf.Term) sparql.Expr {
	usual, valid := expr.Canonical(term)
	datatype, text := term.Datatype(), build.Call("STR", v)
	lookup := build.Call("IN", v, build.Constant(usual), build.Constant(usual))
	var spelt sparql.Expr = build.Call("IN", text, build.Text(term.Value()), build.Text(usual.Value()), build.Text(virtuosoMoment(usual.Value())))
	switch number, err := strconv.ParseFloat(usual.Value(), 64); {
	case datatype == wktLiteral:
		return build.All(hasType(v, virtuosoGeometry, wktLiteral), spelt)
	case !valid:
	case isNumberType(datatype) && (err != nil || math.IsNaN(number) || math.IsInf(number, 0)):
	case datatype == rdf.XSDDouble:
		spelt = build.Call("IN", v, double(number), double(number))
	case datatype == rdf.XSDFloat: // Some versions read a float in a query as a double.
		halfway := func(towards float32) sparql.Expr {
			return double((float64(float32(number)) + float64(math.Nextafter32(float32(number), towards))) / 2)
		}
		spelt = build.All(build.Call(">=", v, halfway(-math.MaxFloat32)), build.Call("<=", v, halfway(math.MaxFloat32)), isNumeric(v))
	case datatype == rdf.XSDBoolean, isNumberType(datatype) && math.Abs(number) < 1e18:
		spelt = lookup
	case isNumberType(datatype):
	case strings.HasSuffix(datatype, "uration"):
		spelt = build.Any(spelt, build.All(isNumeric(v), build.Call("=", build.Call("COALESCE", v), build.Constant(term))))
	case usualMoment.MatchString(usual.Value()):
		spelt = build.All(lookup, spelt)
	}
	if number, _ := strconv.ParseFloat(usual.Value(), 64); datatype == rdf.XSDInteger && math.Abs(number) > math.MaxInt32 {
		return build.All(spelt, hasType(v, datatype, rdf.XSDDecimal)) // Its loaders make a decimal of most.
	}
	return build.All(spelt, hasType(v, datatype))
}

var momentParts = regexp.MustCompile(`^(-0\d{3})?([^.]*)(\.\d+)?(.*)$`)

// virtuosoMoment spells a date or time as Virtuoso does.
func virtuosoMoment(text string) string {
	parts := momentParts.FindStringSubmatch(text)
	if parts == nil {
		return text
	}
	year, fraction := strings.Replace(parts[1], "-0", "-", 1), parts[3]
	for len(fraction) > 0 && len(fraction)%3 != 1 {
		fraction += "0"
	}
	return year + parts[2] + fraction[:min(len(fraction), len(".123456"))] + parts[4]
}

func double(number float64) sparql.Expr {
	return build.Constant(rdf.Typed(strconv.FormatFloat(number, 'e', -1, 64), rdf.XSDDouble))
}
