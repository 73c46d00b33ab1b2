package formats

import (
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// isNameBase is PN_CHARS_BASE of Turtle, whose names are those of XML.
func isNameBase(r rune) bool {
	if r < 0xc0 {
		return r >= 0 && r < 0x80 && isLetter(byte(r))
	}
	return r <= 0x2ff && r != 0xd7 && r != 0xf7 ||
		0x370 <= r && r <= 0x1fff && r != 0x37e ||
		r == 0x200c || r == 0x200d ||
		0x2070 <= r && r <= 0x218f ||
		0x2c00 <= r && r <= 0x2fef ||
		0x3001 <= r && r <= 0xd7ff ||
		0xf900 <= r && r <= 0xfdcf ||
		0xfdf0 <= r && r <= 0xfffd ||
		0x10000 <= r && r <= 0xeffff
}

// isNameStart is PN_CHARS_U.
func isNameStart(r rune) bool { return r == '_' || isNameBase(r) }

// isLabelStart accepts the first character of a blank node label or a local name.
func isLabelStart(r rune) bool { return isNameStart(r) || '0' <= r && r <= '9' }

// isNamePart is PN_CHARS.
func isNamePart(r rune) bool {
	return isLabelStart(r) || r == '-' || r == 0xb7 || 0x300 <= r && r <= 0x36f || r == 0x203f || r == 0x2040
}

// isNCName reports whether name is an XML name without a colon.
func isNCName(name string) bool {
	for i, r := range name {
		if !isNamePart(r) && r != '.' || i == 0 && !isNameStart(r) {
			return false
		}
	}
	return name != ""
}

// isLanguageTag follows LANGTAG of Turtle, which is looser than BCP 47.
func isLanguageTag(tag string) bool {
	allowed, length := letters, 0
	for i := range len(tag) {
		switch {
		case allowed[tag[i]]:
			length++
		case tag[i] == '-' && length > 0:
			allowed, length = alphanumerics, 0
		default:
			return false
		}
	}
	return length > 0
}

// generatedPrefix and a number label a node that the document leaves unnamed.
const generatedPrefix = "anon"

// blankNodes makes the blank nodes of one document.
type blankNodes struct{ generated int }

func (b *blankNodes) fresh() rdf.Term {
	b.generated++
	return rdf.Blank(generatedPrefix + strconv.Itoa(b.generated))
}

// labelled keeps a written label, but moves it out of the way of generated ones.
func (*blankNodes) labelled(label string) rdf.Term {
	if rest, ok := strings.CutPrefix(label, generatedPrefix); ok {
		label = generatedPrefix + "_" + rest
	}
	return rdf.Blank(label)
}

// stringCache saves allocating the few strings that a document keeps repeating.
type stringCache [64]string

func (c *stringCache) get(text []byte) string {
	if len(text) == 0 {
		return ""
	}
	hash := uint(len(text))
	for _, b := range text[max(0, len(text)-6):] {
		hash = hash*31 + uint(b)
	}
	slot := &c[hash%uint(len(c))]
	if *slot != string(text) {
		*slot = string(text)
	}
	return *slot
}
