package keyword

import (
	"cmp"
	"fmt"
	"slices"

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
	w := wording{typed: words.Split(text)}
	if len(w.typed) == 0 {
		return w, &InputError{"there is no keyword: give some words, such as a name and what you want to know of it"}
	}
	w.typed = reglue(x, w.typed)
	if w.content = withoutFillers(x, w.typed); len(w.content) > maxWords {
		return w, &InputError{fmt.Sprintf("there are %d keywords, and the most is %d", len(w.content), maxWords)}
	}
	for i, word := range w.content {
		if x.Knows(word) {
			continue
		}
		if variant, ok := x.Variant(word); ok {
			w.content[i] = variant
			w.notes = append(w.notes, fmt.Sprintf("%q was read as %q", word.Text, variant.Folded))
		} else {
			w.unknown = append(w.unknown, Unknown{word.Text, x.Suggest(word)})
		}
	}
	return w, nil
}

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
		slices.SortStableFunc(all, func(a, b interpretation) int { return cmp.Compare(a.cost, b.cost) })
		upTo[to] = all[:min(len(all), maxInterpretations)]
	}
	return upTo[len(w.content)]
}
