package federation

import (
	"context"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// memberScheme begins the SERVICE name of a member, which embedded ones have too.
const memberScheme = "urn:sparqlsieve:backend:"

// service resolves a SERVICE target to a member or an allowed endpoint.
func (p *Prepared) service(target string) (*engine.Member, error) {
	f := p.federation
	for i, member := range f.options.Members {
		if slices.Contains(member.URLs, target) || target == memberScheme+f.nameOf(i) || target == backend.PartScheme+f.nameOf(i) {
			return f.services[i], nil
		}
	}
	if f.options.Service == nil {
		return nil, &backend.ForbiddenServiceError{Target: target}
	}
	client, err := f.options.Service(target)
	if err != nil {
		return nil, err
	}
	alone := &Federation{options: f.options, members: []*engine.Member{{Backend: client}}, limits: f.limits}
	alone.options.Members, alone.options.Catalogs = []Member{{Backend: client}}, noCatalogs{}
	return &engine.Member{Backend: repaired{client, alone, 0}}, nil
}

// checkTarget accepts a SERVICE target that is allowed, or that a backend answers itself.
func (p *Prepared) checkTarget(target string) error {
	if backend.IsMagicService(target) || slices.ContainsFunc(p.federation.options.Members, func(member Member) bool { return backend.Listed(member.Vendor.Services, target) }) {
		return nil
	}
	_, err := p.service(target)
	return err
}

// checkServices refuses a query with a forbidden target before anything is
// sent. A variable target is checked when it gets its value, which is possible
// only where we make the call.
func (p *Prepared) checkServices(uses []serviceUse) error {
	for _, use := range uses {
		if !use.target.IsVar() {
			if err := p.checkTarget(use.target.Term.Value()); err != nil {
				return err
			}
		} else if use.nested || p.Route.delegates() {
			return &backend.ForbiddenServiceError{Target: use.target.String()}
		}
	}
	return nil
}

// checkServiceTokens checks every target that a backend might find in the request's text.
func (p *Prepared) checkServiceTokens() error {
	for _, target := range rawtext.ServiceTargets(p.request.Text) {
		if err := p.checkTarget(p.expand(target)); err != nil {
			return err
		}
	}
	return nil
}

// expand resolves a name whose prefix the sole backend knows implicitly.
func (p *Prepared) expand(name string) string {
	prefix, local, _ := strings.Cut(name, ":")
	if namespace, known := p.federation.options.Members[p.sole].Prefixes[prefix]; known {
		return namespace + local
	}
	if prefix == "wikibase" && !strings.Contains(local, "/") {
		return "http://wikiba.se/ontology#" + local // Every Wikibase knows this prefix, and most queries to one use it.
	}
	return name
}

// repaired is a member as the target of a SERVICE. It too evaluates only what it is known to get right.
type repaired struct {
	backend.Backend
	federation *Federation
	member     int
}

func (r repaired) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	if examine := r.Capabilities().Examine; examine != nil {
		if err := examine(ctx); err != nil {
			return nil, err
		}
	}
	s, settings := surveyOf(query), &r.federation.options.Members[r.member]
	switch whole := len(s.services) > 0 || s.extended || settings.Vendor.occursIn(s); {
	case settings.Confined && whole:
		return nil, errConfined(r.Name())
	case whole, !settings.Confined && r.Capabilities().Mishandles == nil && !s.modern:
		return r.Backend.Select(ctx, query)
	}
	prepared := r.federation.newPrepared(Request{Only: r.Name(), Repair: true})
	if err := prepared.route(ctx, query); err != nil {
		return nil, err
	}
	result, err := prepared.Run(ctx)
	if err != nil {
		return nil, err
	}
	return result, nil
}
