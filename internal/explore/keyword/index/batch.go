package index

import (
	"cmp"
	"hash/maphash"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// pair is a triple of a known predicate, from one source.
type pair struct {
	// object is a literal's hash, or else like subject.
	object int64
	// subject is an entity's number, or the complement of a blank node's in its batch.
	subject int32
	literal bool
	source  uint8
}

func (p pair) compareObjects(q pair) int {
	return cmp.Or(compareFlags(p.literal, q.literal), cmp.Compare(p.object, q.object))
}

func (p pair) compare(q pair) int {
	return cmp.Or(cmp.Compare(p.subject, q.subject), p.compareObjects(q))
}

// batch gathers the triples of one predicate.
type batch struct {
	*graph
	predicate string
	pairs     []pair
	// source is the one that is being read.
	source int
	// digits has the whole numbers and years among the objects, while they are few.
	digits map[Value]bool
	blanks numbering
	// blankClasses holds the classes of each blank node.
	blankClasses [][]int32
	// labels is nil if the predicate cannot be a naming one.
	labels *labelSet
}

func (g *graph) newBatch(predicate string, size int, mayName bool) *batch {
	b := &batch{graph: g, predicate: predicate, pairs: make([]pair, 0, size), digits: map[Value]bool{}}
	if mayName && predicate != rdf.Type && g.parents[predicate] == nil {
		b.labels = &labelSet{predicate: predicate}
	}
	return b
}

func (b *batch) add(s statement) {
	if !s.subject.IsIRI() && !s.subject.IsBlank() || s.object.IsZero() {
		return
	}
	p := pair{subject: b.end(s.subject, s.subjectClass), literal: s.object.IsLiteral(), source: uint8(min(b.source, math.MaxUint8))}
	if !p.literal {
		p.object = int64(b.end(s.object, s.objectClass))
		b.pairs = append(b.pairs, p)
		return
	}
	// The hash of a Term itself lasts only while a term of its datatype is held.
	p.object = int64(maphash.Comparable(b.seed, [...]string{s.object.Value(), s.object.Datatype(), s.object.Language()}))
	b.pairs = append(b.pairs, p)
	if len(b.digits) <= mostDigits {
		if value, ok := digitsOf(s.object); ok {
			b.digits[value] = true
		}
	}
	if b.labels != nil && mayBeName(s.object) {
		b.labels.values = append(b.labels.values, label{p.subject, b.languages.of(s.object.Language()), b.keepLabel(s.subject, s.object.Value())})
	}
}

func (b *batch) end(term, class rdf.Term) int32 {
	if term.IsIRI() {
		return b.entity(term.Value())
	}
	blank := b.blanks.of(strconv.Itoa(b.source) + " " + term.Value())
	if int(blank) == len(b.blankClasses) {
		b.blankClasses = append(b.blankClasses, nil)
	}
	if class.IsIRI() {
		b.blankClasses[blank] = sortedSet(append(b.blankClasses[blank], b.classes.of(class.Value())))
	}
	return ^blank
}

func (b *batch) kindOf(end int32) int32 {
	if end < 0 {
		return b.kind(Blank, b.blankClasses[^end])
	}
	return b.kindOfEntity(end)
}

// distinct yields each triple once, with its sources. The pairs must be sorted.
func (b *batch) distinct(yield func(pair, sourceSet) bool) {
	var sources sourceSet
	for i, p := range b.pairs {
		if sources |= 1 << p.source; i+1 < len(b.pairs) && p.compare(b.pairs[i+1]) == 0 {
			continue
		}
		if !yield(p, sources) {
			return
		}
		sources = 0
	}
}

// close turns the triples into kinds or patterns. Lists and claims of uniqueness need all of the triples.
func (b *batch) close(whole bool) {
	slices.SortFunc(b.pairs, pair.compare)
	triples, parents := 0, b.parents[b.predicate]
	for p := range b.distinct {
		if triples++; p.subject >= 0 {
			b.nodes[p.subject].links++
		}
		if p.literal || p.object < 0 {
			continue
		}
		if b.nodes[p.object].links++; parents != nil && p.subject >= 0 {
			parents[b.iris.texts[p.subject]] = append(parents[b.iris.texts[p.subject]], b.iris.texts[p.object])
		}
	}
	switch b.triples += triples; {
	case b.predicate == rdf.Type:
		b.assignKinds()
	case triples > 0:
		b.addPredicate(triples, whole)
	}
}

func (b *batch) assignKinds() {
	var classes []int32
	for i, p := range b.pairs {
		if p.subject >= 0 && !p.literal && p.object >= 0 {
			classes = append(classes, b.classes.of(b.iris.texts[p.object]))
		}
		if len(classes) > 0 && (i+1 == len(b.pairs) || b.pairs[i+1].subject != p.subject) {
			b.nodes[p.subject].kind, classes = b.kind(IRI, classes), classes[:0]
		}
	}
}

func (b *batch) addPredicate(triples int, whole bool) {
	number := int32(len(b.predicates))
	b.addPatterns(number, whole)
	predicate := Predicate{IRI: b.predicate, OneObject: whole && b.isUnique(func(p, q pair) bool { return p.subject == q.subject })}
	if whole {
		slices.SortFunc(b.pairs, func(p, q pair) int { return cmp.Or(p.compareObjects(q), cmp.Compare(p.subject, q.subject)) })
		predicate.OneSubject = b.isUnique(func(p, q pair) bool { return p.compareObjects(q) == 0 })
	}
	b.predicates = append(b.predicates, predicate)
	for value := range b.digits {
		if value.Predicate = number; len(b.digits) <= mostDigits {
			b.graph.digits = append(b.graph.digits, value)
		}
	}
	if l := b.labels; l != nil && len(l.values) > 0 {
		slices.SortFunc(l.values, func(x, y label) int {
			return cmp.Or(cmp.Compare(x.entity, y.entity), strings.Compare(x.text, y.text), cmp.Compare(x.language, y.language))
		})
		l.number, l.values, l.triples = number, slices.Compact(l.values), triples
		b.candidates = append(b.candidates, l)
	}
}

// isUnique reports whether no two different triples share an end by which the pairs are sorted.
func (b *batch) isUnique(share func(p, q pair) bool) bool {
	for i := 1; i < len(b.pairs); i++ {
		if share(b.pairs[i-1], b.pairs[i]) && b.pairs[i-1].compare(b.pairs[i]) != 0 {
			return false
		}
	}
	return true
}

func (b *batch) addPatterns(predicate int32, whole bool) {
	patterns, holders, literal := map[[2]int32]*Pattern{}, map[[2]int32]sourceSet{}, b.kind(Literal, nil)
	for p, sources := range b.distinct {
		key := [2]int32{b.kindOf(p.subject), literal}
		if !p.literal {
			key[1] = b.kindOf(int32(p.object))
		}
		if patterns[key] == nil {
			patterns[key] = &Pattern{Subject: key[0], Predicate: predicate, Object: key[1], Frequent: whole}
		}
		pattern := patterns[key]
		pattern.Count++
		holders[key] |= sources
		if whole && p.subject >= 0 {
			pattern.Subjects = append(pattern.Subjects, p.subject)
		}
		if whole && !p.literal && p.object >= 0 {
			pattern.Objects = append(pattern.Objects, int32(p.object))
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(patterns), func(p, q [2]int32) int { return slices.Compare(p[:], q[:]) }) {
		p := *patterns[key]
		p.Subjects, p.Objects = slices.Clone(sortedSet(p.Subjects)), slices.Clone(sortedSet(p.Objects))
		b.patterns, b.holders = append(b.patterns, p), append(b.holders, holders[key])
	}
}
