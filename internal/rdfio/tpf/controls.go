package tpf

import (
	"errors"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Form says how a dataset's fragments are asked for.
type Form struct {
	// Names are the parameters for subject, predicate, object and graph. The last is empty if there are no graphs.
	Names [4]string
	// DefaultGraph is the IRI that selects the default graph, if the server has named one.
	DefaultGraph rdf.Term
}

// Form returns the page's search form, which is of use only if it HasControls.
func (p *Page) Form() Form {
	return Form{p.parameterNames(p.searchForm(p.metadataGraph())), p.control(sd + "defaultGraph")}
}

// Paging is what a page says of the whole fragment. Numbers that it does not give are negative.
type Paging struct {
	// Total may be an estimate.
	Total, PerPage int64
	// Next is the query string of the next page, or empty.
	Next string
}

// Paging fails for a link to a next page that leaves the dataset.
func (p *Page) Paging() (Paging, error) {
	number := func(predicates ...string) int64 {
		n, err := strconv.ParseInt(p.control(predicates...).Value(), 10, 64)
		if err != nil {
			return -1
		}
		return n
	}
	paging := Paging{Total: number(hydra+"totalItems", void+"triples"), PerPage: number(hydra + "itemsPerPage")}
	next := p.control(hydra+"next", hydra+"nextPage")
	if next.IsZero() {
		return paging, nil
	}
	location, _ := splitLocation(p.url)
	link, _, _ := strings.Cut(next.Value(), "#")
	if _, paging.Next, _ = strings.Cut(link, "?"); paging.Next == "" || !isAt(next, location) && !isAt(next, p.alias) {
		return paging, errors.New("the link to the next page leads out of the dataset")
	}
	return paging, nil
}

// control returns the value of the first of some predicates that the controls have. A fragment's own outweighs its dataset's.
func (p *Page) control(predicates ...string) (value rdf.Term) {
	for _, predicate := range predicates {
		for _, st := range p.statements {
			if st.control && st.p.Value() == predicate && (value.IsZero() || !strings.Contains(st.s.Value(), "#")) {
				value = st.o.Term
			}
		}
		if !value.IsZero() {
			break
		}
	}
	return value
}

// Quads returns the page's data.
func (p *Page) Quads() (quads []rdf.Quad) {
	for _, st := range p.statements {
		if !st.control {
			quads = append(quads, rdf.Quad{S: st.s.Term, P: st.p.Term, O: normalised(st.o.Term), G: st.g.Term})
		}
	}
	return quads
}
