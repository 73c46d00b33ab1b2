package federation

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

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
	if err := p.tie(s); err != nil {
		return err
	}
	if err := p.checkServices(s.services); err != nil {
		return err
	}
	if p.sole != none {
		p.listBackends(p.sole)
	} else if err := p.distribute(ctx); err != nil {
		return err
	}
	if p.sole != none {
		p.routeTo(f.capabilitiesOf(p.sole), len(s.functions) > 0)
	}
	return p.compile(ctx)
}

// routeTo picks the way to the one backend that is needed.
func (p *Prepared) routeTo(sole backend.Capabilities, unknownFunctions bool) {
	verbatim := func() bool { return sole.Verbatim != nil && sole.Verbatim(p.Query) }
	switch delegated := p.Route == Delegated || unknownFunctions; {
	case sole.Index != nil:
		p.Route = Scanned
	case p.Route == Proxied:
	case delegated && verbatim():
		p.Route = DelegatedVerbatim
	case delegated:
		p.Route = Delegated
	case verbatim():
		p.Route = Forwarded
	}
}

// tie finds the backend that must answer the whole query, whatever the catalogs say.
func (p *Prepared) tie(s *survey) error {
	f := p.federation
	switch {
	case p.sole == none:
	case f.capabilitiesOf(p.sole).Index != nil:
		return nil
	case slices.ContainsFunc(s.services, needsGateway):
		p.sole = none
		return nil
	default:
		p.Route = Proxied
		return nil
	}
	member, term, err := f.pinOf(s)
	if member == none {
		return err
	}
	if p.excludes(member) {
		return &QueryError{fmt.Errorf("only backend %q understands <%s>, and it is left out", f.nameOf(member), term)}
	}
	if p.sole, p.reason = member, "only it understands <"+term+">"; f.capabilitiesOf(member).Index == nil {
		p.Route = Delegated
	}
	return nil
}

// needsGateway is true for a target that only we can check, or resolve.
func needsGateway(use serviceUse) bool {
	return !use.nested && (use.target.IsVar() || strings.HasPrefix(use.target.Term.Value(), memberScheme))
}

// distribute plans the query over all members, and notes if one of them is enough.
func (p *Prepared) distribute(ctx context.Context) error {
	members := p.planningMembers()
	p.routed = planner.Translate(p.Query)
	planner.Select(p.routed, members)
	p.probe(ctx)
	needed, err := planner.Distribute(ctx, p.routed, members)
	if err != nil {
		return err
	}
	p.offerAudit()
	p.listBackends(needed...)
	if len(needed) == 1 && (!p.routed.NeedsEngine || members[needed[0]].Index != nil) {
		p.sole, p.reason = needed[0], "no other backend can contribute"
	}
	return nil
}

func (p *Prepared) planningMembers() []planner.Member {
	f := p.federation
	members := make([]planner.Member, len(f.members))
	for i, member := range f.options.Members {
		members[i].Excluded, members[i].Capabilities = p.excludes(i), f.capabilitiesOf(i)
		if !member.Private && !p.request.Fresh {
			members[i].Catalog = f.options.Catalogs.Catalog(f.nameOf(i))
		}
	}
	return members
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

// Route is the way by which a query is answered.
type Route uint8

// The routes. All but Evaluated need one backend alone, Prepared.Member.
const (
	// Evaluated has the engine join subqueries.
	Evaluated Route = iota
	// Scanned has the engine match patterns in the backend's index.
	Scanned
	// Forwarded sends the client's text, and is Evaluated if the response cannot stand as the answer.
	Forwarded
	// Delegated sends the whole query as the printer writes it, since only the backend can evaluate it.
	Delegated
	// DelegatedVerbatim sends the client's text, and is Delegated if the response cannot stand as the answer.
	DelegatedVerbatim
	// Proxied sends the client's text, and whatever comes back is the answer.
	Proxied
	// Unparsed is Proxied for a text that is not standard SPARQL.
	Unparsed
)

// Forwards reports whether the client's text may be sent as it is.
func (r Route) Forwards() bool { return r == Forwarded || r >= DelegatedVerbatim }

// delegates reports whether the engine cannot take the query apart.
func (r Route) delegates() bool { return r >= Delegated }

func (f *Federation) capabilitiesOf(member int) backend.Capabilities {
	return f.members[member].Backend.Capabilities()
}
