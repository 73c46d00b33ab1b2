package app

import (
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
)

// NewFinder returns a finder of connections. keywords may be nil.
func (s *System) NewFinder(keywords *keyword.Service) *connect.Finder {
	c := s.Config.Connect
	options := connect.Options{
		Federation: s.Federation, Catalogs: s.Catalogs, Names: keywords.Index, Ignore: c.IgnorePredicates, Prefixes: map[string]string{},
		Limits: connect.Limits{Nodes: c.MaxNodes, HubDegree: c.HubDegree, Requests: c.MaxRequests, Time: c.Timeout},
	}
	for _, b := range s.Members {
		if b.Source != nil {
			options.Members, options.Private = append(options.Members, b.Source), options.Private || b.ForwardCredentials
		}
	}
	for _, b := range slices.Backward(s.Members) {
		maps.Copy(options.Prefixes, b.Prefixes)
	}
	return connect.New(options)
}
