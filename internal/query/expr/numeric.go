package expr

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
)

// floating returns an xsd:float or an xsd:double.
func floating(f float64, k kind) value {
	if k == kindFloat {
		f = float64(float32(f))
	}
	return value{kind: k, n: int64(math.Float64bits(f))}
}

func (k kind) bitSize() int {
	if k == kindFloat {
		return 32
	}
	return 64
}

// float returns the number that a float or a double holds.
func (v value) float() float64 { return math.Float64frombits(uint64(v.n)) }

// promote returns a number as k, float or double, would hold it. It does not narrow a double.
func (v value) promote(k kind) float64 {
	if !v.kind.isExact() {
		return v.float()
	}
	// One division of two exactly held numbers rounds correctly.
	switch {
	case v.big != nil:
	case k == kindDouble && magnitude(v.n) <= 1<<53:
		return float64(v.n) / float64(powersOfTen[v.scale])
	case k == kindFloat && magnitude(v.n) <= 1<<24 && v.scale <= 10:
		return float64(float32(v.n) / float32(powersOfTen[v.scale]))
	}
	f, _ := strconv.ParseFloat(formatExact(v), k.bitSize()) // Overflow gives an infinity, as XSD asks.
	return f
}

func parseFloating(text string, k kind) value {
	switch text {
	case "INF", "+INF":
		return floating(math.Inf(1), k)
	case "-INF":
		return floating(math.Inf(-1), k)
	case "NaN":
		return floating(math.NaN(), k)
	}
	// Over this alphabet Go's syntax and XSD's are the same.
	if strings.TrimLeft(text, "0123456789+-.eE") != "" {
		return value{}
	}
	f, err := strconv.ParseFloat(text, k.bitSize())
	if err != nil && !math.IsInf(f, 0) {
		return value{}
	}
	return floating(f, k)
}

func formatFloating(v value) string {
	switch f := v.float(); {
	case math.IsInf(f, 1):
		return "INF"
	case math.IsInf(f, -1):
		return "-INF"
	default:
		return strconv.FormatFloat(f, 'f', -1, v.kind.bitSize())
	}
}

func isFinite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

// shortestDecimal returns the shortest decimal that rounds to f, which is finite.
func shortestDecimal(f float64) value {
	return parseExact(strconv.FormatFloat(f, 'f', -1, 64), kindDecimal)
}

// commonKind returns the kind that two numbers are promoted to, or kindError.
func commonKind(a, b value) kind {
	if !a.kind.isNumeric() || !b.kind.isNumeric() {
		return kindError
	}
	return max(a.kind, b.kind)
}

func add(a, b value) value {
	switch k := commonKind(a, b); {
	case k == kindError:
		return addTemporal(a, b)
	case k.isExact():
		return addExact(a, b)
	default:
		return floating(a.promote(k)+b.promote(k), k)
	}
}

func subtract(a, b value) value {
	switch k := commonKind(a, b); {
	case k == kindError:
		return subtractTemporal(a, b)
	case k.isExact():
		return addExact(a, negateExact(b))
	default:
		return floating(a.promote(k)-b.promote(k), k)
	}
}

func multiply(a, b value) value {
	switch k := commonKind(a, b); {
	case k == kindError:
		return value{}
	case k.isExact():
		return multiplyExact(a, b)
	default:
		return floating(a.promote(k)*b.promote(k), k)
	}
}

func divide(a, b value) value {
	switch k := commonKind(a, b); {
	case k == kindError:
		return value{}
	case k.isExact():
		return divideExact(a, b)
	default:
		return floating(a.promote(k)/b.promote(k), k)
	}
}

func positive(v value) value {
	if !v.kind.isNumeric() && !v.kind.isDuration() {
		return value{}
	}
	return v.computed()
}

func negate(v value) value {
	switch {
	case v.kind.isExact():
		return negateExact(v)
	case v.kind.isNumeric():
		return floating(-v.float(), v.kind)
	case v.kind.isDuration():
		return negateDuration(v)
	}
	return value{}
}

func abs(v value) value {
	switch {
	case !v.kind.isNumeric():
		return value{}
	case !v.kind.isExact():
		return floating(math.Abs(v.float()), v.kind)
	case signExact(v) < 0:
		return negateExact(v)
	}
	return v.computed()
}

// rounding is one way to reach a whole number.
type rounding struct {
	exact    func(value) value
	floating func(float64) float64
}

var (
	down = rounding{floorExact, math.Floor}
	up   = rounding{func(v value) value { return negateExact(floorExact(negateExact(v))) }, math.Ceil}
	// toNearest takes halves towards positive infinity.
	toNearest = rounding{
		func(v value) value { return floorExact(addExact(v, value{kind: kindDecimal, n: 5, scale: 1})) },
		func(f float64) float64 {
			whole := math.Floor(f)
			if f-whole >= 0.5 {
				whole++
			}
			return math.Copysign(whole, f)
		},
	}
)

func rounder(r rounding) func(value) value {
	return func(v value) value {
		switch {
		case v.kind.isExact():
			whole := r.exact(v)
			whole.kind = v.kind
			return whole
		case v.kind.isNumeric():
			return floating(r.floating(v.float()), v.kind)
		}
		return value{}
	}
}

func isNumeric(v value) value {
	if v.isError() {
		return v
	}
	return boolean(v.kind.isNumeric())
}

func random(*Context) value { return floating(rand.Float64(), kindDouble) }
