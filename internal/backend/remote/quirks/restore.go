package quirks

import (
	"fmt"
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

const (
	xsdInt               = rdf.XSDNamespace + "int"
	xsdTime              = rdf.XSDNamespace + "time"
	xsdGYear             = rdf.XSDNamespace + "gYear"
	xsdGYearMonth        = rdf.XSDNamespace + "gYearMonth"
	xsdDuration          = rdf.XSDNamespace + "duration"
	xsdDayTimeDuration   = rdf.XSDNamespace + "dayTimeDuration"
	xsdYearMonthDuration = rdf.XSDNamespace + "yearMonthDuration"
	wktLiteral           = "http://www.opengis.net/ont/geosparql#wktLiteral"
	virtuosoGeometry     = "http://www.openlinksw.com/schemas/virtrdf#Geometry"
)

// Adapted is a query as one backend needs it.
type Adapted struct {
	Query   *sparql.Query
	profile Profile
	// digits lists, for each column that was added at the end, the column whose exact value it has.
	digits []int
}

// Restore undoes the store's own ways of writing terms, and drops the columns that were added.
// What a store keeps by value gets the spelling of a computed value.
func (a *Adapted) Restore(row []rdf.Term) []rdf.Term {
	if a.profile.Dialect != Virtuoso && a.profile.Dialect != QLever {
		return row
	}
	width := len(row) - len(a.digits)
	for i, column := range a.digits {
		row[column] = withDigits(row[column], row[width+i].Value())
	}
	for i, term := range row[:width] {
		switch {
		case !term.IsLiteral():
		case a.profile.Dialect == Virtuoso:
			row[i] = a.profile.fromVirtuoso(term)
		default:
			row[i] = fromQLever(term)
		}
	}
	return row[:width]
}

func fromQLever(term rdf.Term) rdf.Term {
	switch term.Datatype() {
	case xsdInt:
		return rdf.Typed(term.Value(), rdf.XSDInteger)
	case rdf.XSDDecimal:
		value, err := strconv.ParseFloat(term.Value(), 64)
		if err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
			return canonical(rdf.Typed(strings.NewReplacer("+Inf", "INF", "Inf", "INF").Replace(fmt.Sprint(value)), rdf.XSDDouble))
		} else if err == nil && strings.ContainsAny(term.Value(), "eE") {
			return rdf.Typed(strconv.FormatFloat(value, 'f', -1, 64), rdf.XSDDecimal)
		}
	}
	return term
}

func canonical(term rdf.Term) rdf.Term {
	term, _ = expr.Canonical(term)
	return term
}

var (
	shortYear    = regexp.MustCompile(`^-(\d{1,3})(\D|$)`)
	paddedSecond = regexp.MustCompile(`(:\d\d\.\d*[1-9])0+(\D|$)`)
)

func (p Profile) fromVirtuoso(term rdf.Term) rdf.Term {
	switch text, datatype := term.Value(), term.Datatype(); datatype {
	case rdf.XSDBoolean, rdf.XSDDouble, rdf.XSDFloat:
		return canonical(term)
	case rdf.XSDDate, rdf.XSDDateTime, xsdTime, xsdGYear, xsdGYearMonth:
		if year := shortYear.FindStringSubmatch(text); year != nil {
			text = "-" + strings.Repeat("0", 4-len(year[1])) + text[1:]
		}
		if strings.Contains(text, ".") {
			text = paddedSecond.ReplaceAllString(text, "$1$2")
		}
		return rdf.Typed(text, datatype)
	case xsdDuration, xsdDayTimeDuration, xsdYearMonthDuration:
		return p.duration(term)
	case virtuosoGeometry:
		return rdf.Typed(text, wktLiteral)
	}
	return term
}

// duration reads a number of months, which is written as an integer, or of seconds.
func (p Profile) duration(term rdf.Term) rdf.Term {
	amount, err := strconv.ParseFloat(term.Value(), 64)
	if err != nil || math.IsNaN(amount) || math.IsInf(amount, 0) {
		return term
	}
	form := "PT%sS"
	if term.Datatype() == xsdYearMonthDuration || term.Datatype() == xsdDuration && !strings.ContainsAny(term.Value(), ".e") {
		form = "P%sM"
	} else if p.ShortDoubles {
		amount = withoutEcho(amount)
	}
	if amount < 0 {
		form = "-" + form
	}
	return canonical(rdf.Typed(fmt.Sprintf(form, strconv.FormatFloat(math.Abs(amount), 'f', -1, 64)), term.Datatype()))
}

// withoutEcho undoes a fault of the versions with short doubles, which add whole seconds again as a fraction: PT1M5S is 65.5.
func withoutEcho(seconds float64) float64 {
	const longestEcho = 7
	whole := math.Floor(seconds)
	fraction := strings.TrimRight(strconv.FormatFloat(seconds-whole, 'f', longestEcho-1, 64)[2:], "0")
	for echo, _ := strconv.ParseFloat(fraction, 64); echo > 0 && echo <= math.Abs(whole) && fraction[0] != '0'; echo *= 10 {
		if math.Mod(math.Abs(whole)-echo, 60) == 0 {
			return whole
		}
	}
	return seconds
}

// digitsOf gives a stored double as its text, which has 16 digits, and what that lacks. It is unbound for other terms.
func digitsOf(v, unbound sparql.Var) sparql.Expr {
	text := build.Call("STR", v)
	rest := build.Call("-", v, &sparql.Extension{IRI: rdf.XSDDouble, Args: []sparql.Expr{text}})
	both := build.Call("CONCAT", text, build.Text(" "), build.Call("STR", rest))
	return build.Call("IF", isNumeric(v), build.Call("IF", hasType(v, rdf.XSDDouble, rdf.XSDFloat, xsdDuration, xsdDayTimeDuration), both, unbound), unbound)
}

func withDigits(term rdf.Term, digits string) rdf.Term {
	first, second, _ := strings.Cut(digits, " ")
	value, err := strconv.ParseFloat(first, 64)
	if err != nil || !strings.ContainsAny(term.Value(), ".e") {
		return term
	}
	if rest, err := strconv.ParseFloat(second, 64); err == nil && rest != 0 && math.Abs(rest) <= math.Abs(value) {
		value += rest
	}
	return rdf.Typed(strconv.FormatFloat(value, 'e', -1, 64), term.Datatype())
}

// selectingDigits adds a column with the exact value for each one that may hold a double.
func (r *rewriter) selectingDigits(p sparql.Pattern) (changed sparql.Pattern, columns []int) {
	switch p := p.(type) {
	case *sparql.Slice:
		changed, columns = r.selectingDigits(p.Input)
		return &sparql.Slice{Input: changed, Offset: p.Offset, Limit: p.Limit}, columns
	case *sparql.Distinct:
		changed, columns = r.selectingDigits(p.Input)
		return &sparql.Distinct{Input: changed}, columns
	case *sparql.Reduced:
		return r.selectingDigits(p.Input)
	case *sparql.Project:
		project := &sparql.Project{Input: p.Input, Vars: slices.Clone(p.Vars)}
		at := &project.Input
		if order, ok := p.Input.(*sparql.OrderBy); ok {
			sorted := *order
			project.Input, at = &sorted, &sorted.Input
		}
		for i, v := range p.Vars {
			if mayBeDouble(p.Input, v) {
				name := r.fresh()
				*at, project.Vars, columns = &sparql.Extend{Input: *at, Var: name, Expr: digitsOf(v, ownPrefix+"unbound")}, append(project.Vars, name), append(columns, i)
			}
		}
		return project, columns
	}
	return p, nil
}

func mayBeDouble(pattern sparql.Pattern, v sparql.Var) bool {
	return !IsResource(pattern, v) && anyOperator(pattern, func(p sparql.Pattern) bool {
		switch p := p.(type) {
		case *sparql.BGP:
			return slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool { return t.O.Var == v })
		case *sparql.PathPattern, *sparql.Service:
			return slices.Contains(sparql.InScope(p), v)
		case *sparql.Values:
			i := slices.Index(p.Vars, v)
			return i >= 0 && slices.ContainsFunc(p.Rows, func(row []rdf.Term) bool { return isByValue(row[i]) })
		case *sparql.Extend:
			constant, _ := p.Expr.(sparql.Constant)
			call, _ := p.Expr.(*sparql.Call)
			return p.Var == v && constant.Term.Datatype() != rdf.XSDInteger && (call == nil || call.Func != "STRDT")
		case *sparql.Group:
			return slices.ContainsFunc(p.Aggregates, func(a sparql.Aggregate) bool { return a.Var == v && a.Func != "COUNT" })
		}
		return false
	})
}
