package expr

import (
	"math"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// The namespaces of the functions that are evaluated here.
const (
	MathNamespace = "http://www.w3.org/2005/xpath-functions/math#"
	GeoNamespace  = "http://www.opengis.net/def/function/geosparql/"
)

// Fail names a function that ends the query, with its argument as the reason.
const Fail = "urn:sparqlsieve:fail"

// UnsupportedError is a call whose value only a backend could tell.
type UnsupportedError struct{ Reason string }

func (e *UnsupportedError) Error() string { return e.Reason }

// extensionNamed returns the function of an IRI, other than a cast.
func extensionNamed(iri string) (builtin, bool) {
	if name, ok := strings.CutPrefix(iri, MathNamespace); ok {
		return mathFunction(name)
	}
	if name, ok := strings.CutPrefix(iri, GeoNamespace); ok {
		return geoFunction(name)
	}
	switch iri {
	case TextSearch:
		return builtin{2, 2, (*compiler).textSearch}, true
	case Fail:
		return unaryIn(func(ctx *Context, reason value) value { return ctx.fail(&UnsupportedError{reason.text()}) }), true
	}
	return virtuosoGeoFunction(iri)
}

func mathFunction(name string) (builtin, bool) {
	switch name {
	case "pi":
		return nullary(func(*Context) value { return floating(math.Pi, kindDouble) }), true
	case "pow":
		return ofDoubles(math.Pow), true
	case "atan2":
		return ofDoubles(math.Atan2), true
	}
	f := map[string]func(float64) float64{
		"sqrt": math.Sqrt, "exp": math.Exp, "exp10": func(x float64) float64 { return math.Pow(10, x) }, "log": math.Log, "log10": log10,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	}[name]
	return unary(func(v value) value {
		if !v.kind.isNumeric() {
			return value{}
		}
		return floating(f(v.promote(kindDouble)), kindDouble)
	}), f != nil
}

// log10 is exact for the powers of ten, which math.Log10 is not.
func log10(x float64) float64 {
	exponent := math.Log10(x)
	if whole := math.Round(exponent); math.Abs(whole) < 400 && math.Pow10(int(whole)) == x {
		return whole
	}
	return exponent
}

func ofDoubles(f func(a, b float64) float64) builtin {
	return binary(func(a, b value) value {
		if commonKind(a, b) == kindError {
			return value{}
		}
		return floating(f(a.promote(kindDouble), b.promote(kindDouble)), kindDouble)
	})
}

// variadic makes a function that sees no expression error.
func variadic(least, most int, f func(*Context, []value) value) builtin {
	return builtin{least, most, func(c *compiler, args []sparql.Expr) valueFunc {
		funcs := c.values(args)
		return func(ctx *Context, row []rdf.Term) value {
			values := make([]value, len(funcs))
			for i, arg := range funcs {
				if values[i] = arg(ctx, row); values[i].isError() {
					return value{}
				}
			}
			return f(ctx, values)
		}
	}}
}

// Extensions lists the functions of other standards that are evaluated here.
func Extensions() (iris []string) {
	for name := range strings.FieldsSeq("pi pow atan2 sqrt exp exp10 log log10 sin cos tan asin acos atan distance sfEquals sfDisjoint sfTouches sfCrosses sfWithin sfContains sfOverlaps sfIntersects") {
		iris = append(iris, MathNamespace+name, GeoNamespace+name)
	}
	return slices.DeleteFunc(iris, func(iri string) bool { return !Supports(iri) })
}
