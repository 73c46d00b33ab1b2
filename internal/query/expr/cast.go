package expr

import (
	"math"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// whiteSpace is what XML counts as such.
const whiteSpace = " \t\r\n"

// castTo returns the XPath constructor function of a datatype, or nil.
func castTo(datatype string) func(*Context, value) value {
	k := kindOf(datatype)
	switch k {
	case kindOpaque:
		return nil
	case kindString:
		return func(_ *Context, v value) value { return castToString(v) }
	}
	return func(ctx *Context, v value) value {
		if v.kind == kindString {
			v = ctx.load(rdf.Typed(strings.Trim(v.text(), whiteSpace), datatypes[k]))
		}
		v = convert(v, k)
		if v.isError() || !v.fits(datatype) {
			return value{}
		}
		if datatype != datatypes[k] {
			v.term = rdf.Typed(v.canonical(), datatype)
		}
		return v
	}
}

func convert(v value, k kind) value {
	switch {
	case v.kind == k:
		return v.computed()
	case v.kind == kindBoolean && k.isNumeric():
		return convertNumber(integer(v.n), k)
	case v.kind.isNumeric() && k.isNumeric():
		return convertNumber(v, k)
	case v.kind.isNumeric() && k == kindBoolean:
		return v.truth().value()
	case v.kind == kindDateTime && k.isMoment(), v.kind == kindDate && k.isMoment() && k != kindTime:
		return v.civil().moment(k, v.zone)
	case !v.kind.isDuration() || !k.isDuration():
		return value{}
	case k == kindYearMonthDuration:
		return duration(k, int64(v.months), span{})
	case k == kindDayTimeDuration:
		return duration(k, 0, v.span())
	}
	return duration(k, int64(v.months), v.span())
}

func convertNumber(v value, k kind) value {
	switch {
	case !k.isExact():
		return floating(v.promote(k), k)
	case v.kind.isExact() && k == kindInteger:
		return truncate(v)
	case v.kind.isExact():
		v.kind = k
		return v.computed()
	case !isFinite(v.float()):
		return value{}
	case k == kindInteger:
		return parseExact(strconv.FormatFloat(math.Trunc(v.float()), 'f', 0, 64), k)
	}
	return shortestDecimal(v.float())
}

func castToString(v value) value {
	if v.kind == kindTriple {
		return value{}
	}
	switch v.kind {
	case kindError, kindBlank:
		return value{}
	case kindFloat, kindDouble:
		if size := math.Abs(v.float()); isFinite(size) && size != 0 && (size < floating(1e-6, v.kind).float() || size >= 1e6) {
			return simple(scientific(v))
		}
	}
	return simple(v.canonical())
}

// scientific spells a finite float or double as XSD's canonical form does: 1.0E7.
func scientific(v value) string {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v.float(), 'E', -1, v.kind.bitSize()), "E")
	if !strings.Contains(mantissa, ".") {
		mantissa += ".0"
	}
	return mantissa + "E" + parseExact(exponent, kindInteger).canonical()
}
