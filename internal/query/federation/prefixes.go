package federation

import (
	"context"
	"regexp"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// guess says that a pattern has only IRIs with some prefixes at one position, on one backend.
type guess struct {
	probe
	at       int
	prefixes []string
}

// provePrefixes guesses prefixes from the examples that probes have brought, and has each backend look for an
// exception, which is added to the next guess. Without one the planner can prove joins local, as with a catalog.
func (p *Prepared) provePrefixes(ctx context.Context, probes []probe) {
	guesses := firstGuesses(probes, p.needsOverlap())
	for round := 0; round < mostGuesses && len(guesses) > 0; round++ {
		searches := make([]probe, len(guesses))
		for i, g := range guesses {
			searches[i] = g.search()
		}
		var next []guess
		for i, done := range p.send(ctx, searches) {
			g := guesses[i]
			if prefix := authorityOf(done.outcome.examples[g.at]); done.outcome.answered && done.outcome.rows == 0 {
				g.pattern.Routes[g.member].Terms[2*g.at] = (*catalog.Terms)(data.Under(g.prefixes))
				p.restOn(done.outcome.asked)
			} else if prefix != "" && !slices.Contains(g.prefixes, prefix) {
				g.prefixes = append(g.prefixes, prefix)
				next = append(next, g)
			}
		}
		guesses = next
	}
}

// fewestAddedUp is the matches that are cheaper to fetch than to prove disjoint.
const fewestAddedUp = 1000

// firstGuesses covers the variables for which two backends' examples differ in their authority, if
// they join patterns or are the subject of many matches that the query adds up.
func firstGuesses(probes []probe, addsUp bool) (guesses []guess) {
	type position struct {
		pattern *plan.Pattern
		at      int
	}
	first, positions, differs := map[position]string{}, map[sparql.Var]int{}, map[sparql.Var]bool{}
	matches := map[sparql.Var]int64{}
	variable := func(g guess) sparql.Var { return g.pattern.Nodes()[2*g.at].Var }
	for _, done := range probes {
		for at, example := range done.outcome.examples {
			g, here := guess{done, at, []string{authorityOf(example)}}, position{done.pattern, at}
			if g.prefixes[0] == "" {
				continue
			}
			if first[here] == "" {
				first[here] = g.prefixes[0]
				positions[variable(g)]++
			}
			if addsUp && at == 0 {
				matches[variable(g)] += done.outcome.rows
			}
			differs[variable(g)] = differs[variable(g)] || first[here] != g.prefixes[0]
			guesses = append(guesses, g)
		}
	}
	return slices.DeleteFunc(guesses, func(g guess) bool {
		v := variable(g)
		return !differs[v] || positions[v] < 2 && matches[v] < fewestAddedUp
	})
}

// search returns the probe for an exception to the guess.
func (g guess) search() probe {
	v, search := g.ends[g.at], g.probe
	var tests []sparql.Expr
	for _, prefix := range g.prefixes {
		tests = append(tests, build.StartsWith(v, prefix))
	}
	exception := build.Any(build.Not(build.Call("ISIRI", v)), build.Not(build.Any(tests...)))
	search.body, search.most, search.outcome = build.Filter(g.body, exception), 1, probeOutcome{}
	return search
}

// No match of this begins with another.
var authority = regexp.MustCompile(`^[a-z]+:(//[\w.:-]+/|[\w-]+:)`)

// authorityOf returns the scheme and host of an IRI, or the namespace of a URN. It is empty if there is none.
func authorityOf(iri string) string { return authority.FindString(iri) }

// mostGuesses bounds the prefixes that are tried for one position.
const mostGuesses = 3
