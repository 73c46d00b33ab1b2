package federation

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rewrite"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// verbatim is a backend that can take a client's text.
type verbatim interface {
	// Verbatim reports whether the text of query, unchanged, gets the standard answer.
	Verbatim(query *sparql.Query) bool
}

// fallible is a backend that may have known faults.
type fallible interface {
	// Doubts returns a test for the patterns that it may evaluate wrongly, or nil.
	Doubts() func(sparql.Pattern) bool
}

func (f *Federation) embedded(member int) *memory.Store {
	store, _ := f.members[member].Backend.(*memory.Store)
	return store
}

func (f *Federation) takesVerbatim(member int, query *sparql.Query) bool {
	client, ok := f.members[member].Backend.(verbatim)
	return ok && client.Verbatim(query)
}

func (p *Prepared) excludes(member int) bool {
	return slices.Contains(p.request.Without, p.federation.nameOf(member)) ||
		p.request.Only != "" && p.federation.nameOf(member) != p.request.Only
}

// route decides who answers a parsed query.
func (p *Prepared) route(ctx context.Context, query *sparql.Query) error {
	f, s := p.federation, surveyOf(query)
	p.Query, p.hasService = query, len(s.services) > 0
	p.Volatile = s.volatile || p.hasService // Nothing tells us when a service's data changes.
	if err := f.checkSize(query, s.patterns); err != nil {
		return err
	}
	if err := p.chooseSole(s); err != nil {
		return err
	}
	if err := p.checkServices(s.services); err != nil {
		return err
	}
	if p.sole == none {
		p.distribute(ctx)
		if p.sole != none && len(s.functions) > 0 && f.embedded(p.sole) == nil {
			p.whole = true
		}
	} else {
		p.listBackends(p.sole)
	}
	if p.sole != none && f.embedded(p.sole) == nil && (p.Plain || f.takesVerbatim(p.sole, query)) {
		p.Direct = f.nameOf(p.sole)
	}
	if p.Direct != "" || p.whole {
		return nil
	}
	return p.program().err
}

// chooseSole finds the backend that must answer the whole query, whatever the catalogs say.
func (p *Prepared) chooseSole(s *survey) error {
	f := p.federation
	if p.sole != none {
		if f.embedded(p.sole) != nil {
			return nil
		}
		// A target that only we can check, or resolve, needs our engine.
		if slices.ContainsFunc(s.services, needsGateway) {
			p.sole = none
		} else {
			p.whole, p.Plain = true, true
		}
		return nil
	}
	member, term, err := f.pinOf(s)
	if member == none {
		return err
	}
	if p.excludes(member) {
		return &QueryError{fmt.Errorf("only backend %q understands <%s>, and it is left out", f.nameOf(member), term)}
	}
	p.sole, p.whole, p.reason = member, f.embedded(member) == nil, "only it understands <"+term+">"
	return nil
}

func needsGateway(use serviceUse) bool {
	return !use.nested && (use.target.IsVar() || listed([]string{memberScheme + "*"}, use.target.Term.Value()))
}

// distribute plans the query over all members, and notes if one of them is enough.
func (p *Prepared) distribute(ctx context.Context) {
	f := p.federation
	backends := p.planningBackends()
	p.routed = rewrite.Translate(p.Query)
	rewrite.Select(p.routed, backends)
	p.probe(ctx)
	needed := rewrite.Distribute(p.routed, backends)
	p.offerAudit()
	p.listBackends(needed...)
	if len(needed) == 1 && (!p.routed.NeedsEngine || f.embedded(needed[0]) != nil) {
		p.sole, p.reason = needed[0], "no other backend can contribute"
	}
}

func (p *Prepared) planningBackends() []rewrite.Backend {
	f := p.federation
	backends := make([]rewrite.Backend, len(f.members))
	for i, member := range f.options.Members {
		backends[i].Excluded = p.excludes(i)
		if client, ok := member.Backend.(fallible); ok {
			backends[i].Mishandles = client.Doubts()
		}
		if !member.Private && !p.request.Fresh {
			backends[i].Catalog = f.options.Catalogs.Catalog(f.nameOf(i))
		}
	}
	return backends
}

// listBackends takes the needed members in ascending order.
func (p *Prepared) listBackends(needed ...int) {
	for i := range p.federation.members {
		if _, found := slices.BinarySearch(needed, i); found {
			p.Backends = append(p.Backends, p.federation.nameOf(i))
		} else if p.request.Only == "" {
			p.Pruned = append(p.Pruned, p.federation.nameOf(i))
		}
	}
}

// offerAudit offers one of the catalogs' pruning decisions, picked at random, for checking.
func (p *Prepared) offerAudit() {
	if len(p.routed.Patterns) == 0 || len(p.federation.members) == 0 {
		return
	}
	pattern := p.routed.Patterns[rand.IntN(len(p.routed.Patterns))]
	first := rand.IntN(len(pattern.Routes))
	for i := range pattern.Routes {
		member := (first + i) % len(pattern.Routes)
		if route := pattern.Routes[member]; route.Absent {
			p.federation.options.Catalogs.Audit(p.federation.nameOf(member), plan.AskAll(append([]*plan.Pattern{pattern}, route.Together...)...))
			return
		}
	}
}
