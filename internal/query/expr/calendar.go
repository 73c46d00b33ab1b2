package expr

import (
	"cmp"
	"time"
)

const (
	secondsPerDay  = 86400
	attosPerSecond = 1_000_000_000_000_000_000
	// The Gregorian calendar repeats every 400 years.
	yearsPerCycle = 400
	daysPerCycle  = 146097
	// maxYear reaches past the age of the universe, which Wikidata states, and keeps seconds in an int64.
	maxYear = 99_999_999_999
)

// span is a number of seconds with a fraction from 0 up to a second.
type span struct{ seconds, attos int64 }

func (v value) span() span { return span{v.n, v.attos} }

func (s span) compare(t span) int {
	return cmp.Or(cmp.Compare(s.seconds, t.seconds), cmp.Compare(s.attos, t.attos))
}

func (s span) plus(t span) span {
	attos := s.attos + t.attos
	return span{s.seconds + t.seconds + attos/attosPerSecond, attos % attosPerSecond}
}

func (s span) negated() span {
	if s.attos == 0 {
		return span{seconds: -s.seconds}
	}
	return span{-s.seconds - 1, attosPerSecond - s.attos}
}

// civil is a moment's fields. Year 0 is 1 BCE, as in XSD 1.1.
type civil struct {
	year, month, day int64
	// clock is the seconds since midnight.
	clock, attos int64
}

// floorDivide returns a quotient rounded down and a remainder that is not negative.
func floorDivide(n, divisor int64) (quotient, remainder int64) {
	quotient, remainder = n/divisor, n%divisor
	if remainder < 0 {
		return quotient - 1, remainder + divisor
	}
	return quotient, remainder
}

// epochDay counts days from 1970-01-01. Months outside 1 to 12 carry into the year.
func epochDay(year, month, day int64) int64 {
	years, month := floorDivide(month-1, 12)
	cycles, year := floorDivide(year+years, yearsPerCycle)
	start := time.Date(int(year), time.Month(month+1), 1, 0, 0, 0, 0, time.UTC)
	return cycles*daysPerCycle + start.Unix()/secondsPerDay + day - 1
}

func daysInMonth(year, month int64) int64 {
	return epochDay(year, month+1, 1) - epochDay(year, month, 1)
}

func (v value) civil() civil {
	days, clock := floorDivide(v.n, secondsPerDay)
	cycles, days := floorDivide(days, daysPerCycle)
	year, month, day := time.Unix(days*secondsPerDay, 0).UTC().Date()
	return civil{int64(year) + cycles*yearsPerCycle, int64(month), int64(day), clock, v.attos}
}

// moment returns the value of kind k. The fields that k lacks get fixed values,
// in a leap year, so that equal moments have equal seconds.
func (c civil) moment(k kind, zone int16) value {
	fields := k.fields()
	if fields&hasYear == 0 {
		c.year = 1972
	}
	if fields&hasMonth == 0 {
		c.month = 1
	}
	if fields&hasDay == 0 {
		c.day = 1
	}
	if fields&hasClock == 0 {
		c.clock, c.attos = 0, 0
	}
	if c.year < -maxYear || c.year > maxYear {
		return value{}
	}
	return value{kind: k, zone: zone, n: epochDay(c.year, c.month, c.day)*secondsPerDay + c.clock, attos: c.attos}
}
