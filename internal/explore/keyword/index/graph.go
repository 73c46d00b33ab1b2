package index

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	rdfs          = "http://www.w3.org/2000/01/rdf-schema#"
	subClassOf    = rdfs + "subClassOf"
	subPropertyOf = rdfs + "subPropertyOf"
)

// numbering gives strings consecutive numbers.
type numbering struct {
	numbers map[string]int32
	texts   []string
}

func (n *numbering) of(text string) int32 {
	number, ok := n.numbers[text]
	if !ok {
		if n.numbers == nil {
			n.numbers = map[string]int32{}
		}
		// A term may share the memory of a whole response.
		number, text = int32(len(n.texts)), strings.Clone(text)
		n.numbers[text], n.texts = number, append(n.texts, text)
	}
	return number
}

// node is what is known of an IRI.
type node struct {
	classes     []int32
	kind, links int32
}

// graph is the type graph while it grows.
type graph struct {
	iris, classes, kindKeys numbering
	nodes                   []node
	kinds                   []Kind
	predicates              []Predicate
	patterns                []Pattern
	// holders has the sources of each pattern.
	holders []sourceSet
	// parents leads from a class or property to those directly above it.
	parents map[string]map[string][]string
	// candidates holds the predicates that may be naming ones.
	candidates []*labelSet
	digits     []Value
	triples    int
	seed       maphash.Seed
}

func newGraph() *graph {
	return &graph{parents: map[string]map[string][]string{subClassOf: {}, subPropertyOf: {}}, seed: maphash.MakeSeed()}
}

const noKind = -1

func (g *graph) entity(iri string) int32 {
	entity := g.iris.of(iri)
	if int(entity) == len(g.nodes) {
		g.nodes = append(g.nodes, node{kind: noKind})
	}
	return entity
}

// kindOfEntity may be called once all types are read.
func (g *graph) kindOfEntity(entity int32) int32 {
	n := &g.nodes[entity]
	if n.kind == noKind {
		n.kind, n.classes = g.kind(IRI, n.classes), nil
	}
	return n.kind
}

func (g *graph) kind(form Form, classes []int32) int32 {
	classes = sortedSet(classes)
	kind := g.kindKeys.of(fmt.Sprint(form, classes))
	if int(kind) == len(g.kinds) {
		g.kinds = append(g.kinds, Kind{form, classes})
	}
	return kind
}

// end is a subject or an object: an entity's number, a blank node's number in its batch, or a literal's hash.
type end struct {
	form Form
	id   uint64
}

// batch gathers the triples of one predicate.
type batch struct {
	*graph
	predicate string
	pairs     map[[2]end]sourceSet
	// source is the one that is being read.
	source sourceSet
	// digits has the whole numbers and years among the objects, while they are few.
	digits map[Value]bool
	blanks numbering
	// blankClasses holds the classes of each blank node.
	blankClasses [][]int32
	// labels is nil if the predicate cannot be a naming one.
	labels *labelSet
}

func (g *graph) newBatch(predicate string, mayName bool) *batch {
	b := &batch{graph: g, predicate: predicate, pairs: map[[2]end]sourceSet{}, digits: map[Value]bool{}}
	if mayName {
		b.labels = &labelSet{predicate: predicate}
	}
	return b
}

func (b *batch) add(s statement) {
	if s.subject.IsZero() || s.subject.IsLiteral() || s.object.IsZero() {
		return
	}
	pair := [2]end{b.end(s.subject, s.subjectClass), b.end(s.object, s.objectClass)}
	sources, again := b.pairs[pair]
	if b.pairs[pair] = sources | b.source; again {
		return
	}
	if value, ok := digitsOf(s.object); ok && len(b.digits) <= mostDigits {
		b.digits[value] = true
	}
	b.triples++
	for _, e := range pair {
		if e.form == IRI {
			b.nodes[e.id].links++
		}
	}
	if s.subject.IsIRI() {
		b.note(int32(pair[0].id), s)
	} else if b.labels != nil {
		b.labels.add(noEntity, s.object)
	}
}

// note keeps what a triple says of an entity's classes, names or place in a hierarchy.
func (b *batch) note(entity int32, s statement) {
	switch parents := b.parents[b.predicate]; {
	case b.predicate == rdf.Type:
		if s.object.IsIRI() {
			b.nodes[entity].classes = append(b.nodes[entity].classes, b.classes.of(s.object.Value()))
		}
	case parents != nil:
		if child := b.iris.texts[entity]; s.object.IsIRI() {
			parents[child] = append(parents[child], strings.Clone(s.object.Value()))
		}
	case b.labels != nil:
		b.labels.add(entity, s.object)
	}
}

func (b *batch) end(term, class rdf.Term) end {
	switch term.Kind() {
	case rdf.KindIRI:
		return end{IRI, uint64(b.entity(term.Value()))}
	case rdf.KindBlank:
		blank := b.blanks.of(term.Value())
		if int(blank) == len(b.blankClasses) {
			b.blankClasses = append(b.blankClasses, nil)
		}
		if class.IsIRI() {
			b.blankClasses[blank] = sortedSet(append(b.blankClasses[blank], b.classes.of(class.Value())))
		}
		return end{Blank, uint64(blank)}
	}
	return end{Literal, maphash.Comparable(b.seed, term)}
}

// close turns the triples into patterns. Lists and claims of uniqueness need all of the triples.
func (b *batch) close(whole bool) {
	if b.predicate == rdf.Type || len(b.pairs) == 0 {
		return
	}
	number := int32(len(b.predicates))
	patterns, holders := map[[2]int32]*Pattern{}, map[[2]int32]sourceSet{}
	subjects, objects := map[end]bool{}, map[end]bool{}
	// The order of a map would number the kinds differently each time.
	pairs := slices.SortedFunc(maps.Keys(b.pairs), func(p, q [2]end) int { return cmp.Or(p[0].compare(q[0]), p[1].compare(q[1])) })
	literal := b.kind(Literal, nil)
	for _, pair := range pairs {
		subjects[pair[0]], objects[pair[1]] = true, true
		key := [2]int32{b.kindOf(pair[0]), literal}
		if pair[1].form != Literal {
			key[1] = b.kindOf(pair[1])
		}
		if patterns[key] == nil {
			patterns[key] = &Pattern{Subject: key[0], Predicate: number, Object: key[1], Frequent: whole}
		}
		patterns[key].add(pair)
		holders[key] |= b.pairs[pair]
	}
	for _, key := range slices.SortedFunc(maps.Keys(patterns), func(p, q [2]int32) int { return slices.Compare(p[:], q[:]) }) {
		b.patterns, b.holders = append(b.patterns, *patterns[key]), append(b.holders, holders[key])
	}
	b.predicates = append(b.predicates, Predicate{
		IRI: b.predicate, OneObject: whole && len(subjects) == len(pairs), OneSubject: whole && len(objects) == len(pairs),
	})
	for value := range b.digits {
		if value.Predicate = number; len(b.digits) <= mostDigits {
			b.graph.digits = append(b.graph.digits, value)
		}
	}
	if b.labels != nil && len(b.labels.values) > 0 {
		b.labels.number = number
		b.candidates = append(b.candidates, b.labels)
	}
}

func (e end) compare(other end) int {
	return cmp.Or(cmp.Compare(e.form, other.form), cmp.Compare(e.id, other.id))
}

func (b *batch) kindOf(e end) int32 {
	if e.form == Blank {
		return b.kind(Blank, b.blankClasses[e.id])
	}
	return b.kindOfEntity(int32(e.id))
}

func (p *Pattern) add(pair [2]end) {
	p.Count++
	if pair[0].form == IRI {
		p.Subjects = append(p.Subjects, int32(pair[0].id))
	}
	if pair[1].form == IRI {
		p.Objects = append(p.Objects, int32(pair[1].id))
	}
}

// sourceSet has a bit for each of the first 64 sources.
type sourceSet uint64

// mostDigits bounds the different numbers or years of a predicate that can be searched for.
const mostDigits = 20_000

var wholeOrYear = regexp.MustCompile(`^(\d{1,15})(?:\.0*|(-\d\d.*|Z|\+\d\d:\d\d))?$`)

// digitsOf returns the year of a date, or a whole number.
func digitsOf(term rdf.Term) (Value, bool) {
	kind, standard := strings.CutPrefix(term.Datatype(), rdf.XSDNamespace)
	if !standard || term.Value() == "" || term.Value()[0] > '9' {
		return Value{}, false
	}
	match := wholeOrYear.FindStringSubmatch(term.Value())
	switch dated := strings.HasPrefix(kind, "date") || strings.HasPrefix(kind, "gYear") || kind == "string"; {
	case match == nil, kind == "boolean":
		return Value{}, false
	case dated:
		return Value{Text: strings.Clone(match[1]), Scale: Year}, len(match[1]) == len("2000")
	}
	return Value{Text: strings.Clone(match[1]), Scale: Number}, match[2] == ""
}
