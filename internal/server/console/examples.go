package console

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Example is a query to start from.
type Example struct {
	Title string `json:"title"`
	Query string `json:"query"`
}

func selectFirst(limit int64, pattern sparql.Pattern) *sparql.Query {
	return &sparql.Query{Pattern: &sparql.Slice{Limit: limit, Input: &sparql.Project{Vars: sparql.InScope(pattern), Input: pattern}}}
}

const exampleRows = 100

func instancesQuery(class string, named bool) *sparql.Query {
	return selectFirst(exampleRows, inGraphs(named, build.Triple(build.Var("instance"), build.IRI(rdf.Type), build.IRI(class))))
}

func predicateQuery(predicate string, named bool) *sparql.Query {
	return selectFirst(exampleRows, inGraphs(named, build.Triple(build.Var("subject"), build.IRI(predicate), build.Var("object"))))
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
		add("Instances of "+s.names.short(class.iri), instancesQuery(class.iri, !class.inDefault))
	}
	for _, predicate := range s.mostUsed(false, mostOfAKind) {
		add("Uses of "+s.names.short(predicate.iri), predicateQuery(predicate.iri, !predicate.inDefault))
	}
	anything := build.BGP(sparql.Triple{S: build.Var("subject"), P: build.Var("predicate"), O: build.Var("object")})
	add("Any triples", selectFirst(exampleRows, anything))
	if slices.ContainsFunc(s.backends, func(h *holdings) bool { return h.Named != nil && h.Named.Triples > 0 }) {
		add("Any triples in named graphs", selectFirst(exampleRows, inGraphs(true, anything)))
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
	if l.from.onlyNamed[leaving.IRI] || l.to.onlyNamed[l.to.predicates[i].IRI] {
		return "", nil
	}
	return leaving.IRI, selectFirst(exampleRows, build.BGP(
		sparql.Triple{S: build.Var("source"), P: build.IRI(leaving.IRI), O: build.Var("target")},
		sparql.Triple{S: build.Var("target"), P: build.IRI(l.to.predicates[i].IRI), O: build.Var("value")}))
}

func overlap(some, others []string) bool {
	return slices.ContainsFunc(some, func(a string) bool {
		return slices.ContainsFunc(others, func(b string) bool { return strings.HasPrefix(a, b) || strings.HasPrefix(b, a) })
	})
}

func inGraphs(named bool, pattern sparql.Pattern) sparql.Pattern {
	if named {
		return &sparql.Graph{Name: build.Var("graph"), Input: pattern}
	}
	return pattern
}
