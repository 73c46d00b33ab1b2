package federation

import (
	"strings"
	"testing"
)

// BenchmarkLargeQuery plans and runs queries of 1,000 parts, in the shapes that make a planner slow.
func BenchmarkLargeQuery(b *testing.B) {
	const parts = 1000
	members := wiredMembers(b, ":a :p :a, :b . :b :q :a .", ":a :p :c . :c :q :d .", ":d :q :a .")
	f := New(Options{Members: members, Catalogs: catalogsOf(b, members)})
	for name, where := range map[string]string{
		"star":      lines(parts, "?s :q ?o%d ."),
		"unrelated": lines(parts, ":b :q ?o%d ."),
		"optionals": "?s :p ?o " + lines(parts, "OPTIONAL { ?s :q ?o%d }"),
		"unions":    lines(parts, "{ ?s :p ?o%d } UNION") + "{}",
		"filters":   "?s :p ?o . ?o :q ?t " + lines(parts, "FILTER(?s != :n%d || ?o = ?t)"),
		"binds":     "?s :p ?o " + lines(parts/2, "BIND(?s AS ?v%d) ?s :p ?o ."),
		"exists":    "?s :p ?o " + lines(parts, "FILTER NOT EXISTS { ?o :q :n%d }"),
		"minus":     "?s :p ?o " + lines(parts, "MINUS { ?o :q ?v%d }"),
		"path":      ":b " + strings.Repeat(":q/", parts) + ":q ?o",
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f.plans.entries.Flush()
				if _, err := answer(b.Context(), f, Request{Text: testPrefixes + "SELECT * {" + where + "}"}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
