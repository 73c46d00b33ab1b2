package federation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/extension"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// translateExtensions rewrites a client's query so that its vendor's terms federate. A query that must go whole to one backend stays as it is.
func (p *Prepared) translateExtensions(ctx context.Context, query *sparql.Query, s *survey) (extension.Outcome, error) {
	f := p.federation
	if p.isProxy() || p.request.whole || !f.hasExtensions(s) || len(f.magicServices(s)) > 0 {
		return extension.Outcome{}, nil
	}
	if len(s.functions) > 0 || slices.ContainsFunc(s.predicates, backend.IsMagicPredicate) {
		p.examineAll(ctx)
	}
	setting := extension.Setting{
		Languages: strings.Split(p.request.Languages, ","),
		Knowers: func(iri string) (names []string) {
			for _, i := range p.knowers(iri) {
				names = append(names, f.nameOf(i))
			}
			return names
		},
		Holds: func(name string, pattern sparql.Pattern) (bool, error) {
			return p.holds(ctx, name, query.Dataset, pattern)
		},
	}
	for i := range f.members {
		if !p.excludes(i) {
			setting.Backends = append(setting.Backends, f.nameOf(i))
		}
	}
	outcome, err := extension.Rewrite(query, setting)
	if _, ok := errors.AsType[*extension.Error](err); ok {
		err = &QueryError{err}
	}
	return outcome, err
}

func (f *Federation) hasExtensions(s *survey) bool {
	return s.extended || slices.ContainsFunc(f.options.Members, func(m Member) bool { return m.Vendor.occursIn(s) })
}

// knowers returns the members that understand a predicate, function or service, by their dialect or the operator's word.
// The default backend is taken to understand the well-known ones that nobody else does.
func (p *Prepared) knowers(iri string) (members []int) {
	f, magic := p.federation, backend.IsMagicPredicate(iri) || backend.IsMagicService(iri)
	for i := range f.members {
		vendor := &f.options.Members[i].Vendor
		if backend.Listed(vendor.Predicates, iri) || backend.Listed(vendor.Functions, iri) || backend.Listed(vendor.Services, iri) || backend.Listed(f.capabilitiesOf(i).Extensions, iri) {
			members = append(members, i)
		}
	}
	if fallback := f.indexOf(f.options.DefaultBackend); members == nil && magic && fallback != none {
		members = []int{fallback}
	} else if members == nil && magic && p.sole != none && f.capabilitiesOf(p.sole).Index == nil {
		members = []int{p.sole}
	}
	return members
}

// holds asks whether one member has a match. Its catalog may spare the request.
func (p *Prepared) holds(ctx context.Context, name string, dataset *sparql.Dataset, pattern sparql.Pattern) (bool, error) {
	p.expires, p.Volatile = time.Now(), true
	ask := p.federation.newPrepared(Request{Only: name, Fresh: p.request.Fresh, NotBefore: p.request.NotBefore, Repair: true})
	ask.rewritten = true
	if err := ask.route(ctx, &sparql.Query{Form: sparql.Ask, Dataset: dataset, Pattern: pattern}); err != nil {
		return false, err
	}
	result, err := ask.Run(ctx)
	if err != nil {
		return false, err
	}
	defer result.Close()
	return result.Boolean, nil
}

// magicServices returns those that a backend answers from its own data, which the label service need not.
func (f *Federation) magicServices(s *survey) (iris []string) {
	for _, use := range s.services {
		iri := use.target.Term.Value()
		if !use.nested && iri != extension.LabelService &&
			(backend.IsMagicService(iri) || slices.ContainsFunc(f.options.Members, func(m Member) bool { return backend.Listed(m.Vendor.Services, iri) })) {
			iris = append(iris, iri)
		}
	}
	return iris
}

// pinOf returns the one member that must get a query whole, and the term that makes it so, or none.
func (p *Prepared) pinOf(s *survey) (member int, term string, err error) {
	f := p.federation
	terms := f.magicServices(s)
	if len(terms) == 0 && !p.request.whole {
		return none, "", nil
	}
	var candidates []int
	for i, iri := range slices.Concat(terms, s.functions, s.predicates) {
		knowers := p.knowers(iri)
		switch {
		case knowers == nil && i < len(terms):
			return none, "", &QueryError{fmt.Errorf("<%s> is a vendor's extension that no backend declares: send the query to /backends/NAME/sparql", iri)}
		case knowers == nil:
			continue
		case term != "":
			if knowers = slices.DeleteFunc(knowers, func(i int) bool { return !slices.Contains(candidates, i) }); len(knowers) == 0 {
				return none, "", &QueryError{fmt.Errorf("no one backend understands both <%s> and <%s>: put each in a SERVICE clause", term, iri)}
			}
		}
		term, candidates = iri, knowers
	}
	switch fallback := f.indexOf(f.options.DefaultBackend); {
	case term == "":
		return none, "", nil
	case len(candidates) == 1:
		return candidates[0], term, nil
	case slices.Contains(candidates, fallback):
		return fallback, term, nil
	}
	return none, "", &QueryError{fmt.Errorf("several backends understand <%s>, and it needs the data of others: send the query to /backends/NAME/sparql", term)}
}

// needsWhole reports whether a plan has failed for a function that a backend might evaluate if it had the whole query.
func (p *Prepared) needsWhole(err error) bool {
	unknown, ok := errors.AsType[*expr.UnknownFunctionError](err)
	return ok && !p.request.whole && (len(p.knowers(unknown.IRI)) > 0 || len(p.Backends) == 1)
}

// leaveOutOthers notes that the sole backend answers although others might have a part in the answer.
func (p *Prepared) leaveOutOthers() {
	for i := range p.federation.members {
		if i != p.sole && p.request.Only == "" {
			p.Missing, p.Volatile = append(p.Missing, p.federation.nameOf(i)), true
		}
	}
	if p.Missing != nil {
		p.Pruned = nil
	}
}

// occursIn reports whether a query has anything that only a backend can evaluate.
func (v Vendor) occursIn(s *survey) bool {
	return len(s.functions) > 0 ||
		slices.ContainsFunc(s.predicates, func(iri string) bool { return backend.IsMagicPredicate(iri) || backend.Listed(v.Predicates, iri) }) ||
		slices.ContainsFunc(s.services, func(use serviceUse) bool {
			return backend.IsMagicService(use.target.Term.Value()) || backend.Listed(v.Services, use.target.Term.Value())
		})
}

// lacksFunctions reports whether the one backend that is needed should try a query, for a function that nobody is known to have.
func (p *Prepared) lacksFunctions(s *survey) bool {
	return (p.request.whole || !s.extended) && slices.ContainsFunc(s.functions, func(iri string) bool { return len(p.knowers(iri)) == 0 })
}
