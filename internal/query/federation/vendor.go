package federation

import (
	"fmt"
	"slices"
	"strings"
)

// magicPredicates lists namespaces whose predicates are instructions to a
// well-known store. A catalog would prune them, and the answer be silently empty.
func magicPredicates() []string {
	return []string{
		"bif:*", "http://www.openlinksw.com/schemas/bif#*",
		"http://jena.apache.org/text#*", "http://jena.apache.org/spatial#*", "http://jena.apache.org/ARQ/*", "http://jena.hpl.hp.com/ARQ/*",
		"http://www.bigdata.com/rdf/search#*", "http://www.bigdata.com/rdf/fts#*", "http://www.bigdata.com/queryHints#*",
		"http://www.ontotext.com/connectors/*", "http://www.ontotext.com/owlim/*", "http://www.ontotext.com/fts",
		"http://qlever.cs.uni-freiburg.de/builtin-functions/*", "tag:stardog:api:*",
	}
}

// magicServices lists names after SERVICE that well-known stores answer themselves, with no connection.
func magicServices() []string {
	return []string{
		"http://wikiba.se/ontology#*", "http://www.bigdata.com/rdf#*", "http://www.bigdata.com/rdf/gas#*",
		"http://www.bigdata.com/rdf/search#*", "http://www.bigdata.com/rdf/geospatial#*",
		"https://qlever.cs.uni-freiburg.de/spatialSearch/", "https://qlever.cs.uni-freiburg.de/pathSearch/", "https://qlever.cs.uni-freiburg.de/textSearch/",
		"tag:stardog:api:*",
	}
}

func listed(list []string, iri string) bool {
	return slices.ContainsFunc(list, func(entry string) bool {
		namespace, open := strings.CutSuffix(entry, "*")
		return entry == iri || open && strings.HasPrefix(iri, namespace)
	})
}

// pin narrows the members that can answer a query to those that declare all its vendor terms.
type pin struct {
	federation *Federation
	// term is the last vendor term found, if any.
	term       string
	candidates []int
	err        error
}

// pinOf returns the member to which a query's vendor terms tie it, or none.
func (f *Federation) pinOf(s *survey) (member int, term string, err error) {
	p := pin{federation: f}
	for _, iri := range s.predicates {
		p.require(iri, magicPredicates(), func(v Vendor) []string { return v.Predicates })
	}
	for _, iri := range s.functions {
		p.require(iri, nil, func(v Vendor) []string { return v.Functions })
	}
	for _, use := range s.services {
		if !use.nested && !use.target.IsVar() {
			p.require(use.target.Term.Value(), magicServices(), func(v Vendor) []string { return v.Services })
		}
	}
	switch fallback := f.indexOf(f.options.DefaultBackend); {
	case p.err != nil || p.term == "":
		return none, "", p.err
	case len(p.candidates) == 1:
		return p.candidates[0], p.term, nil
	case slices.Contains(p.candidates, fallback):
		return fallback, p.term, nil
	}
	return none, "", &QueryError{fmt.Errorf("several backends understand <%s>: send the query to /backends/NAME/sparql", p.term)}
}

func (p *pin) require(iri string, magic []string, declared func(Vendor) []string) {
	f := p.federation
	var owners []int
	for i, member := range f.options.Members {
		if listed(declared(member.Vendor), iri) {
			owners = append(owners, i)
		}
	}
	if p.err != nil || len(owners) == 0 && !listed(magic, iri) {
		return
	}
	if len(owners) == 0 {
		if owners = []int{f.indexOf(f.options.DefaultBackend)}; owners[0] == none {
			p.err = &QueryError{fmt.Errorf("<%s> is a vendor's extension that no backend declares: send the query to /backends/NAME/sparql", iri)}
			return
		}
	}
	if p.term != "" {
		if owners = slices.DeleteFunc(owners, func(i int) bool { return !slices.Contains(p.candidates, i) }); len(owners) == 0 {
			p.err = &QueryError{fmt.Errorf("no one backend understands both <%s> and <%s>: put each in a SERVICE clause", p.term, iri)}
		}
	}
	p.term, p.candidates = iri, owners
}
