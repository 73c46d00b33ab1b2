package sparql

import (
	"errors"
	"testing"
)

func fuzzParser[T interface{ String() string }](f *testing.F, parse func(string, ParseOptions) (T, error)) {
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parse(text, testOptions())
		syntax, isSyntax := errors.AsType[*SyntaxError](err)
		switch {
		case err == nil:
			checkRoundTrip(t, parsed, parse)
		case isSyntax && syntax.Line > 0 && syntax.Column > 0, errors.Is(err, ErrTooDeep):
		default:
			t.Fatalf("unexpected kind of error: %v", err)
		}
	})
}

func FuzzParseQuery(f *testing.F) {
	f.Add(typicalQuery)
	f.Add(`BASE <http://e/> CONSTRUCT { [] a ( 1 -2.5 3e0 ) } FROM <g> { _:a :p\u0041 '''a\n'''@en, "b"^^:t }`)
	f.Add(`SELECT (SUM(?a) AS ?n) (:f(DISTINCT ?a) AS ?m) { ?a ^:p/!:q* ?b } GROUP BY ?n (?b-1) HAVING (?a) VALUES () { () }`)
	g := newGenerator(3)
	for range 20 {
		f.Add(g.query().String())
	}
	fuzzParser(f, ParseQuery)
}

func FuzzParseUpdate(f *testing.F) {
	f.Add(`LOAD SILENT :a INTO GRAPH :g ; CLEAR ALL ; CREATE GRAPH <g> ; COPY DEFAULT TO :g ; BASE <http://e/> DROP NAMED`)
	f.Add(`INSERT DATA { [] :p (1) GRAPH :g { _:a :p "a" } } ; DELETE DATA { :s :p :o } ; DELETE WHERE { GRAPH ?g { ?s ?p ?o } }`)
	f.Add(`WITH :g DELETE { ?s :p ?o } INSERT { ?s :q [] } USING :h WHERE { ?s :p _:a { SELECT (COUNT(*) AS ?o) {} } }`)
	fuzzParser(f, ParseUpdate)
}

func FuzzPrintText(f *testing.F) {
	f.Add(`\u0022 } "> #`)
	f.Fuzz(func(t *testing.T, text string) { checkContained(t, text) })
}
