package sparql

import (
	"strings"
	"unicode/utf8"
)

type tokenKind uint8

const (
	tokenEnd     tokenKind = iota
	tokenInvalid           // the text says what was expected
	tokenSymbol
	tokenWord
	tokenIRI
	tokenPrefixedName
	tokenBlank
	tokenVar
	tokenString
	tokenLanguage
	tokenInteger
	tokenDecimal
	tokenDouble
)

type token struct {
	kind tokenKind
	// text is without delimiters, and its escapes are replaced.
	text       string
	start, end int
}

// scanner splits valid UTF-8 into the longest tokens that the grammar allows.
type scanner struct {
	text   string
	offset int
	// noPrefixBefore ends a run of name characters that no colon follows, so
	// that the words in it do not each scan it again.
	noPrefixBefore int
}

func (s *scanner) scan() token {
	s.skipSpace()
	start := s.offset
	if start == len(s.text) {
		return token{start: start, end: start}
	}
	switch c := s.byteAt(start); c {
	case '<':
		return s.iriOrLess()
	case '?', '$':
		return s.variable()
	case '"', '\'':
		return s.quoted()
	case '@':
		if n := languageLength(s.text[start+1:]); n > 0 {
			return s.emit(tokenLanguage, s.text[start+1:start+1+n], start+1+n)
		}
	case '_':
		if s.byteAt(start+1) == ':' {
			return s.blank()
		}
	case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '+', '-', '.':
		return s.numberOrSymbol()
	default:
		if r, _ := s.runeAt(start); c == ':' || isNameBase(r) {
			return s.nameOrWord()
		}
	}
	return s.symbol()
}

func (s *scanner) emit(kind tokenKind, text string, end int) token {
	start := s.offset
	s.offset = end
	return token{kind, text, start, end}
}

// invalid reports the input from start to end, and stops the scanner.
func (s *scanner) invalid(expected string, start, end int) token {
	s.offset = len(s.text)
	return token{tokenInvalid, expected, start, min(end, len(s.text))}
}

// byteAt returns -1 past the end.
func (s *scanner) byteAt(i int) rune {
	if i < len(s.text) {
		return rune(s.text[i])
	}
	return -1
}

// runeAt returns the character at i, which may be written as a \u escape.
func (s *scanner) runeAt(i int) (r rune, size int) {
	switch c := s.byteAt(i); {
	case c == '\\':
		return codePoint(s.text[i:])
	case c >= utf8.RuneSelf:
		return utf8.DecodeRuneInString(s.text[i:])
	default:
		return c, 1
	}
}

func (s *scanner) skipSpace() {
	inComment := false
	for ; s.offset < len(s.text); s.offset++ {
		switch s.text[s.offset] {
		case '\n', '\r':
			inComment = false
		case ' ', '\t':
		case '#':
			inComment = true
		default:
			if !inComment {
				return
			}
		}
	}
}

func (s *scanner) symbol() token {
	rest := s.text[s.offset:]
	_, size := utf8.DecodeRuneInString(rest)
	if len(rest) >= 2 {
		switch rest[:2] {
		case "<=", ">=", "!=", "&&", "||", "^^":
			size = 2
		}
	}
	return s.emit(tokenSymbol, rest[:size], s.offset+size)
}

func (s *scanner) iriOrLess() token {
	for i := s.offset + 1; ; i++ {
		switch c := s.byteAt(i); {
		case isIRIChar(c):
		case c == '>':
			return s.emit(tokenIRI, unescape(s.text[s.offset+1:i]), i+1)
		case c == '\\':
			r, size := codePoint(s.text[i:])
			if size == 0 {
				return s.symbol()
			}
			if !isIRIChar(r) {
				return s.invalid("a character that an IRI may hold", i, i+size)
			}
		default:
			return s.symbol()
		}
	}
}

// nameEnd returns the end of the name that starts at i. A name never ends in a dot.
func (s *scanner) nameEnd(i int, inner func(rune) bool) int {
	for end := i; ; {
		c := s.byteAt(i)
		if isLetter(c) {
			i++
			end = i
			continue
		}
		r, size := s.runeAt(i)
		if !inner(r) {
			return end
		}
		if i += size; r != '.' {
			end = i
		}
	}
}

func (s *scanner) variable() token {
	start := s.offset + 1
	if r, _ := s.runeAt(start); !isNameStart(r) {
		return s.symbol()
	}
	end := s.nameEnd(start, isVarChar)
	return s.emit(tokenVar, unescape(s.text[start:end]), end)
}

func (s *scanner) blank() token {
	start := s.offset + 2
	if r, _ := s.runeAt(start); !isNameStart(r) {
		return s.invalid("a blank node label", s.offset, start+1)
	}
	end := s.nameEnd(start, isLabelChar)
	return s.emit(tokenBlank, unescape(s.text[start:end]), end)
}

func (s *scanner) nameOrWord() token {
	start := s.offset
	if start >= s.noPrefixBefore {
		colon := s.nameEnd(start, isLabelChar)
		if s.byteAt(colon) == ':' {
			end := s.localEnd(colon + 1)
			return s.emit(tokenPrefixedName, unescape(s.text[start:end]), end)
		}
		s.noPrefixBefore = colon
	}
	end := start
	for isLetter(s.byteAt(end)) || s.byteAt(end) == '_' {
		end++
	}
	if end == start {
		return s.symbol()
	}
	// Only the hash functions have digits: LIMIT10 is two tokens.
	if word := s.text[start:end]; isKeyword(word, "MD") || isKeyword(word, "SHA") {
		end = s.digitsEnd(end)
	}
	return s.emit(tokenWord, s.text[start:end], end)
}

// isKeyword compares two ASCII words without regard to case.
func isKeyword(word, keyword string) bool {
	return len(word) == len(keyword) && strings.EqualFold(word, keyword)
}

// localEnd returns the end of the PN_LOCAL that starts at start.
func (s *scanner) localEnd(start int) int {
	for i, end := start, start; ; {
		r, size := s.runeAt(i)
		switch c := s.byteAt(i); {
		case isNameStart(r), r == ':', i > start && isLabelChar(r):
		case c == '%' && isHex(s.byteAt(i+1)) && isHex(s.byteAt(i+2)):
			size = 3
		case c == '\\' && strings.ContainsRune("_~.-!$&'()*+,;=/?#@%", s.byteAt(i+1)):
			size = 2
		default:
			return end
		}
		if i += size; r != '.' {
			end = i
		}
	}
}

func (s *scanner) digitsEnd(i int) int {
	for isDigit(s.byteAt(i)) {
		i++
	}
	return i
}

// exponentEnd returns i if no exponent starts there.
func (s *scanner) exponentEnd(i int) int {
	if s.byteAt(i)|0x20 != 'e' {
		return i
	}
	digits := s.signEnd(i + 1)
	if end := s.digitsEnd(digits); end > digits {
		return end
	}
	return i
}

func (s *scanner) signEnd(i int) int {
	if c := s.byteAt(i); c == '+' || c == '-' {
		return i + 1
	}
	return i
}

func (s *scanner) numberOrSymbol() token {
	digits := s.signEnd(s.offset)
	kind, end := tokenInteger, s.digitsEnd(digits)
	if s.byteAt(end) == '.' {
		fraction := s.digitsEnd(end + 1)
		if fraction > end+1 || end > digits && s.exponentEnd(fraction) > fraction {
			kind, end = tokenDecimal, fraction
		}
	}
	if end == digits {
		return s.symbol()
	}
	if exponent := s.exponentEnd(end); exponent > end {
		kind, end = tokenDouble, exponent
	}
	return s.emit(kind, s.text[s.offset:end], end)
}

func (s *scanner) quoted() token {
	quote := s.text[s.offset : s.offset+1]
	if rest := s.text[s.offset:]; strings.HasPrefix(rest, `"""`) || strings.HasPrefix(rest, `'''`) {
		quote = rest[:3]
	}
	start := s.offset + len(quote)
	for i := start; ; i++ {
		switch c := s.byteAt(i); {
		case c == rune(quote[0]) && strings.HasPrefix(s.text[i:], quote):
			return s.emit(tokenString, unescape(s.text[start:i]), i+len(quote))
		case c < 0, len(quote) == 1 && (c == '\n' || c == '\r'):
			return s.invalid("a string that is closed by "+quote, s.offset, i)
		case c == '\\':
			if _, size := codePoint(s.text[i:]); size == 0 && !strings.ContainsRune(`tbnrf"'\`, s.byteAt(i+1)) {
				return s.invalid("a valid escape sequence", i, s.nameEnd(i+1, isVarChar))
			}
			i++
		}
	}
}
