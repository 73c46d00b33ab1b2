package extension

import (
	"strconv"
	"strings"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// definitions says in standard SPARQL what other functions do. A name is followed by the number of its
// arguments, which are ?1, ?2 and so on. Those of Virtuoso give 1 and 0 for true and false, and drop language tags.
const definitions = `
fn:string/1 STR(?1)
fn:string-length/1 STRLEN(?1)
fn:substring/2 SUBSTR(?1, xsd:integer(ROUND(?2)))
fn:substring/3 SUBSTR(?1, xsd:integer(ROUND(?2)), xsd:integer(ROUND(?3)))
fn:upper-case/1 UCASE(?1)
fn:lower-case/1 LCASE(?1)
fn:starts-with/2 STRSTARTS(?1, ?2)
fn:ends-with/2 STRENDS(?1, ?2)
fn:contains/2 CONTAINS(?1, ?2)
fn:substring-before/2 STRBEFORE(?1, ?2)
fn:substring-after/2 STRAFTER(?1, ?2)
fn:encode-for-uri/1 ENCODE_FOR_URI(?1)
fn:normalize-space/1 REPLACE(REPLACE(?1, "^\\s+|\\s+$", ""), "\\s+", " ")
fn:matches/2 REGEX(?1, ?2)
fn:matches/3 REGEX(?1, ?2, ?3)
fn:replace/3 REPLACE(?1, ?2, ?3)
fn:replace/4 REPLACE(?1, ?2, ?3, ?4)
fn:not/1 !?1
fn:boolean/1 !(!?1)
fn:abs/1 ABS(?1)
fn:round/1 ROUND(?1)
fn:floor/1 FLOOR(?1)
fn:ceiling/1 CEIL(?1)
fn:current-dateTime/0 NOW()
fn:year-from-dateTime/1 YEAR(?1)
fn:month-from-dateTime/1 MONTH(?1)
fn:day-from-dateTime/1 DAY(?1)
fn:hours-from-dateTime/1 HOURS(?1)
fn:minutes-from-dateTime/1 MINUTES(?1)
fn:seconds-from-dateTime/1 SECONDS(?1)
fn:timezone-from-dateTime/1 TIMEZONE(?1)
fn:year-from-date/1 YEAR(?1)
fn:month-from-date/1 MONTH(?1)
fn:day-from-date/1 DAY(?1)
afn:localname/1 IF(isIRI(?1), REPLACE(REPLACE(STR(?1), "^.*[^\\p{L}\\p{N}_.-]", ""), "^[\\p{N}.-]+", ""), ?error)
afn:namespace/1 IF(isIRI(?1), REPLACE(STR(?1), "[\\p{L}_][\\p{L}\\p{N}_.-]*$", ""), ?error)
afn:substr/2 SUBSTR(?1, ?2 + 1)
afn:substr/3 SUBSTR(?1, ?2 + 1, ?3 - ?2)
afn:substring/2 SUBSTR(?1, ?2 + 1)
afn:substring/3 SUBSTR(?1, ?2 + 1, ?3 - ?2)
afn:sha1sum/1 SHA1(STR(?1))
afn:min/2 IF(?1 > ?2, ?2, ?1)
afn:max/2 IF(?1 < ?2, ?2, ?1)
afn:sqrt/1 math:sqrt(?1)
afn:pi/0 math:pi()
afn:e/0 math:exp(1)
afn:now/0 NOW()
bif:lower/1 LCASE(STR(?1))
bif:lcase/1 LCASE(STR(?1))
bif:upper/1 UCASE(STR(?1))
bif:ucase/1 UCASE(STR(?1))
bif:length/1 STRLEN(STR(?1))
bif:left/2 SUBSTR(STR(?1), 1, ?2)
bif:right/2 SUBSTR(STR(?1), STRLEN(STR(?1)) - ?2 + 1)
bif:substring/3 SUBSTR(STR(?1), ?2, ?3)
bif:subseq/2 SUBSTR(STR(?1), ?2 + 1)
bif:subseq/3 SUBSTR(STR(?1), ?2 + 1, ?3 - ?2)
bif:trim/1 REPLACE(STR(?1), "^ +| +$", "")
bif:replace/3 REPLACE(STR(?1), STR(?2), STR(?3), "q")
bif:strstr/2 IF(CONTAINS(STR(?1), STR(?2)), STRLEN(STRBEFORE(STR(?1), STR(?2))), ?error)
bif:starts_with/2 IF(STRSTARTS(STR(?1), STR(?2)), 1, 0)
bif:ends_with/2 IF(STRENDS(STR(?1), STR(?2)), 1, 0)
bif:either/3 IF(?1, ?2, ?3)
bif:abs/1 ABS(?1)
bif:floor/1 xsd:integer(FLOOR(?1))
bif:ceiling/1 xsd:integer(CEIL(?1))
bif:mod/2 ?1 - ?2 * xsd:integer(?1 / ?2)
bif:power/2 math:pow(?1, ?2)
bif:sqrt/1 math:sqrt(?1)
bif:exp/1 math:exp(?1)
bif:log/1 math:log(?1)
bif:log10/1 math:log10(?1)
bif:sin/1 math:sin(?1)
bif:cos/1 math:cos(?1)
bif:tan/1 math:tan(?1)
bif:asin/1 math:asin(?1)
bif:acos/1 math:acos(?1)
bif:atan/1 math:atan(?1)
bif:atan2/2 math:atan2(?1, ?2)
bif:pi/0 math:pi()
bif:radians/1 ?1 * math:pi() / 180
bif:degrees/1 ?1 * 180 / math:pi()
bif:year/1 YEAR(?1)
bif:month/1 MONTH(?1)
bif:dayofmonth/1 DAY(?1)
bif:now/0 NOW()
bif:st_geomfromtext/1 STRDT(STR(?1), geo:wktLiteral)
wikibase:isSomeValue/1 isBlank(?1) || isIRI(?1) && CONTAINS(STR(?1), "/.well-known/genid/")
`

var defined = sync.OnceValue(func() map[string]sparql.Expr {
	all := map[string]sparql.Expr{}
	for line := range strings.Lines(strings.TrimSpace(definitions)) {
		name, text, _ := strings.Cut(line, " ")
		query, err := sparql.ParseQuery("ASK { FILTER("+text+") }", sparql.ParseOptions{Expand: iri.ExpandWellKnown})
		if err != nil {
			panic(name + ": " + err.Error())
		}
		prefix, local, _ := strings.Cut(name, ":")
		all[iri.ExpandWellKnown(prefix, local)] = query.Pattern.(*sparql.Filter).Condition
	}
	return all
})

// usualName gives one name to the functions and predicates that have several.
func usualName(name string) string {
	for _, pair := range [...][2]string{
		{"http://www.openlinksw.com/schemas/bif#", "bif:"}, {"http://www.opengis.net/def/geosparql/function/", expr.GeoNamespace},
		{"http://jena.hpl.hp.com/ARQ/function#", "http://jena.apache.org/ARQ/function#"},
	} {
		if local, ok := strings.CutPrefix(name, pair[0]); ok {
			return pair[1] + local
		}
	}
	return name
}

// mostCopies bounds the growth of an expression by definitions that use an argument twice.
const mostCopies = 100_000

// translateFunctions also gives each call that only backends know a BIND of its own, which can go where its arguments come from.
func (r *rewriter) translateFunctions(p sparql.Pattern, _ sparql.Node) sparql.Pattern {
	_, optional := p.(*sparql.LeftJoin)
	for _, e := range expressionsOf(p) {
		*e = mapCalls(*e, func(c *sparql.Extension) sparql.Expr {
			if standard := r.translate(c); standard != nil {
				r.Changed = r.Changed || !expr.IsCast(c.IRI)
				return standard
			}
			if len(r.Knowers(c.IRI)) == 0 {
				return c
			}
			if r.Foreign = true; optional {
				return c
			}
			input, value := operandsOf(p)[0], r.fresh()
			*input, r.Changed = &sparql.Extend{Input: *input, Var: value, Expr: c}, true
			return value
		})
	}
	return p
}

// translate returns nil for a function that is not evaluated here.
func (r *rewriter) translate(c *sparql.Extension) sparql.Expr {
	name := usualName(c.IRI)
	switch {
	case expr.Supports(name):
		return call(name, c.Args...)
	case name == "bif:coalesce":
		return build.Call("COALESCE", c.Args...)
	case name == "bif:concat", name == "http://www.w3.org/2005/xpath-functions#concat":
		return concatenation(c.Args, nil)
	case name == "http://jena.apache.org/ARQ/function#strjoin" && len(c.Args) > 0:
		return concatenation(c.Args[1:], c.Args[0])
	}
	definition := defined()[name+"/"+strconv.Itoa(len(c.Args))]
	if definition == nil {
		return nil
	}
	expanded, size := r.instance(definition, c.Args), 0
	if sparql.WalkExpr(expanded, func(sparql.Expr) bool { size++; return size <= mostCopies }); size > mostCopies {
		r.fail("calls of <%s> are nested too deeply", c.IRI)
		return build.Text("")
	}
	return expanded
}

func concatenation(parts []sparql.Expr, separator sparql.Expr) sparql.Expr {
	joined := build.Call("CONCAT")
	for i, part := range parts {
		if i > 0 && separator != nil {
			joined.Args = append(joined.Args, build.Call("STR", separator))
		}
		joined.Args = append(joined.Args, build.Call("STR", part))
	}
	return joined
}

func (r *rewriter) instance(definition sparql.Expr, args []sparql.Expr) sparql.Expr {
	each := func(parts []sparql.Expr) (copied []sparql.Expr) {
		for _, part := range parts {
			copied = append(copied, r.instance(part, args))
		}
		return copied
	}
	switch e := definition.(type) {
	case sparql.Var:
		if number, err := strconv.Atoi(string(e)); err == nil {
			return args[number-1]
		}
		return r.fresh()
	case *sparql.Call:
		return build.Call(e.Func, each(e.Args)...)
	case *sparql.Extension:
		return call(e.IRI, each(e.Args)...)
	}
	return definition
}

// mapCalls replaces the calls of named functions, inner ones first.
func mapCalls(e sparql.Expr, replace func(*sparql.Extension) sparql.Expr) sparql.Expr {
	switch e := e.(type) {
	case *sparql.Call:
		for i, arg := range e.Args {
			e.Args[i] = mapCalls(arg, replace)
		}
	case *sparql.Extension:
		for i, arg := range e.Args {
			e.Args[i] = mapCalls(arg, replace)
		}
		return replace(e)
	}
	return e
}
