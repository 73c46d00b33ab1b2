package federation

import (
	"fmt"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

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
		p.require(iri, backend.IsMagicPredicate(iri), func(v Vendor) []string { return v.Predicates })
	}
	for _, iri := range s.functions {
		p.require(iri, false, func(v Vendor) []string { return v.Functions })
	}
	for _, use := range s.services {
		if !use.nested && !use.target.IsVar() {
			p.require(use.target.Term.Value(), backend.IsMagicService(use.target.Term.Value()), func(v Vendor) []string { return v.Services })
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

func (p *pin) require(iri string, magic bool, declared func(Vendor) []string) {
	f := p.federation
	var owners []int
	for i, member := range f.options.Members {
		if backend.Listed(declared(member.Vendor), iri) {
			owners = append(owners, i)
		}
	}
	if p.err != nil || len(owners) == 0 && !magic {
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

// occursIn reports whether a query has anything that only a backend can evaluate.
func (v Vendor) occursIn(s *survey) bool {
	return len(s.functions) > 0 ||
		slices.ContainsFunc(s.predicates, func(iri string) bool { return backend.IsMagicPredicate(iri) || backend.Listed(v.Predicates, iri) }) ||
		slices.ContainsFunc(s.services, func(use serviceUse) bool {
			return backend.IsMagicService(use.target.Term.Value()) || backend.Listed(v.Services, use.target.Term.Value())
		})
}
