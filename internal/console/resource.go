package console

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

type resourceView struct {
	IRI, Label string
	// Web is the IRI again if a browser can safely follow it.
	Web                string
	Classes            []term
	Outgoing, Incoming side
}

// side is the triples that have the resource as their subject, or as their object.
type side struct {
	Properties []*property
	// Cut is set if there are more triples than were read.
	Cut   bool
	Query string
}

type property struct {
	Predicate term
	Values    []value
}

// value has Properties if it is a blank node.
type value struct {
	Term       term
	Properties []*property
}

const shownValues = 8

func (p *property) Shown() []value { return first(p.Values, shownValues) }
func (p *property) Rest() []value  { return p.Values[len(p.Shown()):] }

func (c *Console) resource(ctx context.Context, iri string) ([]byte, error) {
	const mostOutgoing, mostIncoming = 2000, 500
	if !strings.Contains(iri, ":") || strings.ContainsFunc(iri, outsideIRI) {
		return nil, &InputError{fmt.Sprintf("%q is not an absolute IRI", iri)}
	}
	// Only DESCRIBE brings the blank nodes along with the triples that lead to them.
	describe := &sparql.Query{Form: sparql.Describe, Pattern: bgp(), Targets: []sparql.Node{named(iri)}}
	outgoing, err := c.firstRows(ctx, describe, mostOutgoing+1)
	if err != nil {
		return nil, err
	}
	pointing := bgp(sparql.Triple{S: variable("subject"), P: variable("predicate"), O: named(iri)})
	incoming, err := c.firstRows(ctx, selectFirst(mostIncoming+1, pointing), mostIncoming+1)
	if err != nil {
		return nil, err
	}
	spell := c.speller()
	view := resourceView{IRI: iri, Label: spell.label(iri, outgoing)}
	if u, err := url.Parse(iri); err == nil && (u.Scheme == "http" || u.Scheme == "https") {
		view.Web = iri
	}
	view.Outgoing = side{Cut: len(outgoing) > mostOutgoing, Query: spell.names.tidy(describe)}
	view.describe(spell, first(outgoing, mostOutgoing))
	all := &sparql.Query{Pattern: &sparql.Project{Vars: sparql.InScope(pointing), Input: pointing}}
	view.Incoming = side{Cut: len(incoming) > mostIncoming, Query: spell.names.tidy(all)}
	var arcs []arc
	for _, row := range first(incoming, mostIncoming) {
		arcs = append(arcs, arc{row[1].Value(), row[0]})
	}
	view.Incoming.Properties = spell.properties(arcs, nil, 0)
	return execute(c, "resource", view)
}

func (c *Console) firstRows(ctx context.Context, query *sparql.Query, limit int) (rows [][]rdf.Term, err error) {
	result, err := c.system.Federation.Run(ctx, query)
	if err != nil {
		return nil, err
	}
	defer result.Close()
	for len(rows) < limit {
		row, err := result.Next()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a response that was cut short.
			break
		} else if err != nil {
			return nil, err
		}
		rows = append(rows, slices.Clone(row))
	}
	return rows, nil
}

// arc is a triple, seen from one of its ends.
type arc struct {
	predicate string
	other     rdf.Term
}

func (v *resourceView) describe(spell speller, triples [][]rdf.Term) {
	arcs := map[rdf.Term][]arc{}
	for _, t := range triples {
		if t[0] == rdf.IRI(v.IRI) && t[1].Value() == rdf.Type && t[2].IsIRI() {
			v.Classes = append(v.Classes, spell.predicate(t[2].Value()))
		} else {
			arcs[t[0]] = append(arcs[t[0]], arc{t[1].Value(), t[2]})
		}
	}
	v.Outgoing.Properties = spell.properties(arcs[rdf.IRI(v.IRI)], arcs, 0)
}

// properties takes each blank node that it spells out from blanks, so that a cycle ends.
func (s speller) properties(arcs []arc, blanks map[rdf.Term][]arc, depth int) (properties []*property) {
	const deepest = 4
	slices.SortStableFunc(arcs, func(a, b arc) int { return cmp.Compare(a.predicate, b.predicate) })
	for _, a := range arcs {
		if len(properties) == 0 || properties[len(properties)-1].Predicate.Tooltip != a.predicate {
			properties = append(properties, &property{Predicate: s.predicate(a.predicate)})
		}
		shown := value{Term: s.term(a.other)}
		if inner := blanks[a.other]; a.other.IsBlank() && depth < deepest {
			delete(blanks, a.other)
			shown.Properties = s.properties(inner, blanks, depth+1)
		}
		last := properties[len(properties)-1]
		last.Values = append(last.Values, shown)
	}
	for _, p := range properties {
		slices.SortStableFunc(p.Values, func(a, b value) int { return cmp.Compare(a.Term.Text, b.Term.Text) })
	}
	return properties
}

// label looks at the triples where the search index has none.
func (s speller) label(iri string, triples [][]rdf.Term) string {
	if labelled := s.entity(iri); labelled.Text != s.names.short(iri) {
		return labelled.Text
	}
	for _, t := range triples {
		_, local := split(t[1].Value())
		naming := slices.Contains([]string{"label", "prefLabel", "name", "title"}, local)
		if naming && t[0].IsIRI() && t[2].IsLiteral() && (t[2].Language() == "" || strings.HasPrefix(t[2].Language(), "en")) {
			return cmp.Or(s.term(t[2]).Text, iri)
		}
	}
	return cmp.Or(words.LocalName(iri), iri)
}
