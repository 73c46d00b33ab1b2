package expr

import (
	"fmt"
	"math"
	"strings"
)

// A moment is a value of xsd:dateTime, xsd:date, xsd:time or one of the five xsd:g types.

const (
	noZone  = math.MinInt16
	maxZone = 14 * 60
)

// fieldSet says which fields a kind of moment has.
type fieldSet uint8

const (
	hasYear fieldSet = 1 << iota
	hasMonth
	hasDay
	hasClock
	hasDate = hasYear | hasMonth | hasDay
)

var momentFields = [kindOpaque + 1]fieldSet{
	kindDateTime:   hasDate | hasClock,
	kindDate:       hasDate,
	kindTime:       hasClock,
	kindGYearMonth: hasYear | hasMonth,
	kindGYear:      hasYear,
	kindGMonthDay:  hasMonth | hasDay,
	kindGMonth:     hasMonth,
	kindGDay:       hasDay,
}

func (k kind) fields() fieldSet { return momentFields[k] }

// lexer reads the lexical form of a moment or a duration, and remembers any fault.
type lexer struct {
	rest string
	bad  bool
}

func (l *lexer) accept(prefix string) (found bool) {
	l.rest, found = strings.CutPrefix(l.rest, prefix)
	return found
}

func (l *lexer) require(ok bool) { l.bad = l.bad || !ok }

func (l *lexer) digits() (digits string) {
	digits, l.rest = cutDigits(l.rest)
	return digits
}

// field reads a prefix and two digits within a range.
func (l *lexer) field(prefix string, least, most int64) int64 {
	l.require(l.accept(prefix))
	digits := l.digits()
	n := appendDigits(0, digits)
	l.require(len(digits) == 2 && least <= n && n <= most)
	return n
}

// fraction reads an optional point and digits as attoseconds. Further digits are dropped.
func (l *lexer) fraction() int64 {
	if !l.accept(".") {
		return 0
	}
	digits := l.digits()
	l.require(digits != "")
	digits = digits[:min(len(digits), maxScale)]
	return appendDigits(0, digits) * powersOfTen[maxScale-len(digits)]
}

func (l *lexer) year() int64 {
	negative := l.accept("-")
	digits := l.digits()
	l.require(len(digits) == 4 || (len(digits) > 4 && len(digits) <= maxScale && digits[0] != '0'))
	if negative {
		return -appendDigits(0, digits)
	}
	return appendDigits(0, digits)
}

func (l *lexer) date(fields fieldSet) civil {
	c := civil{year: 1972, month: 1}
	if fields&hasYear != 0 {
		c.year = l.year()
	} else {
		l.require(l.accept("-"))
	}
	if fields&hasMonth != 0 {
		c.month = l.field("-", 1, 12)
	} else if fields&hasDay != 0 {
		l.require(l.accept("-"))
	}
	if fields&hasDay != 0 {
		c.day = l.field("-", 1, 31)
		l.require(c.day <= 28 || c.day <= daysInMonth(c.year, c.month))
	}
	return c
}

func (l *lexer) clock(prefix string) (seconds, attos int64) {
	seconds = l.field(prefix, 0, 24)*3600 + l.field(":", 0, 59)*60 + l.field(":", 0, 59)
	attos = l.fraction()
	l.require(seconds < secondsPerDay || (seconds == secondsPerDay && attos == 0))
	return seconds, attos
}

func (l *lexer) zone() int16 {
	if l.rest == "" {
		return noZone
	}
	if l.accept("Z") {
		return 0
	}
	prefix, sign := "+", int64(1)
	if l.rest[0] == '-' {
		prefix, sign = "-", -1
	}
	minutes := l.field(prefix, 0, 14)*60 + l.field(":", 0, 59)
	l.require(minutes <= maxZone)
	return int16(sign * minutes)
}

func parseMoment(text string, k kind) value {
	l := lexer{rest: text}
	var c civil
	if k == kindTime {
		c.clock, c.attos = l.clock("")
		c.clock %= secondsPerDay
	} else {
		c = l.date(k.fields())
	}
	if k == kindDateTime {
		c.clock, c.attos = l.clock("T")
		l.require(c.year < maxYear || c.clock < secondsPerDay)
	}
	zone := l.zone()
	if l.bad || l.rest != "" {
		return value{}
	}
	return c.moment(k, zone)
}

func formatMoment(v value) string {
	c, fields := v.civil(), v.kind.fields()
	var text []byte
	switch {
	case fields&hasYear != 0:
		text = fmt.Appendf(text, "%.4d", c.year)
	case fields&hasMonth != 0:
		text = append(text, '-')
	case fields&hasDay != 0:
		text = append(text, "--"...)
	}
	if fields&hasMonth != 0 {
		text = fmt.Appendf(text, "-%02d", c.month)
	}
	if fields&hasDay != 0 {
		text = fmt.Appendf(text, "-%02d", c.day)
	}
	if v.kind == kindDateTime {
		text = append(text, 'T')
	}
	if fields&hasClock != 0 {
		text = fmt.Appendf(text, "%02d:%02d:%02d%s", c.clock/3600, c.clock/60%60, c.clock%60, formatFraction(c.attos))
	}
	return string(text) + formatZone(v.zone)
}

func formatFraction(attos int64) string {
	if attos == 0 {
		return ""
	}
	return strings.TrimRight(fmt.Sprintf(".%018d", attos), "0")
}

func formatZone(zone int16) string {
	switch {
	case zone == noZone:
		return ""
	case zone == 0:
		return "Z"
	case zone < 0:
		return fmt.Sprintf("-%02d:%02d", -zone/60, -zone%60)
	}
	return fmt.Sprintf("+%02d:%02d", zone/60, zone%60)
}

// instant places a moment on the time line, taking a missing zone for UTC.
func (v value) instant() span {
	if v.zone == noZone {
		return v.span()
	}
	return span{v.n - int64(v.zone)*60, v.attos}
}

// compareMoments orders a moment without a zone against one with a zone only if every zone would agree.
func compareMoments(a, b value) order {
	x, y := a.instant(), b.instant()
	if (a.zone == noZone) == (b.zone == noZone) {
		return order(x.compare(y))
	}
	slack := span{seconds: maxZone * 60}
	switch {
	case x.plus(slack).compare(y) < 0:
		return less
	case y.plus(slack).compare(x) < 0:
		return greater
	}
	return indeterminate
}

func component(field fieldSet, pick func(civil) value) func(value) value {
	return func(v value) value {
		if v.kind.fields()&field == 0 {
			return value{}
		}
		return pick(v.civil())
	}
}

func seconds(c civil) value { return addExact(integer(c.clock%60), fractionOf(c.attos)) }

func timezone(v value) value {
	if !v.kind.isMoment() || v.zone == noZone {
		return value{}
	}
	return duration(kindDayTimeDuration, 0, span{seconds: int64(v.zone) * 60})
}

func tz(v value) value {
	if !v.kind.isMoment() {
		return value{}
	}
	return simple(formatZone(v.zone))
}
