package harvest

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// checkDump finds the parts of a dump that have the counts of a scope.
func (r *run) checkDump(ctx context.Context, d *dump, s *scope, measured []*predicate) (selection, error) {
	var total [2]int64
	for _, p := range d.predicates {
		total[0], total[1] = total[0]+p.counts[0].triples, total[1]+p.counts[1].triples
	}
	candidates := []selection{{true, true}}
	if total[0] > 0 && total[1] > 0 {
		candidates = []selection{{!s.named(), s.named()}, {true, true}}
	}
	var first error
	for _, parts := range candidates {
		err := cmp.Or(checkBlanks(d, measured, parts), r.checkCounts(ctx, d, s, measured, parts))
		if err == nil {
			return parts, nil
		}
		first = cmp.Or(first, err)
	}
	return selection{}, first
}

// checkBlanks notices a store that gave blank nodes IRIs when it loaded the dump, or the reverse.
func checkBlanks(d *dump, measured []*predicate, parts selection) error {
	for _, p := range measured {
		if dumped := d.predicates[p.iri]; dumped != nil && p.kinds != nil {
			counts := dumped.in(parts)
			if counts.blankSubjects > 0 != (p.kinds.blankSubjects > 0) || counts.blankObjects > 0 != (p.kinds.blankObjects > 0) {
				return fmt.Errorf("it and the backend disagree on blank nodes for %v", rdf.IRI(p.iri))
			}
		}
	}
	return nil
}

// checkCounts compares each predicate or, without a census, the total.
func (r *run) checkCounts(ctx context.Context, d *dump, s *scope, measured []*predicate, parts selection) error {
	const total = ""
	counted, groupOf := map[string]int64{total: s.triples}, func(string) string { return total }
	if s.whole {
		counted, groupOf = map[string]int64{}, func(iri string) string { return iri }
	}
	for _, p := range measured {
		counted[p.iri] = p.triples
	}
	lines := map[string]int64{}
	for iri, p := range d.predicates {
		lines[groupOf(iri)] += p.in(parts).triples
	}
	mismatch := func(group string, dumped int64) error {
		what := "triples"
		if group != total {
			what += " of " + rdf.IRI(group).String()
		}
		return fmt.Errorf("it has %d %s and the backend %d", dumped, what, counted[group])
	}
	for _, group := range largestFirst(counted) {
		if lines[group] < counted[group] {
			return mismatch(group, lines[group])
		}
	}
	// A surplus may be duplicates. Telling takes memory, so it is left to a second pass.
	surplus := map[string]*data.HashSet{}
	for group, n := range lines {
		if n > counted[group] {
			surplus[group] = &data.HashSet{}
		}
	}
	if len(surplus) == 0 {
		return nil
	}
	err := r.eachDumped(ctx, func(quad rdf.Quad) {
		if set := surplus[groupOf(quad.P.Value())]; set != nil && parts[partOf(quad)] {
			set.Add(hashTerms(quad.S, quad.P, quad.O))
		}
	})
	for _, group := range largestFirst(lines) {
		if set := surplus[group]; err == nil && set != nil && int64(len(set.Members())) > counted[group] {
			return mismatch(group, int64(len(set.Members())))
		}
	}
	return err
}

// checkSample catches a dump of the right size with other terms, as a wrong base IRI gives.
func (r *run) checkSample(ctx context.Context, s *scope, predicates map[string]*predicate) error {
	const sampleSize = 1000
	t := table{pattern: withBlanks(triplesIn(s.named(), nil), false, false), keys: []sparql.Var{subjectVar, predicateVar, objectVar}}
	holds := func(terms *data.Terms, term rdf.Term) bool {
		return terms.Test(data.KeyOf(term)) == data.Passed
	}
	for {
		if err := r.wait(ctx); err != nil {
			return err
		}
		err := backend.Each(ctx, r.source, t.query(0, min(sampleSize, r.pageRows)), func(row []rdf.Term) error {
			if p := predicates[row[1].Value()]; p == nil || !holds(p.subjects, row[0]) || !holds(p.objects, row[2]) {
				return fmt.Errorf("it lacks the backend's triple %.300s", rdf.Triple{S: row[0], P: row[1], O: row[2]})
			}
			return nil
		})
		if !r.shrinkPages(err) {
			return err
		}
	}
}
