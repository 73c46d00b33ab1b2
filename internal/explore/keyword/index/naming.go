package index

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// maxNameBytes is the length beyond which a value is prose.
const maxNameBytes = 256

// label is a string that may be an entity's name.
type label struct {
	entity         int32
	text, language string
}

// noEntity stands for a blank node.
const noEntity = -1

// foreign reports whether the label is in a language other than English.
func (l label) foreign() bool {
	return l.language != "" && l.language != "en" && !strings.HasPrefix(l.language, "en-")
}

// isPhrase reports whether the label is a few words, and not a number, an address or a sentence.
func (l label) isPhrase() bool {
	const mostWords = 8
	isAddress := strings.Contains(l.text, "://") || strings.Contains(l.text, "@")
	return strings.ContainsFunc(l.text, unicode.IsLetter) && !isAddress && len(strings.Fields(l.text)) <= mostWords
}

// labels holds the short strings that one predicate has as objects.
type labels struct {
	predicate string
	number    int32
	values    []label
	// others counts the values that can be no name.
	others int
}

func (l *labels) add(entity int32, value rdf.Term) {
	text, language := value.Value(), value.Language()
	if language == "" && value.Datatype() != rdf.XSDString || len(text) > maxNameBytes || strings.TrimSpace(text) == "" {
		l.others++
		return
	}
	l.values = append(l.values, label{entity, strings.Clone(text), strings.Clone(language)})
}

// conventionalRank orders the predicates that are called what naming ones are in most vocabularies. It is -1 for others.
func conventionalRank(predicate string) int {
	return slices.Index([]string{"preflabel", "label", "name", "title", "altlabel"}, folded(words.Split(words.LocalName(predicate))))
}

// looksNaming reports whether the values are mostly a few words each, and tell entities apart.
func (l *labels) looksNaming() bool {
	distinct := map[string]bool{}
	for _, value := range l.values {
		if value.isPhrase() {
			distinct[value.text] = true
		}
	}
	return 3*len(distinct) >= 2*(len(l.values)+l.others)
}

// naming picks the naming predicates, with the one that gives the best labels first.
func naming(candidates []*labels, configured []string) []*labels {
	candidates = slices.Clone(candidates)
	rank := func(l *labels) uint { return uint(slices.Index(configured, l.predicate)) }
	if len(configured) == 0 {
		// As an unsigned number, the rank of an unconventional predicate is the last.
		rank = func(l *labels) uint { return uint(conventionalRank(l.predicate)) }
		candidates = slices.DeleteFunc(candidates, func(l *labels) bool {
			return conventionalRank(l.predicate) < 0 && (l.predicate == rdfs+"comment" || !l.looksNaming())
		})
	}
	slices.SortStableFunc(candidates, func(a, b *labels) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), len(b.values)-len(a.values)) })
	return candidates
}
