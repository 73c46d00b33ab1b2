package app

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// View is the backends that a client may see, with all that is built on them.
type View struct {
	// Key tells the views of a system apart. It is empty for that of all backends.
	Key string
	// Members are in the order of the configuration.
	Members    []*Member
	Federation *federation.Federation
	// Keywords is nil unless a server has search enabled. A single command uses PrepareKeywords.
	Keywords    *keyword.Service
	Connections *connect.Finder

	system *System
	void   struct {
		sync.Mutex
		generation uint64
		quads      []rdf.Quad
	}
}

// viewOf takes the names of backends in sorted order. Each such view has plans and a search index of its own.
func (s *System) viewOf(names []string) *View {
	key := strings.Join(names, " ")
	s.viewsMutex.Lock()
	defer s.viewsMutex.Unlock()
	if known := s.views[key]; known != nil {
		return known
	}
	v := &View{Key: key, Federation: s.Federation.Among(names), system: s}
	v.Members = slices.DeleteFunc(slices.Clone(s.Members), func(b *Member) bool { return !slices.Contains(names, b.Name) })
	if s.Keywords != nil {
		v.Keywords = v.newKeywords()
		s.addService(v.Keywords)
	}
	v.Connections, s.views[key] = v.NewFinder(v.Keywords), v
	return v
}

// Member returns the backend of that name, or nil.
func (v *View) Member(name string) *Member {
	if i := slices.IndexFunc(v.Members, func(b *Member) bool { return b.Name == name }); i >= 0 {
		return v.Members[i]
	}
	return nil
}

// AllowsService reports whether a SERVICE target is a backend, one that a backend answers itself, or on the allow-list.
func (v *View) AllowsService(target string) bool {
	return v.system.targets.allowed.Allows(target) || slices.ContainsFunc(v.Members, func(b *Member) bool {
		return slices.Contains(b.federationMember().URLs, target) || slices.Contains(b.VendorServices, target)
	})
}

// VoID describes the data of one member or, for nil, of all, as that of report.Dataset. The caller must not change it.
func (v *View) VoID(only *Member) []rdf.Quad {
	catalogs := v.system.Catalogs
	describe := func(members ...*Member) []rdf.Quad {
		var parts []report.Part
		for _, b := range members {
			if b.Source != nil {
				parts = append(parts, report.Part{Summary: catalogs.Summary(b.Name), Catalog: catalogs.Catalog(b.Name)})
			}
		}
		return report.Merge(parts)
	}
	v.void.Lock()
	defer v.void.Unlock()
	if only != nil {
		return describe(only)
	}
	if generation := catalogs.Generation(); v.void.quads == nil || v.void.generation != generation {
		v.void.generation, v.void.quads = generation, describe(v.Members...)
	}
	return v.void.quads
}

// Explain adds the rule for a query's shape to its explanation. It runs no query that a rule holds back.
func (v *View) Explain(ctx context.Context, c *config.Config, request federation.Request, analyze bool) (*federation.Explanation, error) {
	e, err := v.Federation.Explain(ctx, request, analyze && len(c.Rules) == 0)
	if err != nil || len(c.Rules) == 0 {
		return e, err
	}
	rule := c.RuleFor(e.Shape)
	if analyze && (rule.Deny != "" || rule.Rate > 0) {
		e.Error = "a query that a rule denies or throttles is not run to be measured"
	} else if analyze {
		ctx, cancel := context.WithTimeout(ctx, cmp.Or(rule.Timeout, c.Limits.QueryTimeout))
		defer cancel()
		if e, err = v.Federation.Explain(ctx, request, true); err != nil {
			return nil, err
		}
	}
	e.Rule = rule.String()
	return e, nil
}
