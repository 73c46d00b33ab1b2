package expr

import (
	"fmt"
	"math"
	"strings"
)

// maxDurationSeconds leaves room to add a duration to any moment or other duration.
const maxDurationSeconds = 4e18

// referenceMonths are the years and months from whose first days XSD measures durations to compare them.
var referenceMonths = [...][2]int64{{1696, 9}, {1697, 2}, {1903, 3}, {1903, 7}}

// duration returns an error value if the parts are out of range or of opposite signs.
func duration(k kind, months int64, s span) value {
	sign := int64(s.compare(span{}))
	if magnitude(months) > math.MaxInt32 || magnitude(s.seconds) > maxDurationSeconds || months*sign < 0 {
		return value{}
	}
	return value{kind: k, months: int32(months), n: s.seconds, attos: s.attos}
}

// amount adds to total the count that comes before a designator, if that is next, in the given unit.
func (l *lexer) amount(total int64, designator string, unit int64) int64 {
	digits, rest := cutDigits(l.rest)
	if digits == "" || !strings.HasPrefix(rest, designator) {
		return total
	}
	l.rest = rest[len(designator):]
	return l.accumulate(total, digits, unit)
}

func (l *lexer) accumulate(total int64, digits string, unit int64) int64 {
	product, fits := multiply64(appendDigits(0, digits), unit)
	sum, sumFits := add64(total, product)
	l.require(fits && sumFits && len(strings.TrimLeft(digits, "0")) <= maxScale)
	return sum
}

func (l *lexer) dayTime() span {
	s := span{seconds: l.amount(0, "D", secondsPerDay)}
	if !l.accept("T") {
		return s
	}
	l.require(l.rest != "")
	s.seconds = l.amount(l.amount(s.seconds, "H", 3600), "M", 60)
	if digits := l.digits(); digits != "" {
		s = span{l.accumulate(s.seconds, digits, 1), l.fraction()}
		l.require(l.accept("S"))
	}
	return s
}

func parseDuration(text string, k kind) value {
	l := lexer{rest: text}
	negative := l.accept("-")
	l.require(l.accept("P") && l.rest != "")
	var months int64
	var s span
	if k != kindDayTimeDuration {
		months = l.amount(l.amount(0, "Y", 12), "M", 1)
	}
	if k != kindYearMonthDuration {
		s = l.dayTime()
	}
	switch {
	case l.bad || l.rest != "":
		return value{}
	case negative:
		return duration(k, -months, s.negated())
	}
	return duration(k, months, s)
}

func formatDuration(v value) string {
	months, s, text := int64(v.months), v.span(), []byte("P")
	switch {
	case months < 0 || s.seconds < 0:
		months, s, text = -months, s.negated(), []byte("-P")
	case months == 0 && v.kind == kindYearMonthDuration:
		return "P0M"
	case months == 0 && s == span{}:
		return "PT0S"
	}
	part := func(n int64, designator rune) {
		if n != 0 {
			text = fmt.Appendf(text, "%d%c", n, designator)
		}
	}
	part(months/12, 'Y')
	part(months%12, 'M')
	part(s.seconds/secondsPerDay, 'D')
	clock := s.seconds % secondsPerDay
	if clock != 0 || s.attos != 0 {
		text = append(text, 'T')
	}
	part(clock/3600, 'H')
	part(clock/60%60, 'M')
	if clock%60 != 0 || s.attos != 0 {
		text = fmt.Appendf(text, "%d%sS", clock%60, formatFraction(s.attos))
	}
	return string(text)
}

// endFrom returns where a duration ends that starts with a year and month.
func (v value) endFrom(start [2]int64) span {
	return v.span().plus(span{seconds: epochDay(start[0], start[1]+int64(v.months), 1) * secondsPerDay})
}

func compareDurations(a, b value) order {
	if a.months == b.months {
		return order(a.span().compare(b.span()))
	}
	var agreed order
	for i, start := range referenceMonths {
		o := order(a.endFrom(start).compare(b.endFrom(start)))
		if o == same || (i > 0 && o != agreed) {
			return indeterminate
		}
		agreed = o
	}
	return agreed
}

func negateDuration(v value) value { return duration(v.kind, -int64(v.months), v.span().negated()) }

func addTemporal(a, b value) value {
	switch {
	case a.kind.isDuration() && b.kind.isMoment():
		return addTemporal(b, a)
	case !b.kind.isDuration():
		return value{}
	case a.kind.isDuration():
		k := a.kind
		if k != b.kind {
			k = kindDuration
		}
		return duration(k, int64(a.months)+int64(b.months), a.span().plus(b.span()))
	case a.kind == kindDateTime, a.kind == kindDate, a.kind == kindTime && b.months == 0:
		return shift(a, b)
	}
	return value{}
}

// shift adds the months first, staying within the month that is reached, and then the seconds.
func shift(moment, by value) value {
	c := moment.civil()
	c.month += int64(by.months)
	days := epochDay(c.year, c.month, min(c.day, daysInMonth(c.year, c.month)))
	end := span{days*secondsPerDay + c.clock, c.attos}.plus(by.span())
	return value{n: end.seconds, attos: end.attos}.civil().moment(moment.kind, moment.zone)
}

func subtractTemporal(a, b value) value {
	switch {
	case b.kind.isDuration():
		return addTemporal(a, negateDuration(b))
	case a.kind == b.kind && kindDateTime <= a.kind && a.kind <= kindTime:
		return duration(kindDayTimeDuration, 0, a.instant().plus(b.instant().negated()))
	}
	return value{}
}
