package formats

import (
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

var (
	lineSpace   = bytesWhere(func(c byte) bool { return c == ' ' || c == '\t' })
	commentText = bytesWhere(func(c byte) bool { return c != '\n' && c != '\r' })
	iriText     = bytesWhere(func(c byte) bool { return !iri.Forbids(rune(c)) })
	stringText  = bytesWhere(func(c byte) bool { return !oneOf(c, "\"'\\\r\n") })
	asciiName   = bytesWhere(func(c byte) bool { return c < utf8.RuneSelf && isNamePart(rune(c)) })
)

// turtleScanner reads the tokens that Turtle, TriG, N-Triples and N-Quads
// share. Its input is valid UTF-8.
type turtleScanner struct {
	window
	blanks  blankNodes
	scratch []byte
	strings stringCache
	// strictIRIs refuses an escape for a character that no IRI may hold.
	strictIRIs bool
	// strict refuses the literals that RDF 1.2 does, and RDF 1.1 did not.
	strict bool
	// quoting counts the open triple terms.
	quoting int
}

// next moves past white space and comments, and returns the next byte.
func (s *turtleScanner) next() int {
	for {
		if c := s.skip(whiteSpace); c != '#' {
			return c
		}
		s.skip(commentText)
	}
}

// iriRef scans <…> and returns its content and its size, without moving on.
func (s *turtleScanner) iriRef() (content []byte, size int, err error) {
	end := s.span(1, iriText)
	if s.at(end) == '>' {
		return s.text(1, end), end + 1, nil
	}
	s.scratch = append(s.scratch[:0], s.text(1, end)...)
	for s.at(end) == '\\' {
		r, size, err := s.codePoint(end)
		if err != nil {
			return nil, 0, err
		}
		if s.strictIRIs && r < utf8.RuneSelf && !iriText[r] {
			return nil, 0, s.errorAt(end, "an IRI cannot hold %q, even escaped", r)
		}
		from := end + size
		end = s.span(from, iriText)
		s.scratch = append(utf8.AppendRune(s.scratch, r), s.text(from, end)...)
	}
	if s.at(end) != '>' {
		return nil, 0, s.expected(end, `">" or a character that an IRI may hold`)
	}
	return s.scratch, end + 1, nil
}

// codePoint scans \uXXXX or \UXXXXXXXX.
func (s *turtleScanner) codePoint(offset int) (r rune, size int, err error) {
	count := 4
	if c := s.at(offset + 1); c == 'U' {
		count = 8
	} else if c != 'u' {
		return 0, 0, s.expected(offset, "a valid escape")
	}
	value := s.hexAt(offset+2, count)
	if value > utf8.MaxRune || !utf8.ValidRune(rune(value)) {
		return 0, 0, s.expected(offset, "the escape of a Unicode character")
	}
	return rune(value), count + 2, nil
}

// quoted reads a string between the given quotes.
func (s *turtleScanner) quoted(quotes string) (string, error) {
	s.scratch = s.scratch[:0]
	from := len(quotes)
	for end := from; ; {
		end = s.span(end, stringText)
		switch c := s.at(end); {
		case s.has(end, quotes):
			text := s.text(from, end)
			if len(s.scratch) > 0 {
				s.scratch = append(s.scratch, text...)
				text = s.scratch
			}
			s.cursor += end + len(quotes)
			return string(text), nil
		case c == '\\':
			r, size, err := s.stringEscape(end)
			if err != nil {
				return "", err
			}
			s.scratch = utf8.AppendRune(append(s.scratch, s.text(from, end)...), r)
			end += size
			from = end
		case c == endOfInput:
			return "", s.expected(end, "the end of the string that starts at "+s.position(0).String())
		case len(quotes) == 1 && (c == '\n' || c == '\r'):
			return "", s.expected(end, "a closing quote before the end of the line")
		default:
			end++
		}
	}
}

func (s *turtleScanner) stringEscape(offset int) (r rune, size int, err error) {
	c := s.at(offset + 1)
	if r, ok := controlEscape(c); ok {
		return r, 2, nil
	}
	if c == '"' || c == '\'' || c == '\\' {
		return rune(c), 2, nil
	}
	return s.codePoint(offset)
}

// controlEscape gives the control characters that Turtle and JSON write with a letter.
func controlEscape(letter int) (rune, bool) {
	switch letter {
	case 't':
		return '\t', true
	case 'b':
		return '\b', true
	case 'n':
		return '\n', true
	case 'r':
		return '\r', true
	case 'f':
		return '\f', true
	}
	return 0, false
}

// tagged reads the @tag of a string.
func (s *turtleScanner) tagged(text string) (rdf.Term, error) {
	end := s.span(1, letters)
	if end == 1 {
		return rdf.Term{}, s.expected(1, "a language tag")
	}
	if s.strict && end > 1+longestSubtag {
		return rdf.Term{}, s.expected(1, "a language tag")
	}
	for s.at(end) == '-' && s.at(end+1) != '-' {
		from := end + 1
		if end = s.span(from, alphanumerics); end == from {
			return rdf.Term{}, s.expected(end, "the rest of the language tag")
		}
	}
	language := s.strings.get(s.text(1, end))
	if s.cursor += end; !s.acceptMark("--") {
		return rdf.LangString(text, language), nil
	}
	end = s.span(0, letters)
	term := rdf.DirLangString(text, language, s.strings.get(s.text(0, end)))
	if term.Direction() == "" {
		return term, s.expected(0, "ltr or rtl")
	}
	s.cursor += end
	return term, nil
}

const longestSubtag = 8

// nameEnd returns where a run of name characters and inner dots ends.
func (s *turtleScanner) nameEnd(offset int) int {
	end := offset
	for {
		if next := s.span(offset, asciiName); next > offset {
			offset, end = next, next
		}
		r, size := s.runeAt(offset)
		offset += size
		if isNamePart(r) {
			end = offset
		} else if r != '.' {
			return end
		}
	}
}

func (s *turtleScanner) blankLabel() (rdf.Term, error) {
	if r, _ := s.runeAt(2); !s.has(0, "_:") || !isLabelStart(r) {
		return rdf.Term{}, s.expected(0, `a blank node label such as "_:b1"`)
	}
	end := s.nameEnd(2)
	label := string(s.text(2, end))
	s.cursor += end
	return s.blanks.labelled(label), nil
}

// localName reads the part after a prefix, and appends it to scratch.
func (s *turtleScanner) localName() error {
	if r, _ := s.runeAt(0); !isLabelStart(r) && r != ':' && r != '%' && r != '\\' {
		return nil
	}
	for {
		end := s.nameEnd(0)
		dots := end
		for s.at(dots) == '.' {
			dots++
		}
		switch s.at(dots) {
		case ':':
			s.keep(dots + 1)
		case '%':
			if s.hexAt(dots+1, 2) < 0 {
				return s.expected(dots, `two hexadecimal digits after "%"`)
			}
			s.keep(dots + 3)
		case '\\':
			if c := s.at(dots + 1); c == endOfInput || !oneOf(byte(c), "_~.-!$&'()*+,;=/?#@%") {
				return s.expected(dots, "an escape that a local name allows")
			}
			s.keep(dots)
			s.cursor++
			s.keep(1)
		default:
			s.keep(end)
			return nil
		}
		if len(s.scratch) > s.maxToken {
			return tooLarge(s.position(0), s.maxToken)
		}
	}
}

// keep moves bytes from the input to scratch.
func (s *turtleScanner) keep(count int) {
	s.scratch = append(s.scratch, s.text(0, count)...)
	s.cursor += count
}

func (s *turtleScanner) number() (rdf.Term, error) {
	start := s.signEnd(0)
	end, datatype := s.span(start, digits), rdf.XSDInteger
	if s.at(end) == '.' {
		fraction := s.span(end+1, digits)
		if fraction > end+1 || end > start && s.exponentEnd(fraction) > fraction {
			end, datatype = fraction, rdf.XSDDecimal
		}
	}
	if end == start {
		return rdf.Term{}, s.expected(0, "an object")
	}
	if exponent := s.exponentEnd(end); exponent > end {
		end, datatype = exponent, rdf.XSDDouble
	}
	lexical := string(s.text(0, end))
	s.cursor += end
	return rdf.Typed(lexical, datatype), nil
}

func (s *turtleScanner) signEnd(offset int) int {
	if c := s.at(offset); c == '+' || c == '-' {
		return offset + 1
	}
	return offset
}

func (s *turtleScanner) exponentEnd(offset int) int {
	if s.at(offset)|0x20 != 'e' {
		return offset
	}
	from := s.signEnd(offset + 1)
	if end := s.span(from, digits); end > from {
		return end
	}
	return offset
}
