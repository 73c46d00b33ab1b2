package data

import (
	"fmt"
	"math"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func xsd(lexical, name string) rdf.Term { return rdf.Typed(lexical, rdf.XSDNamespace+name) }

func termsOf(terms ...rdf.Term) *Terms {
	var c Collector
	for _, term := range terms {
		c.Add(term)
	}
	return c.Terms()
}

func passes(t *Terms, term rdf.Term) bool { return t.Test(KeyOf(term)) == Passed }

// requireAlike checks that each literal is found where any other is held.
func requireAlike(t rapid.TB, literals ...rdf.Term) {
	t.Helper()
	for _, held := range literals {
		terms := termsOf(held)
		for _, sought := range literals {
			if !passes(terms, sought) {
				t.Fatalf("%v is ruled out where %v is held", sought, held)
			}
		}
	}
}

func TestLiteralsThatStoresMayTakeForEqual(t *testing.T) {
	for _, group := range [][]rdf.Term{
		{xsd("1", "integer"), xsd("01", "int"), xsd(" +1 ", "long"), xsd("1.0", "decimal"), xsd("1e0", "double"), xsd("1.00000001", "float"), xsd("true", "boolean"), xsd("1", "boolean"), xsd("TRUE", "boolean")},
		{xsd("0", "integer"), xsd("-0", "integer"), xsd("-0.0e0", "double"), xsd("false", "boolean"), xsd("1e-60", "float")},
		{xsd("16777217", "integer"), xsd("16777216", "float"), xsd("16777217", "float")},
		{xsd("INF", "float"), xsd("1e39", "float"), xsd("+INF", "double"), xsd("1e999", "double")},
		{xsd("NaN", "double"), xsd("NaN", "float"), xsd("nan", "double")},
		{xsd("9223372036854775807", "integer"), xsd("99999999999999999999", "integer")},
		{rdf.String("a b"), rdf.Spelled("a b", ""), xsd(" a  b ", "token"), rdf.String("a\r\nb"), xsd("a b", "anyURI")},
		{rdf.LangString("x", "en-GB"), rdf.Spelled("x", "EN-gb")},
		{xsd("2020-01-01T24:00:00Z", "dateTime"), xsd("2020-01-02T00:00:00.000+00:00", "dateTime"), xsd("2020-01-02", "date")},
		{xsd("2020", "gYear"), xsd("2020-01", "gYearMonth"), xsd("2020-01-01-05:00", "date"), xsd("2020-01-01T00:00:00+02:00", "gYear")},
		{xsd("1500-03-01", "date"), xsd("1500-03-11", "date")},
		{xsd("PT24H", "duration"), xsd("P1D", "dayTimeDuration"), xsd("86400", "integer")},
		{rdf.Typed("POINT(1 2)", "urn:wkt"), rdf.Typed("Point(1.0 2.0)", "urn:geometry")},
		{xsd("many", "integer"), rdf.String("many")},
	} {
		requireAlike(t, group...)
	}
}

func TestNumbersFoldAcrossTypesAndRounding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.Int64().Draw(t, "n") >> rapid.IntRange(0, 62).Draw(t, "shift")
		text := strconv.FormatInt(n, 10)
		requireAlike(t, xsd(text, "integer"), xsd(fmt.Sprintf("%+025d", n), "long"), xsd(text+".00", "decimal"), xsd(text+"e0", "double"), xsd(text, "float"))

		v := rapid.Float64Range(-10, 10).Draw(t, "mantissa") * math.Pow10(rapid.IntRange(-50, 50).Draw(t, "exponent"))
		forms := []rdf.Term{
			xsd(strconv.FormatFloat(v, 'e', -1, 64), "double"), xsd(strconv.FormatFloat(v, 'f', -1, 64), "decimal"),
			xsd(strconv.FormatFloat(v, 'f', 18, 64), "decimal"), xsd(strconv.FormatFloat(v, 'e', -1, 64), "float"),
		}
		requireAlike(t, forms...)
		reported := termsOf(xsd(strconv.FormatFloat(v, 'g', 6, 64), "double"))
		for _, sought := range forms {
			if !passes(reported, sought) {
				t.Fatalf("%v is ruled out by its six-digit form", sought)
			}
		}
	})
}

func TestMomentsFoldAcrossTimeZones(t *testing.T) {
	zones := rapid.Map(rapid.IntRange(-14*60, 14*60), func(minutes int) *time.Location { return time.FixedZone("", minutes*60) })
	rapid.Check(t, func(t *rapid.T) {
		instant := time.Unix(rapid.Int64Range(-2e10, 2e10).Draw(t, "seconds"), 987e6)
		a, b := instant.In(zones.Draw(t, "a")), instant.In(zones.Draw(t, "b"))
		const local = "2006-01-02T15:04:05"
		requireAlike(t, xsd(a.Format(time.RFC3339Nano), "dateTime"), xsd(b.Format(time.RFC3339), "dateTimeStamp"),
			xsd(a.Format(local), "dateTime"), xsd(b.Format(local), "dateTime"))
		day := a.Format(time.DateOnly)
		requireAlike(t, xsd(day, "date"), xsd(day+a.Format("Z07:00"), "date"), xsd(day+"T00:00:00"+b.Format("Z07:00"), "dateTime"))
	})
}

func TestFoldingStillTellsValuesApart(t *testing.T) {
	for _, pair := range [][2]rdf.Term{
		{xsd("1700000000", "integer"), xsd("1700000001", "integer")},
		{xsd("12.50", "decimal"), xsd("12.51", "decimal")},
		{xsd("1", "integer"), rdf.String("1")},
		{xsd("true", "boolean"), xsd("false", "boolean")},
		{rdf.LangString("a", "en"), rdf.LangString("a", "fr")},
		{rdf.String("a b"), rdf.String("b a")},
		{rdf.String("urn:x:a"), rdf.IRI("urn:x:a")},
		{xsd("2020-01-01", "date"), xsd("2020-01-08", "date")},
		{xsd("P1D", "duration"), rdf.String("other")},
	} {
		if passes(termsOf(pair[0]), pair[1]) {
			t.Errorf("%v passes where only %v is held", pair[1], pair[0])
		}
	}
}

func FuzzFold(f *testing.F) {
	for _, name := range []string{"integer", "float", "dateTime", "gYear", "boolean", "string"} {
		f.Add("2020", name)
	}
	f.Add("-1.5e300", "double")
	f.Fuzz(func(t *testing.T, lexical, name string) { requireAlike(t, xsd(lexical, name)) })
}
