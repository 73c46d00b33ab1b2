package federation

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Findings are what planning a query has shown that an operator could act on.
type Findings struct {
	// Overlap is set if rows are fetched only because backends may share triples.
	Overlap bool
	// Nowhere lists the predicates that every catalog proves absent.
	Nowhere []string
	// Spared names a backend for each subquery that its pattern index has ruled out.
	Spared []string
}

func (p *Prepared) noteFindings(members []planner.Member) {
	const mostListed = 16
	p.Overlap = slices.ContainsFunc(p.routed.Notes, func(note string) bool { return strings.HasSuffix(note, planner.ReasonOverlap) })
	for _, pattern := range p.routed.Patterns {
		for i := range pattern.Routes {
			if pattern.Routes[i].Together != nil {
				p.Spared = append(p.Spared, p.federation.nameOf(i))
			}
		}
		predicate := pattern.P.Term.Value()
		if pattern.P.IsVar() || len(pattern.Sources) > 0 || len(p.Nowhere) == mostListed || slices.Contains(p.Nowhere, predicate) {
			continue
		}
		uses := sparql.Triple{S: build.Var("s"), P: pattern.P, O: build.Var("o")}
		if !slices.ContainsFunc(members, func(m planner.Member) bool {
			return m.Catalog.Match(uses, catalog.DefaultGraph).Verdict != catalog.Absent || m.Catalog.Match(uses, catalog.NamedGraphs).Verdict != catalog.Absent
		}) {
			p.Nowhere = append(p.Nowhere, predicate)
		}
	}
}
