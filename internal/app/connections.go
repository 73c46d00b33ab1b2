package app

import (
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
)

// NewFinder returns a finder of connections. keywords may be nil.
func (v *View) NewFinder(keywords *keyword.Service) *connect.Finder {
	s := v.system
	c := s.Config.Connect
	options := connect.Options{
		Federation: v.Federation, Catalogs: s.Catalogs, Names: keywords.Index, Ignore: c.IgnorePredicates, Prefixes: map[string]string{},
		Limits: connect.Limits{Nodes: c.MaxNodes, HubDegree: c.HubDegree, Requests: c.MaxRequests, Time: c.Timeout},
	}
	for _, b := range v.Members {
		if b.Source != nil {
			options.Members, options.Private = append(options.Members, b.Source), options.Private || b.ForwardCredentials
		}
	}
	for _, b := range slices.Backward(v.Members) {
		maps.Copy(options.Prefixes, b.Prefixes)
	}
	return connect.New(options)
}
