// Package words turns names and keywords into comparable words.
package words

import (
	"net/url"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Word is a run of letters or of digits.
type Word struct {
	// Text is the word as written, and Folded is without case and accents.
	Text, Folded string
	// Glued is set if only a change of case, or from or to digits, parts it from the word before.
	Glued bool
}

// Split returns the words of a text. It also splits camelCase.
func Split(text string) []Word {
	runes := []rune(norm.NFKC.String(text))
	var all []Word
	for start := 0; start < len(runes); {
		if !inWord(runes[start]) {
			start++
			continue
		}
		end := start + 1
		for end < len(runes) && inWord(runes[end]) && !startsWord(runes, end) {
			end++
		}
		word := Word{Text: string(runes[start:end]), Glued: start > 0 && inWord(runes[start-1])}
		if word.Folded = fold(word.Text); word.Folded != "" {
			all = append(all, word)
		}
		start = end
	}
	return all
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) }

func startsWord(runes []rune, i int) bool {
	before, r := runes[i-1], runes[i]
	if unicode.IsDigit(before) != unicode.IsDigit(r) {
		return true
	}
	if !unicode.IsUpper(r) {
		return false
	}
	// The P of "XMLParser" starts a word; the O of "NGOs" does not.
	endsAcronym := i+2 < len(runes) && unicode.IsLower(runes[i+1]) && unicode.IsLower(runes[i+2])
	return unicode.IsLower(before) || unicode.IsUpper(before) && endsAcronym
}

func fold(word string) string {
	var folded strings.Builder
	for _, r := range norm.NFD.String(word) {
		if !isAccent(r) {
			folded.WriteString(plain(unicode.ToLower(unicode.ToUpper(r))))
		}
	}
	return folded.String()
}

// isAccent leaves out the marks that are vowels or voicing, as in Indic scripts and kana.
func isAccent(r rune) bool {
	const firstCombining, lastArabic = 0x300, 0x6ff
	return r >= firstCombining && r <= lastArabic && unicode.Is(unicode.Mn, r)
}

// plain respells the letters that Unicode does not take apart.
func plain(r rune) string {
	switch r {
	case 'ß':
		return "ss"
	case 'æ':
		return "ae"
	case 'œ':
		return "oe"
	case 'þ':
		return "th"
	case 'ø':
		return "o"
	case 'ł':
		return "l"
	case 'đ', 'ð':
		return "d"
	case 'ħ':
		return "h"
	}
	return string(r)
}

// Stem maps a folded English noun and its regular plural to one key, which need not be a word.
func Stem(folded string) string {
	if len(folded) > 3 && strings.HasSuffix(folded, "s") && !strings.HasSuffix(folded, "ss") {
		folded = folded[:len(folded)-1]
	}
	if len(folded) <= 3 {
		return folded
	}
	if base, ok := strings.CutSuffix(folded, "ie"); ok {
		return base + "y"
	}
	for _, ending := range [...]string{"sse", "xe", "che", "she", "oe"} {
		if strings.HasSuffix(folded, ending) {
			return folded[:len(folded)-1]
		}
	}
	return folded
}

// Verbs returns the stems that a folded word may have if it is an English participle.
func Verbs(folded string) []string {
	for _, ending := range [...]string{"ing", "ed"} {
		if base, ok := strings.CutSuffix(folded, ending); ok && len(base) >= 3 {
			return []string{Stem(base), Stem(base + "e")}
		}
	}
	return nil
}

// IsPreposition reports whether w is an English preposition.
func (w Word) IsPreposition() bool {
	switch w.Folded {
	case "of", "in", "into", "on", "at", "to", "by", "for", "from", "with", "through", "as":
		return true
	}
	return false
}

// IsFiller reports whether w is an English word that names nothing by itself.
func (w Word) IsFiller() bool {
	switch w.Folded {
	case "a", "an", "the", "and", "is", "are", "was", "were", "has", "have", "had", "does", "do", "did",
		"what", "which", "who", "whose", "where", "when", "that", "its", "their", "all",
		"our", "my", "your", "his", "her", "me", "we", "any", "some", "there", "this", "these", "those", "be", "been", "can", "how", "many", "much",
		"show", "find", "give", "tell", "please", "whom":
		return true
	}
	// The s of a possessive is split off at the apostrophe.
	return w.Text == "s" || w.IsPreposition()
}

// LocalName returns the last part of an IRI, as text.
func LocalName(iri string) string {
	iri = strings.TrimRight(iri, "/#")
	name := iri[strings.LastIndexAny(iri, "/#:")+1:]
	if decoded, err := url.QueryUnescape(name); err == nil {
		name = strings.ToValidUTF8(decoded, "")
	}
	return strings.ReplaceAll(name, "_", " ")
}

// Distance returns the number of insertions, deletions, replacements and swaps of neighbours between two words.
func Distance(a, b string) int {
	x, y := []rune(a), []rune(b)
	older, last, row := make([]int, len(y)+1), make([]int, len(y)+1), make([]int, len(y)+1)
	for j := range last {
		last[j] = j
	}
	for i := range x {
		row[0] = i + 1
		for j := range y {
			replace := last[j]
			if x[i] != y[j] {
				replace++
			}
			row[j+1] = min(replace, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && x[i] == y[j-1] && x[i-1] == y[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(y)]
}
