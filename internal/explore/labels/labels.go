// Package labels chooses the name by which people are shown a resource.
package labels

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// The ranks that follow those of the main naming predicates.
const (
	Alternative = 4 + iota
	Unconventional
)

// Rank orders predicates by what they are called, which is alike in most vocabularies. The best has 0.
func Rank(predicate string) int {
	name := strings.ToLower(strings.Join(strings.Fields(words.LocalName(predicate)), ""))
	if rank := slices.Index([]string{"preflabel", "label", "name", "title", "altlabel"}, strings.NewReplacer("_", "", "-", "").Replace(name)); rank >= 0 {
		return rank
	}
	return Unconventional
}

// IsForeign reports whether a language tag names a language other than English.
func IsForeign(language string) bool {
	return language != "" && language != "en" && !strings.HasPrefix(language, "en-")
}

// Choose returns the best label of each IRI, given triples whose predicates are naming ones.
func Choose(triples [][]rdf.Term) map[string]string {
	usable := slices.DeleteFunc(slices.Clone(triples), func(t []rdf.Term) bool {
		return !t[0].IsIRI() || !t[2].IsLiteral() || IsForeign(t[2].Language()) || strings.TrimSpace(t[2].Value()) == ""
	})
	slices.SortFunc(usable, func(a, b []rdf.Term) int {
		return cmp.Or(Rank(a[1].Value())-Rank(b[1].Value()), cmp.Compare(a[2].Value(), b[2].Value()))
	})
	chosen := map[string]string{}
	for _, t := range slices.Backward(usable) {
		chosen[t[0].Value()] = strings.TrimSpace(t[2].Value())
	}
	return chosen
}
