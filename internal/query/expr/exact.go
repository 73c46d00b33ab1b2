package expr

import (
	"cmp"
	"math"
	"math/bits"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"
)

// Integers and decimals are an int64 with a scale while they fit, and an apd.Decimal beyond.

const (
	maxScale = 18
	// quotientScale is the number of digits after the point at which a quotient is cut.
	quotientScale = 18
)

var powersOfTen = [maxScale + 1]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func cutSign(text string) (rest string, negative bool) {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		return text[1:], text[0] == '-'
	}
	return text, false
}

// cutDigits splits text after its leading ASCII digits.
func cutDigits(text string) (digits, rest string) {
	i := 0
	for i < len(text) && isDigit(text[i]) {
		i++
	}
	return text[:i], text[i:]
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// appendDigits returns n followed by digits. The caller sees to it that this fits.
func appendDigits(n int64, digits string) int64 {
	for i := range len(digits) {
		n = n*10 + int64(digits[i]-'0')
	}
	return n
}

func parseExact(text string, k kind) value {
	unsigned, negative := cutSign(text)
	whole, rest := cutDigits(unsigned)
	var fraction string
	if k == kindDecimal && strings.HasPrefix(rest, ".") {
		fraction, rest = cutDigits(rest[1:])
	}
	if rest != "" || len(whole)+len(fraction) == 0 {
		return value{}
	}
	whole, fraction = strings.TrimLeft(whole, "0"), strings.TrimRight(fraction, "0")
	if len(whole)+len(fraction) > maxScale {
		d := &apd.Decimal{Negative: negative, Exponent: -int32(len(fraction))}
		d.Coeff.SetString(whole+fraction, 10)
		return fromBig(d, k)
	}
	n := appendDigits(appendDigits(0, whole), fraction)
	if negative {
		n = -n
	}
	return value{kind: k, n: n, scale: uint8(len(fraction))}
}

func formatExact(v value) string {
	if v.big == nil && v.scale == 0 {
		return strconv.FormatInt(v.n, 10)
	}
	text := v.toBig().Text('f')
	if strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text
}

func (v value) toBig() *apd.Decimal {
	if v.big != nil {
		return v.big
	}
	return apd.New(v.n, -int32(v.scale))
}

// fromBig takes over d, whose exponent is not positive.
func fromBig(d *apd.Decimal, k kind) value {
	if d.IsZero() {
		return value{kind: k}
	}
	if -d.Exponent > maxScale || !d.Coeff.IsInt64() {
		return value{kind: k, big: d}
	}
	n := d.Coeff.Int64()
	if d.Negative {
		n = -n
	}
	return value{kind: k, n: n, scale: uint8(-d.Exponent)}
}

func magnitude(n int64) uint64 {
	if n < 0 {
		return -uint64(n)
	}
	return uint64(n)
}

func multiply64(a, b int64) (product int64, ok bool) {
	high, low := bits.Mul64(magnitude(a), magnitude(b))
	return a * b, high == 0 && low <= math.MaxInt64
}

func add64(a, b int64) (sum int64, ok bool) {
	sum = a + b
	return sum, (sum > a) == (b > 0)
}

// align returns the coefficients of a and b at their common scale, if they fit.
func align(a, b value) (x, y int64, ok bool) {
	switch {
	case a.big != nil || b.big != nil:
		return 0, 0, false
	case a.scale < b.scale:
		x, ok = multiply64(a.n, powersOfTen[b.scale-a.scale])
		return x, b.n, ok
	case a.scale > b.scale:
		y, ok = multiply64(b.n, powersOfTen[a.scale-b.scale])
		return a.n, y, ok
	}
	return a.n, b.n, true
}

func compareExact(a, b value) int {
	if x, y, ok := align(a, b); ok {
		return cmp.Compare(x, y)
	}
	return a.toBig().Cmp(b.toBig())
}

func signExact(v value) int {
	if v.big != nil {
		return v.big.Sign()
	}
	return cmp.Compare(v.n, 0)
}

func negateExact(v value) value {
	if v.big == nil && v.n != math.MinInt64 {
		return value{kind: v.kind, n: -v.n, scale: v.scale}
	}
	return fromBig(new(apd.Decimal).Neg(v.toBig()), v.kind)
}

func addExact(a, b value) value {
	k := max(a.kind, b.kind)
	if x, y, ok := align(a, b); ok {
		if sum, ok := add64(x, y); ok {
			return value{kind: k, n: sum, scale: max(a.scale, b.scale)}
		}
	}
	sum := new(apd.Decimal)
	if _, err := apd.BaseContext.Add(sum, a.toBig(), b.toBig()); err != nil {
		return value{}
	}
	return fromBig(sum, k)
}

func multiplyExact(a, b value) value {
	k := max(a.kind, b.kind)
	if a.big == nil && b.big == nil && a.scale+b.scale <= maxScale {
		if product, ok := multiply64(a.n, b.n); ok {
			return value{kind: k, n: product, scale: a.scale + b.scale}
		}
	}
	product := new(apd.Decimal)
	if _, err := apd.BaseContext.Mul(product, a.toBig(), b.toBig()); err != nil {
		return value{}
	}
	return fromBig(product, k)
}

// divideExact cuts the quotient after quotientScale digits, or after as many as
// the dividend has. A quotient that would vanish keeps that many significant digits.
func divideExact(a, b value) value {
	if signExact(b) == 0 {
		return value{}
	}
	if x, y, ok := align(a, b); ok {
		if quotient, ok := divideSmall(x, y); ok {
			return quotient
		}
	}
	var x, y apd.Decimal
	x.Reduce(a.toBig())
	y.Reduce(b.toBig())
	quotient := cutQuotient(&x, &y, max(quotientScale, -x.Exponent))
	if quotient.IsZero() && !x.IsZero() {
		zeros := int32(y.NumDigits()-x.NumDigits()) + y.Exponent - x.Exponent
		quotient = cutQuotient(&x, &y, zeros+quotientScale)
	}
	return fromBig(quotient, kindDecimal)
}

func divideSmall(x, y int64) (value, bool) {
	divisor := magnitude(y)
	whole, remainder := magnitude(x)/divisor, magnitude(x)%divisor
	high, low := bits.Mul64(remainder, uint64(powersOfTen[quotientScale]))
	fraction, _ := bits.Div64(high, low, divisor)
	if whole > math.MaxInt64 || (whole == 0 && fraction == 0 && x != 0) {
		return value{}, false
	}
	quotient := addExact(integer(int64(whole)), fractionOf(int64(fraction)))
	if (x < 0) != (y < 0) {
		quotient = negateExact(quotient)
	}
	return quotient, true
}

// fractionOf returns the decimal n / 10^18.
func fractionOf(n int64) value {
	scale := uint8(maxScale)
	for scale > 0 && n%10 == 0 {
		n, scale = n/10, scale-1
	}
	return value{kind: kindDecimal, n: n, scale: scale}
}

func cutQuotient(x, y *apd.Decimal, scale int32) *apd.Decimal {
	var dividend, divisor apd.BigInt
	shift := scale + x.Exponent - y.Exponent
	dividend.Mul(&x.Coeff, bigPowerOfTen(max(shift, 0)))
	divisor.Mul(&y.Coeff, bigPowerOfTen(max(-shift, 0)))
	quotient := &apd.Decimal{Negative: x.Negative != y.Negative, Exponent: -scale}
	quotient.Coeff.Quo(&dividend, &divisor)
	return quotient
}

func bigPowerOfTen(n int32) *apd.BigInt {
	return new(apd.BigInt).Exp(apd.NewBigInt(10), apd.NewBigInt(int64(n)), nil)
}

// truncate returns the integer part of v.
func truncate(v value) value {
	if v.big == nil {
		return integer(v.n / powersOfTen[v.scale])
	}
	return fromBig(cutQuotient(v.big, apd.New(1, 0), 0), kindInteger)
}

func floorExact(v value) value {
	whole := truncate(v)
	if compareExact(whole, v) > 0 {
		whole = addExact(whole, integer(-1))
	}
	return whole
}
