package data

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Key is a term as filters know it. Any change to how keys are made needs a new file version.
type Key struct {
	iri string
	// hash is looked up for every key, and span also for a number.
	hash, span uint64
	kind       rdf.Kind
	family     family
}

// family is a group of terms that no store takes for terms of another.
type family uint8

const (
	verbatim family = iota // IRIs and strings
	number
	moment
	// unsafe literals may equal we know not what.
	unsafe
)

// Salts keep the hashes of different sorts of value apart.
const (
	textSalt = iota + 1
	integerSalt
	numberSpanSalt
	momentSpanSalt
	tripleSalt
)

// anyTriple is the one key of all triple terms. Like literals they have no prefix, and may be on any two backends, so they count as those.
var anyTriple = salted(tripleSalt, 0)

func salted(salt, value uint64) uint64 { return mix(mix(value) + salt*golden) }

// KeyOf folds and hashes a term that is looked for.
func KeyOf(term rdf.Term) Key {
	switch kind := term.Kind(); kind {
	case rdf.KindIRI:
		return Key{kind: kind, iri: term.Value(), hash: xxhash.Sum64String(term.Value())}
	case rdf.KindLiteral:
		return fold(term).key()
	case rdf.KindTriple:
		return Key{kind: rdf.KindLiteral, hash: anyTriple}
	default:
		return Key{kind: kind}
	}
}

// folded is the value of a literal, as far as all stores agree on it.
type folded struct {
	family family
	text   uint64
	// value is a number, or seconds since 1970.
	value float64
	// exact is set for integers and booleans, which stores report without rounding.
	exact bool
	// single is set for an xsd:float.
	single bool
}

// Every integer below this is an xsd:float, and no other integer rounds to it.
const floatIntegers = 1 << 24

func (f folded) key() Key {
	key := Key{kind: rdf.KindLiteral, family: f.family, hash: f.text}
	switch f.family {
	case moment:
		key.hash = momentSpan(f.value)
	case number:
		key.hash, key.span = integerHash(f.value), numberSpan(f.value, 1)
		if f.single {
			single := float64(float32(f.value))
			if key.hash = integerHash(single); math.Abs(single) >= floatIntegers {
				key.family = unsafe
			}
		}
	}
	return key
}

// stored returns the hashes to record for a literal that a backend holds. They
// cover the key of every literal that may match it. A value that the backend
// may have rounded or shifted lies in a range, which touches at most two spans.
func (f folded) stored() (first, second uint64) {
	switch {
	case f.family == moment:
		return momentSpan(f.value - momentSlack), momentSpan(f.value + momentSlack)
	case f.family != number:
		return f.text, f.text
	case f.exact:
		return integerHash(f.value), integerHash(f.value)
	}
	return numberSpan(f.value, 1-numberSlack), numberSpan(f.value, 1+numberSlack)
}

func integerHash(value float64) uint64 {
	if value == 0 {
		value = 0 // Not minus zero.
	}
	return salted(integerSalt, math.Float64bits(value))
}

const (
	// numberSlack allows for Virtuoso, which reports a double to six digits.
	numberSlack = 1e-5
	// spanShift leaves 14 bits of mantissa: a span is wider than twice the slack.
	spanShift = 52 - 14
	// nearOverflow is where an xsd:float is about to become infinite.
	nearOverflow = 3e38

	// momentSlack allows for each of two values being read in another time zone.
	momentSlack = 29 * 60 * 60
)

// numberSpan adds one to the magnitude, so that whatever may round to zero is near it.
func numberSpan(value, factor float64) uint64 {
	magnitude := (1 + math.Abs(value)) * factor
	if !(magnitude < nearOverflow) {
		magnitude = nearOverflow
	}
	return salted(numberSpanSalt, (math.Float64bits(magnitude)+1<<(spanShift-1))>>spanShift)
}

func momentSpan(seconds float64) uint64 {
	return salted(momentSpanSalt, uint64(int64(math.Floor(seconds/(2*momentSlack)))))
}

func fold(literal rdf.Term) folded {
	if language := literal.Language(); language != "" {
		return folded{text: textHash(literal.Value()) + xxhash.Sum64String(strings.ToLower(language))}
	}
	value := folded{family: unsafe}
	if name, ok := strings.CutPrefix(literal.Datatype(), rdf.XSDNamespace); ok {
		value = foldXSD(strings.TrimSpace(literal.Value()), name)
	}
	if value.family == verbatim || value.family == unsafe {
		value.text = textHash(literal.Value())
	}
	return value
}

func foldXSD(lexical, datatype string) folded {
	switch datatype {
	case "string", "normalizedString", "token", "language", "Name", "NCName", "NMTOKEN", "anyURI":
		return folded{family: verbatim}
	case "boolean":
		return foldBoolean(lexical)
	case "integer", "long", "int", "short", "byte", "nonNegativeInteger", "positiveInteger", "nonPositiveInteger",
		"negativeInteger", "unsignedLong", "unsignedInt", "unsignedShort", "unsignedByte":
		return foldNumber(lexical, "+-0123456789", folded{exact: true})
	case "decimal":
		return foldNumber(lexical, "+-.0123456789", folded{})
	case "double", "float":
		return foldNumber(lexical, "+-.0123456789eEINFa", folded{single: datatype == "float"})
	case "dateTime", "dateTimeStamp":
		return foldMoment(lexical, "2006-01-02T15:04:05")
	case "date":
		return foldMoment(lexical, "2006-01-02")
	case "gYearMonth":
		return foldMoment(lexical, "2006-01")
	case "gYear":
		return foldMoment(lexical, "2006")
	}
	return folded{family: unsafe}
}

func foldBoolean(lexical string) folded {
	switch lexical {
	case "true", "1":
		return folded{family: number, exact: true, value: 1}
	case "false", "0":
		return folded{family: number, exact: true}
	}
	return folded{family: unsafe}
}

// largestInteger is where stores begin to clamp, wrap or round an integer.
const largestInteger = 1 << 59

func foldNumber(lexical, alphabet string, f folded) folded {
	value, err := strconv.ParseFloat(lexical, 64)
	if err != nil || strings.Trim(lexical, alphabet) != "" || f.exact && math.Abs(value) >= largestInteger {
		return folded{family: unsafe}
	}
	if f.single {
		// Rounding at once and by way of a double can differ, and stores do both.
		if direct, _ := strconv.ParseFloat(lexical, 32); direct != float64(float32(value)) {
			return folded{family: unsafe}
		}
	}
	f.family, f.value = number, value
	return f
}

// firstGregorianYear starts the time in which stores agree on the calendar.
const firstGregorianYear = 1583

func foldMoment(lexical, layout string) folded {
	instant, err := time.Parse(layout+"Z07:00", lexical)
	if err != nil {
		instant, err = time.Parse(layout, lexical)
	}
	const widestZone = 14 * 60 * 60
	if _, zone := instant.Zone(); err != nil || instant.Year() < firstGregorianYear || max(zone, -zone) > widestZone {
		return folded{family: unsafe}
	}
	return folded{family: moment, value: float64(instant.Unix())}
}

// textHash collapses white space, as xsd:token does and XML results partly do.
func textHash(text string) uint64 {
	hash := uint64(0)
	for word := range strings.FieldsSeq(text) {
		hash = mix(hash) + xxhash.Sum64String(word)
	}
	return salted(textSalt, hash)
}
