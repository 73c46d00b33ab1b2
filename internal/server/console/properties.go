package console

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// arc is a triple without its subject or, if it is inverse, without its object.
type arc struct {
	predicate string
	object    rdf.Term
	// listed is set if the triple has a list where the resource would stand.
	inverse, listed bool
}

type property struct {
	Predicate term
	Inverse   bool
	// Shown and Rest are the values. The rest is folded away.
	Shown, Rest []value
	// All links to every value if some may not have been read. Total, unless zero, counts them.
	All   string
	Total int64
}

func (p *property) count(total int64) {
	if total > int64(len(p.Shown)+len(p.Rest)) {
		p.Total, p.Rest = total, nil
	} else {
		p.All = ""
	}
}

// value has Properties or Items if it is a blank node.
type value struct {
	Term       term
	Properties []*property
	Items      []value
	Listed     bool
}

// properties takes each blank node that it shows in place from blanks, so that a cycle ends.
func (s termWriter) properties(arcs []arc, blanks map[rdf.Term][]arc, depth int) (properties []*property) {
	const fewest, room = 5, 40
	groups := map[arc][]arc{}
	for _, a := range arcs {
		key := arc{predicate: a.predicate, inverse: a.inverse}
		groups[key] = append(groups[key], a)
	}
	direction := map[bool]int{false: 1}
	for _, key := range slices.SortedFunc(maps.Keys(groups), func(a, b arc) int {
		return cmp.Or(direction[a.inverse]-direction[b.inverse], cmp.Compare(a.predicate, b.predicate))
	}) {
		all := s.values(groups[key], blanks, depth)
		// Where there are few predicates, more values of each are shown.
		shown := first(all, max(fewest, room/len(groups)))
		if len(all) == len(shown)+1 {
			shown = all
		}
		properties = append(properties, &property{Predicate: s.predicate(key.predicate), Inverse: key.inverse, Shown: shown, Rest: all[len(shown):]})
	}
	return properties
}

// values puts entities in the order of their names, and all else in that of ORDER BY.
func (s termWriter) values(arcs []arc, blanks map[rdf.Term][]arc, depth int) (values []value) {
	keys := map[rdf.Term]expr.SortKey{}
	for _, a := range arcs {
		if keys[a.object] = expr.NewSortKey(a.object); a.object.IsIRI() {
			keys[a.object] = expr.NewSortKey(rdf.IRI(s.entity(a.object.Value()).Text))
		}
	}
	slices.SortStableFunc(arcs, func(a, b arc) int { return keys[a.object].Compare(keys[b.object]) })
	for _, a := range arcs {
		shown := s.value(a.object, blanks, depth)
		shown.Listed = a.listed
		values = append(values, shown)
	}
	return values
}

func (s termWriter) value(node rdf.Term, blanks map[rdf.Term][]arc, depth int) value {
	const deepest = 24
	shown := value{Term: s.term(node)}
	inner, known := blanks[node]
	switch {
	case !node.IsBlank() || depth >= deepest:
	case known && inner == nil:
		shown.Term.Text = "a blank node that is shown elsewhere on this page"
	default:
		if items := takeList(node, blanks); items != nil {
			for _, item := range items {
				shown.Items = append(shown.Items, s.value(item, blanks, depth+1))
			}
		} else if known {
			blanks[node] = nil
			shown.Properties = s.properties(inner, blanks, depth+1)
		}
	}
	return shown
}

// takeList returns the items of a well-formed list, and takes its cells from blanks. It returns nil for any other node.
func takeList(head rdf.Term, blanks map[rdf.Term][]arc) (items []rdf.Term) {
	var cells []rdf.Term
	for at := head; at != rdf.IRI(rdf.Nil); {
		arcs := blanks[at]
		i := slices.IndexFunc(arcs, func(a arc) bool { return a.predicate == rdf.First })
		if !at.IsBlank() || len(arcs) != 2 || i < 0 || arcs[1-i].predicate != rdf.Rest || len(cells) > len(blanks) {
			return nil
		}
		cells, items, at = append(cells, at), append(items, arcs[i].object), arcs[1-i].object
	}
	for _, cell := range cells {
		blanks[cell] = nil
	}
	return items
}
