package expr

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// class reads a character class after its opening bracket.
func (t *translator) class() runeSet {
	if t.inClass++; t.inClass > maxRegexDepth {
		t.unsupported("it nests too deeply")
	}
	negated := t.accept('^')
	set := t.classItem()
	for t.err == nil && t.peek() != ']' && !strings.HasPrefix(t.rest, "-[") {
		set = append(set, t.classItem()...)
	}
	if negated {
		set = set.complement()
	}
	if t.accept('-') {
		t.expect('[')
		set = append(set.complement(), t.class()...).complement()
	}
	t.expect(']')
	t.inClass--
	return set
}

func (t *translator) classItem() runeSet {
	if strings.HasPrefix(t.rest, `\`) {
		r, _ := utf8.DecodeRuneInString(t.rest[1:])
		if _, ok := escapedChar(r); !ok {
			t.next()
			return t.escapedSet(t.next())
		}
	}
	first := t.classChar()
	last := first
	if !strings.HasPrefix(t.rest, "-]") && !strings.HasPrefix(t.rest, "-[") && t.accept('-') {
		last = t.classChar()
	}
	switch {
	case last < first || t.err != nil:
		t.invalid()
		return nil
	case t.ignoreCase:
		return t.charge(withOtherCases(first, last))
	}
	return t.charge(runeSet{{first, last}})
}

func (t *translator) classChar() rune {
	r := t.next()
	ok := r != endOfPattern && r != '[' && r != ']'
	if r == '\\' {
		r, ok = escapedChar(t.next())
	}
	if !ok {
		t.invalid()
	}
	return r
}

func (t *translator) charge(set runeSet) runeSet {
	if t.ranges += len(set); t.ranges > maxClassRanges {
		t.unsupported("it is too large")
	}
	return set
}

// escapedChar returns the character that a backslash and r stand for, if it is a single one.
func escapedChar(r rune) (rune, bool) {
	switch r {
	case 'n':
		return '\n', true
	case 'r':
		return '\r', true
	case 't':
		return '\t', true
	}
	return r, ' ' <= r && r <= '~' && !isLetter(byte(r)) && !isDigit(byte(r))
}

// escapedSet returns the characters of an escape such as \d. The i flag does not affect them.
func (t *translator) escapedSet(letter rune) runeSet {
	var set runeSet
	switch letter {
	case 's', 'S':
		set = runeSet{{'\t', '\n'}, {'\r', '\r'}, {' ', ' '}}
	case 'd', 'D':
		set = tableSet(unicode.Nd)
	case 'w', 'W':
		set = tableSet(unicode.L, unicode.M, unicode.N, unicode.S)
	case 'i', 'I':
		set = nameStartChars()
	case 'c', 'C':
		set = append(nameStartChars(), runeSet{{'-', '.'}, {'0', '9'}, {0xB7, 0xB7}, {0x300, 0x36F}, {0x203F, 0x2040}}...)
	case 'p', 'P':
		set = t.property()
	case 'x', 'u', 'A', 'z', 'Z', 'Q', 'f', 'v':
		// Other dialects give these a meaning, so "no match" would mislead.
		t.unsupported(`\` + string(letter) + " is not part of XPath's syntax")
	default:
		t.invalid()
	}
	if unicode.IsUpper(letter) {
		set = set.complement()
	}
	return t.charge(set)
}

func (t *translator) property() runeSet {
	t.expect('{')
	var name strings.Builder
	for t.peek() != '}' && t.peek() != endOfPattern {
		name.WriteRune(t.next())
	}
	t.expect('}')
	if table := unicode.Categories[name.String()]; table != nil {
		return tableSet(table)
	}
	if table := unicode.Scripts[name.String()]; table != nil {
		return tableSet(table)
	}
	block, isBlock := strings.CutPrefix(name.String(), "Is")
	if r, ok := unicodeBlocks[block]; ok && isBlock {
		return runeSet{r}
	}
	if isBlock {
		t.unsupported("the Unicode block " + block + " is not known")
	}
	t.invalid()
	return nil
}

// nameStartChars is NameStartChar of XML 1.0, fifth edition.
func nameStartChars() runeSet {
	return runeSet{
		{':', ':'}, {'A', 'Z'}, {'_', '_'}, {'a', 'z'}, {0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF}, {0x370, 0x37D},
		{0x37F, 0x1FFF}, {0x200C, 0x200D}, {0x2070, 0x218F}, {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF},
		{0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
	}
}

// unicodeBlocks holds the blocks of widely used scripts. Go's tables have none.
var unicodeBlocks = map[string]runeRange{
	"BasicLatin":                {0x0000, 0x007F},
	"Latin-1Supplement":         {0x0080, 0x00FF},
	"LatinExtended-A":           {0x0100, 0x017F},
	"LatinExtended-B":           {0x0180, 0x024F},
	"IPAExtensions":             {0x0250, 0x02AF},
	"CombiningDiacriticalMarks": {0x0300, 0x036F},
	"Greek":                     {0x0370, 0x03FF},
	"GreekandCoptic":            {0x0370, 0x03FF},
	"Cyrillic":                  {0x0400, 0x04FF},
	"Armenian":                  {0x0530, 0x058F},
	"Hebrew":                    {0x0590, 0x05FF},
	"Arabic":                    {0x0600, 0x06FF},
	"Devanagari":                {0x0900, 0x097F},
	"Bengali":                   {0x0980, 0x09FF},
	"Tamil":                     {0x0B80, 0x0BFF},
	"Thai":                      {0x0E00, 0x0E7F},
	"Georgian":                  {0x10A0, 0x10FF},
	"LatinExtendedAdditional":   {0x1E00, 0x1EFF},
	"GreekExtended":             {0x1F00, 0x1FFF},
	"GeneralPunctuation":        {0x2000, 0x206F},
	"CurrencySymbols":           {0x20A0, 0x20CF},
	"Hiragana":                  {0x3040, 0x309F},
	"Katakana":                  {0x30A0, 0x30FF},
	"CJKUnifiedIdeographs":      {0x4E00, 0x9FFF},
	"HangulSyllables":           {0xAC00, 0xD7AF},
}
