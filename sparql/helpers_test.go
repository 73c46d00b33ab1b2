package sparql

import (
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// testOptions makes :a short for <x:a>.
func testOptions() ParseOptions { return ParseOptions{Prefixes: map[string]string{"": "x:"}} }

func mustParse(t testing.TB, text string) *Query {
	t.Helper()
	query, err := ParseQuery(text, testOptions())
	if err != nil {
		t.Fatalf("%.2000s\n%v", text, err)
	}
	return query
}

// checkRoundTrip prints a parsed query or update, and parses it again.
func checkRoundTrip[T interface{ String() string }](t testing.TB, parsed T, parse func(string, ParseOptions) (T, error)) {
	t.Helper()
	text := parsed.String()
	// Printing may add a level of braces or parentheses to each that was read.
	again, err := parse(text, ParseOptions{MaxDepth: 4 * DefaultMaxDepth})
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	if query, ok := any(again).(*Query); ok {
		query.Version = any(parsed).(*Query).Version // It tells of the text, and is not printed.
	}
	if !reflect.DeepEqual(parsed, again) {
		t.Fatalf("%s\n%s", text, cmp.Diff(parsed, again))
	}
}

// node reads "?v", "_label" or the local part of an IRI.
func node(text string) Node {
	switch text[0] {
	case '?':
		return Node{Var: Var(text[1:])}
	case '_':
		return Node{Term: rdf.Blank(text[1:])}
	}
	return iriNode("x:" + text)
}

func bgp(nodes ...string) *BGP {
	pattern := &BGP{}
	for ; len(nodes) > 0; nodes = nodes[3:] {
		pattern.Triples = append(pattern.Triples, Triple{node(nodes[0]), node(nodes[1]), node(nodes[2])})
	}
	return pattern
}

func integer(lexical string) Constant { return Constant{rdf.Typed(lexical, rdf.XSDInteger)} }
