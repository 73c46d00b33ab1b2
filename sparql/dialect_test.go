package sparql

import (
	"errors"
	"reflect"
	"strings"
	"testing"
)

func lenient() ParseOptions {
	return ParseOptions{Lenient: true, Prefixes: map[string]string{"": "urn:x:", "bif": "bif:"}}
}

var dialectCases = map[string]string{
	`SELECT ?a, ?b { ?a :p ?b } ORDER BY ?a, DESC ?b ;`:                                                                                 `SELECT ?a ?b { ?a :p ?b } ORDER BY ?a DESC(?b)`,
	`SELECT DISTINCT(?a) ?b AS ?c (?b + 1) * 2 AS ?d, "x" AS ?e { ?a :p ?b }`:                                                           `SELECT DISTINCT ?a (?b AS ?c) ((?b + 1) * 2 AS ?d) ("x" AS ?e) { ?a :p ?b }`,
	`SELECT ?a COUNT(*) AS ?n { ?a :p ?b } ORDER BY DESC 2`:                                                                             `SELECT ?a (COUNT(*) AS ?n) { ?a :p ?b } GROUP BY ?a ORDER BY DESC(?n)`,
	`SELECT STR(?a) AS ?s, (MAX(?b) AS ?n) (?n + 1 AS ?m) { ?a :p ?b }`:                                                                 `SELECT ?s (MAX(?b) AS ?n) (?n + 1 AS ?m) { ?a :p ?b } GROUP BY (STR(?a) AS ?s)`,
	`SELECT ?a, ?b { ?a :p ?b } GROUP BY ?a, ?b`:                                                                                        `SELECT ?a ?b { ?a :p ?b } GROUP BY ?a ?b`,
	`ASK { ?a :p ?b FILTER ?b < 3 . FILTER(?a LIKE "%a.b_") }`:                                                                          `ASK { ?a :p ?b FILTER(?b < 3) FILTER REGEX(STR(?a), "^.*a\\.b.$", "s") }`,
	`ASK { ?b bif:contains "x" OPTION (SCORE ?n) ; :p 1 }`:                                                                              `ASK { ?b bif:contains "x" ; bif:OPTION-score ?n ; :p 1 }`,
	`DEFINE sql:big-data-const 0 DEFINE input:default-graph-uri <urn:g> ASK {}`:                                                         `ASK FROM <urn:g> {}`,
	`SELECT * WITH { SELECT ?a { INCLUDE %2b } } AS %1 WITH { SELECT ?a { ?a :p 1 } } AS %2b WHERE { INCLUDE %1. ?a :q 2 INCLUDE %2b }`: `SELECT * { { SELECT ?a { { SELECT ?a { ?a :p 1 } } } } ?a :q 2 { SELECT ?a { ?a :p 1 } } }`,
}

func TestDialectsReadAsTheStandard(t *testing.T) {
	strict := lenient()
	strict.Lenient = false
	for loose, standard := range dialectCases {
		got, err := ParseQuery(loose, lenient())
		want, wrong := ParseQuery(standard, strict)
		if _, refusal := ParseQuery(loose, strict); err != nil || wrong != nil || refusal == nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s\ngot  %v, %v\nwant %v, %v", loose, got, err, want, wrong)
		}
	}
	if got, err := ParseQuery(`SELECT ?a COUNT(*) { ?a :p 1 }`, lenient()); err != nil || !reflect.DeepEqual(got.Vars(), []Var{"a", "callret-1"}) {
		t.Errorf("a column without a name: %v, %v", got, err)
	}
}

func TestDialectsHaveTheirLimits(t *testing.T) {
	doubling := "SELECT * WITH { SELECT * { ?s ?p ?o } } AS %a"
	for name := "a"; len(name) < 40; name += "a" {
		doubling += " WITH { SELECT * { INCLUDE %" + name + " INCLUDE %" + name + " } } AS %" + name + "a"
	}
	for text, cause := range map[string]string{
		`DEFINE get:soft "soft" ASK {}`: "get:soft", `DEFINE input:grab-all "yes" ASK {}`: "input:grab-all", `DEFINE input:inference "x" ASK {}`: "input:inference",
		`DEFINE sql:big-data-const 0 INSERT DATA {}`: "INSERT", `ASK {} ; DROP ALL`: "DROP", `WITH <urn:g> DELETE { ?s ?p ?o } WHERE {}`: "WITH",
		`ASK WITH { INCLUDE %a } AS %a { INCLUDE %a }`: "itself", `SELECT ?a, { } ORDER BY 2`: "number of a column",
		`ASK { { ?a :p ?b } OPTION (TRANSITIVE) }`: "property path", doubling + " { INCLUDE %" + strings.Repeat("a", 40) + " }": "four times",
	} {
		if _, err := ParseQuery(text, lenient()); !errors.As(err, new(*SyntaxError)) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.80s: %v", text, err)
		}
	}
}

// FuzzDialects checks that what is read leniently prints as a standard query, but for a score, and that standard text reads as it does strictly.
func FuzzDialects(f *testing.F) {
	for loose, standard := range dialectCases {
		f.Add(loose)
		f.Add(standard)
	}
	f.Fuzz(func(t *testing.T, text string) {
		strict := lenient()
		strict.Lenient = false
		got, err := ParseQuery(text, lenient())
		if want, refusal := ParseQuery(text, strict); refusal == nil && !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v and %v, want %v", got, err, want)
		}
		if err != nil {
			return
		}
		if _, err := ParseQuery(got.String(), ParseOptions{MaxDepth: 10 * DefaultMaxDepth, Lenient: strings.Contains(strings.ToUpper(text), "OPTION")}); err != nil {
			t.Fatalf("%v in %v", err, got)
		}
	})
}
