package fragmenttest

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Mock is a server with pages of any size, which can be made to misbehave.
type Mock struct {
	URL      string
	Requests atomic.Int64
	// Tamper, if set, may change a page before it is written.
	Tamper func(*Page)
}

// Page is a response of a Mock.
type Page struct {
	Number, Total int
	Quads         []rdf.Quad
	Next          string
}

// Serve starts a Mock, which stops when the test ends.
func Serve(t testing.TB, quads []rdf.Quad, perPage int) *Mock {
	m := &Mock{}
	var held []rdf.Quad
	for _, q := range quads {
		if q = (rdf.Quad{S: skolem(q.S), P: q.P, O: skolem(q.O), G: q.G}); !slices.Contains(held, q) {
			held = append(held, q)
		}
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		m.Requests.Add(1)
		params := r.URL.Query()
		number, _ := strconv.Atoi(cmp.Or(params.Get("page"), "1"))
		matches := slices.DeleteFunc(slices.Clone(held), func(q rdf.Quad) bool {
			differs := func(name string, term rdf.Term) bool { return params.Has(name) && params.Get(name) != explicit(term) }
			return differs("s", q.S) || differs("p", q.P) || differs("o", q.O) || differs("g", cmp.Or(q.G, rdf.IRI("urn:default")))
		})
		page := Page{Number: number, Total: len(matches), Quads: matches[min((number-1)*perPage, len(matches)):min(number*perPage, len(matches))]}
		if params.Set("page", strconv.Itoa(number+1)); number*perPage < len(matches) {
			page.Next = m.URL + "?" + params.Encode()
		}
		if m.Tamper != nil {
			m.Tamper(&page)
		}
		w.Header().Set("Content-Type", "application/trig")
		m.write(w, page, perPage)
	}))
	t.Cleanup(server.Close)
	m.URL = server.URL + "/data"
	return m
}

func skolem(term rdf.Term) rdf.Term {
	if term.IsBlank() {
		return rdf.IRI("genid:" + term.Value())
	}
	return term
}

func explicit(term rdf.Term) string {
	switch {
	case term.IsIRI():
		return term.Value()
	case term.Language() != "":
		return `"` + term.Value() + `"@` + term.Language()
	case term.Datatype() == rdf.XSDString:
		return `"` + term.Value() + `"`
	}
	return `"` + term.Value() + `"^^` + term.Datatype()
}

func (m *Mock) write(w io.Writer, page Page, perPage int) {
	fmt.Fprintf(w, `@prefix h: <http://www.w3.org/ns/hydra/core#> . @prefix rdf: <%s> . @prefix sd: <http://www.w3.org/ns/sparql-service-description#> .
<%[2]s#metadata> { <%[2]s#dataset> sd:defaultGraph <urn:default> ; h:search [ h:template "%[2]s{?s,p,o,g}" ; h:mapping
  [ h:variable "s" ; h:property rdf:subject ], [ h:variable "p" ; h:property rdf:predicate ], [ h:variable "o" ; h:property rdf:object ], [ h:variable "g" ; h:property sd:graph ] ] .
<%[2]s> h:totalItems %d ; h:itemsPerPage %d `, rdf.Namespace, m.URL, page.Total, perPage)
	if page.Next != "" {
		fmt.Fprintf(w, "; h:next <%s> ", page.Next)
	}
	fmt.Fprintln(w, "}")
	for _, q := range page.Quads {
		if !q.G.IsZero() {
			fmt.Fprint(w, q.G)
		}
		fmt.Fprintf(w, " { %v }\n", q.Triple())
	}
}
