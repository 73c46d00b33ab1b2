package formats

import (
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// The decoder knows only XML 1.0. So it is fed that version, and for each reference to a
// control character, which 1.1 allows, a stand-in of the same length: a private character, and padding.

const (
	firstStandIn = 0x10F000
	// controls is the number of control characters, and so of stand-ins for each length of padding.
	controls, longestReference = 32, 12
)

var (
	version11        = regexp.MustCompile(`^<\?xml\s+version\s*=\s*["']1\.$`)
	controlReference = regexp.MustCompile(`^&#(?:x([0-9A-Fa-f]+)|([0-9]+));`)
	standIn          = regexp.MustCompile(`[\x{10F000}-\x{10F1FF}]_*`)
)

// as10 returns what to feed in place of the byte that has just been read.
func (s *xmlScanner) as10(c byte) byte {
	switch {
	case c == '1' && s.consumed < detectionSize && s.at(1) == '?' && version11.Match(s.text(0, s.fed-1)):
		s.is11 = true
		return '0'
	case c == '&' && s.is11 && (s.at(0) != '<' || s.at(1) != '!'):
		s.standIn = s.standInAt(s.fed - 1)
	}
	if len(s.standIn) > 0 {
		c, s.standIn = s.standIn[0], s.standIn[1:]
	}
	return c
}

func (s *xmlScanner) standInAt(at int) []byte {
	end := at
	for end-at < longestReference && s.at(end) != endOfInput && s.at(end) != ';' {
		end++
	}
	if s.at(end) != ';' {
		return nil
	}
	match := controlReference.FindSubmatch(s.text(at, end+1))
	if match == nil {
		return nil
	}
	code, err := strconv.ParseUint(string(match[1]), 16, 8)
	if len(match[1]) == 0 {
		code, err = strconv.ParseUint(string(match[2]), 10, 8)
	}
	if err != nil || code == 0 || code >= controls || code == '\t' || code == '\n' || code == '\r' {
		return nil
	}
	padding := len(match[0]) - utf8.UTFMax
	return append(utf8.AppendRune(nil, firstStandIn+rune(padding*controls)+rune(code)), strings.Repeat("_", padding)...)
}

// as11 turns the stand-ins in a token back.
func as11(token xml.Token) xml.Token {
	restore := func(text string) string {
		return standIn.ReplaceAllStringFunc(text, func(found string) string {
			r, _ := utf8.DecodeRuneInString(found)
			r -= firstStandIn
			return string(r%controls) + found[min(utf8.UTFMax+int(r/controls), len(found)):]
		})
	}
	switch token := token.(type) {
	case xml.CharData:
		return xml.CharData(restore(string(token)))
	case xml.StartElement:
		for i, attribute := range token.Attr {
			token.Attr[i].Value = restore(attribute.Value)
		}
	}
	return token
}
