package index

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

// tables finishes the graph.
func (g *graph) tables(settings Settings) Tables {
	t := Tables{Predicates: g.predicates, Patterns: g.patterns, Classes: g.hierarchy()}
	places := g.sortEntities(&t)
	t.Kinds = g.kinds
	t.keepFrequent(settings.K, places)
	given := map[string][]string{}
	for _, l := range naming(g.candidates, settings.Naming) {
		t.Predicates[l.number].Naming = true
		slices.SortFunc(l.values, func(a, b label) int {
			return cmp.Or(compareFlags(a.foreign(), b.foreign()), strings.Compare(a.text, b.text))
		})
		for _, value := range l.values {
			if value.entity == noEntity {
				continue
			}
			entity := &t.Entities[places[value.entity]]
			entity.Label = cmp.Or(entity.Label, value.text)
			given[entity.IRI] = append(given[entity.IRI], value.text)
		}
	}
	inSchema := t.addNames(given, g.parents[subPropertyOf])
	for _, l := range g.candidates {
		// What a schema says of itself is no value of the data.
		l.values = slices.DeleteFunc(l.values, func(value label) bool { return value.entity != noEntity && inSchema[g.iris.texts[value.entity]] })
		t.addValues(l)
	}
	slices.SortFunc(g.digits, func(a, b Value) int {
		return cmp.Or(cmp.Compare(a.Predicate, b.Predicate), cmp.Compare(a.Text, b.Text), cmp.Compare(a.Scale, b.Scale))
	})
	for _, value := range g.digits {
		t.Names, t.Values = append(t.Names, name{Text: value.Text, Sort: OfValue, Target: int32(len(t.Values))}), append(t.Values, value)
	}
	return t
}

// addValues makes those strings of a predicate searchable that are not the names of entities.
func (t *Tables) addValues(l *labelSet) {
	naming, seen := t.Predicates[l.number].Naming, map[Value]bool{}
	for _, found := range l.values {
		value := Value{Predicate: l.number, Text: found.text, Language: found.language}
		wanted := naming && found.entity == noEntity || !naming && found.isPhrase()
		if wanted && !seen[value] && len(words.Split(value.Text)) > 0 {
			seen[value] = true
			t.Names = append(t.Names, name{Text: value.Text, Sort: OfValue, Target: int32(len(t.Values)), Borrowed: !naming})
			t.Values = append(t.Values, value)
		}
	}
}

func compareFlags(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// sortEntities fills in the entities, and returns the place of each.
func (g *graph) sortEntities(t *Tables) []int32 {
	for entity, iri := range g.iris.texts {
		t.Entities = append(t.Entities, Entity{IRI: iri, Kind: g.kindOfEntity(int32(entity)), Links: g.nodes[entity].links})
	}
	slices.SortFunc(t.Entities, func(a, b Entity) int { return strings.Compare(a.IRI, b.IRI) })
	places := make([]int32, len(t.Entities))
	for place, entity := range t.Entities {
		places[g.iris.numbers[entity.IRI]] = int32(place)
	}
	return places
}

// keepFrequent drops the lists of the patterns that occur less than k times as often as the average one.
func (t *Tables) keepFrequent(k float64, places []int32) {
	total := 0
	for _, p := range t.Patterns {
		total += p.Count
	}
	place := func(entities []int32) []int32 {
		for i, entity := range entities {
			entities[i] = places[entity]
		}
		return slices.Clone(sortedSet(entities))
	}
	for i := range t.Patterns {
		p := &t.Patterns[i]
		if p.Frequent = p.Frequent && float64(p.Count*len(t.Patterns)) >= k*float64(total); p.Frequent {
			p.Subjects, p.Objects = place(p.Subjects), place(p.Objects)
		} else {
			p.Subjects, p.Objects = nil, nil
		}
	}
}

// hierarchy returns the classes in use, followed by those above them.
func (g *graph) hierarchy() []Class {
	members := map[int32][]int32{}
	for member, iri := range slices.Clone(g.classes.texts) {
		for _, above := range ancestry(iri, g.parents[subClassOf]) {
			class := g.classes.of(above)
			members[class] = append(members[class], int32(member))
		}
	}
	classes := make([]Class, len(g.classes.texts))
	for i, iri := range g.classes.texts {
		classes[i] = Class{IRI: iri, Members: members[int32(i)]}
	}
	return classes
}

// ancestry returns an IRI and those above it, the nearest first.
func ancestry(iri string, parents map[string][]string) []string {
	const most = 64
	all := []string{iri}
	for i := 0; i < len(all); i++ {
		for _, parent := range parents[all[i]] {
			if len(all) < most && !slices.Contains(all, parent) {
				all = append(all, parent)
			}
		}
	}
	return all
}

// addNames names classes and predicates by their labels and IRIs, and other entities by their labels or else IRIs.
func (t *Tables) addNames(given map[string][]string, superproperties map[string][]string) (inSchema map[string]bool) {
	add := func(texts []string, n name) {
		for _, n.Text = range slices.Compact(slices.Sorted(slices.Values(texts))) {
			if len(n.Text) <= maxNameBytes && len(words.Split(n.Text)) > 0 {
				t.Names = append(t.Names, n)
			}
		}
	}
	inSchema = map[string]bool{}
	addSchema := func(iri string, n name) {
		inSchema[iri] = true
		add(append([]string{words.LocalName(iri)}, given[iri]...), n)
	}
	for i, class := range t.Classes {
		addSchema(class.IRI, name{Sort: OfClass, Target: int32(i)})
	}
	for i, predicate := range t.Predicates {
		for height, iri := range ancestry(predicate.IRI, superproperties) {
			addSchema(iri, name{Sort: OfPredicate, Target: int32(i), Borrowed: height > 0})
		}
	}
	for i, entity := range t.Entities {
		switch texts := given[entity.IRI]; {
		case inSchema[entity.IRI]:
		case t.isSchema(entity.Kind):
			inSchema[entity.IRI] = true
		case len(texts) > 0:
			add(texts, name{Target: int32(i)})
		case !fileName.MatchString(entity.IRI):
			add([]string{words.LocalName(entity.IRI)}, name{Target: int32(i), Borrowed: true})
		}
	}
	return inSchema
}

var fileName = regexp.MustCompile(`(?i)\.(pdf|jpe?g|png|gif|svg|webp|tiff?|mp[34]|ogg|zip|gz|csv|docx?|pptx?|html?|php)$`)

// isSchema is true for the kind of a property or an ontology. Classes without instances stay entities, as in a thesaurus.
func (t *Tables) isSchema(kind int32) bool {
	return slices.ContainsFunc(t.Kinds[kind].Classes, func(class int32) bool {
		name := t.Classes[class].IRI
		return strings.HasPrefix(name, "http://www.w3.org/") && (strings.HasSuffix(name, "Property") || strings.HasSuffix(name, "#Ontology"))
	})
}
