package federation

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// edgeValues are literals of every XSD datatype that Virtuoso does not lose, each in the spelling of a computed value.
func edgeValues() (all []string) {
	for line := range strings.Lines(`integer 0 1 2 -1 3 7 600 2020 2147483647 -2000000000
decimal 1 0.5 -0.5 0.1 2.25 123456789012345.123456789 0.000001
double 1 0.1 1.5 -2.5 0.3 0.30000000000000004 12345678901.234568 123456789 0.0000000012345678901234 NaN INF -INF
float 1 0.1 1.2345678 16777216 NaN INF
int 1 -5
long 6 9000000000000000000
short 7
byte -8
nonNegativeInteger 0 9
positiveInteger 11
negativeInteger -12
nonPositiveInteger -1
unsignedByte 10
unsignedShort 2
unsignedInt 4
unsignedLong 3 18446744073709551615
boolean true false maybe
date 2020-01-01 2020-01-01Z 2020-01-02+02:00 2024-10-01 1900-02-28 1500-03-01 1582-10-10 0001-01-01 0000-01-01 -0044-03-15 12345-01-01 2020-02-30
dateTime 2020-01-01T00:00:00 2020-01-01T10:00:00Z 2020-01-01T11:00:00+01:00 2020-01-01T10:00:00.5Z 2020-01-01T10:00:00.123456-05:30 1969-12-31T23:59:59Z -0044-03-15T10:00:00Z
dateTimeStamp 2020-05-01T10:00:00Z
time 10:00:00 10:00:00.25Z 23:59:59+02:00 00:00:00Z
gYear 2020 2024 2023Z 0099 -0500
gYearMonth 2024-10 2020-01 -0044-03
gMonth --10
gDay ---05
gMonthDay --10-05
duration P1Y2M PT1H -P1D PT30S PT1M5S PT1.5S P400DT3H2M10S P1Y2M3DT4H
dayTimeDuration P1DT2H PT0.25S -PT7S
yearMonthDuration P1Y -P3M
hexBinary 0AFF
base64Binary QUJD
anyURI http://m0.example/n1
token u
normalizedString u
language en
Name u
NCName u
NMTOKEN u
string u Paris é😀 1 true`) {
		words := strings.Fields(line)
		for _, lexical := range words[1:] {
			all = append(all, strconv.Quote(lexical)+"^^xsd:"+words[0])
		}
	}
	return append(all, `""`, `"u"`, `"U"`, `"1"`, `"Paris"`, `"paris 2020"`, `"Liège"`, `"é😀"`, `"z"`, `"日本語"`, `"50%_a*[b]\\"`, `"a\tb\n"`, `"\u212Aelvin"`, `"INF"`,
		`"http://m0.example/n1"`, `"u"@en`, `"Paris"@fr`, `"Paris"@en-gb`, `"België"@nl`, `""@en`, `"5"^^:type`, `"POINT(10.5 50.25)"^^<http://www.opengis.net/ont/geosparql#wktLiteral>`,
		"<http://m0.example/n1>", "<http://m0.example/Liège>", "<http://m0.example/50%25_a>", ":A")
}

// valueGenerator makes data of all kinds of term, and queries that compute with it.
type valueGenerator struct {
	generator
	values []string
}

// newValueGenerator keeps to a part of the values, so that they meet.
func newValueGenerator(seed uint64) *valueGenerator {
	g := &valueGenerator{generator{Rand: rand.New(rand.NewPCG(seed, 1))}, edgeValues()}
	if g.chance(0.5) {
		g.Shuffle(len(g.values), reflect.Swapper(g.values))
	}
	size := 5 + g.IntN(25)
	g.values = g.values[g.IntN(len(g.values)-size+1):][:size]
	return g
}

func (g *valueGenerator) value() string { return g.pick(g.values...) }

// quads gives each subject one value of a predicate in a graph, since Virtuoso would drop a second one that is equal.
func (g *valueGenerator) quads(member, subjects int) (text string) {
	someBlank := g.chance(0.4)
	node := func(i int) string {
		if someBlank && i%3 == 2 {
			return fmt.Sprint("_:n", i)
		}
		return fmt.Sprintf("<http://m%d.example/n%d>", member, i)
	}
	for i := range subjects {
		subject := node(i)
		triples := fmt.Sprintf("%s :k :k%d ; :v %s .\n", subject, g.IntN(3), g.value())
		if g.chance(0.6) {
			triples += subject + " :w " + g.pick(g.value(), g.value(), g.value(), node(g.IntN(subjects)), fmt.Sprintf("_:b%d", i)) + " .\n"
		}
		if text += triples; g.chance(0.3) {
			text += g.pick(":g1", ":g2") + " { " + triples + " }\n"
		}
	}
	return text
}

// tested returns a variable of any position, since Virtuoso's optimiser concludes much from where one stands.
func (g *valueGenerator) tested() string {
	return g.pick("?v", "?v", "?v", "?v", "?w", "?w", "?s", "?s", g.pick("?t", "?p", "?g", "?k"))
}

func (g *valueGenerator) operand(depth int) string {
	switch {
	case depth > 0 && g.chance(0.5):
		return g.expression(depth - 1)
	case g.chance(0.6):
		return g.tested()
	}
	return g.pick(g.value(), g.value(), "1", "2", "0.1", `"u"`)
}

func (g *valueGenerator) expression(depth int) string {
	call := func(arity int, names string) func() string {
		return func() string {
			args := make([]string, arity)
			for i := range args {
				args[i] = g.operand(depth)
			}
			return g.pick(strings.Fields(names)...) + "(" + strings.Join(args, ", ") + ")"
		}
	}
	unary := call(1, `STR LANG DATATYPE IRI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256
		SHA384 SHA512 isIRI isBlank isLiteral isNumeric ! - + xsd:string xsd:boolean xsd:integer xsd:decimal xsd:float xsd:double xsd:dateTime`)
	return g.choose(unary, unary, func() string { return g.test(depth) },
		call(2, "LANGMATCHES CONCAT CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER COALESCE STRDT sameTerm SUBSTR"), call(3, "IF SUBSTR"),
		func() string {
			return "(" + g.operand(depth) + g.pick(" + ", " - ", " * ", " / ", " = ", " < ", " && ", " || ") + g.operand(depth) + ")"
		},
		func() string {
			return g.pick(`REPLACE(?v, "[a-p]", "$0$0")`, `STRLANG(?v, "nl-nl")`, "isBlank(BNODE())", "isIRI(UUID())", "STRLEN(STRUUID())", "(RAND() < 1)", "(YEAR(NOW()) > 2000)")
		},
	)
}

// test returns the kinds of condition that are sent to a backend, and their near misses.
func (g *valueGenerator) test(depth int) string {
	v, text := g.tested(), g.pick(`"u"`, `"Paris"`, `"ar"`, `"1"`, `"0"`, `"kelvin"`, `"è"`, `"%_"`, `"n1"`, `"http://m0.example/"`, `"PT"`, `"-00"`, `".5Z"`, `"true"`, `""`)
	ofText := g.pick(v, "STR("+v+")", "STR("+v+")", "LCASE("+v+")", "UCASE(STR("+v+"))")
	compare := func() string {
		left, right := v, g.pick(g.value(), g.value(), g.value(), "1", "0", "600", "0.5", "0.1", "1e0", "?w", "?s")
		if g.chance(0.2) {
			left, right = right, left
		}
		return "(" + left + g.pick(" = ", " = ", " != ", " < ", " <= ", " > ", " >= ") + right + ")"
	}
	if depth > 0 && g.chance(0.3) {
		return g.pick("!"+"("+g.test(depth-1)+")", "("+g.test(depth-1)+g.pick(" && ", " || ")+g.test(depth-1)+")")
	}
	return g.choose(compare, compare, compare,
		func() string { return "(" + v + g.pick(" IN (", " NOT IN (") + g.value() + ", " + g.value() + "))" },
		func() string {
			other := g.pick(g.value(), "?w", "<http://m0.example/n1>")
			return g.pick("", "!") + "sameTerm(" + g.pick(v+", "+other, other+", "+v) + ")"
		},
		func() string { return g.pick("BOUND(", "isIRI(", "isBlank(", "isLiteral(", "isNumeric(") + v + ")" },
		func() string {
			return "(LANG(" + v + ")" + g.pick(" = ", " != ") + g.pick(`"en"`, `""`, `"en-gb"`, `"EN"`) + ")"
		},
		func() string { return "LANGMATCHES(LANG(" + v + "), " + g.pick(`"en"`, `"*"`, `"EN-GB"`, `"e"`) + ")" },
		func() string { return g.pick("CONTAINS(", "STRSTARTS(", "STRENDS(") + ofText + ", " + text + ")" },
		func() string { return "(" + ofText + g.pick(" = ", " != ") + text + ")" },
		func() string {
			return "REGEX(" + ofText + ", " + g.pick(text, `"^par.s"`, `"n1$"`) + g.pick("", `, "i"`) + ")"
		},
	)
}

func (g *valueGenerator) where() string {
	filter := func() string { return "FILTER(" + g.pick(g.test(1), g.test(1), g.test(2), g.expression(1)) + ") " }
	text := "?s :k ?k . " + g.pick("?s :v ?v . ", "?s :v ?v . ", "?s :v ?v . ", "?s :v ?v . ", "GRAPH "+g.pick("?g", ":g1")+" { ?s :v ?v } ")
	text += g.pick("", "", "?s :w ?w . ", "OPTIONAL { ?s :w ?w } ", "OPTIONAL { ?s :w ?w "+filter()+"} ", "?t :w ?v . ", "?t :k ?k ; :w ?w . ", "<http://m0.example/n1> :w ?v . ",
		"?s :w ?w . ?w :k ?t . ", "OPTIONAL { ?s :w ?w . ?w :k ?t } ", "?s ?p ?w . ", "{ ?s :w ?w } UNION { ?t :w ?s } ",
		"OPTIONAL { ?t :k ?k ; :w ?w } ", "?s :v "+g.value()+" . ",
		"MINUS { ?s :w "+g.pick(g.value(), "?v")+" } ", "FILTER "+g.pick("", "NOT ")+"EXISTS { "+g.pick("?s :w ?w "+filter(), "?t :w ?v ")+"} ",
		"VALUES ?v { "+g.value()+" "+g.value()+" } ")
	// Lists that share a value.
	shared := g.value()
	list := func() string { return "FILTER(?v IN (" + g.pick(shared+", "+g.value(), g.value()+", "+shared) + ")) " }
	if g.chance(0.1) {
		return text + list() + g.pick(list(), "VALUES ?v { "+g.value()+" "+shared+" } ")
	}
	return text + g.pick("", filter(), filter())
}

// query returns a query whose columns that begin with "about" may differ by rounding, or be another of several equal values.
func (g *valueGenerator) query() (text string, ordered bool) {
	dataset := g.pick("", "", "", "", "", "", "FROM :g1 ", "FROM :g1 FROM :g2 ", "FROM :g2 FROM NAMED :g1 ")
	where := dataset + "{ " + g.where() + "} "
	key := func(v string) string { return g.pick(v, "DESC("+v+")") + " " }
	aggregate := g.pick("COUNT(?w)", "COUNT(DISTINCT ?v)", "COUNT(DISTINCT ?s)", "SUM(?v)", "SUM(?v)", "AVG(?v)", "MIN(?v)", "MAX(?v)", "SUM(DISTINCT ?v)",
		"STRLEN(GROUP_CONCAT(?v))", "STRLEN(GROUP_CONCAT(DISTINCT STR(?v)))", "isLiteral(SAMPLE(?k))")
	switch g.IntN(10) {
	case 0: // Ties, of which all must be there.
		return "SELECT ?k " + where + "ORDER BY " + key("?k") + "LIMIT " + g.pick("2", "5", "12"), true
	case 1, 7:
		return "SELECT ?s ?v " + where + "ORDER BY " + key("?v") + key("?s") + "LIMIT " + g.pick("1", "3", "6"), true
	case 2:
		return "SELECT ?k (" + aggregate + " AS ?about) (COUNT(*) AS ?n) " + where + "GROUP BY ?k ORDER BY ?k", true
	case 3:
		return "SELECT (" + aggregate + " AS ?about) " + where, true
	case 4:
		return g.pick("SELECT ?v (COUNT(*) AS ?n) "+where+"GROUP BY ?v", "SELECT DISTINCT ?v "+where, "SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?v { "+g.where()+"} LIMIT 4 }"), false
	case 5:
		return "SELECT ?s (" + g.expression(2) + " AS ?e) " + where, false
	case 6:
		return g.pick("ASK "+where, "CONSTRUCT { ?s :to ?v } "+where, "SELECT (COUNT(*) AS ?n) "+where, "SELECT ?s (COUNT(*) AS ?n) "+where+"GROUP BY ?s ORDER BY DESC(?n) ?s LIMIT 3"), false
	}
	return "SELECT * " + where, false
}

// TestVirtuosoComputesAsOneStore compares with one embedded store. The Virtuoso stands beside another member, or alone with repairs,
// and in half of the rounds its default graph is made of several.
func TestVirtuosoComputesAsOneStore(t *testing.T) {
	server, compared := virtuosotest.Start(t, 10_000), uint64(0)
	for seed := *firstSeed; seed < *firstSeed+*federations && !t.Failed(); seed++ {
		if compareValues(t, server, seed) {
			compared++
		}
	}
	if t.Logf("%d rounds of %d queries were compared", compared, queriesInRound); 5*compared < 4**federations {
		t.Errorf("Virtuoso changed the data of all but %d rounds on loading", compared)
	}
}

// settleTies takes a value for the wanted one if the two sort alike, or are sums of one type that differ by rounding.
func settleTies(want, got [][]rdf.Term, sums bool) {
	for i, row := range got {
		for j, term := range row {
			a, notA := strconv.ParseFloat(term.Value(), 64)
			b, notB := strconv.ParseFloat(want[i][j].Value(), 64)
			rounds := term.Datatype() == rdf.XSDDouble || term.Datatype() == rdf.XSDFloat
			if sums && rounds && notA == nil && notB == nil && term.Datatype() == want[i][j].Datatype() && math.Abs(a-b) <= 1e-6*(1+math.Abs(b)) ||
				!sums && expr.NewSortKey(term).Compare(expr.NewSortKey(want[i][j])) == 0 {
				row[j] = want[i][j]
			}
		}
	}
}

// holdsAsLoaded reads the data back. Virtuoso 7.2.5 may give a date the "Z" of its neighbour in an index, or take it away,
// and may do so only when it looks a subject up.
func holdsAsLoaded(t *testing.T, store backend.Backend, text, named string) bool {
	loaded := memory.FromQuads("loaded", quadsOf(t, text))
	readings := []string{"GRAPH ?g { ?s ?p ?o }"}
	for _, where := range []string{"?s :v ?o", "?s :w ?o", "?s :k ?k ; :v ?o", "?s :k ?k ; :w ?o", "?s :k ?k OPTIONAL { ?s :w ?o }"} {
		readings = append(readings, where, "GRAPH <"+named+"> { "+where+" }")
	}
	return !slices.ContainsFunc(readings, func(where string) bool {
		query := parse(t, testPrefixes+"SELECT * { "+where+" }")
		want, got := must(backend.All(t.Context(), loaded, query)), must(backend.All(t.Context(), store, query))
		for _, row := range slices.Concat(want, got) {
			if last := len(row) - 1; !strings.HasPrefix(row[last].Datatype(), rdf.XSDDate) {
				row[last] = rdf.Term{}
			}
		}
		return w3c.DiffRows(want, got, false) != ""
	})
}

const queriesInRound = 40

// compareValues gives each round graphs of its own, since CLEAR can leave equal values behind in an index.
func compareValues(t *testing.T, server *virtuosotest.Server, seed uint64) (compared bool) {
	graph := func(n int) string { return fmt.Sprintf("http://example.org/v#g%d_%d", n, seed) }
	renamed := strings.NewReplacer(":g1", "<"+graph(1)+">", ":g2", "<"+graph(2)+">").Replace
	graphs := []string{graph(0), graph(1), graph(2)}
	client := must(remote.New(remote.Options{Name: "m0", URLs: []string{server.URL}, DefaultGraphs: graphs[:1+seed%2*2], NamedGraphs: graphs[1:]}))
	defer client.Close()
	g := newValueGenerator(seed)
	texts := []string{renamed(g.quads(0, 8+g.IntN(20))), renamed(g.quads(1, 6*g.IntN(2)))}
	quads := quadsOf(t, texts[0])
	for i := range quads {
		quads[i].G = cmp.Or(quads[i].G, rdf.IRI(graphs[0]))
	}
	server.Replace(t, nil, quads)
	defer server.Replace(t, graphs, nil)
	if !holdsAsLoaded(t, client, texts[0], graphs[1]) {
		return false
	}
	truth := New(Options{Members: []Member{{Backend: memory.FromQuads("all", mergedQuads(t, texts))}}})
	options := Options{Members: wiredMembers(t, texts...)}
	if g.chance(0.7) {
		options.Catalogs = catalogsOf(t, options.Members)
	}
	if options.Members[0] = (Member{Backend: client, Repair: true}); texts[1] == "" {
		options.Members = options.Members[:1]
	}
	f, ctx := New(options), t.Context()
	if g.chance(0.3) {
		ctx = planner.Eagerly(ctx)
	}
	for range queriesInRound {
		text, ordered := g.query()
		request := Request{Text: testPrefixes + renamed(text)}
		want := must(answer(ctx, truth, request))
		got, err := answer(ctx, f, request)
		if strings.Contains(text, "?about") && len(got) == len(want) {
			settleTies(want, got, strings.Contains(text, "SUM") || strings.Contains(text, "AVG"))
		}
		if ordered { // Blank nodes have no order among themselves, so any may come before the LIMIT.
			for i := range min(len(want), len(got)) {
				if want[i][0].IsBlank() && got[i][0].IsBlank() {
					want[i][0], got[i][0] = rdf.Blank("any"), rdf.Blank("any")
					settleTies(want[i:i+1], got[i:i+1], false)
				}
			}
		}
		if diff := w3c.DiffRows(want, got, ordered); diff != "" || err != nil {
			explanation, _ := f.Explain(ctx, request, true)
			t.Errorf("seed %d: %v\n%s\n%.600s\n%s", seed, err, text, diff, explanation)
		}
	}
	return true
}
