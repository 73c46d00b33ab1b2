package keyword

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

const (
	maxTextBytes = 1000
	maxWords     = 16
	// maxMeanings bounds the matches of a phrase, and maxInterpretations their combinations.
	maxMeanings        = 12
	maxInterpretations = 96
	// phraseCost makes one long name better than several short ones.
	phraseCost = 0.2
	// strayCost is that of leaving out a word that only fits a small part of some names.
	strayCost = 3.5
)

// keyword is a phrase of the query with one of its meanings.
type keyword struct {
	index.Match
	text string
	// kinds lists where in the type graph it can be, and distance the least cost from each kind to there.
	kinds    []int32
	distance []float64
	// leaf is the least cost of the link to its literal, for a predicate that has no other objects.
	leaf float64
}

// interpretation gives every word of the query a meaning. Its keywords are in the order typed.
type interpretation struct {
	keywords []*keyword
	cost     float64
}

// Unknown is a keyword that no name holds.
type Unknown struct {
	Keyword     string   `json:"keyword"`
	Suggestions []string `json:"suggestions,omitempty"`
}

// wording is a query's words.
type wording struct {
	// typed is all of them, and content those that must be matched.
	typed, content []words.Word
	unknown        []Unknown
	notes          []string
}

func readWords(x *index.Index, text string) (wording, error) {
	if len(text) > maxTextBytes {
		return wording{}, &InputError{fmt.Sprintf("the keywords take %d bytes, and the most is %d", len(text), maxTextBytes)}
	}
	w := wording{typed: words.Split(withoutPrefixes(text))}
	if len(w.typed) == 0 {
		return w, &InputError{"there is no keyword: give some words, such as a name and what you want to know of it"}
	}
	w.typed = reglue(x, w.typed)
	if w.content = withoutFillers(x, w.typed); len(w.content) > maxWords {
		return w, &InputError{fmt.Sprintf("there are %d keywords, and the most is %d", len(w.content), maxWords)}
	}
	typed := w.content
	w.content = nil
	for _, word := range typed {
		w.take(x, word)
	}
	return w, nil
}

// take adds a word to the content, as it is or as the one that was most likely meant, or else notes that it is left out.
func (w *wording) take(x *index.Index, word words.Word) {
	if x.Knows(word) || len(x.Matches([]words.Word{word}, w.typed)) > 0 {
		w.content = append(w.content, word)
		return
	}
	meant, suggestions := x.Complete(word), x.Suggest(word)
	if variant, ok := x.Variant(word); ok {
		meant = variant.Folded
	} else if singular := words.Split(words.Singular(word.Folded)); len(singular) == 1 && x.Knows(singular[0]) {
		meant = singular[0].Text
	} else if meant == "" && len(suggestions) > 0 && len(words.Formal(word.Folded)) == 0 {
		meant = suggestions[0]
	}
	if meant == "" {
		w.unknown, w.notes = append(w.unknown, Unknown{word.Text, suggestions}), append(w.notes, fmt.Sprintf("%q is in no name, and was left out", word.Text))
		return
	}
	w.content, w.notes = append(w.content, words.Split(meant)...), append(w.notes, fmt.Sprintf("%q was read as %q", word.Text, meant))
}

var prefixedName = regexp.MustCompile(`<?https?://[^\s>]*[/#]|\b[a-z][a-z0-9]*:\b`)

// withoutPrefixes leaves the last part of each IRI and prefixed name.
func withoutPrefixes(text string) string { return prefixedName.ReplaceAllLiteralString(text, " ") }

// reglue leaves a camelCase word whole if a part of it is unknown.
func reglue(x *index.Index, typed []words.Word) []words.Word {
	var all []words.Word
	for len(typed) > 0 {
		whole, parts := typed[0], 1
		for ; parts < len(typed) && typed[parts].Glued; parts++ {
			whole.Text, whole.Folded = whole.Text+typed[parts].Text, whole.Folded+typed[parts].Folded
		}
		if slices.ContainsFunc(typed[:parts], func(part words.Word) bool { return !part.IsFiller() && !x.Knows(part) }) {
			all = append(all, whole)
		} else {
			all = append(all, typed[:parts]...)
		}
		typed = typed[parts:]
	}
	return all
}

// withoutFillers keeps only those fillers that are spelled as a name is, such as "IS" or "The Who".
func withoutFillers(x *index.Index, typed []words.Word) []words.Word {
	const longestName = 4
	keep := make([]bool, len(typed))
	for from := range typed {
		keep[from] = keep[from] || !typed[from].IsFiller()
		for to := from + 1; to <= min(len(typed), from+longestName); to++ {
			if phrase := typed[from:to]; looksLikeName(phrase, from == 0) && x.IsFillerName(phrase) {
				copy(keep[from:], slices.Repeat([]bool{true}, len(phrase)))
			}
		}
	}
	var content []words.Word
	for i, word := range typed {
		if keep[i] || !slices.Contains(keep, true) {
			content = append(content, word)
		}
	}
	return content
}

// looksLikeName looks for a capital letter other than the one that starts a sentence.
func looksLikeName(phrase []words.Word, first bool) bool {
	text := index.Text(phrase)
	if first {
		text = text[1:]
	}
	return slices.ContainsFunc([]byte(text), func(b byte) bool { return 'A' <= b && b <= 'Z' })
}

// interpret returns the cheapest ways to cut the words into phrases and give each a meaning.
func interpret(x *index.Index, w wording) []interpretation {
	upTo := make([][]interpretation, len(w.content)+1)
	upTo[0] = []interpretation{{}}
	for to := 1; to <= len(w.content); to++ {
		var all []interpretation
		for from := range to {
			phrase := w.content[from:to]
			matches := x.Matches(phrase, w.typed)
			for _, match := range matches[:min(len(matches), maxMeanings)] {
				next := &keyword{Match: match, text: index.Text(phrase)}
				for _, before := range upTo[from] {
					all = append(all, interpretation{append(slices.Clip(before.keywords), next), before.cost + match.Cost + phraseCost})
				}
			}
		}
		if len(w.content) > 1 && isStray(x, w, to-1) {
			for _, before := range upTo[to-1] {
				all = append(all, interpretation{before.keywords, before.cost + strayCost})
			}
		}
		slices.SortStableFunc(all, func(a, b interpretation) int { return cmp.Compare(a.cost, b.cost) })
		upTo[to] = all[:min(len(all), maxInterpretations)]
	}
	return slices.DeleteFunc(upTo[len(w.content)], func(in interpretation) bool { return len(in.keywords) == 0 })
}

// isStray is true for a word in lower case that is no whole name, and makes none with a neighbour.
func isStray(x *index.Index, w wording, at int) bool {
	for _, phrase := range [][]words.Word{w.content[max(at-1, 0) : at+1], w.content[at:min(at+2, len(w.content))]} {
		if len(phrase) > 1 && len(x.Matches(phrase, w.typed)) > 0 {
			return false
		}
	}
	word := w.content[at : at+1]
	return unicode.IsLower([]rune(word[0].Text)[0]) && !slices.ContainsFunc(x.Matches(word, w.typed), func(m index.Match) bool { return m.Sort != index.Instance && m.Sort != index.OfValue || !m.Loose })
}
