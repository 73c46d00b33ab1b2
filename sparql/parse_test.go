package sparql

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestGroupTranslation(t *testing.T) {
	a, b := bgp("?s", "p", "?a"), bgp("?s", "q", "?b")
	both := bgp("?s", "p", "?a", "?s", "q", "?b")
	const first, second = " ?s :p ?a ", " ?s :q ?b "
	for text, want := range map[string]Pattern{
		"{} {{}}":                      &BGP{},
		first + "FILTER(?a)" + second:  &Filter{both, Var("a")},
		"{" + first + "} ?s (:q) ?b":   both,
		first + "FILTER(?a)FILTER(?b)": &Filter{a, call("&&", Var("a"), Var("b"))},

		first + "OPTIONAL {" + second + "FILTER(?a) }":    &LeftJoin{a, b, Var("a")},
		first + "OPTIONAL {{" + second + "FILTER(?a) }}":  &LeftJoin{a, &Filter{b, Var("a")}, nil},
		"OPTIONAL {" + first + "}" + second:               &Join{&LeftJoin{&BGP{}, a, nil}, b},
		first + "MINUS {" + second + "}":                  &Minus{a, b},
		first + "BIND(1 AS ?b)" + second:                  &Join{&Extend{a, "b", integer("1")}, b},
		"{" + first + "} UNION {" + second + "} UNION {}": &Union{&Union{a, b}, &BGP{}},
		"GRAPH ?g { SERVICE SILENT :e {" + first + "} }":  &Graph{node("?g"), &Service{node("e"), a, true}},
		"FILTER NOT EXISTS {" + first + "}":               &Filter{&BGP{}, call("!", &Exists{a})},
		"VALUES (?a ?b) { (:a UNDEF) }":                   &Values{[]Var{"a", "b"}, [][]rdf.Term{{rdf.IRI("x:a"), {}}}},
		"VALUES () { () () }":                             &Union{&BGP{}, &BGP{}},
		"_:_anon1 :p [ :q ?b ]":                           bgp("__anon1", "p", "__anonx1_1", "__anonx1_1", "q", "?b"),
		"SELECT DISTINCT * {" + first + "} OFFSET 2":      &Slice{&Distinct{&Project{a, []Var{"s", "a"}}}, 2, NoLimit},
		"SELECT * {" + first + "MINUS {" + second + "} }": &Project{&Minus{a, b}, []Var{"s", "a"}},
		"?s ^:p/:q*|!(:p|^:q) _:b . _:b :p ?a FILTER(?a) ": &Filter{&Join{&PathPattern{node("?s"), &Alternative{
			&Sequence{&Inverse{Link("x:p")}, &ZeroOrMore{Link("x:q")}},
			&Alternative{&NegatedSet{[]string{"x:p"}}, &Inverse{&NegatedSet{[]string{"x:q"}}}},
		}, node("_b")}, bgp("_b", "p", "?a")}, Var("a")},
	} {
		query := mustParse(t, "ASK {"+text+"}")
		if diff := cmp.Diff(want, query.Pattern); diff != "" {
			t.Errorf("%s\n%s", text, diff)
		}
		checkRoundTrip(t, query, ParseQuery)
	}
}

func TestAggregateTranslation(t *testing.T) {
	query := mustParse(t, `SELECT ?k (COUNT(*) + 1 AS ?n) { ?s :p ?_agg1 } GROUP BY (STR(?s) AS ?k) LANG(?s)
		HAVING (GROUP_CONCAT(DISTINCT ?s)) ORDER BY ?n DESC(?s)`)
	input := &Extend{&Extend{bgp("?s", "p", "?_agg1"), "k", call("STR", Var("s"))}, "_key2", call("LANG", Var("s"))}
	group := &Group{input, []Var{"k", "_key2"}, []Aggregate{
		{Var: "_aggx1_1", Func: "COUNT"},
		{Var: "_aggx1_2", Func: "GROUP_CONCAT", Distinct: true, Expr: Var("s"), Separator: " "},
		{Var: "_aggx1_3", Func: "SAMPLE", Expr: Var("s")},
	}}
	selected := &Extend{&Filter{group, Var("_aggx1_2")}, "n", call("+", Var("_aggx1_1"), integer("1"))}
	want := &Project{&OrderBy{selected, []OrderKey{{Var("n"), false}, {Var("_aggx1_3"), true}}}, []Var{"k", "n"}}
	if diff := cmp.Diff(Pattern(want), query.Pattern); diff != "" {
		t.Error(diff)
	}
	checkRoundTrip(t, query, ParseQuery)
}

func TestGroupingPrintsAsServersAcceptIt(t *testing.T) {
	for text, want := range map[string]string{
		"ASK {} HAVING (COUNT(*))":                        "ASK WHERE { SELECT (1 AS ?_key1) WHERE { } HAVING (COUNT(*)) }",
		"DESCRIBE ?a {} GROUP BY ?a LIMIT 1":              "DESCRIBE ?a WHERE { SELECT ?a WHERE { } GROUP BY ?a LIMIT 1 }",
		"SELECT (COUNT(*) AS ?n) {} GROUP BY ?n":          "SELECT (COUNT(*) AS ?n) WHERE { } GROUP BY ?_key1",
		"SELECT ?k {} GROUP BY (1 AS ?k) VALUES ?k { 1 }": "SELECT ?k WHERE { BIND (1 AS ?k) } GROUP BY ?k VALUES ?k { 1 }",
	} {
		query := mustParse(t, text)
		if got := query.String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		checkRoundTrip(t, query, ParseQuery)
	}
}

func TestExpressionTranslation(t *testing.T) {
	a, b, c := Var("a"), Var("b"), Var("c")
	for text, want := range map[string]Expr{
		"?a || ?b && !?c":      call("||", a, call("&&", b, call("!", c))),
		"?a - ?b - ?c":         call("-", call("-", a, b), c),
		"?a - (?b - ?c)":       call("-", a, call("-", b, c)),
		"?a -1*?b":             call("-", a, call("*", integer("1"), b)),
		"?a<?b+?c":             call("<", a, call("+", b, c)),
		"-1 * - 1":             call("*", integer("-1"), call("-", integer("1"))),
		"?a NOT IN (?b) && ?c": call("&&", call("NOT IN", a, b), c),
		"isUri(uri($a))":       call("ISIRI", call("IRI", a)),
		":f()":                 &Extension{IRI: "x:f"},
	} {
		query := mustParse(t, "ASK { FILTER("+text+") }")
		if diff := cmp.Diff(want, query.Pattern.(*Filter).Condition); diff != "" {
			t.Errorf("%s\n%s", text, diff)
		}
		checkRoundTrip(t, query, ParseQuery)
	}
}

func TestTerms(t *testing.T) {
	for text, want := range map[string]rdf.Term{
		`+01`:               rdf.Typed("+01", rdf.XSDInteger),
		`1.`:                rdf.Typed("1", rdf.XSDInteger),
		`.50`:               rdf.Typed(".50", rdf.XSDDecimal),
		`1.E-0`:             rdf.Typed("1.E-0", rdf.XSDDouble),
		`TRUE.`:             rdf.Typed("true", rdf.XSDBoolean),
		`"\\u0041"`:         rdf.String(`\u0041`),
		`"\u005Cn\u0022\n"`: rdf.String("\\n\"\n"),
		`'''a''b'''@en-GB`:  rdf.LangString("a''b", "en-gb"),
		`""^^:t`:            rdf.Typed("", "x:t"),
		`:a\.b%20c:d.`:      rdf.IRI("x:a.b%20c:d"),
		`:\u0070`:           rdf.IRI("x:p"),
		`<../\u00E9>`:       rdf.IRI("../é"),
		"( #\n )":           rdf.IRI(rdf.Nil),
	} {
		query := mustParse(t, "\uFEFFASK { ?s ?p "+text+" }")
		if got := query.Pattern.(*BGP).Triples[0].O.Term; got != want {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
		checkRoundTrip(t, query, ParseQuery)
	}
}

func TestBaseAndPrefixes(t *testing.T) {
	opts := ParseOptions{Base: "http://e/a/", Prefixes: map[string]string{"p": "x:", "q": "y:"}}
	query, err := ParseQuery("BASE <b/> PREFIX p: <../c#> DESCRIBE <d> p:d q:d FROM <> FROM NAMED </>", opts)
	want := &Query{
		Form: Describe, Base: "http://e/a/b/", Pattern: &BGP{},
		Dataset: &Dataset{[]string{"http://e/a/b/"}, []string{"http://e/"}},
		Targets: []Node{iriNode("http://e/a/b/d"), iriNode("http://e/a/c#d"), iriNode("y:d")},
	}
	if diff := cmp.Diff(want, query); err != nil || diff != "" || opts.Prefixes["p"] != "x:" {
		t.Error(err, diff, opts)
	}
}

func TestSyntaxErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                             `line 1, column 1: expected SELECT, CONSTRUCT, DESCRIBE or ASK, found the end of the text`,
		"ASK {\r\n\r ?é ?p }":          `line 3, column 8: expected a variable or an RDF term, found "}"`,
		"ASK { ?s ?p ?o ?s }":          `column 16: expected "." or "}", found "?s"`,
		"ASK { ?s ex:p ?o }":           `column 10: expected a declared prefix, found "ex:p"`,
		"ASK { ?s ?p 'a\n' }":          `column 13: expected a string that is closed by ', found "'a"`,
		`ASK { ?s ?p '\uD800' }`:       `column 14: expected a valid escape sequence, found "\\uD800"`,
		`ASK { ?s ?p <a\u003E> }`:      `column 15: expected a character that an IRI may hold`,
		`ASK { ?s ?p "a"@en\u0020 }`:   `column 19: expected "." or "}"`,
		"ASK { ?s ?p '\xff' }":         `column 14: expected UTF-8, found "\xff"`,
		"ASK { FILTER(1 < 2 < 3) }":    `column 20: expected ")", found "<"`,
		"ASK { FILTER(REGEX(?a)) }":    `expected "," and a further argument of REGEX, found ")"`,
		"ASK { FILTER(SUM(?a)) }":      `column 14: expected aggregates only in SELECT`,
		"ASK { VALUES (?a) { () } }":   `expected a row of length 1, found ")"`,
		"ASK { VALUES (?a ?a) {} }":    `expected a variable that is not yet in the list`,
		"ASK { _:a :p 1 {_:a :p 1} }":  `column 17: expected a blank node label that no other`,
		"ASK { ?a :p 1 BIND(1 AS ?a)}": `column 25: expected a variable that is not yet in scope, found "?a"`,
		"ASK {} LIMIT -1":              `expected an integer without a sign`,
		"ASK {} ; DROP ALL":            `expected the end of the query, found ";"`,
		"SELECT ?a (SUM(?b) AS ?c) {}": `column 8: expected a GROUP BY variable or an aggregate, found "?a"`,
		"SELECT (SUM(MAX(?b)) AS ?c)":  `column 13: expected aggregates only`,
		"SELECT * {} HAVING(SUM(?a))":  `column 8: expected named variables in a query that groups`,
	} {
		_, err := ParseQuery(text, testOptions())
		if _, ok := errors.AsType[*SyntaxError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestDepthLimit(t *testing.T) {
	const n = 100_000
	many := func(text string) string { return strings.Repeat(text, n) }
	// Each chain is within the limit, but they stand on one another.
	stacked := strings.Repeat("{", 100) + strings.Repeat("}"+strings.Repeat(" UNION {}", 1000), 100)
	for _, body := range []string{
		many("{"), many("{ SELECT * "), many("FILTER EXISTS {"), "FILTER" + many("("), "FILTER " + many("STR("),
		"?s " + many("("), "?s ?p " + many("("), many("[ ?p "), stacked,
		"{}" + many(" UNION {}"), many("OPTIONAL {}"), many("MINUS {}"), many("FILTER(1)"), many("?s :p+ ?o ."),
		"FILTER(1" + many("||1"), "FILTER(1" + many("-1"), "?s :p" + many("/:p"), "?s :p" + many("|:p"),
		"SELECT * {} HAVING " + many("(1)"), "SELECT ?a {} GROUP BY " + many("(1)"),
	} {
		_, err := ParseQuery("ASK {"+body, testOptions())
		if _, isSyntax := errors.AsType[*SyntaxError](err); !errors.Is(err, ErrTooDeep) || isSyntax {
			t.Errorf("%.40s: got %v", body, err)
		}
	}
	for depth, fits := range map[int]bool{2: false, 3: true} {
		if _, err := ParseQuery("ASK {{{}}}", ParseOptions{MaxDepth: depth}); (err == nil) != fits {
			t.Errorf("MaxDepth %d: got %v", depth, err)
		}
	}
}

func TestLongQueriesParse(t *testing.T) {
	many := func(text string) string { return strings.Repeat(text, 4000) }
	for _, body := range []string{
		"{}" + many(" UNION { ?s ?p 1 FILTER(?s || ?p) }") + " FILTER(?a" + many(" || ?a = 1") + ")",
		many("?s ?p ?o . ?s ?p 1, 2, 3 ."), "?s ?p (" + many("1 2 3 ") + ")", "VALUES ?a {" + many("1 2 3 ") + "}",
	} {
		checkRoundTrip(t, mustParse(t, "ASK {"+body+"}"), ParseQuery)
	}
}

func TestExpansionIsBounded(t *testing.T) {
	long := strings.Repeat("a", 1<<16)
	for _, text := range []string{
		"PREFIX : <x:" + long + "> DESCRIBE" + strings.Repeat(" :a", 1<<16),
		"CONSTRUCT { <x:" + long + "> a 0" + strings.Repeat(",0", 1<<16) + "} {}",
		"ASK { [] ?" + long + " 0" + strings.Repeat(",0", 1<<16) + "}",
		"ASK {" + strings.Repeat("{ SELECT * {", 40) + "?" + strings.Repeat(long, 32) + " a 0" + strings.Repeat("}}", 40) + "}",
	} {
		if _, err := ParseQuery(text, ParseOptions{}); err == nil || !strings.Contains(err.Error(), "expand") {
			t.Errorf("%.20s: got %v", text, err)
		}
	}
}

func TestScopeAndWalk(t *testing.T) {
	query := mustParse(t, `SELECT * { ?a :p [] GRAPH ?g { ?b :p+ ?a } MINUS { ?x :p 1 } BIND(?y AS ?c)
		{ SELECT (COUNT(?z) AS ?d) { ?z :p 1 } } FILTER(?u || EXISTS { ?v :p 1 FILTER(?w) }) } VALUES ?e { 1 }`)
	if got, want := query.Vars(), []Var{"a", "g", "b", "c", "d", "e"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	var subjects, read []Var
	Walk(query.Pattern, func(pattern Pattern) bool {
		switch p := pattern.(type) {
		case *BGP:
			subjects = append(subjects, p.Triples[0].S.Var)
		case *Filter:
			WalkExpr(p.Condition, func(e Expr) bool {
				if name, ok := e.(Var); ok {
					read = append(read, name)
				}
				return true
			})
		}
		_, isGroup := pattern.(*Group)
		return !isGroup
	})
	if !slices.Equal(subjects, []Var{"a", "x", "v"}) || !slices.Equal(read, []Var{"u", "w"}) {
		t.Errorf("visited %v and %v", subjects, read)
	}
}

func TestUpdateTranslation(t *testing.T) {
	got, err := ParseUpdate(`LOAD SILENT :a INTO GRAPH :g ; DROP NAMED ; MOVE DEFAULT TO :g ; BASE <http://e/>
		INSERT DATA { _:b :p :o GRAPH :g { _:b :p :o } } ;
		WITH :g DELETE { ?s :p :o } INSERT { GRAPH ?s { _:b :p :o } } USING NAMED :h WHERE { ?s :p _:b } ;`, testOptions())
	g, blank := GraphRef{IRI: "x:g"}, bgp("_b", "p", "o").Triples[0]
	want := &Update{[]Operation{
		&Load{"x:a", g, true},
		&Manage{Verb: Drop, Target: GraphRef{Scope: NamedGraphs}},
		&Transfer{Verb: Move, From: GraphRef{Scope: DefaultGraph}, To: g},
		&InsertData{[]Quad{{Triple: blank}, {blank, node("g")}}},
		&Modify{
			"http://e/", rdf.IRI("x:g"), []Quad{{Triple: bgp("?s", "p", "o").Triples[0]}}, []Quad{{blank, node("?s")}},
			&Dataset{Named: []string{"x:h"}}, bgp("?s", "p", "_b"),
		},
	}}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Fatal(err, diff)
	}
	checkRoundTrip(t, got, ParseUpdate)
}
