package rdf

import "testing"

func TestTermParts(t *testing.T) {
	for _, c := range []struct {
		term                            Term
		kind                            Kind
		value, datatype, language, text string
	}{
		{Term{}, KindNone, "", "", "", ""},
		{IRI(""), KindIRI, "", "", "", "<>"},
		{IRI("x:é> \\"), KindIRI, "x:é> \\", "", "", `<x:é\u003E\u0020\u005C>`},
		{Blank("b"), KindBlank, "b", "", "", "_:b"},
		{String("\"\\\n\r\t\x00\x7fé"), KindLiteral, "\"\\\n\r\t\x00\x7fé", XSDString, "", `"\"\\\n\r\t\u0000\u007Fé"`},
		{LangString("a", "en-GB"), KindLiteral, "a", LangStringType, "en-gb", `"a"@en-gb`},
		{Typed("01", XSDInteger), KindLiteral, "01", XSDInteger, "", `"01"^^<` + XSDInteger + ">"},
		{Typed("a", "x:t"), KindLiteral, "a", "x:t", "", `"a"^^<x:t>`},
		{Spelled("a", ""), KindLiteral, "a", XSDString, "", `"a"^^<` + XSDString + ">"},
		{Spelled("a", "en-GB"), KindLiteral, "a", LangStringType, "en-GB", `"a"@en-GB`},
	} {
		term := c.term
		if term.Kind() != c.kind || term.Value() != c.value || term.Datatype() != c.datatype ||
			term.Language() != c.language || term.String() != c.text {
			t.Errorf("%s: got %d %q %q %q %s", c.text, term.Kind(), term.Value(), term.Datatype(), term.Language(), term)
		}
		is := [...]bool{KindNone: term.IsZero(), KindBlank: term.IsBlank(), KindIRI: term.IsIRI(), KindLiteral: term.IsLiteral()}
		for kind, got := range is {
			if got != (Kind(kind) == c.kind) {
				t.Errorf("%s: the test for kind %d gives %t", c.text, kind, got)
			}
		}
	}
}

func TestTermsAreEqualOnlyWithinTheirRow(t *testing.T) {
	rows := [][]Term{
		{{}}, {String("")}, {IRI("1")}, {Blank("1")},
		{String("1"), Typed("1", ""), Typed("1", XSDString), LangString("1", "")},
		{LangString("1", "en"), LangString("1", "EN")}, {LangString("1", "fr")},
		{Typed("1", XSDInteger)}, {Typed("01", XSDInteger)}, {Typed("1", XSDDecimal)},
		{Typed("1", XSDDouble)}, {Typed("1", XSDBoolean)}, {Typed("1", XSDFloat), Typed("1", XSDFloat)},
	}
	for i, row := range rows {
		for j, other := range rows {
			for _, term := range row {
				if got := term.Equal(other[0]); got != (i == j) {
					t.Errorf("%v equals %v: %t", term, other[0], got)
				}
			}
		}
	}
}

func TestStatementLines(t *testing.T) {
	quad := Quad{Blank("s"), IRI("x:p"), String("o"), IRI("x:g")}
	if got, want := quad.String(), `_:s <x:p> "o" <x:g> .`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got, want := quad.Triple().String(), `_:s <x:p> "o" .`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
