package sparql

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestPrintHandBuiltTrees(t *testing.T) {
	a, b := bgp("?s", "p", "?a"), bgp("?s", "q", "?b")
	s, n := []Var{"s"}, Var("n")
	counted := &Group{a, s, []Aggregate{{Var: n, Func: "COUNT"}}}
	sampled := &Group{a, s, []Aggregate{{Var: n, Func: "SAMPLE", Expr: Var("a")}}}
	sorted := &OrderBy{a, []OrderKey{{Expr: Var("a")}}}
	values := &Values{s, [][]rdf.Term{{rdf.Spelled("a", "")}, {rdf.Spelled("a", "en-GB")}, {{}}}}
	expand := strings.NewReplacer("@A", "?s <x:p> ?a .", "@B", "?s <x:q> ?b .")
	for want, pattern := range map[string]Pattern{
		`?s WHERE { VALUES ?s { "a"^^<` + rdf.XSDString + `> "a"@en-GB UNDEF } @A OPTIONAL { @B } FILTER (?a) FILTER (?b) }`: &Project{
			&Filter{&Filter{&LeftJoin{&Join{values, a}, b, nil}, Var("a")}, Var("b")}, s,
		},

		`?s ?a ?b WHERE { @A @B }`:                     &Join{a, b},
		`?s ?a ?b WHERE { { @A FILTER (?b) } @B }`:     &Join{&Filter{a, Var("b")}, b},
		`?s ?a ?b WHERE { @A { OPTIONAL { @B } } }`:    &Join{a, &LeftJoin{&BGP{}, b, nil}},
		`?s ?a ?n WHERE { @A { BIND (?a AS ?n) } }`:    &Join{a, &Extend{&BGP{}, n, Var("a")}},
		`?s (?a AS ?n) WHERE { @A FILTER (?n) }`:       &Project{&Extend{&Filter{a, n}, n, Var("a")}, []Var{"s", n}},
		`?s (COUNT(*) AS ?n) WHERE { @A } GROUP BY ?s`: &Project{counted, []Var{"s", n}},
		`?s WHERE { @A } ORDER BY ?a LIMIT 1`:          &Project{&Slice{sorted, 0, 1}, s},
		`?_v1 WHERE { @A }`:                            &Project{a, nil},
		`* WHERE { { } UNION { } }`:                    &Values{Rows: [][]rdf.Term{{}, {}}},
		`?s WHERE { VALUES ?s { } }`:                   &Values{Vars: s},
		`(SAMPLE(?_v1) AS ?_v2) WHERE { @A }`:          &Group{Input: a},

		`?s (COUNT(*) AS ?n) WHERE { @A } GROUP BY ?s HAVING (COUNT(*)) ORDER BY ?n`:                  &OrderBy{&Filter{counted, n}, []OrderKey{{Expr: n}}},
		`?s ?n WHERE { { SELECT ?s (SAMPLE(?a) AS ?n) WHERE { @A } GROUP BY ?s } FILTER (?n) }`:       &Filter{sampled, n},
		`?a WHERE { SELECT ?s (COUNT(*) AS ?n) WHERE { @A } GROUP BY ?s }`:                            &Project{counted, []Var{"a"}},
		`DISTINCT ?s ?a WHERE { SELECT ?s ?a WHERE { @A } ORDER BY ?a LIMIT 2 OFFSET 1 } ORDER BY ?a`: &Distinct{&Slice{sorted, 1, 2}},

		`?_v WHERE { ?_va1 <x:p> _:c . OPTIONAL { ?_va1 <x:q> ?_v . } }`:                    &LeftJoin{bgp("_b", "p", "_c"), bgp("_b", "q", "?_v"), nil},
		`?a WHERE { ?_v1 <x:p> ?a . { SELECT ?a ?_v1 WHERE { ?_v1 <x:q> ?a . } LIMIT 1 } }`: &Join{bgp("_b", "p", "?a"), &Slice{bgp("_b", "q", "?a"), 0, 1}},
		`?_v1 WHERE { ?_v1 <x:a%3E%20%5Cu0022> _:_v2 . }`:                                   bgp("?} x", `a> \u0022`, "_b ."),
		`?s WHERE { ?s <urn:x-invalid:226122> ?s . }`:                                       &BGP{[]Triple{{node("?s"), Node{Term: rdf.String("a")}, node("?s")}}},
	} {
		want = "SELECT " + expand.Replace(want)
		if got := (&Query{Pattern: pattern}).String(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		mustParse(t, want)
	}
}

func TestFormatExpr(t *testing.T) {
	a := Var("a")
	for want, expr := range map[string]Expr{
		`(?a || ?a || ?a) && ?a`:  call("&&", call("||", a, a, a), a),
		`!(!?a)`:                  call("!", call("!", a)),
		`(?a = 1) IN ()`:          call("IN", call("=", a, integer("1"))),
		`<urn:x-invalid:297d>(1)`: call(")}", integer("1")),
		`"a"@x-invalid-7d`:        Constant{rdf.LangString("a", "}")},
		`"\\\U000000750022"`:      Constant{rdf.String(`\u0022`)},

		`COALESCE(ISLITERAL(1) IN (true, false), false)`: call("BOUND", integer("1")),
	} {
		if got := FormatExpr(expr); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

var escapePattern = regexp.MustCompile(`\\u[[:xdigit:]]{4}|\\U[[:xdigit:]]{8}`)

// expandEscapes does what section 19.2 asks of a server before it parses.
func expandEscapes(text string) string {
	return escapePattern.ReplaceAllStringFunc(text, func(escape string) string {
		n, _ := strconv.ParseInt(escape[2:], 16, 32)
		return string(rune(n))
	})
}

// checkContained puts text in every kind of token, and checks that it stays there.
func checkContained(t testing.TB, text string) {
	objects := []Node{
		{Term: rdf.String(text)}, {Term: rdf.Spelled(text, text)}, {Term: rdf.Typed(text, "x:"+text)},
		{Term: rdf.Blank(text)}, {Var: Var("v" + text)}, iriNode(text),
	}
	where := &BGP{}
	for _, object := range objects {
		where.Triples = append(where.Triples, Triple{node("?s"), iriNode(text), object})
	}
	group := &Group{Input: where, Aggregates: []Aggregate{{Var: "n", Func: "GROUP_CONCAT", Expr: call(text), Separator: text}}}
	printed := (&Query{Pattern: group, Dataset: &Dataset{Default: []string{text}}}).String()
	for _, reading := range []string{printed, expandEscapes(printed)} {
		got := mustParse(t, reading).Pattern.(*Project).Input.(*Extend).Input.(*Group)
		triples, want := got.Input.(*BGP).Triples, string([]rune(text))
		if len(triples) != len(objects) || triples[0].O.Term != rdf.String(want) || got.Aggregates[0].Separator != want {
			t.Fatalf("%q changed %s", text, reading)
		}
		for i, triple := range triples {
			if triple.O.Term.Kind() != objects[i].Term.Kind() {
				t.Fatalf("%q changed the kind of %v", text, triple.O)
			}
		}
	}
}

func TestHostileTextStaysInItsToken(t *testing.T) {
	pieces := []string{`\`, `u0022`, `u005C`, `U00000022`, `u003E`, `"`, `'`, `>`, `}`, ` `, "\n", "\r", "\x00", "#", ".", "-", "a", "é", "\xE2", "_v", "1"}
	g := newGenerator(1)
	for range 3000 {
		var text string
		for range g.IntN(7) {
			text += pick(g, pieces...)
		}
		checkContained(t, text)
	}
}
