package index

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

// vocabulary leads from words to the names that hold them.
type vocabulary struct {
	// stems is in order. The names that hold stems[i] are holders[starts[i]:starts[i+1]], in order.
	stems           []string
	starts, holders []int32
	// schemaStems is the stems of classes and predicates, in order.
	schemaStems []string
	// letters is the length of the stems of each name's content.
	letters []int32
	// fillerNames holds the names that consist of filler words, such as "The Who".
	fillerNames map[string]bool
}

func newVocabulary(names []name) vocabulary {
	v := vocabulary{letters: make([]int32, len(names)), fillerNames: map[string]bool{}}
	var stems numbering
	// used has the stems of each name in turn, and endOfName after each name's.
	const endOfName = -1
	used := make([]int32, 0, 4*len(names))
	for i, n := range names {
		all, start := words.Split(n.Text), len(used)
		if !slices.ContainsFunc(all, isContent) {
			v.fillerNames[Text(all)] = true
		}
		v.letters[i] = int32(letters(content(all)))
		for _, stem := range keysOf(all) {
			if number := stems.of(stem); !slices.Contains(used[start:], number) {
				used = append(used, number)
			}
			if n.Sort == OfClass || n.Sort == OfPredicate {
				v.schemaStems = append(v.schemaStems, stem)
			}
		}
		used = append(used, endOfName)
	}
	slices.Sort(v.schemaStems)
	v.schemaStems = slices.Compact(v.schemaStems)

	// next holds each stem's count, and then the place of its next name.
	next := make([]int32, len(stems.texts))
	for _, stem := range used {
		if stem != endOfName {
			next[stem]++
		}
	}
	v.stems, v.starts, v.holders = make([]string, len(next)), make([]int32, len(next)+1), make([]int32, len(used)-len(names))
	for place, stem := range stems.order() {
		v.stems[place], v.starts[place+1], next[stem] = stems.texts[stem], v.starts[place]+next[stem], v.starts[place]
	}
	var holder int32
	for _, stem := range used {
		if stem == endOfName {
			holder++
		} else {
			v.holders[next[stem]] = holder
			next[stem]++
		}
	}
	return v
}

// keysOf gives the stems of a name's content, and of its camelCase words unsplit.
func keysOf(all []words.Word) []string {
	var keys []string
	for _, word := range content(all) {
		keys = append(keys, words.Stem(word.Folded))
	}
	compound := ""
	for _, word := range all {
		if !word.Glued {
			compound = ""
		}
		if compound += word.Folded; word.Glued {
			keys = append(keys, words.Stem(compound))
		}
	}
	return keys
}

func isContent(word words.Word) bool { return !word.IsFiller() }

// content leaves out the fillers, unless there is nothing else.
func content(all []words.Word) []words.Word {
	if !slices.ContainsFunc(all, isContent) {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), words.Word.IsFiller)
}

func letters(all []words.Word) int {
	n := 0
	for _, word := range all {
		n += len(words.Stem(word.Folded))
	}
	return n
}

func folded(all []words.Word) string {
	var text strings.Builder
	for _, word := range all {
		text.WriteString(word.Folded)
	}
	return text.String()
}

// Text writes words as they were typed, without the punctuation.
func Text(all []words.Word) string {
	var text strings.Builder
	for i, word := range all {
		if i > 0 && !word.Glued {
			text.WriteByte(' ')
		}
		text.WriteString(word.Text)
	}
	return text.String()
}

// holding lists the names that hold all the words.
func (v *vocabulary) holding(phrase []words.Word) []int32 {
	var lists [][]int32
	for _, word := range phrase {
		lists = append(lists, v.postings(words.Stem(word.Folded)))
	}
	found := intersection(lists)
	if len(phrase) > 1 {
		// "McDonald" is also written "Mcdonald".
		found = sortedSet(append(found, v.postings(words.Stem(folded(phrase)))...))
	}
	return found
}

func intersection(lists [][]int32) []int32 {
	slices.SortFunc(lists, func(a, b []int32) int { return len(a) - len(b) })
	found := slices.Clone(lists[0])
	for _, list := range lists[1:] {
		found = slices.DeleteFunc(found, func(n int32) bool { return !contains(list, n) })
	}
	return found
}

func withPrefix(sorted []string, prefix string) []string {
	first, _ := slices.BinarySearch(sorted, prefix)
	last := first
	for last < len(sorted) && strings.HasPrefix(sorted[last], prefix) {
		last++
	}
	return sorted[first:last]
}

// IsFillerName reports whether some filler words are a name, written just so.
func (v *vocabulary) IsFillerName(phrase []words.Word) bool { return v.fillerNames[Text(phrase)] }

// Knows reports whether a name holds the word.
func (v *vocabulary) Knows(word words.Word) bool { return len(v.postings(words.Stem(word.Folded))) > 0 }

// Complete returns the most used word that begins with an unfinished one.
func (x *Index) Complete(word words.Word) (whole string) {
	const shortest = 4
	best := ""
	for _, other := range withPrefix(x.stems, word.Folded) {
		if len(x.postings(other)) > len(x.postings(best)) {
			best = other
		}
	}
	if len(word.Folded) < shortest || best == "" || !unicode.IsLetter([]rune(best)[0]) {
		return ""
	}
	return x.written(best)
}

// written returns a stem as a name spells it.
func (x *Index) written(stem string) string {
	for _, word := range words.Split(x.Names[x.postings(stem)[0]].Text) {
		if words.Stem(word.Folded) == stem {
			return word.Text
		}
	}
	return stem
}

// Variant finds a word of a class or predicate that differs only in its ending,
// as "discoverer" does from "discovered", or that abbreviates the word.
func (v *vocabulary) Variant(word words.Word) (words.Word, bool) {
	const root, ending = 5, 3
	for _, verb := range words.Verbs(word.Folded) {
		if _, known := slices.BinarySearch(v.schemaStems, verb); known {
			word.Folded = verb
			return word, true
		}
	}
	stem, family := words.Stem(word.Folded), words.Root(word.Folded)
	for _, other := range withPrefix(v.schemaStems, family[:min(len(family), ending)]) {
		if other != stem && words.Root(other) == family {
			word.Folded = other
			return word, true
		}
	}
	if len(stem) < root {
		return word, false
	}
	best, longest := "", 0
	for _, other := range withPrefix(v.schemaStems, stem[:root]) {
		shared := root
		for shared < min(len(stem), len(other)) && stem[shared] == other[shared] {
			shared++
		}
		if other != stem && shared > longest && len(other)-shared <= ending && (shared == len(other) || len(stem)-shared <= ending) {
			best, longest = other, shared
		}
	}
	word.Folded = best
	return word, best != ""
}

// Suggest returns a few known words that are spelled nearly as an unknown one is.
func (x *Index) Suggest(word words.Word) []string {
	const most, shortest, longWord = 3, 4, 8
	stem, slips := words.Stem(word.Folded), 1
	if len(stem) < shortest || len(stem) > maxNameBytes || !strings.ContainsFunc(stem, unicode.IsLetter) {
		return nil
	}
	if len(stem) >= longWord {
		slips = 2
	}
	var near []string
	for _, other := range withPrefix(x.stems, stem[:1]) {
		if max(len(other)-len(stem), len(stem)-len(other)) <= slips && words.Distance(stem, other) <= slips {
			near = append(near, other)
		}
	}
	slices.SortStableFunc(near, func(a, b string) int {
		return cmp.Or(words.Distance(stem, a)-words.Distance(stem, b), len(x.postings(b))-len(x.postings(a)))
	})
	near = near[:min(len(near), most)]
	for i, other := range near {
		near[i] = x.written(other)
	}
	return near
}

// postings lists, in order, the names that hold a stem.
func (v *vocabulary) postings(stem string) []int32 {
	if i, found := slices.BinarySearch(v.stems, stem); found {
		return slices.Clip(v.holders[v.starts[i]:v.starts[i+1]])
	}
	return nil
}
