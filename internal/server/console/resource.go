package console

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/graphs"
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
	// Uses has the first triples with the resource as their predicate.
	Uses     [][3]term
	MoreUses string
}

// side is the triples that have the resource as their subject, or as their object.
type side struct {
	Properties []*property
	// Cut is set if there are more triples than were read, and Named if they come from named graphs.
	Cut, Named bool
	Query      string
}

func (c *Console) resource(ctx context.Context, name string) ([]byte, error) {
	if err := checkIRI(name); err != nil {
		return nil, err
	}
	writer := c.termWriter()
	view := resourceView{IRI: name}
	if u, err := url.Parse(name); err == nil && (u.Scheme == "http" || u.Scheme == "https") {
		view.Web = name
	}
	for _, read := range []func(context.Context, termWriter, *resourceView) error{c.readOutgoing, c.readIncoming, c.readUses} {
		if err := read(ctx, writer, &view); err != nil {
			return nil, err
		}
	}
	return execute(c, "resource", view)
}

func checkIRI(name string) error {
	if !strings.Contains(name, ":") || strings.ContainsFunc(name, iri.Forbids) {
		return &InputError{fmt.Sprintf("%q is not an absolute IRI", name)}
	}
	return nil
}

func (c *Console) readOutgoing(ctx context.Context, writer termWriter, v *resourceView) error {
	const most, mostGraphs = 2000, 50
	// Only DESCRIBE brings the blank nodes along with the triples that lead to them.
	describe := &sparql.Query{Form: sparql.Describe, Pattern: build.BGP(), Targets: []sparql.Node{build.IRI(v.IRI)}}
	triples, err := c.firstRows(ctx, describe, most+1)
	if err == nil && len(triples) == 0 {
		var holders [][]rdf.Term
		holders, err = c.firstRows(ctx, build.Limit(build.Distinct(build.Select(inGraphs(true, asSubject.pattern(v.IRI, "")), "graph")), mostGraphs), mostGraphs)
		if holders = slices.DeleteFunc(holders, func(row []rdf.Term) bool { return !row[0].IsIRI() }); len(holders) > 0 {
			describe.Dataset = &sparql.Dataset{}
			for _, row := range holders {
				describe.Dataset.Default = append(describe.Dataset.Default, row[0].Value())
			}
			triples, err = c.firstRows(ctx, describe, most+1)
		}
	}
	if err != nil {
		return err
	}
	v.Label = writer.label(v.IRI, triples)
	v.Outgoing = side{Cut: len(triples) > most, Named: describe.Dataset != nil, Query: writer.names.tidy(describe.String())}
	arcs := map[rdf.Term][]arc{}
	for _, t := range first(triples, most) {
		if t[0] == rdf.IRI(v.IRI) && t[1].Value() == rdf.Type && t[2].IsIRI() {
			v.Classes = append(v.Classes, writer.predicate(t[2].Value()))
		} else {
			arcs[t[0]] = append(arcs[t[0]], arc{predicate: t[1].Value(), object: t[2]})
		}
	}
	v.Outgoing.Properties = writer.properties(arcs[rdf.IRI(v.IRI)], arcs, 0)
	c.countAll(ctx, writer, &v.Outgoing, asSubject, v.IRI)
	return nil
}

func (c *Console) readIncoming(ctx context.Context, writer termWriter, v *resourceView) error {
	const most = 500
	pointing := build.Select(asObject.pattern(v.IRI, ""), "subject", "predicate")
	rows, named, err := c.anywhere(ctx, pointing, most+1)
	if err != nil {
		return err
	}
	v.Incoming = side{Cut: len(rows) > most, Named: named, Query: writer.names.tidy(widened(named, pointing).String())}
	var arcs []arc
	for _, row := range first(rows, most) {
		if !row[0].IsBlank() {
			arcs = append(arcs, arc{predicate: row[1].Value(), object: row[0]})
		}
	}
	blanks := map[rdf.Term][]arc{}
	if len(arcs) < min(len(rows), most) {
		more, cut, err := c.blanksPointingAt(ctx, v.IRI, named, blanks)
		if err != nil {
			return err
		}
		arcs, v.Incoming.Cut = append(arcs, more...), v.Incoming.Cut || cut
	}
	v.Incoming.Properties = writer.properties(arcs, blanks, 0)
	c.countAll(ctx, writer, &v.Incoming, asObject, v.IRI)
	return nil
}

// blanksPointingAt returns an arc to each blank node that has an IRI as an object, and puts what is known of the node in blanks.
// One query has it all, since a blank node's label means nothing in the next.
func (c *Console) blanksPointingAt(ctx context.Context, name string, named bool, blanks map[rdf.Term][]arc) (arcs []arc, cut bool, err error) {
	const most = 2000
	node, predicate, property, value, owner := build.Var("subject"), build.Var("predicate"), build.Var("property"), build.Var("value"), build.Var("owner")
	around := build.Join(build.Filter(asObject.pattern(name, ""), build.AnyBlank(node.Var)), build.Union(build.Triple(node, property, value), build.Triple(owner, property, node)))
	rows, err := c.firstRows(ctx, build.Limit(widened(named, build.Select(around, node.Var, predicate.Var, property.Var, value.Var, owner.Var)), most+1), most+1)
	for _, row := range first(rows, most) {
		if pointer := (arc{predicate: row[1].Value(), object: row[0]}); !slices.Contains(arcs, pointer) {
			arcs = append(arcs, pointer)
		}
		detail := arc{predicate: row[2].Value(), object: cmp.Or(row[3], row[4]), inverse: row[3].IsZero()}
		if detail.object != rdf.IRI(name) && detail.predicate != rdf.Rest && !slices.Contains(blanks[row[0]], detail) {
			blanks[row[0]] = append(blanks[row[0]], detail)
		}
	}
	isCell := func(a arc) bool { return a.predicate == rdf.First }
	if err != nil || named || !slices.ContainsFunc(arcs, isCell) {
		return arcs, len(rows) > most, err
	}
	// A list's cell says nothing, so whoever has the list stands in its place.
	listed := &sparql.PathPattern{Subject: value, Path: &sparql.Sequence{Left: &sparql.ZeroOrMore{Path: sparql.Link(rdf.Rest)}, Right: sparql.Link(rdf.First)}, Object: build.IRI(name)}
	having := build.Filter(build.Join(listed, build.Triple(owner, property, value)), build.Call("ISIRI", owner.Var))
	owners, err := c.firstRows(ctx, build.Limit(build.Distinct(build.Select(having, owner.Var, property.Var)), most), most)
	if len(owners) > 0 {
		arcs = slices.DeleteFunc(arcs, isCell)
	}
	for _, row := range owners {
		arcs = append(arcs, arc{predicate: row[1].Value(), object: row[0], listed: true})
	}
	return arcs, len(rows) > most, err
}

func (c *Console) readUses(ctx context.Context, writer termWriter, v *resourceView) error {
	const most = 20
	rows, _, err := c.anywhere(ctx, build.Select(asPredicate.pattern(v.IRI, ""), "subject", "object"), most+1)
	for _, row := range first(rows, most) {
		v.Uses = append(v.Uses, [3]term{writer.term(row[0]), writer.predicate(v.IRI), writer.term(row[1])})
	}
	if len(rows) > most {
		v.MoreUses = asPredicate.link(v.IRI, "")
	}
	return err
}

// countAll gives the properties of a side that was cut their true sizes. If that takes too long, they stay unknown.
func (c *Console) countAll(ctx context.Context, writer termWriter, s *side, as role, name string) {
	const patience, mostPredicates = 5 * time.Second, 1000
	if !s.Cut {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	pattern := as.pattern(name, "")
	counts, err := c.firstRows(ctx, build.CountBy(widened(s.Named, build.Select(pattern, sparql.InScope(pattern)...)).Pattern, "predicate"), mostPredicates)
	for _, p := range s.Properties {
		p.All = as.link(name, p.Predicate.Tooltip)
	}
	if err != nil {
		return
	}
	for _, row := range counts {
		predicate := row[0].Value()
		i := slices.IndexFunc(s.Properties, func(p *property) bool { return p.Predicate.Tooltip == predicate })
		if i < 0 && (as == asObject || predicate != rdf.Type) {
			i, s.Properties = len(s.Properties), append(s.Properties, &property{Predicate: writer.predicate(predicate), All: as.link(name, predicate)})
		}
		if total, err := strconv.ParseInt(row[1].Value(), 10, 64); i >= 0 && err == nil {
			s.Properties[i].count(total)
		}
	}
	s.Cut = false
}

// anywhere looks in the named graphs if the default graph has nothing.
func (c *Console) anywhere(ctx context.Context, query *sparql.Query, limit int) (rows [][]rdf.Term, named bool, err error) {
	if rows, err = c.firstRows(ctx, build.Limit(query, limit), limit); err != nil || len(rows) > 0 {
		return rows, false, err
	}
	rows, err = c.firstRows(ctx, build.Limit(widened(true, query), limit), limit)
	return rows, len(rows) > 0, err
}

func widened(named bool, query *sparql.Query) *sparql.Query {
	if named {
		return build.Distinct(graphs.Everywhere(query))
	}
	return query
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

// label looks at the triples where the search index has none.
func (s termWriter) label(iri string, triples [][]rdf.Term) string {
	naming := slices.DeleteFunc(slices.Clone(triples), func(t []rdf.Term) bool { return labels.Rank(t[1].Value()) >= labels.Alternative })
	return cmp.Or(s.indexed(iri), s.term(rdf.String(labels.Choose(naming)[iri])).Text, words.LocalName(iri), iri)
}
