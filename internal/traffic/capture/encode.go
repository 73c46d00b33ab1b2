package capture

import (
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/bytescan"
)

// encoder writes records without reflection or allocation, since it runs once for each request.
type encoder struct {
	instance      string
	maxQueryBytes int
	sequence      uint64
	second        int64
	secondText    []byte
}

// appendRecord writes every key each time, so that tools that guess a schema from the first lines guess right.
func (e *encoder) appendRecord(dst []byte, r *Record) []byte {
	e.sequence++
	dst = strconv.AppendInt(append(dst, `{"v":`...), Version, 10)
	dst = append(append(dst, `,"id":"`...), e.instance...)
	dst = strconv.AppendUint(append(dst, '-'), e.sequence, 10)
	dst = e.appendTime(append(dst, `","time":"`...), r.Time)
	dst = appendString(append(dst, `","request_id":`...), clip(r.RequestID, maxFieldBytes))
	dst = appendString(append(dst, `,"route":`...), clip(r.Route, maxFieldBytes))
	dst = appendString(append(dst, `,"method":`...), clip(r.Method, maxFieldBytes))
	dst = appendString(append(dst, `,"client":`...), r.Client)
	dst = appendString(append(dst, `,"user_agent":`...), Redact(clip(r.UserAgent, maxFieldBytes)))
	dst = e.appendQuery(dst, r)
	dst = appendOutcome(dst, r)
	dst = appendFragment(append(dst, `,"fragment":`...), r.Fragment)
	dst = appendStrings(append(dst, `,"missing":`...), r.Missing)
	return append(appendCost(dst, r), "}\n"...)
}

func appendCost(dst []byte, r *Record) []byte {
	number := func(key string, n int64) { dst = strconv.AppendInt(append(dst, key...), n, 10) }
	dst = append(dst, `,"cost":[`...)
	for i, c := range r.Cost {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(append(dst, `{"backend":`...), clip(Redact(c.Backend), maxFieldBytes))
		number(`,"requests":`, c.Requests)
		number(`,"rows":`, c.Rows)
		number(`,"bytes":`, c.Bytes)
		number(`,"time_us":`, c.Time.Microseconds())
		number(`,"row_cap":`, c.RowCap)
		number(`,"duplicates":`, c.Duplicates)
		dst = append(dst, '}')
	}
	number(`],"held":`, r.Held)
	number(`,"spilled":`, r.Spilled)
	dst = strconv.AppendBool(append(dst, `,"overlap":`...), r.Overlap)
	dst = appendStrings(append(dst, `,"nowhere":`...), r.Nowhere)
	return appendStrings(append(dst, `,"spared":`...), r.Spared)
}

// maxFieldBytes bounds the fields other than the query whose length a client decides.
const maxFieldBytes = 2048

func (e *encoder) appendQuery(dst []byte, r *Record) []byte {
	operation := r.Operation
	if operation == "" {
		operation = Query
	}
	query := Redact(r.Query)
	dst = appendString(append(dst, `,"operation":`...), string(operation))
	dst = appendString(append(dst, `,"query":`...), clip(query, e.maxQueryBytes))
	dst = strconv.AppendBool(append(dst, `,"truncated":`...), r.Truncated || len(query) > e.maxQueryBytes)
	return appendString(append(dst, `,"shape":`...), r.Shape)
}

func appendOutcome(dst []byte, r *Record) []byte {
	dst = appendStrings(append(dst, `,"asked":`...), r.Asked)
	dst = appendStrings(append(dst, `,"pruned":`...), r.Pruned)
	dst = strconv.AppendInt(append(dst, `,"status":`...), int64(r.Status), 10)
	dst = appendString(append(dst, `,"error":`...), clip(Redact(r.Error), maxFieldBytes))
	if dst = append(dst, `,"rows":`...); r.Rows < 0 {
		dst = append(dst, "null"...)
	} else {
		dst = strconv.AppendInt(dst, r.Rows, 10)
	}
	dst = strconv.AppendInt(append(dst, `,"bytes":`...), r.Bytes, 10)
	dst = strconv.AppendInt(append(dst, `,"duration_us":`...), r.Duration.Microseconds(), 10)
	dst = strconv.AppendInt(append(dst, `,"planning_us":`...), r.Planning.Microseconds(), 10)
	dst = strconv.AppendInt(append(dst, `,"first_byte_us":`...), r.FirstByte.Microseconds(), 10)
	return appendString(append(dst, `,"cache":`...), r.Cache)
}

func appendFragment(dst []byte, f *Fragment) []byte {
	if f == nil {
		return append(dst, "null"...)
	}
	dst = appendStrings(append(dst, `{"pattern":`...), f.Pattern[:])
	dst = strconv.AppendInt(append(dst, `,"page":`...), int64(f.Page), 10)
	dst = strconv.AppendBool(append(dst, `,"more":`...), f.More)
	if f.Triples == nil {
		return append(dst, `,"triples":null}`...)
	}
	dst = append(dst, `,"triples":[`...)
	for i := range f.Triples {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendStrings(dst, f.Triples[i][:])
	}
	return append(dst, "]}"...)
}

// appendTime writes UTC with a fixed six digits of fraction, so that times sort as text.
func (e *encoder) appendTime(dst []byte, t time.Time) []byte {
	if second := t.Unix(); second != e.second || e.secondText == nil {
		e.second = second
		e.secondText = t.UTC().AppendFormat(e.secondText[:0], "2006-01-02T15:04:05")
	}
	dst = append(dst, e.secondText...)
	point := len(dst)
	dst = strconv.AppendInt(dst, int64(1e6+t.Nanosecond()/1e3), 10)
	dst[point] = '.'
	return append(dst, 'Z')
}

func appendStrings(dst []byte, texts []string) []byte {
	dst = append(dst, '[')
	for i, text := range texts {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(dst, text)
	}
	return append(dst, ']')
}

// appendString writes a JSON string. Bytes that are not UTF-8 become U+FFFD.
func appendString(dst []byte, text string) []byte {
	if text == "" {
		return append(dst, `""`...)
	}
	dst = append(dst, '"')
	for {
		plain := plainPrefix(text)
		dst, text = append(dst, text[:plain]...), text[plain:]
		if text == "" {
			return append(dst, '"')
		}
		r, size := utf8.DecodeRuneInString(text)
		dst, text = appendRune(dst, r), text[size:]
	}
}

// plainPrefix counts the leading bytes that are ASCII and need no escape, eight at a time.
func plainPrefix(text string) int {
	i := 0
	for ; i+bytescan.Width <= len(text); i += bytescan.Width {
		word := bytescan.Load(text[i:])
		if marks := word.Below(' ') | word.Equal('"') | word.Equal('\\') | word.BeyondASCII(); marks != 0 {
			return i + marks.First()
		}
	}
	for i < len(text) && text[i] >= ' ' && text[i] < utf8.RuneSelf && text[i] != '"' && text[i] != '\\' {
		i++
	}
	return i
}

func appendRune(dst []byte, r rune) []byte {
	const hex = "0123456789abcdef"
	switch {
	case r == '"', r == '\\':
		return append(dst, '\\', byte(r))
	case r == '\n':
		return append(dst, `\n`...)
	case r == '\r':
		return append(dst, `\r`...)
	case r == '\t':
		return append(dst, `\t`...)
	case r < 0xa0: // control characters, which a terminal would obey
		return append(dst, '\\', 'u', '0', '0', hex[r>>4], hex[r&0xf])
	}
	return utf8.AppendRune(dst, r)
}

// clip cuts text to at most limit bytes, between characters.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	end := limit
	for end > 0 && end > limit-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end]
}
