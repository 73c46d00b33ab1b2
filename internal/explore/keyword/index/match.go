package index

import (
	"cmp"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

// What a match costs, where a link between two entities costs 1.
const (
	inflectedCost = 0.15 // another ending, or another order of the words
	fillerCost    = 0.15 // for each filler in the name that was not typed
	borrowedCost  = 0.2
	partialCost   = 0.4 // only a part of the name, plus missingCost times the share left out
	missingCost   = 0.5
	shadowedCost  = 1.4 // the phrase is also the whole, proper name of something
	strayCost     = 0.5 // a part of what is no name
	synonymCost   = 0.3 // another word for a class or predicate
)

// MaxTargets bounds the entities or values of one Match.
const MaxTargets = 200

// Match is one meaning of a phrase.
type Match struct {
	Sort Sort
	// Targets holds one class, one predicate, or the entities or values that fit equally well, best first.
	Targets []int32
	// Cut is set if more than MaxTargets fit.
	Cut  bool
	Cost float64
	// Plural is set for a class that is asked for in the plural.
	Plural bool
	// Directed is set for a predicate whose name ends in a preposition, so that its object follows it.
	Directed bool
	// Name is the name that fitted best. Loose is set unless the phrase is all of it.
	Name  string
	Loose bool
}

// fit is how well a phrase fits one name.
type fit struct {
	name
	cost                    float64
	whole, plural, directed bool
	// synonym is set if the name fits another word than was typed.
	synonym bool
}

// Matches returns the meanings of a phrase, cheapest first. typed is the whole query, fillers included.
func (x *Index) Matches(phrase, typed []words.Word) []Match {
	// Entities that fit equally well make one match, and so do such values of one predicate.
	type group struct {
		sort Sort
		of   int32
		cost float64
	}
	var matches []Match
	places, wholeValues := map[group]int{}, map[int32]float64{}
	for _, f := range x.fits(x.holding(phrase), phrase, typed, x.synonyms(phrase, typed)...) {
		key := group{f.Sort, f.Target, f.cost}
		switch f.Sort {
		case Instance:
			key.of, key.cost = 0, f.level()
		case OfValue:
			key.of, key.cost = x.Values[f.Target].Predicate, f.level()
			// Once a phrase is a whole value of a predicate, it stands for all that have it in them, as lists do.
			if best, whole := wholeValues[key.of]; whole && f.Borrowed {
				key.cost = best
			} else if !whole && f.whole && f.Borrowed {
				wholeValues[key.of] = key.cost
			}
		}
		if _, ok := places[key]; !ok {
			places[key] = len(matches)
			matches = append(matches, Match{Sort: f.Sort, Cost: key.cost, Plural: f.plural, Directed: f.directed, Name: f.Text, Loose: !f.whole || f.synonym})
		}
		if m := &matches[places[key]]; len(m.Targets) < MaxTargets {
			m.Targets = append(m.Targets, f.Target)
		} else {
			m.Cut = true
		}
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return cmp.Compare(a.Cost, b.Cost) })
	return matches
}

// synonyms returns the classes and predicates that are called otherwise than one everyday word: by its singular, its family, or a formal name.
func (x *Index) synonyms(phrase, typed []words.Word) (all []fit) {
	if len(phrase) != 1 {
		return nil
	}
	word := phrase[0]
	try := func(other []words.Word, cost float64) {
		if other = content(other); len(other) == 0 {
			return
		}
		for _, n := range x.holding(other) {
			if sort := x.Names[n].Sort; sort == OfClass || sort == OfPredicate {
				if f := x.fit(n, other, letters(other), slices.Concat(typed, other)); f.whole {
					f.cost, f.synonym = f.cost+cost, true
					f.plural = sort == OfClass && (words.Stem(word.Folded) != word.Folded || words.Singular(word.Folded) != word.Folded)
					all = append(all, f)
				}
			}
		}
	}
	if singular := words.Singular(word.Folded); singular != word.Folded {
		try(words.Split(singular), inflectedCost)
	}
	if variant, ok := x.Variant(word); ok {
		try([]words.Word{variant}, synonymCost)
	}
	for _, name := range words.Formal(word.Folded) {
		try(name, synonymCost)
	}
	return all
}

// level rounds the cost, coarsely for part of a name: how much is left out says little about what is meant.
func (f fit) level() float64 {
	if f.whole {
		return math.Round(f.cost*20) / 20
	}
	return math.Ceil(f.cost*2) / 2
}

// fits keeps the best fit of each thing that has one of the names, best first.
func (x *Index) fits(names []int32, phrase, typed []words.Word, all ...fit) []fit {
	length := letters(phrase)
	for _, n := range names {
		// A word that is typed twice does not match a name that has it once.
		if len(phrase) == 1 || length <= int(x.letters[n])+1 {
			all = append(all, x.fit(n, phrase, length, typed))
		}
	}
	x.shadow(all)
	slices.SortStableFunc(all, func(a, b fit) int { return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(x.links(b), x.links(a))) })
	seen := map[name]bool{}
	return slices.DeleteFunc(all, func(f fit) bool {
		thing := name{Sort: f.Sort, Target: f.Target}
		again := seen[thing]
		seen[thing] = true
		return again
	})
}

// shadow makes the weak meanings of a phrase dearer if it has a strong one.
func (x *Index) shadow(all []fit) {
	if !slices.ContainsFunc(all, fit.proper) {
		return
	}
	predicate := slices.ContainsFunc(all, func(f fit) bool { return f.Sort == OfPredicate && f.cost == 0 })
	// A word that the schema has needs no other for it.
	named := slices.ContainsFunc(all, func(f fit) bool { return f.proper() && !f.synonym && (f.Sort == OfClass || f.Sort == OfPredicate) })
	for i, f := range all {
		// "area" rather means the predicate than a class that only stands above others.
		abstract := f.Sort == OfClass && !contains(x.Classes[f.Target].Members, f.Target)
		if !f.whole || f.Borrowed && f.Sort != OfPredicate || abstract && predicate || f.synonym && named {
			all[i].cost += shadowedCost
		}
	}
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

		if f.cost += partialCost + missingCost*float64(missing)/float64(x.letters[n]); f.Borrowed && f.Sort != OfPredicate {
			f.cost += strayCost
		}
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
