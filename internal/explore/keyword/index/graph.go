package index

import (
	"fmt"
	"hash/maphash"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	rdfs          = "http://www.w3.org/2000/01/rdf-schema#"
	subClassOf    = rdfs + "subClassOf"
	subPropertyOf = rdfs + "subPropertyOf"
)

// graph is the type graph while it grows.
type graph struct {
	iris, classes, kindKeys, languages numbering
	// texts holds the labels.
	texts      arena
	previous   *Index
	nodes      []node
	kinds      []Kind
	predicates []Predicate
	patterns   []Pattern
	// holders has the sources of each pattern.
	holders []sourceSet
	// parents leads from a class or property to those directly above it.
	parents map[string]map[string][]string
	// candidates holds the predicates that may be naming ones.
	candidates []*labelSet
	digits     []Value
	// untyped gives the kind of IRIs without a class.
	untyped func() int32
	triples int
	seed    maphash.Seed
}

func newGraph() *graph {
	g := &graph{parents: map[string]map[string][]string{subClassOf: {}, subPropertyOf: {}}, seed: maphash.MakeSeed()}
	g.untyped = sync.OnceValue(func() int32 { return g.kind(IRI, nil) })
	return g
}

const noKind = -1

func (g *graph) entity(iri string) int32 {
	entity := g.iris.of(iri)
	if int(entity) == len(g.nodes) {
		g.nodes = append(g.nodes, node{kind: noKind})
	}
	return entity
}

func (g *graph) kind(form Form, classes []int32) int32 {
	classes = sortedSet(classes)
	kind := g.kindKeys.of(fmt.Sprint(form, classes))
	if int(kind) == len(g.kinds) {
		g.kinds = append(g.kinds, Kind{form, slices.Clone(classes)})
	}
	return kind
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

// node is what is known of an IRI.
type node struct{ kind, links int32 }

// kindOfEntity may be called once all types are read.
func (g *graph) kindOfEntity(entity int32) int32 {
	n := &g.nodes[entity]
	if n.kind == noKind {
		n.kind = g.untyped()
	}
	return n.kind
}

// reuse shares IRIs and labels with the index that serves while this one is built.
func (g *graph) reuse(previous *Index) {
	if g.previous = previous; previous != nil {
		g.iris.known = func(iri string) string {
			entity, _ := previous.Entity(iri)
			return entity.IRI
		}
	}
}

func (g *graph) keepLabel(subject rdf.Term, text string) string {
	if g.previous != nil {
		if entity, _ := g.previous.Entity(subject.Value()); entity.Label == text {
			return entity.Label
		}
	}
	return g.texts.copy(text)
}
