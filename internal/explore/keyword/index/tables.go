package index

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/labels"
)

// tables finishes the graph, and uses it up.
func (g *graph) tables(settings Settings) Tables {
	t := Tables{Predicates: g.predicates, Patterns: g.patterns, Classes: g.hierarchy()}
	places := g.sortEntities(&t)
	t.Kinds = g.kinds
	t.keepFrequent(settings.K, places)
	for _, l := range g.candidates {
		for i := range l.values {
			if value := &l.values[i]; value.entity >= 0 {
				value.entity = places[value.entity]
			}
		}
	}
	given, values := g.given(&t, naming(g.candidates, settings.Naming, len(t.Entities))), len(g.digits)
	for _, l := range g.candidates {
		values += len(l.values)
	}
	// A long list that grows is held twice for a moment.
	t.Values = make([]Value, 0, values)
	inSchema := t.addNames(given, values+4*(len(t.Classes)+len(t.Predicates)), g.parents[subPropertyOf])
	for _, l := range g.candidates {
		// What a schema says of itself is no value of the data.
		l.values = slices.DeleteFunc(l.values, func(value label) bool { return value.entity >= 0 && inSchema[t.Entities[value.entity].IRI] })
		t.addValues(l, g.languages.texts)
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
func (t *Tables) addValues(l *labelSet, languages []string) {
	naming := t.Predicates[l.number].Naming
	slices.SortFunc(l.values, func(a, b label) int {
		return cmp.Or(strings.Compare(a.text, b.text), strings.Compare(languages[a.language], languages[b.language]))
	})
	for _, found := range slices.CompactFunc(l.values, func(a, b label) bool { return a.text == b.text && a.language == b.language }) {
		if (naming || found.isPhrase()) && hasWords(found.text) {
			t.Names = append(t.Names, name{Text: found.text, Sort: OfValue, Target: int32(len(t.Values)), Borrowed: !naming})
			t.Values = append(t.Values, Value{Predicate: l.number, Text: found.text, Language: languages[found.language]})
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
	g.iris.slots = nil
	places := make([]int32, len(g.nodes))
	t.Entities = make([]Entity, len(g.nodes))
	for place, entity := range g.iris.order() {
		places[entity] = int32(place)
		t.Entities[place] = Entity{IRI: g.iris.texts[entity], Kind: g.kindOfEntity(entity), Links: g.nodes[entity].links}
	}
	g.iris.texts, g.nodes = nil, nil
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
		return sortedSet(entities)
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
func (t *Tables) addNames(given []label, spare int, superproperties map[string][]string) (inSchema map[string]bool) {
	t.Names = make([]name, 0, max(len(given), len(t.Entities))+spare)
	add := func(n name, labels []label, more ...string) {
		for _, l := range labels {
			more = append(more, l.text)
		}
		slices.Sort(more)
		for _, n.Text = range slices.Compact(more) {
			if len(n.Text) <= maxNameBytes && hasWords(n.Text) {
				t.Names = append(t.Names, n)
			}
		}
	}
	labelsOf := func(entity int) []label {
		from, _ := slices.BinarySearchFunc(given, entity, func(l label, entity int) int { return int(l.entity) - entity })
		to := from
		for to < len(given) && int(given[to].entity) == entity {
			to++
		}
		return given[from:to]
	}
	inSchema = map[string]bool{}
	addSchema := func(iri string, n name) {
		inSchema[iri] = true
		add(n, labelsOf(t.placeOf(iri)), words.LocalName(iri))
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
		switch labels := labelsOf(i); {
		case inSchema[entity.IRI]:
		case t.isSchema(entity.Kind):
			inSchema[entity.IRI] = true
		case len(labels) > 0:
			add(name{Target: int32(i)}, labels)
		case !fileName.MatchString(path.Ext(entity.IRI)):
			add(name{Target: int32(i), Borrowed: true}, nil, words.LocalName(entity.IRI))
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

// given takes the names of entities out of the naming predicates, and labels each entity with its best. They come in the order of the entities.
func (g *graph) given(t *Tables, naming []*labelSet) []label {
	size, foreign := 0, make([]bool, len(g.languages.texts))
	for _, l := range naming {
		size += len(l.values)
	}
	for i, language := range g.languages.texts {
		foreign[i] = labels.IsForeign(language)
	}
	given := make([]label, 0, size)
	for _, l := range naming {
		t.Predicates[l.number].Naming = true
		slices.SortFunc(l.values, func(a, b label) int {
			return cmp.Or(cmp.Compare(a.entity, b.entity), compareFlags(foreign[a.language], foreign[b.language]), strings.Compare(a.text, b.text))
		})
		blanks, _ := slices.BinarySearchFunc(l.values, 0, func(l label, entity int32) int { return cmp.Compare(l.entity, entity) })
		for _, value := range l.values[blanks:] {
			t.Entities[value.entity].Label = cmp.Or(t.Entities[value.entity].Label, value.text)
		}
		given, l.values = append(given, l.values[blanks:]...), append([]label{}, l.values[:blanks]...)
	}
	slices.SortFunc(given, func(a, b label) int { return cmp.Compare(a.entity, b.entity) })
	return given
}

// hasWords spares most texts the splitting.
func hasWords(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r)) }) || len(words.Split(text)) > 0
}
