package formats

import (
	"unicode/utf16"
	"unicode/utf8"
)

var (
	jsonText   = bytesWhere(func(c byte) bool { return c >= ' ' && c != '"' && c != '\\' })
	jsonNumber = bytesWhere(func(c byte) bool { return isDigit(c) || oneOf(c, "+-.eE") })
)

// jsonScanner reads JSON values without allocating.
type jsonScanner struct {
	window
	scratch []byte
}

// next moves past white space and returns the next byte.
func (s *jsonScanner) next() int {
	if s.cursor < len(s.buffer) && s.buffer[s.cursor] > ' ' {
		return int(s.buffer[s.cursor])
	}
	return s.skip(whiteSpace)
}

func (s *jsonScanner) expect(c byte) error {
	if s.next() != int(c) {
		return s.expected(0, `"`+string(c)+`"`)
	}
	s.cursor++
	return nil
}

// more moves to the next item of an object or array, or past its closing bracket.
func (s *jsonScanner) more(first bool, closing byte) (bool, error) {
	switch c := s.next(); {
	case c == int(closing):
		s.cursor++
		return false, nil
	case first:
		return true, nil
	case c == ',':
		s.cursor++
		return true, nil
	}
	return false, s.expected(0, `"," or "`+string(closing)+`"`)
}

// key moves to the next member's value and returns its key, which is valid
// until the next look at the input. At the object's end, found is false.
func (s *jsonScanner) key(first bool) (key []byte, found bool, err error) {
	if found, err = s.more(first, '}'); !found {
		return nil, false, err
	}
	if key, err = s.string(); err != nil {
		return nil, false, err
	}
	if s.cursor < len(s.buffer) && s.buffer[s.cursor] == ':' {
		s.cursor++
		return key, true, nil
	}
	// Looking for the colon may move the window.
	s.scratch = append(s.scratch[:0], key...)
	err = s.expect(':')
	return s.scratch, err == nil, err
}

// object calls member with each key, to read its value.
func (s *jsonScanner) object(member func(key []byte) error) error {
	if err := s.expect('{'); err != nil {
		return err
	}
	return s.members(true, member)
}

// members is object from within: at its start, or after a value.
func (s *jsonScanner) members(first bool, member func(key []byte) error) error {
	for ; ; first = false {
		key, found, err := s.key(first)
		if !found {
			return err
		}
		if err := member(key); err != nil {
			return err
		}
	}
}

// array calls item to read each value.
func (s *jsonScanner) array(item func() error) error {
	if err := s.expect('['); err != nil {
		return err
	}
	for first := true; ; first = false {
		if found, err := s.more(first, ']'); !found {
			return err
		}
		if err := item(); err != nil {
			return err
		}
	}
}

// string returns a string's content, which is valid until the next look at the input.
func (s *jsonScanner) string() ([]byte, error) {
	// Nearly every string has arrived whole and has no escape.
	if rest := s.buffer[s.cursor:]; len(rest) > 0 && rest[0] == '"' {
		end, plain := 1, jsonText
		for end < len(rest) && plain[rest[end]] {
			end++
		}
		if end < len(rest) && rest[end] == '"' {
			s.cursor += end + 1
			return rest[1:end], nil
		}
	}
	if s.next() != '"' {
		return nil, s.expected(0, "a string")
	}
	end := s.span(1, jsonText)
	if s.at(end) != '"' {
		return s.escapedString(end)
	}
	text := s.text(1, end)
	s.cursor += end + 1
	return text, nil
}

func (s *jsonScanner) escapedString(end int) ([]byte, error) {
	s.scratch = append(s.scratch[:0], s.text(1, end)...)
	for s.at(end) == '\\' {
		r, size, err := s.escape(end)
		if err != nil {
			return nil, err
		}
		from := end + size
		end = s.span(from, jsonText)
		s.scratch = append(utf8.AppendRune(s.scratch, r), s.text(from, end)...)
	}
	if s.at(end) != '"' {
		return nil, s.expected(end, "the end of the string")
	}
	s.cursor += end + 1
	return s.scratch, nil
}

func (s *jsonScanner) escape(offset int) (r rune, size int, err error) {
	c := s.at(offset + 1)
	if r, ok := controlEscape(c); ok {
		return r, 2, nil
	}
	value := int64(-1)
	switch c {
	case '"', '\\', '/':
		return rune(c), 2, nil
	case 'U': // Not JSON, but Virtuoso writes it and it has one meaning.
		value, size = s.hexAt(offset+2, 8), 10
	case 'u':
		value, size = s.hexAt(offset+2, 4), 6
		if utf16.IsSurrogate(rune(value)) && s.has(offset+6, `\u`) {
			if pair := utf16.DecodeRune(rune(value), rune(s.hexAt(offset+8, 4))); pair != utf8.RuneError {
				return pair, 12, nil
			}
		}
	}
	if value > utf8.MaxRune || !utf8.ValidRune(rune(value)) {
		return 0, 0, s.expected(offset, "the escape of a Unicode character")
	}
	return rune(value), size, nil
}

// word moves past true, false or null, if it is next.
func (s *jsonScanner) word(word string) bool {
	if s.next() != int(word[0]) || !s.has(0, word) {
		return false
	}
	s.cursor += len(word)
	return true
}

func (s *jsonScanner) skipValue(depth int) error {
	switch c := s.next(); {
	case depth > maxDepth:
		return s.errorAt(0, "values are nested more than %d deep", maxDepth)
	case c == '{':
		return s.object(func([]byte) error { return s.skipValue(depth + 1) })
	case c == '[':
		return s.array(func() error { return s.skipValue(depth + 1) })
	case c == '"':
		_, err := s.string()
		return err
	case c == '-', '0' <= c && c <= '9':
		end := s.span(1, jsonNumber)
		s.cursor += end
		return nil
	case s.word("true"), s.word("false"), s.word("null"):
		return nil
	}
	return s.expected(0, "a JSON value")
}
