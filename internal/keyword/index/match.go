package index

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/keyword/words"
)

// What a match costs, where a link between two entities costs 1.
const (
	inflectedCost = 0.15 // another ending, or another order of the words
	fillerCost    = 0.15 // for each filler in the name that was not typed
	borrowedCost  = 0.2
	partialCost   = 0.4 // only a part of the name, plus missingCost times the share left out
	missingCost   = 0.5
	shadowedCost  = 1.2 // the phrase is also the whole, proper name of something
)

// MaxEntities bounds the entities of one Match.
const MaxEntities = 200

// Match is one meaning of a phrase.
type Match struct {
	Sort Sort
	// Targets holds one class, one predicate, or the entities that fit equally well, most prominent first.
	Targets []int32
	// Cut is set if more than MaxEntities fit.
	Cut  bool
	Cost float64
	// Plural is set for a class that is asked for in the plural.
	Plural bool
	// Directed is set for a predicate whose name ends in a preposition, so that its object follows it.
	Directed bool
}

// fit is how well a phrase fits one name.
type fit struct {
	name
	cost                    float64
	whole, plural, directed bool
}

// Matches returns the meanings of a phrase, cheapest first. typed is the whole query, fillers included.
func (x *Index) Matches(phrase, typed []words.Word) []Match {
	var matches []Match
	levels := map[float64][]int32{}
	for _, f := range x.fits(x.holding(phrase), phrase, typed) {
		if f.Sort == Instance {
			level := math.Round(f.cost*20) / 20
			if !f.whole {
				// How much of a name is left out says little about which entity is meant.
				level = math.Ceil(f.cost*2) / 2
			}
			levels[level] = append(levels[level], f.Target)
		} else {
			matches = append(matches, Match{Sort: f.Sort, Targets: []int32{f.Target}, Cost: f.cost, Plural: f.plural, Directed: f.directed})
		}
	}
	for _, cost := range slices.Sorted(maps.Keys(levels)) {
		entities := levels[cost]
		matches = append(matches, Match{Targets: entities[:min(len(entities), MaxEntities)], Cut: len(entities) > MaxEntities, Cost: cost})
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return cmp.Compare(a.Cost, b.Cost) })
	return matches
}

// fits keeps the best fit of each thing that has one of the names, best first.
func (x *Index) fits(names []int32, phrase, typed []words.Word) []fit {
	var all []fit
	length := letters(phrase)
	for _, n := range names {
		// A word that is typed twice does not match a name that has it once.
		if len(phrase) == 1 || length <= int(x.letters[n])+1 {
			all = append(all, x.fit(n, phrase, length, typed))
		}
	}
	if slices.ContainsFunc(all, fit.proper) {
		for i, f := range all {
			if !f.whole || f.Borrowed && f.Sort == Instance {
				all[i].cost += shadowedCost
			}
		}
	}
	slices.SortStableFunc(all, func(a, b fit) int { return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(x.links(b), x.links(a))) })
	seen := map[name]bool{}
	return slices.DeleteFunc(all, func(f fit) bool {
		thing := name{Sort: f.Sort, Target: f.Target}
		again := seen[thing]
		seen[thing] = true
		return again
	})
}

func (f fit) proper() bool { return f.whole && !f.Borrowed }

func (x *Index) links(f fit) int32 {
	if f.Sort != Instance {
		return math.MaxInt32
	}
	return x.Entities[f.Target].Links
}

func (x *Index) fit(n int32, phrase []words.Word, length int, typed []words.Word) fit {
	f := fit{name: x.Names[n]}
	if f.Borrowed {
		f.cost = borrowedCost
	}
	if missing := int(x.letters[n]) - length; missing > 0 {
		f.cost += partialCost + missingCost*float64(missing)/float64(x.letters[n])
		return f
	}
	f.whole = true
	all, asked := words.Split(f.Text), folded(phrase)
	if asked == folded(all) {
		f.directed = all[len(all)-1].IsPreposition()
		return f
	}
	if own := folded(content(all)); asked != own {
		f.cost += inflectedCost
		f.plural = f.Sort == OfClass && len(asked) > len(own) && asked[len(asked)-1] == 's'
	}
	for i, word := range all {
		said := slices.ContainsFunc(typed, func(other words.Word) bool { return other.Folded == word.Folded })
		if word.IsFiller() && !said {
			f.cost += fillerCost
		}
		f.directed = i > 0 && said && word.IsPreposition()
	}
	return f
}
