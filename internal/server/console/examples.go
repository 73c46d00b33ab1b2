package console

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Example is a query to start from.
type Example struct {
	Title string `json:"title"`
	Query string `json:"query"`
}

func variable(name sparql.Var) sparql.Node { return sparql.Node{Var: name} }
func named(iri string) sparql.Node         { return sparql.Node{Term: rdf.IRI(iri)} }

func selectFirst(limit int64, pattern sparql.Pattern) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Slice{Limit: limit, Input: &sparql.Project{Vars: sparql.InScope(pattern), Input: pattern}}}
}

func bgp(triples ...sparql.Triple) *sparql.BGP { return &sparql.BGP{Triples: triples} }

const exampleRows = 100

func instancesQuery(class string) *sparql.Query {
	return selectFirst(exampleRows, bgp(sparql.Triple{S: variable("instance"), P: named(rdf.Type), O: named(class)}))
}

func predicateQuery(predicate string) *sparql.Query {
	return selectFirst(exampleRows, bgp(sparql.Triple{S: variable("subject"), P: named(predicate), O: variable("object")}))
}

// examples makes up queries from the catalogs. Each has a LIMIT and needs no sorting, as the data may be huge.
func (s *survey) examples() (examples []Example) {
	const mostOfAKind = 3
	add := func(title string, query *sparql.Query) {
		examples = append(examples, Example{title, s.names.tidy(query.String())})
	}
	for _, l := range first(s.links(), mostOfAKind) {
		if via, query := l.query(); query != nil {
			add("From "+l.from.Backend+" to "+l.to.Backend+" by "+s.names.short(via), query)
		}
	}
	for _, class := range s.mostUsed(true, mostOfAKind) {
		add("Instances of "+s.names.short(class.iri), instancesQuery(class.iri))
	}
	for _, predicate := range s.mostUsed(false, mostOfAKind) {
		add("Uses of "+s.names.short(predicate.iri), predicateQuery(predicate.iri))
	}
	anything := bgp(sparql.Triple{S: variable("subject"), P: variable("predicate"), O: variable("object")})
	add("Any triples", selectFirst(exampleRows, anything))
	if slices.ContainsFunc(s.backends, func(h *holdings) bool { return h.Named != nil && h.Named.Triples > 0 }) {
		add("Any triples in named graphs", selectFirst(exampleRows, &sparql.Graph{Name: variable("graph"), Input: anything}))
	}
	return examples
}

func (s *survey) mostUsed(class bool, limit int) (terms []*vocabularyTerm) {
	for _, term := range s.terms {
		if term.class == class && !isSchema(term.iri) && len(terms) < limit {
			terms = append(terms, term)
		}
	}
	return terms
}

// query follows the link, and asks its target for a value. It is nil if there is none to ask for.
func (l *link) query() (via string, query *sparql.Query) {
	if len(l.predicates) == 0 {
		return "", nil
	}
	// Blank nodes make a dull table.
	leaving := l.predicates[max(0, slices.IndexFunc(l.predicates, func(p report.Predicate) bool { return !p.Subjects.Blanks }))]
	i := slices.IndexFunc(l.to.predicates, func(p report.Predicate) bool {
		return p.IRI != rdf.Type && overlap(leaving.Objects.Prefixes, p.Subjects.Prefixes)
	})
	if i < 0 {
		return "", nil
	}
	return leaving.IRI, selectFirst(exampleRows, bgp(
		sparql.Triple{S: variable("source"), P: named(leaving.IRI), O: variable("target")},
		sparql.Triple{S: variable("target"), P: named(l.to.predicates[i].IRI), O: variable("value")}))
}

func overlap(some, others []string) bool {
	return slices.ContainsFunc(some, func(a string) bool {
		return slices.ContainsFunc(others, func(b string) bool { return strings.HasPrefix(a, b) || strings.HasPrefix(b, a) })
	})
}
