package expr

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Each line of a table in testdata is "expression => term" or "expression => error".
func TestTables(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no tables: %v", err)
	}
	for _, path := range paths {
		table, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for i, line := range strings.Split(string(table), "\n") {
			if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
				continue
			}
			text, want, _ := strings.Cut(line, " => ")
			ctx := NewContext(testBase)
			if got := compile(t, text).Eval(ctx, nil); got != term(t, want) || ctx.Err() != nil {
				t.Errorf("%s:%d: %s = %v (failure: %v), want %s", path, i+1, text, got, ctx.Err(), want)
			}
		}
	}
}

func TestVariablesKeepTheirSpelling(t *testing.T) {
	row := []rdf.Term{xsd("+01", "int"), {}}
	for _, text := range []string{"?a", "COALESCE(?b, ?c, ?z, ?a)", "IF(?a, ?a, 2)"} {
		if got := compile(t, text).Eval(NewContext(""), row); got != row[0] {
			t.Errorf("%s = %v, want %v", text, got, row[0])
		}
	}
}

func TestErrorsFailAFilter(t *testing.T) {
	for text, want := range map[string]bool{"1": true, "0": false, "1/0": false, "!(1/0)": false, "?z": false, "!BOUND(?z)": true} {
		if got := compile(t, text).Test(NewContext(""), nil); got != want {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
}

func TestCompileErrors(t *testing.T) {
	_, err := Compile(parseExpr(t, "1 + STRLEN(<urn:f>(1))"), slotOf)
	if unknown := (*UnknownFunctionError)(nil); !errors.As(err, &unknown) || unknown.IRI != "urn:f" {
		t.Errorf("got %v, want an unknown function urn:f", err)
	}
	for _, e := range []sparql.Expr{parseExpr(t, "!EXISTS { ?s ?p ?o }"), &sparql.Call{Func: "STRLEN"}, &sparql.Call{Func: "NOPE"}, nil} {
		if _, err := Compile(e, slotOf); err == nil {
			t.Errorf("%#v compiled", e)
		}
	}
}

func TestSupports(t *testing.T) {
	for iri, want := range map[string]bool{
		rdf.XSDInteger: true, rdf.XSDDate: true, rdf.XSDNamespace + "int": true,
		rdf.XSDNamespace + "QName": false, "int": false, "urn:f": false, "": false,
	} {
		if got := Supports(iri); got != want {
			t.Errorf("Supports(%q) = %v", iri, got)
		}
	}
}

func TestVolatile(t *testing.T) {
	for text, want := range map[string]bool{
		"?a + 1": false, `"RAND"`: false, "1 + x:integer(RAND())": true, "YEAR(NOW())": true,
		"UUID()": true, "STRUUID()": true, `BNODE("a")`: true,
		"EXISTS { ?s ?p ?o FILTER(?o < 1) }":                        false,
		"EXISTS { ?s ?p ?o FILTER(?o < RAND()) }":                   true,
		"!EXISTS { BIND(NOW() AS ?t) }":                             true,
		"EXISTS { ?s ?p ?o OPTIONAL { ?o ?p ?s FILTER(RAND()) } }":  true,
		"EXISTS { SELECT ?s { ?s ?p ?o } ORDER BY RAND() LIMIT 1 }": true,
		"EXISTS { SELECT (SUM(RAND()) AS ?n) { ?s ?p ?o } }":        true,
		"EXISTS { FILTER EXISTS { FILTER(RAND()) } }":               true,
	} {
		if got := Volatile(parseExpr(t, text)); got != want {
			t.Errorf("Volatile(%s) = %v", text, got)
		}
	}
}

func TestBlankNodeScopes(t *testing.T) {
	ctx := NewContext("")
	x, y, fresh := compile(t, `BNODE("x")`), compile(t, `BNODE("y")`), compile(t, "BNODE()")
	first := x.Eval(ctx, nil)
	if again := x.Eval(ctx, nil); again != first {
		t.Errorf("one solution gave %v and %v", first, again)
	}
	nodes := []rdf.Term{first, y.Eval(ctx, nil), fresh.Eval(ctx, nil), fresh.Eval(ctx, nil), x.Eval(NewContext(""), nil)}
	ctx.NextSolution()
	seen := map[rdf.Term]bool{}
	for _, node := range append(nodes, x.Eval(ctx, nil)) {
		if !node.IsBlank() || !strings.HasPrefix(node.Value(), "e") || seen[node] {
			t.Errorf("%v is not a fresh blank node", node)
		}
		seen[node] = true
	}
}

func TestNowAndUUID(t *testing.T) {
	ctx, now := NewContext(""), compile(t, "NOW()")
	if a, b := now.Eval(ctx, nil), now.Eval(ctx, nil); a != b || parse(a).kind != kindDateTime {
		t.Errorf("NOW gave %v and %v", a, b)
	}
	uuid := compile(t, "UUID()")
	a, b := uuid.Eval(ctx, nil), uuid.Eval(ctx, nil)
	if a == b || !regexp.MustCompile(`^<urn:uuid:\w{8}-\w{4}-4\w{3}-[89ab]\w{3}-\w{12}>$`).MatchString(a.String()) {
		t.Errorf("UUID gave %v and %v", a, b)
	}
}

func TestSizeCapsFailTheQuery(t *testing.T) {
	nines := strings.Repeat("9", maxDigits)
	megabyte := rdf.String(strings.Repeat("a", 1<<20))
	for text, a := range map[string]rdf.Term{
		"?a * ?a":            xsd(nines, "integer"),
		"?a * ?a * ?a":       xsd("0."+strings.Repeat("0", maxDigits/2-10)+"1", "decimal"),
		"?a > 1":             xsd(nines+"9", "integer"),
		"x:decimal(?a)":      rdf.String(nines + "9"),
		`REPLACE(?a,"b",?a)`: rdf.String(strings.Repeat("b", 5000)),
		"ENCODE_FOR_URI(?a)": rdf.String(strings.Repeat(" ", 6<<20)),
		"COALESCE(CONCAT(?a" + strings.Repeat(",?a", 16) + "), 1)": megabyte,
	} {
		ctx := NewContext("")
		compile(t, text).Eval(ctx, []rdf.Term{a})
		if limit := (*backend.LimitError)(nil); !errors.As(ctx.Err(), &limit) {
			t.Errorf("%s: got %v, want a limit error", text, ctx.Err())
		}
	}
	ctx := NewContext("")
	if !compile(t, "STRLEN(STR(?a)) > 1").Test(ctx, []rdf.Term{xsd(nines+"9", "integer")}) || ctx.Err() != nil {
		t.Errorf("the spelling of a long number is out of reach: %v", ctx.Err())
	}
}

func TestProgramIsSharedBetweenGoroutines(t *testing.T) {
	p := compile(t, `REGEX(?a, "^a") && REGEX(?a, ?a, "i") && UCASE("é") = "É" && 100000000000000000000000000000000000000000.5 / 3 > 1`)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			ctx := NewContext("")
			for range 100 {
				if !p.Test(ctx, []rdf.Term{rdf.String("abc")}) {
					t.Error("got false")
				}
			}
		})
	}
	group.Wait()
}

var commonFilters = map[string]string{
	"integer":  "?a * 2 + 1 > 10 && ?a != 7",
	"decimal":  "?b * 1.2 - ?a / 4 < 100.5",
	"double":   "?b + 1e0 >= ?a",
	"dateTime": `?c < "2030-01-01T00:00:00Z"^^x:dateTime && YEAR(?c) = 2020`,
	"string":   `STRSTARTS(STR(?c), "2020") && LANG(?c) = "" && ?a IN (1, 42)`,
}

func commonRow() []rdf.Term {
	return []rdf.Term{xsd("42", "integer"), xsd("59.99", "decimal"), xsd("2020-02-29T12:00:00+01:00", "dateTime")}
}

func TestCommonFiltersDoNotAllocate(t *testing.T) {
	ctx, row := NewContext(""), commonRow()
	for _, text := range commonFilters {
		p, passed := compile(t, text), false
		if n := testing.AllocsPerRun(10, func() { passed = p.Test(ctx, row) }); n != 0 || !passed {
			t.Errorf("%s = %v with %v allocations", text, passed, n)
		}
	}
}

func BenchmarkFilter(b *testing.B) {
	ctx, row := NewContext(""), commonRow()
	for name, text := range commonFilters {
		p := compile(b, text)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				p.Test(ctx, row)
			}
		})
	}
}
