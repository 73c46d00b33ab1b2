package keyword

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// maxTriples bounds the triples that describe a lone name.
const maxTriples = 50

// finding is a result while the search runs.
type finding struct {
	cost float64
	// terms holds the nodes, those that were asked for first.
	terms   []rdf.Term
	triples []rdf.Triple
	query   string
	links   int
}

// findings gathers the results of a search, each once.
type findings struct {
	typeGraph
	all  []*finding
	seen map[string]*finding
}

// add takes the solutions of a reading.
func (f *findings) add(t *tree, s *statement, rows [][]rdf.Term) {
	if len(rows) == 0 {
		return
	}
	// Of rows that say the same, the one shown must not depend on which backend was quicker.
	slices.SortFunc(rows, compareRows)
	query, order := s.query().String(), slices.Concat(s.details, t.byInterest())
	for _, solution := range rows {
		row := s.widen(solution)
		terms := make([]rdf.Term, len(order))
		for i, n := range order {
			terms[i] = row[n]
		}
		key := t.identity(row)
		found := f.seen[key]
		if found == nil {
			found = &finding{cost: t.cost, terms: terms, query: query, links: f.prominence(terms)}
			f.seen[key], f.all = found, append(f.all, found)
		}
		if found.query == query && slices.Equal(found.terms, terms) {
			found.show(s, row)
		}
	}
}

func compareRows(a, b []rdf.Term) int {
	return slices.CompareFunc(a, b, func(x, y rdf.Term) int { return cmp.Compare(x.Value(), y.Value()) })
}

// byInterest orders the nodes: what keywords ask for, then what they name, then what lies between.
func (t *tree) byInterest() []int {
	var asked, named, between []int
	for _, at := range t.places {
		if t.nodes[at.object].entities == nil {
			asked = append(asked, at.object)
		} else {
			named = append(named, at.object)
		}
	}
	for n := range t.nodes {
		between = append(between, n)
	}
	var order []int
	for _, n := range slices.Concat(asked, named, between) {
		if !slices.Contains(order, n) {
			order = append(order, n)
		}
	}
	return order
}

// identity is equal for results that say the same. Where the keywords are all
// names, the links are what is asked for, so they tell results apart.
func (t *tree) identity(row []rdf.Term) string {
	var parts []string
	for n, term := range row[:len(t.nodes)] {
		// A blank node on the way is only another way to write a link.
		if !term.IsBlank() || t.degree(n) < 2 {
			parts = append(parts, term.String())
		}
	}
	if !slices.ContainsFunc(t.keywords, func(k *keyword) bool { return k.Sort != index.Instance }) {
		for _, e := range t.edges {
			parts = append(parts, strconv.Itoa(int(e.predicate)))
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

func (f *findings) prominence(terms []rdf.Term) (links int) {
	for _, term := range terms {
		if entity, ok := f.Entity(term.Value()); ok && term.IsIRI() {
			links += int(entity.Links)
		}
	}
	return links
}

func (f *finding) show(s *statement, row []rdf.Term) {
	term := func(n sparql.Node) rdf.Term {
		if n.IsVar() {
			return row[slices.Index(s.vars, n.Var)]
		}
		return n.Term
	}
	for _, pattern := range s.triples {
		triple := rdf.Triple{S: term(pattern.S), P: term(pattern.P), O: term(pattern.O)}
		if !triple.O.IsZero() && len(f.triples) < maxTriples && !slices.Contains(f.triples, triple) {
			f.triples = append(f.triples, triple)
		}
	}
}

// fill puts the best findings into an answer.
func (f *findings) fill(answer *Answer, limit int) {
	slices.SortStableFunc(f.all, func(a, b *finding) int {
		return cmp.Or(cmp.Compare(score(b.cost), score(a.cost)), b.links-a.links, compareRows(a.terms, b.terms))
	})
	answer.Truncated = answer.Truncated || len(f.all) > limit
	blanks := map[rdf.Term]string{}
	write := func(term rdf.Term) string {
		switch {
		case term.IsIRI():
			answer.Labels[term.Value()] = f.Label(term.Value())
		case term.IsBlank():
			// A backend's label need not be one that N-Triples allows.
			blanks[term] = cmp.Or(blanks[term], "_:b"+strconv.Itoa(len(blanks)))
			return blanks[term]
		}
		return term.String()
	}
	for _, found := range f.all[:min(len(f.all), limit)] {
		result := Result{Score: score(found.cost), Entities: []string{}, Query: found.query}
		for _, term := range found.terms {
			if term.IsIRI() && !slices.Contains(result.Entities, term.Value()) {
				result.Entities = append(result.Entities, term.Value())
			}
		}
		for _, triple := range found.triples {
			result.Triples = append(result.Triples, [3]string{write(triple.S), write(triple.P), write(triple.O)})
		}
		answer.Results = append(answer.Results, result)
	}
}

// score is 1 for one exact name, and falls as a reading costs more.
func score(cost float64) float64 {
	const halfway = 4
	return math.Round(1000*halfway/(halfway+cost-phraseCost)) / 1000
}
