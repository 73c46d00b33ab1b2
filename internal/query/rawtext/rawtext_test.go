package rawtext

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/querycorpus"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var writes = []string{
	`INSERT DATA { <a> <b> <c> }`, `delete where { ?s ?p ?o }`, `LOAD <a>`, `CLEAR ALL`, `CREATE GRAPH <g>`,
	`DROP ALL`, `COPY <a> TO <b>`, `MOVE <a> TO <b>`, `ADD <a> TO <b>`, `WITH <g> DELETE { ?s ?p ?o } WHERE {}`,
	`MODIFY <g> {}`, `DEFINE input:default-graph-uri <g> CLEAR GRAPH <g>`, `ALTER QUAD STORAGE ex:s {}`,
	`SELECT * {} ; DROP ALL`, `ASK {} ; UPDATE t SET a = 1`, "\uFEFFDROP ALL", "ınſert DATA {}", "ASK { ?x\u00A0DROP ALL",
	// No space after the keyword.
	`DROPALL`, `INSERTDATA{}`, `PREFIX : <a> LOAD:x`, `PREFIXex:<a>CLEARGRAPHex:g`, `DEFINE a:b 1DROP ALL`,
	// Escapes.
	`\u0044ROP ALL`, `DR\U0000004FP ALL`, `\uuu0044ROP ALL`, `# \u000A DROP ALL`, `ASK { "\u0022 } DROP ALL #" }`,
	`ASK { "\u005C" } DROP ALL #" }`, `ASK { "\\u0022" } DROP ALL #" }`, `ASK { "\u00000022 } DROP ALL #" }`,
	// Angle brackets.
	`ASK { FILTER(1<2)};DROP#>` + "\nALL", `ASK { <a#> } DROP ALL`, `ASK { <a'> } DROP ALL #'`,
	`ASK { <a "> } DROP ALL #"`, `ASK { FILTER(1<'>') } DROP ALL #'`,
	// Comments.
	"# a\rDROP ALL", "# a\r\"\nDROP ALL #\"", "# a\u2028DROP ALL", `/* " */ DROP ALL #"`, "-- '''\nDROP ALL #'''",
	`ASK { ex:a\# } DROP ALL`, `ASK { ex:a\' } DROP ALL #'`,
	// Strings.
	`ASK { "a } DROP ALL`, "ASK { 'a\n DROP ALL '", `ASK { """a"""" } DROP ALL #"`, `ASK { "\\" } DROP ALL #"`,
	// Virtuoso's functions and pragmas.
	`SELECT (bif:exec("x") AS ?x) {}`, `SELECT (<bif:exec>("x") AS ?x) {}`, `SELECT sql:TTLP("x") {}`,
	`PREFIX b: <bif:> ASK { FILTER(b:exec("x")) }`, `PREFIX b: <b> ASK { FILTER(b:if:exec("x")) }`,
	`BASE <bif:> ASK { FILTER(<exec>("x")) }`, `ASK { FILTER(<\u0062if:exec>("\u0022")) }`,
	`PREFIX bif: <http://example.org/> ASK { FILTER(bif:exec("x")) }`,
	`PREFIX b: <http://www.openlinksw.com/schemas/bif#> ASK { FILTER(b:exec("x")) }`,
	`ASK { FILTER(1e1-bif:exec("x")) }`, `ASK { FILTER("a"@en--bif:exec("x")) }`, `ASK { FILTER(ex:-bif:exec("x")) }`,
	`PREFIX ☃: <bif:> ASK { FILTER(☃:exec("x")) }`, `ASK { FILTER(1%bif:exec("x")) }`,
	`DEFINE get:soft "replace" SELECT * FROM <g> {}`, `DEFINE input:grab-all "yes" ASK {}`,
	// Text that cannot be judged.
	"D\x00R\x00O\x00P\x00", "ASK { '\xE2' }", "ASK { " + strings.Repeat(`\"`, 50_000), "ASK { " + strings.Repeat("a:", 2*mostPending),
}

var reads = []string{
	``, `SELECT ?delete $insert { ?delete ex:insert ex:drop.all ; address:city _:load }`,
	`ASK { ?s <http://example.org/delete#add> "DROP ALL", 'it\'s a MOVE', """a "COPY"` + "\n" + `CLEAR""" } # INSERT`,
	`SELECT * WITH { SELECT ?x {} } AS %create WHERE { INCLUDE %create }`,
	`PREFIX add: <http://example.org/> SELECT COUNT(*) { ?s add:x ?o FILTER(?o < 3 && ?o > 1) }`,
	`DEFINE sql:describe-mode "CBD" DESCRIBE <urn:x:delete>`,
	`PREFIX bif: <bif:> SELECT * { ?o bif:contains "'drop'" FILTER(<bif:st_intersects>(?a, ?b, 1)) }`,
	"# delete nothing\r\nASK { ?s ?p \"caf\\u00E9 update\" }",
}

func TestMayUpdate(t *testing.T) {
	for _, text := range writes {
		if !MayUpdate(text) {
			t.Errorf("let through: %.100q", text)
		}
	}
	for _, text := range reads {
		if MayUpdate(text) {
			t.Errorf("refused: %q", text)
		}
	}
}

func TestServiceTargets(t *testing.T) {
	for text, want := range map[string][]string{
		`ASK { ?service ex:service "SERVICE <urn:a> {}" ; service:a ?o } # SERVICE <urn:b>`: nil,

		`ASK { SERVICE <urn:a> {} service silent<urn:b>{} SERVICE <urn:a> {} }`:    {"urn:a", "urn:b"},
		`ASK { SERVICE ?where {} SERVICE wikibase:label {} SERVICE <a> {} }`:       {"?where", "a", "wikibase:label"},
		`PREFIX ex: <http://example.org/> ASK { SERVICE ex:a\/b {} }`:              {"http://example.org/a/b"},
		`BASE <http://example.org/a/> BASE <b/> ASK { SERVICE </c> {} }`:           {"http://example.org/c"},
		`BASE <http://example.org/> PREFIX : <a#> ASK { SERVICE :b {} }`:           {"http://example.org/a#b"},
		`PREFIX : <urn:a:> PREFIX : <urn:b:> ASK { SERVICE :c {} }`:                {"urn:a:c", "urn:b:c"},
		`PREFIXex:<urn:> ASK { SERVICEex:a {} ?s ?p true.SERVICESILENT<urn:b>`:     {"urn:a", "urn:b"},
		"ASK { SERVICE # <urn:a>\n <urn:b> {} }":                                   {"urn:b"},
		`ASK { ?s ?p "\u0022 SERVICE <urn:a> {} #" }`:                              {"urn:a"},
		`ASK { # \u000A SERVICE <urn:\u0061> {}`:                                   {"urn:a"},
		`PREFIX : <urn:a> ASK { SERVICE :☃\@b {} }`:                                {"urn:a", "urn:a☃@b"},
		`ASK { ?s ?p ex:.SERVICE <urn:a> {} }`:                                     {"urn:a"},
		`PREFIX : <urn:> ASK { SERVICE SILENT:a {} }`:                              {"SILENT:a", "urn:a"},
		`PREFIX:<1>PREFIX:<2>PREFIX:<3>PREFIX:<4>PREFIX:<5> ASK { SERVICE :a {} }`: {Unknown},
		"ASK { '\xE2' }": {Unknown},
	} {
		if got := slices.Sorted(slices.Values(ServiceTargets(text))); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestNamesExpandWithinABudget(t *testing.T) {
	numbered := func(format string, count int) string {
		var text strings.Builder
		for i := range count {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	long := strings.Repeat("a/", 480)
	prologue := numbered("BASE <http://h%d/"+long+"> ", mostDeclarations) + numbered("PREFIX p: <%d/"+long+"> ", mostDeclarations)
	for _, body := range []string{numbered("SERVICE p:%d {} ", 20_000), numbered("SERVICE <%d> {} ", 20_000), strings.Repeat("BASE <> ", 20_000)} {
		text := prologue + body
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		mayUpdate, targets := MayUpdate(text), ServiceTargets(text)
		runtime.ReadMemStats(&after)
		if allocated := int(after.TotalAlloc - before.TotalAlloc); !mayUpdate || !slices.Contains(targets, Unknown) || allocated > 16*mostExpansion(len(text)) {
			t.Errorf("%.20s: may update: %t; %d targets; %d MB allocated", body, mayUpdate, len(targets), allocated>>20)
		}
	}
	if MayUpdate("BASE <http://example.org/data/> PREFIX wd: <http://www.wikidata.org/entity/> ASK { VALUES ?x { " + numbered("wd:Q%d <%[1]d> ", 100_000) + "} }") {
		t.Error("a long list of ordinary names was refused")
	}
}

// agreeWithReadings checks that no reading of a plain text finds a write.
func agreeWithReadings(t *testing.T, text string) {
	t.Helper()
	if !isPlain(text) {
		return
	}
	for found := range readings(text) {
		writes := found.updateKeyword
		for n := range found.names {
			iris, _ := found.resolve(n)
			writes = writes || mayWrite(n.text) || slices.ContainsFunc(iris, mayWrite)
		}
		if writes {
			t.Fatalf("taken for plain: %q", text)
		}
	}
}

func TestNameThatWritesIsNotPlainWhereverItIsSplit(t *testing.T) {
	for _, name := range []string{
		"bif:exec", "SQL:x", "get:soft", "input:grab-all", "http://www.openlinksw.com/schemas/bif#x", "http://www.OpenLinkSW.com/schemas/sql#x", "bif:x",
	} {
		for i := range len(name) + 1 {
			for _, form := range []string{"PREFIX p: <%s> ASK { FILTER(p:%s()) }", "PREFIX:<%s>ASK{?s :%s ?o}", "base <%s> ASK { <%s> }"} {
				agreeWithReadings(t, fmt.Sprintf(form, name[:i], name[i:]))
			}
		}
	}
	if !isPlain("PREFIX ex: <http://example.org/> SELECT * { ?s ex:p 'a' FILTER(?s != ex:o) }") {
		t.Error("an ordinary query is not plain")
	}
}

// agreeWithParser checks that whatever the standard reading holds is found.
func agreeWithParser(t *testing.T, text string) {
	t.Helper()
	agreeWithReadings(t, text)
	if update, err := sparql.ParseUpdate(text, sparql.ParseOptions{}); err == nil && len(update.Operations) > 0 && !MayUpdate(text) {
		t.Errorf("let through: %q", text)
	}
	targets := ServiceTargets(text)
	query, err := sparql.ParseQuery(text, sparql.ParseOptions{})
	if err != nil || slices.Contains(targets, Unknown) {
		return
	}
	sparql.Walk(query.Pattern, func(pattern sparql.Pattern) bool {
		if service, ok := pattern.(*sparql.Service); ok && service.Endpoint.Term.IsIRI() {
			if want := service.Endpoint.Term.Value(); !slices.Contains(targets, want) {
				t.Errorf("%q lacks %q in %q", targets, want, text)
			}
		}
		return true
	})
}

func TestRealQueries(t *testing.T) {
	var total, refused [2]int
	for _, entry := range querycorpus.Load(t) {
		agreeWithParser(t, entry.Query)
		kind := 0
		if entry.Standard {
			kind = 1
		}
		if total[kind]++; MayUpdate(entry.Query) {
			refused[kind]++
			t.Log("refused", entry.ID)
		}
	}
	t.Logf("refused %d of %d non-standard and %d of %d standard queries", refused[0], total[0], refused[1], total[1])
	if refused[0]*100 > total[0] || refused[1]*1000 > total[1] {
		t.Error("too many read queries are refused")
	}
}

func TestAgreesWithParserOnGluedTokens(t *testing.T) {
	objects := []string{"1", "1.", "1e1", "true", "true.", "'a'@en", "'a'@en.", ":", ":.", ":a.", `:a\.`, ":a\\#", "?o", "?o.", "_:b ", "<a#>", "<'>", `'\u0027'`, `"""'"""`, "[]"}
	gaps := []string{"", " ", "#'\n", "#\"\r", " FILTER(1<2)", "FILTER(?s<'>')"}
	targets := []string{"<urn:a>", " :a", " SILENT ☃:a:b", ` \u2603:a`, "#<b>\n<\\u0061>"}
	for _, object := range objects {
		for _, gap := range gaps {
			for _, target := range targets {
				agreeWithParser(t, "PREFIX : <x:> PREFIX ☃: <y:> ASK { ?s ?p "+object+gap+"SERVICE"+target+"{} }")
			}
		}
	}
}

func FuzzReadings(f *testing.F) {
	for _, text := range slices.Concat(writes, reads) {
		if len(text) < 1000 { // Longer ones stall the fuzzer.
			f.Add(text)
		}
	}
	f.Add(`PREFIX ex: <urn:> ASK { ?s ?p 1 SERVICE SILENT ex:a { SERVICE <urn:b> {} } }`)
	f.Fuzz(agreeWithParser)
}

func BenchmarkMayUpdate(b *testing.B) {
	entries := querycorpus.Load(b)
	for i := 0; b.Loop(); i++ {
		MayUpdate(entries[i%len(entries)].Query)
	}
}
