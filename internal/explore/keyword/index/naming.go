package index

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/labels"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// maxNameBytes is the length beyond which a value is prose.
const maxNameBytes = 256

// label is a string that may be an entity's name.
type label struct {
	// entity is negative for a blank node.
	entity, language int32
	text             string
}

// labelSet holds the short strings that one predicate has as objects.
type labelSet struct {
	predicate string
	number    int32
	values    []label
	// triples also counts the values that can be no name.
	triples int
}

func mayBeName(value rdf.Term) bool {
	return (value.Language() != "" || value.Datatype() == rdf.XSDString) && len(value.Value()) <= maxNameBytes && strings.TrimSpace(value.Value()) != ""
}

// looksNaming reports whether the values are mostly a few words each, and tell entities apart.
func (l *labelSet) looksNaming() bool {
	var hashes []uint64
	for _, value := range l.values {
		if value.isPhrase() {
			hashes = append(hashes, xxhash.Sum64String(value.text))
		}
	}
	slices.Sort(hashes)
	return 3*len(slices.Compact(hashes)) >= 2*l.triples
}

// isPhrase reports whether the label is a few words, and not a number, an address or a sentence.
func (l label) isPhrase() bool {
	const mostWords = 8
	isAddress := strings.Contains(l.text, "://") || strings.Contains(l.text, "@")
	return strings.ContainsFunc(l.text, unicode.IsLetter) && !isAddress && len(strings.Fields(l.text)) <= mostWords
}

// naming picks the naming predicates, with the one that gives the best labels first.
func naming(candidates []*labelSet, configured []string, entities int) []*labelSet {
	candidates = slices.Clone(candidates)
	rank := func(l *labelSet) uint { return uint(slices.Index(configured, l.predicate)) }
	if len(configured) == 0 {
		rank = func(l *labelSet) uint { return uint(labels.Rank(l.predicate)) }
		named := make([]bool, entities)
		for _, l := range candidates {
			for i := 0; i < len(l.values) && rank(l) != labels.Unconventional; i++ {
				if entity := l.values[i].entity; entity >= 0 {
					named[entity] = true
				}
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
func (l *labelSet) describes(named []bool) bool {
	const mostWords = 4
	descriptions := 0
	for _, value := range l.values {
		if value.entity >= 0 && named[value.entity] && (strings.Contains(value.text, ", ") || len(strings.Fields(value.text)) > mostWords) {
			descriptions++
		}
	}
	return 3*descriptions > len(l.values)
}
