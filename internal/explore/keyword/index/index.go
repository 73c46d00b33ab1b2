// Package index holds what keyword search knows of a federation: its names, its
// type graph, the frequent search patterns and their inverted lists.
//
// An Index never changes, and is safe for concurrent use.
package index

import (
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
)

// AnyLabel is the type of a node that has none.
const AnyLabel = "ANYLABEL"

// Form tells IRIs, blank nodes and literals apart.
type Form uint8

// The forms.
const (
	IRI Form = iota
	Blank
	Literal
)

// Kind is a node of the type graph: all terms of one form with the same classes.
type Kind struct {
	Form    Form    `json:"form,omitempty"`
	Classes []int32 `json:"classes,omitempty"`
}

// Class is a class that has instances, itself or through its subclasses.
type Class struct {
	IRI string `json:"iri"`
	// Members lists, in order, the class and its subclasses, as far as they have direct instances.
	Members []int32 `json:"members"`
}

// Predicate is a predicate in use.
type Predicate struct {
	IRI string `json:"iri"`
	// Naming is set if its values are names.
	Naming bool `json:"naming,omitempty"`
	// OneObject is set if no subject has two objects, and OneSubject for the reverse.
	OneObject  bool `json:"one_object,omitempty"`
	OneSubject bool `json:"one_subject,omitempty"`
}

// Pattern is a pattern triple: an edge of the type graph, between two kinds.
type Pattern struct {
	Subject   int32 `json:"s"`
	Predicate int32 `json:"p"`
	Object    int32 `json:"o"`
	Count     int   `json:"count"`
	// Frequent is set if it has inverted lists, which hold its entities in order.
	Frequent bool    `json:"frequent,omitempty"`
	Subjects []int32 `json:"subjects,omitempty"`
	Objects  []int32 `json:"objects,omitempty"`
}

// Entity is an IRI that is a subject or an object.
type Entity struct {
	IRI  string `json:"iri"`
	Kind int32  `json:"kind"`
	// Links counts its triples, as a measure of prominence.
	Links int32  `json:"links"`
	Label string `json:"label,omitempty"`
}

// Value is a short string that leads to no entity by itself: the name of a blank node, or the object of a predicate that is not a naming one.
type Value struct {
	Text      string `json:"text"`
	Language  string `json:"language,omitempty"`
	Predicate int32  `json:"p"`
	// Scale is set if Text is the digits of a value that is no string.
	Scale Scale `json:"scale,omitempty"`
}

// Scale says what some digits stand for.
type Scale uint8

// The scales. Year stands for all dates in it.
const (
	Number Scale = iota + 1
	Year
)

// Holder is the Bloom code of the patterns that one backend has triples of.
type Holder struct {
	Name   string `json:"name"`
	Filter []byte `json:"filter"`
	// Types is set if it has any triple of rdf:type.
	Types bool `json:"types,omitempty"`
}

// Sort says what a name is the name of.
type Sort uint8

// The sorts.
const (
	Instance Sort = iota
	OfClass
	OfPredicate
	OfValue
)

// name leads from a text to an entity, a class, a predicate or a value.
type name struct {
	Text   string `json:"text"`
	Target int32  `json:"target"`
	Sort   Sort   `json:"sort,omitempty"`
	// Borrowed is set for the end of an entity's IRI, the name of a superproperty, and a value that is no name.
	Borrowed bool `json:"borrowed,omitempty"`
}

// Report says how a build went.
type Report struct {
	Built time.Time `json:"built"`
	// Version is the caller's name for the state of the data.
	Version string `json:"version"`
	// Content is a digest of the stamps of all that was read, or empty if something had none.
	Content string `json:"content,omitempty"`
	// Triples is the number of triples read.
	Triples int `json:"triples"`
	// Named is set if named graphs were read too.
	Named bool `json:"named,omitempty"`
	// Missing names the backends that could not be read to the end.
	Missing []string `json:"missing,omitempty"`
	// Gaps says in sentences what the index lacks, and why.
	Gaps []string `json:"gaps,omitempty"`
}

// Tables is the stored part of an Index. Numbers are places in these tables. Nothing may be changed.
type Tables struct {
	Report     Report      `json:"report"`
	Classes    []Class     `json:"classes"`
	Predicates []Predicate `json:"predicates"`
	Kinds      []Kind      `json:"kinds"`
	Patterns   []Pattern   `json:"patterns"`
	// Entities is in the order of the IRIs.
	Entities []Entity `json:"entities"`
	Names    []name   `json:"names"`
	Values   []Value  `json:"values"`
	// Holders has the backends that were read whole.
	Holders []Holder `json:"holders,omitempty"`
}

// Index is the tables and the means to look things up in them.
type Index struct {
	Tables
	vocabulary
	// incident lists the patterns at each kind, and codes holds the DFS code of each pattern.
	incident [][]int32
	codes    []fingerprint.Code
	// labelled tells the kinds of which an entity has a label.
	labelled []bool
	// filters are those of the Holders.
	filters []fingerprint.Filter
}

func newIndex(tables Tables) *Index {
	x := &Index{Tables: tables, vocabulary: newVocabulary(tables.Names), incident: make([][]int32, len(tables.Kinds))}
	labels := make([]string, len(x.Kinds))
	for kind := range labels {
		labels[kind] = x.KindLabel(int32(kind))
	}
	for i, p := range x.Patterns {
		graph := fingerprint.Graph{
			Nodes: []string{labels[p.Subject], labels[p.Object]},
			Edges: []fingerprint.Edge{{From: 0, To: 1, Label: x.Predicates[p.Predicate].IRI}},
		}
		code, _ := graph.Code(fingerprint.DefaultWork) // One edge never reaches the cap.
		x.codes = append(x.codes, code)
		x.incident[p.Subject] = append(x.incident[p.Subject], int32(i))
		if p.Object != p.Subject {
			x.incident[p.Object] = append(x.incident[p.Object], int32(i))
		}
	}
	x.labelled = make([]bool, len(x.Kinds))
	for _, entity := range x.Entities {
		x.labelled[entity.Kind] = x.labelled[entity.Kind] || entity.Label != ""
	}
	x.filters = make([]fingerprint.Filter, len(x.Holders))
	for i, holder := range x.Holders {
		_ = x.filters[i].UnmarshalBinary(holder.Filter) // Decode has checked it.
	}
	return x
}

// KindLabel returns a kind's label in the type graph.
func (x *Index) KindLabel(kind int32) string {
	label := strings.Join(x.classesOf(kind), " ")
	switch {
	case x.Kinds[kind].Form == Literal:
		return "LITERAL"
	case label == "":
		label = AnyLabel
	}
	if x.Kinds[kind].Form == Blank {
		return "[" + label + "]"
	}
	return label
}

func (x *Index) classesOf(kind int32) []string {
	iris := make([]string, len(x.Kinds[kind].Classes))
	for i, class := range x.Kinds[kind].Classes {
		iris[i] = x.Classes[class].IRI
	}
	return iris
}

// Incident lists the patterns that have a kind at either end.
func (x *Index) Incident(kind int32) []int32 { return x.incident[kind] }

// IsFrequent reports whether a pattern has inverted lists.
func (x *Index) IsFrequent(pattern int32) bool { return x.Patterns[pattern].Frequent }

// Lacking names the backends whose Bloom codes have none of the patterns and which, if types are needed, have none of those.
func (x *Index) Lacking(patterns []int32, types bool) (names []string) {
	for i, holder := range x.Holders {
		if (!types || !holder.Types) && !slices.ContainsFunc(patterns, func(pattern int32) bool { return x.filters[i].MayContain(x.codes[pattern]) }) {
			names = append(names, holder.Name)
		}
	}
	return names
}

// addHolder codes the patterns of a source.
func (x *Index) addHolder(name string, holds func(pattern int) bool, types bool) {
	var codes []fingerprint.Code
	for i := range x.Patterns {
		if holds(i) {
			codes = append(codes, x.codes[i])
		}
	}
	filter := fingerprint.NewFilter(codes)
	if content, err := filter.MarshalBinary(); err == nil {
		x.Holders, x.filters = append(x.Holders, Holder{name, content, types}), append(x.filters, filter)
	}
}

// Admits is false if the inverted lists show that none of the entities is the
// subject (or the object) of a triple of the pattern. An infrequent pattern admits all.
func (x *Index) Admits(pattern int32, entities []int32, asSubject bool) bool {
	if !x.IsFrequent(pattern) {
		return true
	}
	list := x.Patterns[pattern].Objects
	if asSubject {
		list = x.Patterns[pattern].Subjects
	}
	return slices.ContainsFunc(entities, func(entity int32) bool { return contains(list, entity) })
}

// Entity finds the entity of an IRI.
func (x *Index) Entity(iri string) (Entity, bool) {
	if place := x.placeOf(iri); place >= 0 {
		return x.Entities[place], true
	}
	return Entity{}, false
}

func contains(sorted []int32, n int32) bool {
	_, found := slices.BinarySearch(sorted, n)
	return found
}

func sortedSet(numbers []int32) []int32 {
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// IsLabelled is false for a kind whose nodes only tie others together, such as a role or a statement.
func (x *Index) IsLabelled(kind int32) bool { return x.labelled[kind] }

// placeOf returns -1 for an IRI that is no entity.
func (t *Tables) placeOf(iri string) int {
	if i, found := slices.BinarySearchFunc(t.Entities, iri, func(e Entity, iri string) int { return strings.Compare(e.IRI, iri) }); found {
		return i
	}
	return -1
}
