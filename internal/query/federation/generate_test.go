package federation

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

const testPrefixes = "PREFIX : <http://example.org/v#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"

// generator makes small federations, and queries that often match in them.
type generator struct {
	*rand.Rand
	members int
	fresh   int
	// triples adds what RDF 1.2 and SPARQL 1.2 do.
	triples bool
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) choose(choices ...func() string) string { return choices[g.IntN(len(choices))]() }

func (g *generator) chance(p float64) bool { return g.Float64() < p }

func (g *generator) nodeOf(member int) string {
	return fmt.Sprintf("<http://m%d.example/n%d>", member, g.IntN(4))
}

func (g *generator) node() string { return g.nodeOf(g.IntN(g.members)) }

func (g *generator) link() string { return g.pick(":p", ":q", ":r") }

// data returns one TriG text for each member. How often a member speaks of the
// nodes of others varies, so that some joins are local and some are not.
func (g *generator) data() []string {
	texts := make([]string, g.members)
	foreignSubject, foreignObject := g.Float64()*float64(g.IntN(2)), g.Float64()*float64(g.IntN(3))
	for member := range texts {
		blanks, missing := 0.3*float64(g.IntN(2)), g.pick(":p", ":q", ":num", ":name", "a")
		term := func(foreign float64) string {
			switch {
			case g.chance(blanks):
				return g.pick("_:x", "_:y", "_:z")
			case g.chance(foreign):
				return g.node()
			}
			return g.nodeOf(member)
		}
		for range 8 + g.IntN(14) {
			predicate := g.pick(":p", ":p", ":q", ":q", ":r", ":num", ":name", "a")
			object := map[string]string{":num": fmt.Sprint(g.IntN(4)), ":name": g.pick(`"u"`, `"v"`, `"v"@en`, `"v"@en-GB`, `"1"`, "1", "1.0", "1.00", `"2020-01-01"^^xsd:date`), "a": g.pick(":A", ":B")}[predicate]
			if object == "" {
				object = term(foreignObject)
			}
			if g.triples && predicate == ":name" && g.chance(0.3) {
				object = g.pick(`"v"@en--ltr`, `"v"@en--rtl`)
			}
			for g.triples && (member > 0 || foreignObject > 0.5) && predicate != ":num" && g.chance(0.3) {
				object = "<<( " + term(0.5) + " " + g.pick(":p", ":q") + " " + object + " )>>"
			}
			triple := term(foreignSubject) + " " + predicate + " " + object + " ."
			if g.chance(0.2) {
				triple = g.pick(":g1", ":g2") + " { " + triple + " }"
			}
			if predicate != missing {
				texts[member] += triple + "\n"
			}
			if g.chance(foreignSubject / 3) {
				texts[g.IntN(g.members)] += triple + "\n"
			}
		}
	}
	for i := range texts {
		texts[i] = testPrefixes + texts[i]
	}
	return texts
}

func (g *generator) variable() string { return g.pick("?a", "?a", "?b", "?b", "?c", "?d") }

func (g *generator) end() string {
	if g.chance(0.12) {
		return g.node()
	}
	return g.variable()
}

func (g *generator) newVariable() string {
	g.fresh++
	return fmt.Sprintf("?e%d", g.fresh)
}

func (g *generator) triple() string {
	link := func() string { return g.link() + " " + g.end() }
	if g.triples && g.chance(0.25) {
		inner := func(object string) string {
			return "<<( " + g.end() + " " + g.pick(":p", ":q", "?pred") + " " + object + " )>>"
		}
		return g.end() + " " + g.pick(g.link(), ":name") + " " + g.pick(inner(g.end()), inner(g.end()), inner(inner(g.end())), `"v"@en--ltr`, inner("?w")) + " . "
	}
	return g.end() + " " + g.choose(link, link, link, link, link,
		func() string { return "a " + g.pick(":A", ":B", "?class") },
		func() string { return ":num ?n" },
		func() string { return ":name " + g.pick("?w", "?w", `"v"`) },
		func() string { return g.pick("?pred", g.newVariable()) + " " + g.end() },
		func() string {
			return g.pick(":p+", ":q*", ":r?", ":p/:q", "^:r", "(:p|:r)", "(:q|^:p)+", "!(:p|a)", ":p/:q*", "(:p/:q)*", "(:r*/:p)+") + " " + g.end()
		},
	) + " . "
}

func (g *generator) block() string {
	if g.chance(0.4) {
		return g.triple() + g.triple()
	}
	return g.triple()
}

func (g *generator) condition(depth int) string {
	exists := func() string { return g.pick("", "NOT ") + "EXISTS { " + g.group(depth-1) + "}" }
	if g.triples && g.chance(0.2) {
		return g.pick("isTRIPLE("+g.variable()+")", "SUBJECT(?b) = "+g.variable(), "hasLANGDIR(?w)", "?b = <<( "+g.end()+" :p "+g.end()+" )>>")
	}
	return g.choose(exists, exists,
		func() string { return fmt.Sprintf("?n %s %d", g.pick("<", ">=", "="), g.IntN(4)) },
		func() string { return g.variable() + g.pick(" != ", " = ") + g.end() },
		func() string { return g.pick("BOUND(", "!BOUND(", "isBlank(", "isIRI(") + g.variable() + ")" },
		func() string { return g.variable() + " IN (" + g.node() + ", " + g.node() + ")" },
		func() string { return "(" + g.condition(depth-1) + ")" + g.pick(" && ", " || ") + "?n != 1" },
	)
}

func (g *generator) group(depth int) string {
	text := g.block()
	if depth <= 0 {
		return text
	}
	if g.chance(0.05) {
		text = ""
	}
	inner := func() string { return "{ " + g.group(depth-1) + "} " }
	optional := func() string { return "OPTIONAL " + inner() }
	filter := func() string { return "FILTER(" + g.condition(depth) + ") " }
	for range g.IntN(3) {
		text += g.choose(g.block, inner, optional, optional, filter, filter,
			func() string { return inner() + "UNION " + inner() },
			func() string { return "MINUS " + inner() },
			func() string { return "GRAPH " + g.pick("?g", "?g", ":g1", ":g3", "?c") + " " + inner() },
			func() string {
				return "BIND(" + g.pick("?n + 1", map[bool]string{false: "COALESCE(?b, ?a)", true: "COALESCE(TRIPLE(?a, :p, ?b), OBJECT(?a))"}[g.triples], g.condition(depth-1)) + " AS " + g.newVariable() + ") "
			},
			func() string {
				return "VALUES " + g.variable() + " { " + g.node() + " " + g.node() + " " + g.pick(g.node(), "UNDEF", ":nowhere") + " } "
			},
			func() string { return "{ " + g.selection(inner()) + " } " },
		)
	}
	return text
}

// selection returns a SELECT whose answer does not depend on how ties or blank nodes are ordered.
func (g *generator) selection(where string) string {
	e, e2 := g.newVariable(), g.newVariable()
	return "SELECT " + g.pick(
		"* "+where, "* "+where, "?a ?b "+where, "DISTINCT ?a "+where, "DISTINCT ?b ?n "+where,
		"?a (COUNT(?b) AS "+e+") "+where+"GROUP BY ?a",
		"(COUNT(*) AS "+e+") (COUNT(DISTINCT ?a) AS "+e2+") "+where,
		"?b (COUNT(*) AS "+e+") (COUNT(?c) AS "+e2+") "+where+"GROUP BY ?b HAVING(COUNT(*) > "+g.pick("0", "1")+")",
		"?n ?m { ?a :num ?n "+where+"?b :num ?m } ORDER BY "+g.pick("?n", "DESC(?n)")+" ?m LIMIT "+g.pick("1", "3")+" OFFSET 0",
		"(COUNT(DISTINCT *) AS "+e+") "+where,
		"?b (SUM(?n) AS "+e+") (MAX(?n) AS "+e2+") { ?a :num ?n "+where+"} GROUP BY ?b",
		"?b (SUM(?n) AS "+e+") (COUNT(?a) AS "+e2+") { ?a :num ?n ; "+g.link()+" ?b . "+where+"} GROUP BY ?b",
		"?c (COUNT(?x) AS "+e+") ("+g.pick("SUM(?y)", "AVG(?y)", "MAX(?y)", "SUM(?y + 1)", "COUNT(DISTINCT ?x)")+" AS "+e2+") { "+where+
			g.pick("", "OPTIONAL ")+"{ ?x :num ?y ; "+g.link()+" "+g.variable()+" } } GROUP BY ?c",
		"(MIN(?y) AS "+e+") (SUM(?z) AS "+e2+") { "+where+"?a :num ?y . ?b :num ?z }",
		"(MAX(?y) AS "+e+") { ?x :num ?y }", "?x (MIN(?y) AS "+e+") { ?x :num ?y } GROUP BY ?x",
		"?a ?b { ?a :name ?w . ?b :name ?w "+where+"}",
		"(AVG(?n) AS "+e+") (MIN(?n) AS "+e2+") { ?a :num ?n "+where+"}",
		g.pick("", "DISTINCT ")+"?n { ?a :num ?n "+where+"} ORDER BY "+g.pick("?n", "DESC(?n)")+" LIMIT 2 OFFSET "+g.pick("0", "1"),
		"(COUNT(*) AS "+e+") { SELECT "+g.pick("", "DISTINCT ")+"?a "+where+"LIMIT 3 }",
	)
}

func (g *generator) query() string {
	dataset := ""
	if g.chance(0.1) {
		dataset = g.pick("FROM :g1 ", "FROM :g1 FROM :g2 ", "FROM :g1 FROM NAMED :g2 ", "FROM :g2 FROM NAMED :g1 FROM NAMED :g3 ")
	}
	where := "{ " + g.group(2) + "} "
	switch {
	case g.chance(0.1):
		return testPrefixes + "ASK " + dataset + where
	case g.chance(0.07):
		return testPrefixes + "CONSTRUCT { ?a :to ?b . ?b :has ?n } " + dataset + where
	case g.chance(0.07):
		return testPrefixes + "DESCRIBE " + g.pick("?a ", g.node()+" ?b ") + where
	case g.chance(0.3):
		where = "{ " + g.block() + "} "
	}
	return testPrefixes + strings.Replace(g.selection(where), "{", dataset+"{", 1)
}
