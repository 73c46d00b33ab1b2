package index

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/labels"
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
func (l label) foreign() bool { return labels.IsForeign(l.language) }

// isPhrase reports whether the label is a few words, and not a number, an address or a sentence.
func (l label) isPhrase() bool {
	const mostWords = 8
	isAddress := strings.Contains(l.text, "://") || strings.Contains(l.text, "@")
	return strings.ContainsFunc(l.text, unicode.IsLetter) && !isAddress && len(strings.Fields(l.text)) <= mostWords
}

// labelSet holds the short strings that one predicate has as objects.
type labelSet struct {
	predicate string
	number    int32
	values    []label
	// others counts the values that can be no name.
	others int
}

func (l *labelSet) add(entity int32, value rdf.Term) {
	text, language := value.Value(), value.Language()
	if language == "" && value.Datatype() != rdf.XSDString || len(text) > maxNameBytes || strings.TrimSpace(text) == "" {
		l.others++
		return
	}
	l.values = append(l.values, label{entity, strings.Clone(text), strings.Clone(language)})
}

// looksNaming reports whether the values are mostly a few words each, and tell entities apart.
func (l *labelSet) looksNaming() bool {
	distinct := map[string]bool{}
	for _, value := range l.values {
		if value.isPhrase() {
			distinct[value.text] = true
		}
	}
	return 3*len(distinct) >= 2*(len(l.values)+l.others)
}

// naming picks the naming predicates, with the one that gives the best labels first.
func naming(candidates []*labelSet, configured []string) []*labelSet {
	candidates = slices.Clone(candidates)
	rank := func(l *labelSet) uint { return uint(slices.Index(configured, l.predicate)) }
	if len(configured) == 0 {
		rank = func(l *labelSet) uint { return uint(labels.Rank(l.predicate)) }
		named := map[int32]bool{}
		for _, l := range candidates {
			for i := 0; i < len(l.values) && rank(l) != labels.Unconventional; i++ {
				named[l.values[i].entity] = true
			}
		}
		candidates = slices.DeleteFunc(candidates, func(l *labelSet) bool {
			return rank(l) == labels.Unconventional && (l.predicate == rdfs+"comment" || !l.looksNaming() || l.describes(named))
		})
	}
	slices.SortStableFunc(candidates, func(a, b *labelSet) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), len(b.values)-len(a.values)) })
	return candidates
}

// describes reports whether the values are often lists or sentences, about things that have a name already.
func (l *labelSet) describes(named map[int32]bool) bool {
	const mostWords = 4
	descriptions := 0
	for _, value := range l.values {
		if named[value.entity] && (strings.Contains(value.text, ", ") || len(strings.Fields(value.text)) > mostWords) {
			descriptions++
		}
	}
	return 3*descriptions > len(l.values)
}
