package console

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/labels"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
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
	// Shown and Rest are the values. The rest is folded away.
	Shown, Rest []value
}

// value has Properties if it is a blank node.
type value struct {
	Term       term
	Properties []*property
}

func (c *Console) resource(ctx context.Context, name string) ([]byte, error) {
	const mostOutgoing, mostIncoming = 2000, 500
	if !strings.Contains(name, ":") || strings.ContainsFunc(name, iri.Forbids) {
		return nil, &InputError{fmt.Sprintf("%q is not an absolute IRI", name)}
	}
	// Only DESCRIBE brings the blank nodes along with the triples that lead to them.
	describe := &sparql.Query{Form: sparql.Describe, Pattern: build.BGP(), Targets: []sparql.Node{build.IRI(name)}}
	outgoing, err := c.firstRows(ctx, describe, mostOutgoing+1)
	if err != nil {
		return nil, err
	}
	pointing := build.BGP(sparql.Triple{S: build.Var("subject"), P: build.Var("predicate"), O: build.IRI(name)})
	incoming, err := c.firstRows(ctx, selectFirst(mostIncoming+1, pointing), mostIncoming+1)
	if err != nil {
		return nil, err
	}
	writer := c.termWriter()
	view := resourceView{IRI: name, Label: writer.label(name, outgoing)}
	if u, err := url.Parse(name); err == nil && (u.Scheme == "http" || u.Scheme == "https") {
		view.Web = name
	}
	view.Outgoing = side{Cut: len(outgoing) > mostOutgoing, Query: writer.names.tidy(describe.String())}
	view.describe(writer, first(outgoing, mostOutgoing))
	view.Incoming = side{Cut: len(incoming) > mostIncoming, Query: writer.names.tidy(selectAll(pointing))}
	view.Incoming.Properties = writer.pointers(name, first(incoming, mostIncoming))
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

// arc is a triple without its subject.
type arc struct {
	predicate string
	object    rdf.Term
}

func (v *resourceView) describe(writer termWriter, triples [][]rdf.Term) {
	arcs := map[rdf.Term][]arc{}
	for _, t := range triples {
		if t[0] == rdf.IRI(v.IRI) && t[1].Value() == rdf.Type && t[2].IsIRI() {
			v.Classes = append(v.Classes, writer.predicate(t[2].Value()))
		} else {
			arcs[t[0]] = append(arcs[t[0]], arc{t[1].Value(), t[2]})
		}
	}
	v.Outgoing.Properties = writer.properties(arcs[rdf.IRI(v.IRI)], arcs, 0)
}

func selectAll(pattern sparql.Pattern) string {
	return (&sparql.Query{Pattern: &sparql.Project{Vars: sparql.InScope(pattern), Input: pattern}}).String()
}

// pointers takes rows of subject and predicate. Blank subjects have no page, so they become one link to a query.
func (s termWriter) pointers(iri string, rows [][]rdf.Term) []*property {
	values, blanks := map[string][]value{}, map[string]int64{}
	for _, row := range rows {
		if predicate := row[1].Value(); row[0].IsBlank() {
			blanks[predicate]++
		} else {
			values[predicate] = append(values[predicate], value{Term: s.term(row[0])})
		}
	}
	for predicate, n := range blanks {
		query := selectAll(&sparql.Filter{
			Condition: &sparql.Call{Func: "ISBLANK", Args: []sparql.Expr{sparql.Var("node")}},
			Input: build.BGP(
				sparql.Triple{S: build.Var("node"), P: build.IRI(predicate), O: build.IRI(iri)},
				sparql.Triple{S: build.Var("node"), P: build.Var("property"), O: build.Var("value")}),
		})
		link := term{Text: count(n, "blank node"), Tooltip: "Query their properties", Link: queryLink(s.names.tidy(query))}
		values[predicate] = append(values[predicate], value{Term: link})
	}
	return s.arrange(values)
}

// properties takes each blank node that it shows in place from blanks, so that a cycle ends.
func (s termWriter) properties(arcs []arc, blanks map[rdf.Term][]arc, depth int) []*property {
	const deepest = 4
	values := map[string][]value{}
	for _, a := range arcs {
		shown := value{Term: s.term(a.object)}
		if inner := blanks[a.object]; a.object.IsBlank() && depth < deepest {
			delete(blanks, a.object)
			shown.Properties = s.properties(inner, blanks, depth+1)
		}
		values[a.predicate] = append(values[a.predicate], shown)
	}
	return s.arrange(values)
}

// arrange shows more values of each predicate where there are few predicates.
func (s termWriter) arrange(values map[string][]value) (properties []*property) {
	const fewest, room = 5, 40
	for _, predicate := range slices.Sorted(maps.Keys(values)) {
		all := values[predicate]
		slices.SortStableFunc(all, func(a, b value) int { return cmp.Compare(a.Term.Text, b.Term.Text) })
		shown := first(all, max(fewest, room/len(values)))
		if len(all) == len(shown)+1 {
			shown = all
		}
		properties = append(properties, &property{s.predicate(predicate), shown, all[len(shown):]})
	}
	return properties
}

// label looks at the triples where the search index has none.
func (s termWriter) label(iri string, triples [][]rdf.Term) string {
	naming := slices.DeleteFunc(slices.Clone(triples), func(t []rdf.Term) bool { return labels.Rank(t[1].Value()) >= labels.Alternative })
	return cmp.Or(s.indexed(iri), s.term(rdf.String(labels.Choose(naming)[iri])).Text, words.LocalName(iri), iri)
}
