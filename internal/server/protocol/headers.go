package protocol

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/valyala/fasthttp"
)

// Lists holds the request headers whose values are lists, each with its lines joined. They are valid as long as the request is.
type Lists struct {
	Accept, AcceptEncoding, AcceptLanguage, CacheControl, Pragma, IfNoneMatch, Tracestate []byte
}

// Read takes one pass, since a look-up by name costs as much.
func (l *Lists) Read(header *fasthttp.RequestHeader) {
	*l = Lists{}
	for name, line := range header.All() {
		switch list := l.named(name); {
		case list == nil:
		case len(*list) == 0:
			*list = slices.Clip(line)
		default:
			*list = append(append(*list, ','), line...)
		}
	}
}

func (l *Lists) named(name []byte) *[]byte {
	switch string(name) {
	case fasthttp.HeaderAccept:
		return &l.Accept
	case fasthttp.HeaderAcceptEncoding:
		return &l.AcceptEncoding
	case fasthttp.HeaderAcceptLanguage:
		return &l.AcceptLanguage
	case fasthttp.HeaderCacheControl:
		return &l.CacheControl
	case fasthttp.HeaderPragma:
		return &l.Pragma
	case fasthttp.HeaderIfNoneMatch:
		return &l.IfNoneMatch
	case "Tracestate":
		return &l.Tracestate
	}
	return nil
}

func equalFold(a []byte, b string) bool {
	return len(a) == len(b) && (string(a) == b || bytes.EqualFold(a, []byte(b)))
}

// cut splits at the first separator that is outside quotes.
func cut(text []byte, separator byte) (before, after []byte) {
	if end := bytes.IndexByte(text, separator); end < 0 {
		return bytes.TrimSpace(text), nil
	} else if bytes.IndexByte(text[:end], '"') < 0 {
		return bytes.TrimSpace(text[:end]), text[end+1:]
	}
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case c == separator && !quoted:
			return bytes.TrimSpace(text[:i]), text[i+1:]
		}
	}
	return bytes.TrimSpace(text), nil
}

// cutElement splits "text/csv; q=0.5" into its value and its parameters.
func cutElement(element []byte) (value, parameters []byte) { return cut(element, ';') }

// pairs yields the items of a list such as `a=1; b="2"; c`.
func pairs(list []byte, separator byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for rest := list; len(rest) > 0; {
			var pair []byte
			pair, rest = cut(rest, separator)
			name, value := cut(pair, '=')
			if !yield(name, bytes.Trim(value, "\" \t")) {
				return
			}
		}
	}
}

// weighted yields the values of an Accept header or its like, each with its q-value.
func weighted(header []byte) iter.Seq2[[]byte, float64] {
	return func(yield func(value []byte, q float64) bool) {
		for rest := header; len(rest) > 0; {
			var element []byte
			element, rest = cut(rest, ',')
			value, parameters := cutElement(element)
			if len(value) > 0 && !yield(value, quality(parameters)) {
				return
			}
		}
	}
}

func quality(parameters []byte) float64 {
	for name, value := range pairs(parameters, ';') {
		if equalFold(name, "q") {
			if q, err := strconv.ParseFloat(string(value), 64); err == nil && q >= 0 {
				return min(q, 1)
			}
		}
	}
	return 1
}

// AcceptsGzip reads an Accept-Encoding header.
func AcceptsGzip(header []byte) bool {
	accepted := false
	for coding, q := range weighted(header) {
		if equalFold(coding, "gzip") || equalFold(coding, "x-gzip") {
			return q > 0
		}
		accepted = accepted || string(coding) == "*" && q > 0
	}
	return accepted
}

// AnyAge is the MaxAge of a Cache-Control header that sets none.
const AnyAge time.Duration = math.MaxInt64

// CacheControl holds the directives of a request or a response.
type CacheControl struct {
	NoCache, NoStore, Private, OnlyIfCached bool
	MaxAge                                  time.Duration
}

// ParseCacheControl ignores what it does not know, and reads a malformed age as zero.
func ParseCacheControl(header []byte) CacheControl {
	control := CacheControl{MaxAge: AnyAge}
	for name, value := range pairs(header, ',') {
		switch {
		case equalFold(name, "no-cache"):
			control.NoCache = true
		case equalFold(name, "no-store"):
			control.NoStore = true
		case equalFold(name, "private"):
			control.Private = true
		case equalFold(name, "only-if-cached"):
			control.OnlyIfCached = true
		case equalFold(name, "max-age"), equalFold(name, "s-maxage"):
			seconds, _ := strconv.ParseUint(string(value), 10, 32)
			control.MaxAge = min(control.MaxAge, time.Duration(seconds)*time.Second)
		}
	}
	return control
}

// MatchesETag compares weakly, as If-None-Match asks.
func MatchesETag(header, etag []byte) bool {
	weak := []byte("W/")
	for candidate := range weighted(header) {
		if string(candidate) == "*" || bytes.Equal(bytes.TrimPrefix(candidate, weak), bytes.TrimPrefix(etag, weak)) {
			return true
		}
	}
	return false
}
