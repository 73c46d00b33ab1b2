package harvest

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patternmine"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// mine indexes the patterns of the default graph. Where no levels are called
// for, or a dump has given them, it checks just the patterns from traffic.
func (r *run) mine(ctx context.Context) error {
	s := r.scopes[0]
	options := patterns.Options{
		Predicates: largestFirst(sizesOf(s.predicates)), Classes: largestFirst(s.classes),
		Wanted: r.Wanted, CannotJoin: s.cannotJoin(),
		MaxSize: r.Budget.PatternSize, MaxRequests: r.Budget.PatternRequests, MaxTime: r.Budget.PatternTime,
		Wait: r.wait,
		Progress: func(p patterns.Progress) {
			r.report(Progress{Stage: "mining", Done: int64(p.Checked), Total: int64(p.Candidates)})
		},
	}
	wantedOnly := r.Level != data.Full || len(r.result.Patterns) > 0
	switch {
	case len(s.predicates) == 0, wantedOnly && len(r.Wanted) == 0:
		return nil
	case wantedOnly:
		unwanted := unusedBy(r.Wanted)
		options.Predicates, options.Classes = slices.DeleteFunc(options.Predicates, unwanted), slices.DeleteFunc(options.Classes, unwanted)
		options.MaxSize = 1
	}
	index, err := patternmine.Mine(ctx, r.source, options)
	if err == nil {
		r.result.Patterns = append(r.result.Patterns, index)
	}
	return r.tolerate(ctx, "no patterns were mined", err)
}

func unusedBy(patterns [][]sparql.Triple) func(iri string) bool {
	used := map[string]bool{}
	for _, triple := range slices.Concat(patterns...) {
		used[triple.P.Term.Value()], used[triple.O.Term.Value()] = true, true
	}
	return func(iri string) bool { return !used[iri] }
}

func largestFirst(sizes map[string]int64) []string {
	keys := slices.AppendSeq([]string{}, maps.Keys(sizes))
	slices.SortFunc(keys, func(a, b string) int { return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a, b)) })
	return keys
}

func (s *scope) cannotJoin() func(a, b patterns.Slot) bool {
	terms := map[patterns.Slot]*data.Terms{}
	for _, p := range s.predicates {
		known := p.summary()
		terms[patterns.Slot{Predicate: p.iri}], terms[patterns.Slot{Predicate: p.iri, Object: true}] = known.Subjects, known.Objects
	}
	return func(a, b patterns.Slot) bool {
		return terms[a] != nil && terms[b] != nil && !terms[a].MayShare(terms[b])
	}
}
