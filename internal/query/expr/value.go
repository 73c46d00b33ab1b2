package expr

import (
	"math"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// kind is the type of a value. Numeric kinds are in the order of type promotion.
type kind uint8

const (
	kindError kind = iota
	kindBlank
	kindIRI
	kindInteger
	kindDecimal
	kindFloat
	kindDouble
	kindDateTime
	kindDate
	kindTime
	kindGYearMonth
	kindGYear
	kindGMonthDay
	kindGMonth
	kindGDay
	kindDuration
	kindYearMonthDuration
	kindDayTimeDuration
	kindBoolean
	kindString
	kindLangString
	// kindOpaque is a literal of an unknown datatype, or one that is not valid for its own.
	kindOpaque
	kindTriple
)

func (k kind) isLiteral() bool  { return k > kindIRI && k != kindTriple }
func (k kind) isExact() bool    { return k == kindInteger || k == kindDecimal }
func (k kind) isNumeric() bool  { return kindInteger <= k && k <= kindDouble }
func (k kind) isMoment() bool   { return kindDateTime <= k && k <= kindGDay }
func (k kind) isDuration() bool { return kindDuration <= k && k <= kindDayTimeDuration }
func (k kind) isText() bool     { return k == kindString || k == kindLangString }

var datatypes = [...]string{
	kindInteger:           rdf.XSDInteger,
	kindDecimal:           rdf.XSDDecimal,
	kindFloat:             rdf.XSDFloat,
	kindDouble:            rdf.XSDDouble,
	kindDateTime:          rdf.XSDDateTime,
	kindDate:              rdf.XSDDate,
	kindTime:              rdf.XSDNamespace + "time",
	kindGYearMonth:        rdf.XSDNamespace + "gYearMonth",
	kindGYear:             rdf.XSDNamespace + "gYear",
	kindGMonthDay:         rdf.XSDNamespace + "gMonthDay",
	kindGMonth:            rdf.XSDNamespace + "gMonth",
	kindGDay:              rdf.XSDNamespace + "gDay",
	kindDuration:          rdf.XSDNamespace + "duration",
	kindYearMonthDuration: rdf.XSDNamespace + "yearMonthDuration",
	kindDayTimeDuration:   rdf.XSDNamespace + "dayTimeDuration",
	kindBoolean:           rdf.XSDBoolean,
	kindString:            rdf.XSDString,
}

const xsdDateTimeStamp = rdf.XSDNamespace + "dateTimeStamp"

// value is a term with its parsed meaning. The zero value is an expression error.
type value struct {
	// term is zero for a computed number, boolean, moment or duration, which is spelled only on demand.
	term rdf.Term
	// n is an exact number's coefficient, a float's bits as a float64, 0 or 1 for a boolean,
	// a moment's seconds since 1970 on its own clock, or a duration's seconds rounded down.
	n int64
	// attos is the fraction of a second that adds to n.
	attos int64
	// big replaces n and scale when an exact number does not fit them. It is never modified.
	big    *apd.Decimal
	months int32
	// zone is a moment's offset in minutes, or noZone.
	zone int16
	// scale is the number of n's digits that lie after the point.
	scale uint8
	kind  kind
}

func integer(n int64) value    { return value{kind: kindInteger, n: n} }
func simple(text string) value { return value{kind: kindString, term: rdf.String(text)} }
func (v value) text() string   { return v.term.Value() }
func (v value) isError() bool  { return v.kind == kindError }

func boolean(b bool) value {
	if b {
		return value{kind: kindBoolean, n: 1}
	}
	return value{kind: kindBoolean}
}

func resource(t rdf.Term) value {
	if t.IsBlank() {
		return value{kind: kindBlank, term: t}
	}
	return value{kind: kindIRI, term: t}
}

// withText returns a string with the language of v.
func (v value) withText(text string) value {
	return value{kind: v.kind, term: v.term.WithValue(text)}
}

// kindOf returns the kind of a datatype's valid literals.
func kindOf(datatype string) kind {
	switch datatype {
	case rdf.XSDString:
		return kindString
	case rdf.XSDInteger:
		return kindInteger
	case rdf.XSDDecimal:
		return kindDecimal
	case rdf.XSDDouble:
		return kindDouble
	case rdf.XSDDateTime, xsdDateTimeStamp:
		return kindDateTime
	}
	if !strings.HasPrefix(datatype, rdf.XSDNamespace) {
		return kindOpaque
	}
	if _, ok := integerRanges[datatype[len(rdf.XSDNamespace):]]; ok {
		return kindInteger
	}
	for k := kindFloat; k <= kindBoolean; k++ {
		if datatypes[k] == datatype {
			return k
		}
	}
	return kindOpaque
}

func parse(t rdf.Term) value {
	switch {
	case t.IsZero():
		return value{}
	case t.IsTriple():
		return value{kind: kindTriple, term: t}
	case !t.IsLiteral():
		return resource(t)
	case t.Language() != "":
		return value{kind: kindLangString, term: t}
	}
	datatype := t.Datatype()
	k := kindOf(datatype)
	if k == kindString {
		return simple(t.Value())
	}
	v := parseLexical(t.Value(), k)
	if v.isError() || !v.fits(datatype) {
		return value{kind: kindOpaque, term: t}
	}
	v.term = t
	return v
}

// parseLexical returns an error value unless text is a lexical form of k.
func parseLexical(text string, k kind) value {
	switch {
	case k.isExact():
		return parseExact(text, k)
	case k.isNumeric():
		return parseFloating(text, k)
	case k.isMoment():
		return parseMoment(text, k)
	case k.isDuration():
		return parseDuration(text, k)
	case k == kindBoolean && (text == "true" || text == "1"):
		return boolean(true)
	case k == kindBoolean && (text == "false" || text == "0"):
		return boolean(false)
	}
	return value{}
}

// integerRange bounds a type derived from xsd:integer. An error value is no bound.
type integerRange struct{ least, most value }

var integerRanges = map[string]integerRange{
	"long":               {integer(math.MinInt64), integer(math.MaxInt64)},
	"int":                {integer(math.MinInt32), integer(math.MaxInt32)},
	"short":              {integer(math.MinInt16), integer(math.MaxInt16)},
	"byte":               {integer(math.MinInt8), integer(math.MaxInt8)},
	"unsignedLong":       {integer(0), parseExact("18446744073709551615", kindInteger)},
	"unsignedInt":        {integer(0), integer(math.MaxUint32)},
	"unsignedShort":      {integer(0), integer(math.MaxUint16)},
	"unsignedByte":       {integer(0), integer(math.MaxUint8)},
	"nonNegativeInteger": {least: integer(0)},
	"positiveInteger":    {least: integer(1)},
	"nonPositiveInteger": {most: integer(0)},
	"negativeInteger":    {most: integer(-1)},
}

// fits reports whether v, already of the right kind, meets the facets of a derived datatype.
func (v value) fits(datatype string) bool {
	if v.kind != kindInteger || datatype == rdf.XSDInteger {
		return v.zone != noZone || datatype != xsdDateTimeStamp
	}
	r := integerRanges[strings.TrimPrefix(datatype, rdf.XSDNamespace)]
	return (r.least.isError() || compareExact(v, r.least) >= 0) && (r.most.isError() || compareExact(v, r.most) <= 0)
}

func (v value) toTerm() rdf.Term {
	if !v.term.IsZero() || v.isError() {
		return v.term
	}
	return rdf.Typed(v.canonical(), datatypes[v.kind])
}

// canonical spells a value without regard to how its term was written.
func (v value) canonical() string {
	switch {
	case v.kind.isExact():
		return formatExact(v)
	case v.kind.isNumeric():
		return formatFloating(v)
	case v.kind.isMoment():
		return formatMoment(v)
	case v.kind.isDuration():
		return formatDuration(v)
	case v.kind == kindBoolean:
		return strconv.FormatBool(v.n != 0)
	}
	return v.text()
}

// computed drops the term of a parsed literal, and with it the spelling and any derived datatype.
func (v value) computed() value {
	v.term = rdf.Term{}
	return v
}

// Canonical spells a valid number, boolean, moment or duration as a computed one is, and keeps its datatype.
// It returns any other term as it is, and false.
func Canonical(t rdf.Term) (rdf.Term, bool) {
	if v := parse(t); v.kind.isLiteral() && v.kind < kindString {
		return rdf.Typed(v.canonical(), t.Datatype()), true
	}
	return t, false
}
