package federation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func (p *Prepared) excludes(member int) bool {
	return slices.Contains(p.request.Without, p.federation.nameOf(member)) ||
		p.request.Only != "" && p.federation.nameOf(member) != p.request.Only
}

// route decides who answers a parsed query.
func (p *Prepared) route(ctx context.Context, query *sparql.Query) error {
	s := surveyOf(query)
	if err := p.federation.checkSize(query, s); err != nil {
		return err
	}
	return p.routeSurveyed(ctx, query, s)
}

func (p *Prepared) routeSurveyed(ctx context.Context, query *sparql.Query, s *survey) error {
	f := p.federation
	p.Query, p.hasService = query, len(s.services) > 0
	p.Volatile = p.Volatile || s.volatile || p.hasService // Nothing tells us when a service's data changes.
	if err := p.tie(s); err != nil {
		return err
	}
	if err := p.checkServices(s.services); err != nil {
		return err
	}
	if p.sole != none {
		p.listBackends(p.sole)
		p.leaveOutOthers()
	} else if err := p.distribute(ctx, s); err != nil {
		return err
	}
	if p.sole != none {
		p.routeTo(f.capabilitiesOf(p.sole), p.lacksFunctions(s))
		if f.options.Members[p.sole].Confined && p.Route.delegates() {
			return errConfined(p.Member())
		}
	}
	if p.Borrowed {
		p.routed, p.program = nil, noProgram
		return nil
	}
	return p.compile(ctx)
}

func noProgram() (*engine.Program, error) { return nil, errors.New("a borrowed plan cannot run") }

// soleSource returns the member that has the only matches of every pattern, by the catalogs alone, and takes the text. Otherwise it is none.
func (p *Prepared) soleSource(members []planner.Member) int {
	patterns := p.routed.Patterns
	if p.routed.NeedsEngine || p.doubted || len(patterns) == 0 || len(patterns[0].Sources) != 1 {
		return none
	}
	sole := patterns[0].Sources[0]
	for _, pattern := range patterns {
		if !slices.Equal(pattern.Sources, patterns[0].Sources) || pattern.Routes[sole].Unknown {
			return none
		}
	}
	if m := &members[sole]; m.Examine != nil || m.Verbatim == nil || !m.Verbatim(p.Query) || p.federation.options.Members[sole].Optional || p.isKnownEmpty(m) {
		return none
	}
	return sole
}

// isKnownEmpty is true if a pattern index might spare even the one request.
func (p *Prepared) isKnownEmpty(member *planner.Member) bool {
	triples := make([]sparql.Triple, 0, len(p.routed.Patterns))
	for _, pattern := range p.routed.Patterns {
		triples = append(triples, pattern.Triple)
	}
	verdict, _ := member.Catalog.MatchShape(triples, catalog.DefaultGraph)
	return verdict == catalog.Absent
}

// routeTo picks the way to the one backend that is needed.
func (p *Prepared) routeTo(sole backend.Capabilities, unknownFunctions bool) {
	verbatim := func() bool { return !p.rewritten && sole.Verbatim != nil && sole.Verbatim(p.Query) }
	switch delegated := p.Route.delegates() || unknownFunctions; {
	case sole.Index != nil:
		p.Route = Scanned
	case p.Route == Proxied && !p.rewritten:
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
	case p.isProxy():
		p.Route = Proxied
		return nil
	case !s.extended && f.options.Members[p.sole].Vendor.occursIn(s):
		p.Route = Delegated
		return nil
	default:
		p.sole = none
		return nil
	}
	member, term, err := p.pinOf(s)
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
	return !use.nested && (use.target.IsVar() || backend.Listed([]string{memberScheme + "*", backend.PartScheme + "*"}, use.target.Term.Value()))
}

// distribute plans the query over all members, and notes if one of them is enough.
func (p *Prepared) distribute(ctx context.Context, s *survey) error {
	needed, members, err := p.planOnce(ctx)
	if err == nil && len(needed) == 0 && p.isEmptinessRefuted(ctx, members) {
		needed, members, err = p.planOnce(ctx)
	}
	if err != nil {
		return err
	}
	p.offerAudit()
	p.noteFindings(members)
	for _, use := range s.services {
		if name, ok := strings.CutPrefix(use.target.Term.Value(), backend.PartScheme); ok && !use.nested {
			needed = slices.Compact(slices.Sorted(slices.Values(append(needed, p.federation.indexOf(name)))))
		}
	}
	p.listBackends(needed...)
	if len(needed) == 1 && (!p.routed.NeedsEngine || members[needed[0]].Index != nil) {
		p.sole, p.reason = needed[0], "no other backend can contribute"
	}
	return nil
}

func (p *Prepared) planOnce(ctx context.Context) (needed []int, members []planner.Member, err error) {
	members = p.planningMembers()
	p.routed, p.AsOf = planner.Translate(p.Query), time.Time{}
	var asOf time.Time
	asOf, p.doubted = planner.Select(p.routed, members)
	if p.restOn(asOf); p.request.forwardable && !p.rewritten {
		if sole := p.soleSource(members); sole != none {
			p.Borrowed = true
			return []int{sole}, members, nil
		}
	}
	p.probe(ctx)
	p.examine(ctx, members)
	needed, err = planner.Distribute(ctx, p.routed, members)
	return needed, members, err
}

func (p *Prepared) planningMembers() []planner.Member {
	f := p.federation
	members := make([]planner.Member, len(f.members))
	for i := range members {
		var known *catalog.Catalog
		if !f.options.Members[i].Private && !p.request.Fresh {
			known = f.options.Catalogs.Catalog(f.nameOf(i))
		}
		members[i] = p.planningMember(i, known)
	}
	return members
}

// listBackends takes the needed members in ascending order.
func (p *Prepared) listBackends(needed ...int) {
	f := p.federation
	for i := range f.members {
		if _, found := slices.BinarySearch(needed, i); found {
			p.Backends = append(p.Backends, f.nameOf(i))
			p.Volatile = p.Volatile || f.options.Catalogs.Writing(f.nameOf(i))
			p.MayLeaveOut = p.MayLeaveOut || f.options.Members[i].Optional && len(f.members) > 1 && p.request.Only == ""
		} else if p.request.Only == "" {
			p.Pruned = append(p.Pruned, f.nameOf(i))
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
	capabilities := f.members[member].Backend.Capabilities()
	if f.options.Members[member].Confined {
		capabilities.Verbatim, capabilities.Extensions = nil, nil
	}
	return capabilities
}

func errConfined(name string) error {
	return &QueryError{fmt.Errorf("backend %q is confined to its graphs, so it gets no query that only it can evaluate", name)}
}

func (p *Prepared) planningMember(i int, known *catalog.Catalog) planner.Member {
	settings := &p.federation.options.Members[i]
	member := planner.Member{Catalog: known, NotBefore: p.request.NotBefore, Excluded: p.excludes(i), Disjoint: settings.Disjoint, Capabilities: p.federation.capabilitiesOf(i)}
	if settings.Vendor.Functions != nil {
		member.Extensions = slices.Concat(member.Extensions, settings.Vendor.Functions)
	}
	return member
}
