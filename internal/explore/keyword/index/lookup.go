package index

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

// Hit is an entity that a text may mean.
type Hit struct {
	IRI   string `json:"iri"`
	Label string `json:"label"`
	// Name is the one of its names that matched.
	Name    string   `json:"name"`
	Classes []string `json:"classes"`
	// Score is 1 for a name as it was typed, and less for a looser match.
	Score float64 `json:"score"`
	// Exact is set if the text is a whole name, but for case, accents and plurals.
	Exact bool `json:"exact"`
}

// Lookup returns up to limit entities that have the text as a name or as part of
// one. The last word may be unfinished. The best match comes first, and of equal
// ones the entity with the most links. An IRI finds itself.
func (x *Index) Lookup(text string, limit int) []Hit {
	hits := []Hit{}
	if entity, ok := x.Entity(strings.Trim(text, "<> ")); ok && limit > 0 {
		return append(hits, x.hit(entity, fit{name: name{Text: entity.IRI}, whole: true}))
	}
	typed := words.Split(text)
	if len(typed) == 0 || len(text) > 2*maxNameBytes {
		return hits
	}
	phrase := content(typed)
	whole := x.instances(x.holding(phrase))
	fits := x.fits(whole, phrase, typed)
	if len(fits) < limit {
		fits = append(fits, x.completions(typed)...)
	}
	seen := map[int32]bool{}
	for _, f := range fits {
		if len(hits) < limit && !seen[f.Target] {
			seen[f.Target] = true
			hits = append(hits, x.hit(x.Entities[f.Target], f))
		}
	}
	return hits
}

// completions takes the last word for the start of one.
func (x *Index) completions(typed []words.Word) []fit {
	const mostNames = 20_000
	last := typed[len(typed)-1]
	before := slices.DeleteFunc(slices.Clone(typed[:len(typed)-1]), words.Word.IsFiller)
	var names []int32
	for _, stem := range withPrefix(x.stems, last.Folded) {
		if names = append(names, x.postings(stem)...); len(names) > mostNames {
			break
		}
	}
	if names = sortedSet(names); len(before) > 0 {
		names = intersection([][]int32{names, x.holding(before)})
	}
	var fits []fit
	for _, n := range x.instances(names) {
		fits = append(fits, fit{name: x.Names[n], cost: borrowedCost + partialCost + missingCost + shadowedCost})
	}
	slices.SortStableFunc(fits, func(a, b fit) int { return int(x.links(b)) - int(x.links(a)) })
	return fits
}

func (x *Index) instances(names []int32) []int32 {
	return slices.DeleteFunc(names, func(n int32) bool { return x.Names[n].Sort != Instance })
}

func (x *Index) hit(entity Entity, f fit) Hit {
	return Hit{IRI: entity.IRI, Label: x.Label(entity.IRI), Name: f.Text, Classes: x.classesOf(entity.Kind), Score: 1 / (1 + f.cost), Exact: f.whole}
}

// Label returns the best name of an IRI, or else the IRI's last part. It works on a nil Index.
func (x *Index) Label(iri string) string {
	if x != nil {
		if entity, ok := x.Entity(iri); ok && entity.Label != "" {
			return entity.Label
		}
	}
	return words.LocalName(iri)
}

// ClassLabels names the classes of an IRI. It works on a nil Index.
func (x *Index) ClassLabels(iri string) (labels []string) {
	if x == nil {
		return nil
	}
	if entity, ok := x.Entity(iri); ok {
		for _, class := range x.classesOf(entity.Kind) {
			labels = append(labels, x.Label(class))
		}
	}
	return labels
}
