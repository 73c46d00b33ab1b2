package expr

import (
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const testBase = "http://example.org/base/"

func parseExpr(t testing.TB, text string) sparql.Expr {
	t.Helper()
	query, err := sparql.ParseQuery("ASK { FILTER("+text+") }", sparql.ParseOptions{Prefixes: map[string]string{"x": rdf.XSDNamespace}})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	var e sparql.Expr
	sparql.Walk(query.Pattern, func(p sparql.Pattern) bool {
		if filter, ok := p.(*sparql.Filter); ok && e == nil {
			e = filter.Condition
		}
		return true
	})
	return e
}

// slotOf puts ?a, ?b and ?c in a row, and leaves every other variable unbound.
func slotOf(v sparql.Var) int { return strings.Index("abc", string(v)) }

func compile(t testing.TB, text string) *Program {
	t.Helper()
	p, err := Compile(parseExpr(t, text), slotOf)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return p
}

// term returns the constant that text writes, or the zero Term for "error".
func term(t testing.TB, text string) rdf.Term {
	t.Helper()
	if text == "error" {
		return rdf.Term{}
	}
	constant, ok := parseExpr(t, text).(sparql.Constant)
	if !ok {
		t.Fatalf("%s is not a constant", text)
	}
	return constant.Term
}

func xsd(lexical, name string) rdf.Term { return rdf.Typed(lexical, rdf.XSDNamespace+name) }
