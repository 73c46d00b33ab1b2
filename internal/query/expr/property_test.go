package expr

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomExact favours the edges of int64 and of the floating-point types.
func randomExact(r *rand.Rand) rdf.Term {
	n := big.NewInt(oneOf(r, 0, 1, 1<<24, 1<<53, 1e18, math.MaxInt64, r.Int64(), r.Int64N(1000)))
	digits := n.Add(n, big.NewInt(r.Int64N(3))).String() + oneOf(r, "", "", "", "000", "123456789")
	sign := oneOf(r, "", "-")
	if r.IntN(2) == 0 {
		return xsd(sign+digits, "integer")
	}
	point := r.IntN(len(digits) + 1)
	return xsd(sign+digits[:point]+"."+digits[point:], "decimal")
}

func randomTerm(r *rand.Rand) rdf.Term {
	zone := oneOf(r, "", "Z", "+14:00", "-05:30")
	date := fmt.Sprintf("%s-%02d-%02d", oneOf(r, "2020", "2020", "-0001", "-13798000000"), 1+r.IntN(2), 1+r.IntN(2))
	clock := fmt.Sprintf("%02d:30:00%s", r.IntN(24), oneOf(r, "", ".5", ".000000001"))
	return oneOf(r, randomExact(r), randomExact(r), randomExact(r),
		xsd(randomExact(r).Value(), "float"), xsd(randomExact(r).Value(), "double"),
		xsd(oneOf(r, "NaN", "INF", "-INF", "-0", "1e-300", "1e300"), oneOf(r, "float", "double")),
		xsd(date+"T"+clock+zone, "dateTime"), xsd(date+zone, "date"), xsd(clock+zone, "time"),
		xsd(fmt.Sprintf("%sP%dM%dDT%d.5S", oneOf(r, "", "-"), r.IntN(3), 27+r.IntN(40), r.IntN(9999)), "duration"),
		xsd(oneOf(r, "true", "0", "x"), "boolean"), rdf.LangString(clock, oneOf(r, "", "en")), rdf.IRI("a:"+date))
}

func TestOrderingIsATotalPreorderThatAgreesWithLessThan(t *testing.T) {
	r := seeded()
	keys := make([]SortKey, 400)
	for i := range keys {
		keys[i] = NewSortKey(randomTerm(r))
	}
	// A relation is a total preorder exactly if it orders by the number of smaller elements.
	ranks := make([]int, len(keys))
	for i, a := range keys {
		for _, b := range keys {
			if b.Compare(a) < 0 {
				ranks[i]++
			}
		}
	}
	for i, a := range keys {
		for j, b := range keys {
			got := a.Compare(b)
			if got != max(-1, min(1, ranks[i]-ranks[j])) || (compare(a.value, b.value) == less && got >= 0) {
				t.Fatalf("%v (rank %d) against %v (rank %d) gives %d", a.value.term, ranks[i], b.value.term, ranks[j], got)
			}
		}
	}
}

func TestCastsRoundTripThroughStrings(t *testing.T) {
	r, ctx := seeded(), NewContext("")
	for range 5000 {
		v := parse(randomTerm(r))
		if v.kind < kindInteger || v.kind > kindString {
			continue
		}
		text := castToString(v)
		if back := castTo(datatypes[v.kind])(ctx, text); back.kind != v.kind || back.canonical() != v.canonical() {
			t.Fatalf("%v went through %q to %v", v.term, text.text(), back.toTerm())
		}
	}
}

func rational(t *testing.T, term rdf.Term) *big.Rat {
	t.Helper()
	n, ok := new(big.Rat).SetString(term.Value())
	if !ok {
		t.Fatalf("%v is no number", term)
	}
	return n
}

func TestExactArithmeticAgreesWithRationals(t *testing.T) {
	r := seeded()
	for range 10000 {
		a, b := parse(randomExact(r)), parse(randomExact(r))
		x, y := rational(t, a.term), rational(t, b.term)
		check := func(name string, got value, want *big.Rat) {
			if rational(t, got.toTerm()).Cmp(want) != 0 {
				t.Fatalf("%s of %v and %v = %v, want %v", name, a.term, b.term, got.toTerm(), want)
			}
		}
		check("sum", add(a, b), new(big.Rat).Add(x, y))
		check("difference", subtract(a, b), new(big.Rat).Sub(x, y))
		check("product", multiply(a, b), new(big.Rat).Mul(x, y))
		check("order", integer(int64(compare(a, b))), big.NewRat(int64(x.Cmp(y)), 1))
		check("floor", floorExact(a), new(big.Rat).SetInt(new(big.Int).Div(x.Num(), x.Denom())))
		if y.Sign() == 0 {
			continue
		}
		got, want := rational(t, divide(a, b).toTerm()), new(big.Rat).Quo(x, y)
		if gap := new(big.Rat).Sub(got, want); got.Sign() != want.Sign() || gap.Abs(gap).Cmp(big.NewRat(1, 1e18)) >= 0 {
			t.Fatalf("%v / %v = %s", a.term, b.term, got.FloatString(40))
		}
	}
}

func TestPromotionRoundsCorrectly(t *testing.T) {
	r := seeded()
	for range 5000 {
		v := parse(randomExact(r))
		for _, k := range []kind{kindFloat, kindDouble} {
			if want, err := strconv.ParseFloat(v.text(), k.bitSize()); err != nil || v.promote(k) != want {
				t.Fatalf("%v as %s = %v, want %v (%v)", v.term, datatypes[k], v.promote(k), want, err)
			}
		}
	}
}

func TestDateTimesAgreeWithPackageTime(t *testing.T) {
	r := seeded()
	random := func() (time.Time, value) {
		when := time.Unix(r.Int64N(3e11)-6e10, 0).In(time.FixedZone("", (r.IntN(2*maxZone)-maxZone)*60))
		return when, parse(xsd(when.Format(time.RFC3339), "dateTime"))
	}
	for range 5000 {
		s, a := random()
		u, b := random()
		gap := subtract(a, b)
		if a.canonical() != a.text() || gap.n != s.Unix()-u.Unix() || int(compare(a, b)) != s.Compare(u) || equal(add(b, gap), a) != yes {
			t.Fatalf("%v (%s) and %v are %v apart", s, a.canonical(), u, gap.toTerm())
		}
	}
}

func FuzzLexicalForms(f *testing.F) {
	for _, seed := range []string{"-01.50", "1e400", "18446744073709551616", "2020-02-29T24:00:00-14:00", "-0001-01", "--02-29Z", "---31", "12:00:00.50", "-P1Y2M3DT4H5M6.7S", "true"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for k := kindInteger; k <= kindBoolean; k++ {
			v := parseLexical(text, k)
			if v.isError() {
				continue
			}
			back := parseLexical(v.canonical(), k)
			if o := compare(v, back); (o != same && o != unordered) || back.canonical() != v.canonical() {
				t.Fatalf("%q as %s is spelled %q, which reads as %v", text, datatypes[k], v.canonical(), back.toTerm())
			}
		}
	})
}
